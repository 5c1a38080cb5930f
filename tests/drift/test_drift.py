import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.linalg import solve_discrete_are

from driftopt.drift import kalman, models


@given(st.integers(0, 1000), st.integers(1, 3))
def test_conditioning_agrees_with_the_information_form(seed, m):
    rng = np.random.default_rng(seed)
    root, rows, y = rng.normal(size=(4, 6)), rng.normal(size=(m, 4)), rng.normal(size=(m, 2))
    prior = kalman.Gaussian(np.zeros((4, 2)), root @ root.T)
    found = kalman.condition(prior, rows, y, 0.5 * np.eye(m))
    cov = np.linalg.inv(np.linalg.inv(prior.cov) + 2 * rows.T @ rows)
    assert np.allclose(found.cov, cov) and np.allclose(found.mean, 2 * cov @ rows.T @ y)


def test_a_stack_of_filters_reaches_the_riccati_solutions():
    F, Q = models.combinations([[], [0.9], models.damped_oscillation(0.3, 0.95)], [0.1, 10.0])
    state, row = kalman.Gaussian(np.zeros((6, 3, 1)), Q), np.eye(1, 3)
    for _ in range(300):
        state = kalman.predict(kalman.condition(state, row, np.zeros((6, 1, 1)), 1.0), F, Q)
    for found, own_F, own_Q in zip(state.cov, F, Q):
        assert np.allclose(found, solve_discrete_are(own_F.T, row.T, own_Q, np.eye(1)))


def test_an_autoregression_is_recovered_across_gaps():
    noise = np.random.default_rng(0).normal(size=(4000, 2))
    series = signal.lfilter([1], [1, -1.2, 0.5], noise, axis=0)
    series[::50] = np.nan
    taps, errors, _ = models.autoregression(series, 8)
    assert np.allclose(np.pad(taps, (0, 8 - len(taps))), [1.2, -0.5, *[0] * 6], atol=0.05)
    assert abs(np.nanmean(errors) - 1) < 0.05


def test_only_the_growing_poles_of_an_autoregression_are_moved():
    pair = np.exp([0.3j, -0.3j])
    growing, steady = (-np.poly([*(size * pair), 0.5]).real[1:] for size in (1.2, 1.0))
    assert np.allclose(models.stabilised(growing), steady)
    assert models.stabilised(np.array([1.2, -0.5])).tolist() == [1.2, -0.5]
