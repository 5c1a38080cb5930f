import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from cramer_rao import modes_of, tracking_limit
from driftopt import Cost, DriftoptError, FitWarning, NotIdentifiable, identify, load_model
from driftopt.solve.path import minimizer_path
from random_problems import random_problem
from support import example, gradients, relative
from sweeps.random_trials import trial

LINE, PLANE = Cost.quadratic(1), Cost.quadratic(2)
LATER = np.arange(60, 120)


def drifting(t):
    one = np.ones_like(t, dtype=float)
    return np.column_stack(
        [3 * np.sin(0.4 * t), 2 * np.cos(0.4 * t) + 1, 1 + 0.97**t, 0.2 * one, 1.5 * 0.995**t]
    )


def logged(cost, z, t=None, noise=0.0, seed=0):
    t = np.arange(60.0) if t is None else t
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, (len(t), cost.n))
    return x, gradients(cost, x, z(t)) + noise * rng.standard_normal(x.shape)


@pytest.mark.parametrize(
    ("name", "radius", "noise", "required"),
    [
        ("quadratic", 0, 0, 1e-12),
        ("quadratic", 0, 1e-4, 2e-5),
        ("quadratic", 0, 1e-2, 2e-3),
        ("quadratic", 1, 1, 5e-2),
        ("cubic", 0, 0, 1e-8),
        ("cubic", 3, 1e-3, 4e-3),
        ("nonpolynomial", 0, 0, 1e-10),
    ],
)
def test_tracking_error_on_the_papers_examples(name, radius, noise, required):
    given_as, oracle, log = example(name)
    z, count = oracle.parameters(150), len(log.x)
    optimum = minimizer_path(oracle.cost, z, given_as["x0"])[count:]
    errors = []
    for seed in range(7 if noise else 1):
        rng = np.random.default_rng(seed)
        x = given_as["x0"] + rng.uniform(-radius, radius, log.x.shape) if radius else log.x
        y = gradients(oracle.cost, x, z[:count]) + noise * rng.standard_normal(x.shape)
        found = identify(oracle.cost, x, y).minimizer(np.arange(count, 151), optimum[0])
        squares = ((found.filled(np.inf) - optimum) ** 2).sum(axis=1) / (optimum**2).sum(axis=1)
        errors.append(np.sqrt(squares.mean()))
    assert np.median(errors) < required


@settings(max_examples=15)
@given(st.integers(1000, 10_000).filter(lambda seed: seed % 4 < 3))
def test_random_problems_are_forecast_exactly(seed):
    problem = random_problem(seed)
    count = len(problem.x)
    model = identify(problem.cost, problem.x, problem.gradients())
    later = problem.parameters(2 * count)[count:]
    assert relative(model.predict(np.arange(count, 2 * count)), later) < 1e-8


def test_A_z0_and_poles_are_in_the_original_coordinates():
    _, oracle, log = example("quadratic")
    model = identify(oracle.cost, log.x, log.y)
    assert np.allclose(model.A, oracle.A, atol=1e-11)
    assert np.allclose(model.z0, oracle.parameters(0)[0], rtol=1e-11)
    assert np.allclose(np.poly(model.poles), np.poly(oracle.A), atol=1e-11)


@pytest.mark.parametrize(
    ("z", "poles", "has_A"),
    [
        (lambda t: [2 + 0 * t, 1 + 0 * t], [1], True),
        (lambda t: [0.9**t, 2 * 0.9**t], [0.9], True),
        (lambda t: [1 + 0.5 * t, 1 + 0 * t], [1, 1], True),
        (lambda t: [t * 0.95**t, 3 * 0.95**t], [0.95, 0.95], True),
        (lambda t: [(-0.9) ** t, 1.02**t], [-0.9, 1.02], True),
        (lambda t: [0 * t, 0.9**t], [0.9, 1], True),
        (lambda t: [t**2 / 100, 1 + 0 * t], [1, 1, 1], False),
        (lambda t: [np.sin(t) + 0.9**t, 1 + 0 * t], [0.9, 1, np.exp(1j), np.exp(-1j)], False),
    ],
)
def test_what_the_papers_assumptions_exclude(z, poles, has_A):
    model = identify(LINE, *logged(LINE, lambda t: np.column_stack(z(t))))
    expected = np.column_stack(z(LATER))
    assert relative(model.predict(LATER), expected) < 1e-10
    assert np.allclose(np.poly(model.poles), np.poly(poles), atol=1e-9)
    if has_A:
        assert relative(expected[:-1] @ model.A.T, expected[1:]) < 1e-9
    else:
        with pytest.raises(DriftoptError, match="No single 2×2 matrix"):
            _ = model.A


@pytest.mark.parametrize("spacing", ["gaps", "uneven", "shuffled", "repeated", "tenths"])
def test_any_times_and_missing_entries(spacing):
    rng = np.random.default_rng(1)
    t = {
        "gaps": np.sort(rng.choice(120, 60, replace=False)),
        "uneven": np.sort(rng.uniform(0, 60, 60)),
        "shuffled": rng.permutation(60),
        "repeated": np.arange(80) // 2,
        "tenths": 0.1 * np.arange(200),
    }[spacing]
    x, y = logged(PLANE, drifting, t)
    y[rng.random(y.shape) < 0.15] = np.nan
    assert relative(identify(PLANE, x, y, t).predict(LATER), drifting(LATER)) < 1e-9


def test_flat_arrays_when_there_is_one_variable():
    x, y = logged(LINE, lambda t: drifting(t)[:, [0, 2]])
    assert (
        relative(identify(LINE, x[:, 0], y[:, 0]).predict(70), drifting(LATER)[10, [0, 2]]) < 1e-9
    )


@pytest.mark.parametrize("noise", [0, 1e-2])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_units_and_the_origin_of_time_do_not_matter(noise, scale):
    x, y = logged(PLANE, drifting, noise=noise)
    expected = identify(PLANE, x, y).predict(LATER)
    rescaled = Cost([f"{scale}*x1", "x2", f"x1**2/{scale}", "2*x1*x2", "x2**2"])
    for found in (
        identify(PLANE, x, y * scale).predict(LATER) / scale,
        identify(rescaled, x, y).predict(LATER) * [scale, 1, 1 / scale, 1, 1],
        identify(PLANE, x, y, np.arange(60) + 1e6).predict(LATER + 1e6),
    ):
        assert relative(found, expected) < 1e-8


def test_the_fit_and_its_errors_match_scipy_given_the_structure():
    def z(theta, t):
        return np.column_stack([theta[0] * theta[1] ** t, theta[2] * theta[3] ** t])

    t, truth = np.arange(60), [3, 0.9, 2, 0.98]
    x, y = logged(LINE, lambda t: z(truth, t), noise=0.01)
    peer = least_squares(lambda v: (gradients(LINE, x, z(v, t)) - y)[:, 0], truth, xtol=1e-14)
    covariance = np.linalg.inv(peer.jac.T @ peer.jac) * 2 * peer.cost / 56
    model = identify(LINE, x, y)
    assert relative(model.predict(t), z(peer.x, t)) < 1e-6
    assert np.allclose(model.std(0)[0], np.sqrt(covariance.diagonal()[[0, 2]]), rtol=0.05)


def test_intervals_cover_and_the_noise_is_found():
    truth = drifting(LATER)
    optimum = minimizer_path(PLANE, truth, [0, 0])
    covered, covered_x, levels = [], [], []
    for seed in range(25):
        model = identify(PLANE, *logged(PLANE, drifting, noise=0.01, seed=seed))
        covered.append(np.abs(model.predict(LATER) - truth) < 1.96 * model.std(LATER))
        covered_x.append(abs(model.minimizer(LATER) - optimum) < 1.96 * model.minimizer_std(LATER))
        levels.append(model.noise)
    assert 0.88 < np.mean(covered) < 0.995
    assert 0.88 < np.mean(covered_x) < 0.995
    assert np.mean(levels) == pytest.approx(0.01, rel=0.06)


def test_a_bound_holds_its_variable_without_error():
    model = identify(PLANE, *logged(PLANE, drifting, noise=0.01))
    bounds = [(-0.2, 0.2), (None, None)]
    at_bound = np.abs(model.minimizer(LATER, bounds=bounds)[:, 0]) == 0.2
    errors = model.minimizer_std(LATER, bounds=bounds)
    assert at_bound.any() and np.array_equal(errors[:, 0] == 0, at_bound) and errors[:, 1].all()


def test_the_cramer_rao_limit_matches_simulated_least_squares():
    def z(theta, t):
        return np.column_stack([theta[0] * theta[1] ** t, theta[2] * theta[3] ** t])

    def optimum(theta):
        return -z(theta, np.arange(50))[:, :1] / (2 * z(theta, np.arange(50))[:, 1:])

    t, truth, squares = np.arange(30), np.array([3, 0.9, 2, 0.98]), []
    x, y = logged(LINE, lambda t: z(truth, t), t)
    C = LINE.output_matrices(x)[:, 0]
    for noise in 1e-4 * np.random.default_rng(0).standard_normal((300, 30)):
        fit = least_squares(
            lambda v, e=noise: (C * z(v, t)).sum(1) - y[:, 0] - e, truth, method="lm"
        )
        squares.append((optimum(fit.x) / optimum(truth) - 1)[30:] ** 2)
    modes = modes_of(np.diag([0.9, 0.98]))
    limit = tracking_limit(LINE, x, modes, z(truth, np.arange(50)), optimum(truth), 30)
    assert np.sqrt(np.mean(squares)) == pytest.approx(1e-4 * limit, rel=0.12)


def test_noise_alone_gives_no_growing_mode():
    for seed in range(20):
        x, y = logged(PLANE, lambda t: np.tile([1, 1, 2, 0, 2], (len(t), 1)), noise=0.5, seed=seed)
        assert np.abs(identify(PLANE, x, y).poles).max() <= 1


def test_each_gradient_entry_may_have_its_own_noise():
    x, y = logged(PLANE, drifting)
    y += [1e-4, 1e-1] * np.random.default_rng(0).standard_normal(y.shape)
    model = identify(PLANE, x, y)
    assert np.allclose(model.quality.noise, [1e-4, 1e-1], rtol=0.3)
    assert relative(model.predict(LATER)[:, 0], drifting(LATER)[:, 0]) < 1e-3


def test_outliers_are_left_out_with_a_warning():
    x, y = logged(PLANE, drifting)
    y[[7, 30, 59], [0, 1, 1]] += [50, -300, 80]
    with pytest.warns(FitWarning, match="3 gradient entries were left out"):
        assert relative(identify(PLANE, x, y).predict(LATER), drifting(LATER)) < 1e-9


def test_an_outlier_in_the_last_sample_is_not_a_growing_mode():
    x, y = logged(LINE, lambda t: drifting(t)[:, [0, 3]], noise=0.01)
    y[-1] += 0.5
    with pytest.warns(FitWarning, match="outliers"):
        assert relative(identify(LINE, x, y).predict(LATER), drifting(LATER)[:, [0, 3]]) < 0.01


@pytest.mark.parametrize("kind", ["missing feature", "switch", "chirp"])
def test_a_model_that_does_not_fit_is_doubted(kind):
    t = np.arange(120.0)
    z = drifting(t)
    if kind == "switch":
        z[60:, 0] = 3 * np.sin(1.1 * t[60:])
    elif kind == "chirp":
        z[:, 0] = 3 * np.sin(t**2 / 300)
    x, y = logged(PLANE, lambda t: z, t, noise=0.01)
    y += x**3 * (kind == "missing feature")
    with pytest.warns(FitWarning, match="may not fit"):
        identify(PLANE, x, y)


def test_features_that_the_log_cannot_tell_apart_are_named():
    x, y = logged(PLANE, drifting)
    with pytest.raises(NotIdentifiable, match=r"apart the features 'x1', '3\*x1':"):
        identify(Cost(["x1", "x2", "3*x1", "x2**2"]), x, y)
    with pytest.raises(NotIdentifiable, match="cannot tell apart"):
        identify(PLANE, np.ones_like(x), y)
    with pytest.raises(NotIdentifiable, match=r"depends on the feature 'x2\*\*2'"):
        identify(PLANE, x * [1, 0], y)


def test_one_moved_probe_cannot_place_three_modes():
    t = np.arange(40)
    x = 1.0 + (t == 9)[:, None]
    y = gradients(LINE, x, np.column_stack([2 + 0.9**t, 1 + 0.97**t]))
    with pytest.raises(NotIdentifiable, match="a mode of one"):
        identify(LINE, x, y)


@pytest.mark.parametrize("samples", [0, 1, 3, 5])
def test_a_short_log_is_refused(samples):
    x, y = logged(PLANE, drifting)
    with pytest.raises(NotIdentifiable, match="too short"):
        identify(PLANE, x[:samples], y[:samples])


def test_the_summary_gives_periods_and_half_lives():
    text = identify(PLANE, *logged(PLANE, drifting)).summary()
    assert f"{2 * np.pi / 0.4:.5g}" in text and f"{np.log(0.5) / np.log(0.97):.5g}" in text


def test_a_saved_model_is_the_same_model(tmp_path):
    model, path = identify(PLANE, *logged(PLANE, drifting, noise=0.01)), tmp_path / "model.json"
    model.save(path)
    loaded = load_model(path)
    assert np.array_equal(loaded.predict(LATER), model.predict(LATER))
    assert np.array_equal(loaded.std(LATER), model.std(LATER))
    assert loaded.summary() == model.summary()

    text = path.read_text()
    document = json.loads(text)
    document["state"]["amplitudes"][0] += 1
    for content, cause in [
        (text[:200], "damaged"),
        (json.dumps(document), "damaged"),
        (json.dumps(document | {"format_version": 99}), "newer"),
    ]:
        path.write_text(content)
        with pytest.raises(DriftoptError, match=cause):
            load_model(path)


@pytest.mark.parametrize("seed", [519, 659])
def test_ramps_and_borrowed_poles_do_not_stand_in_for_a_slow_oscillation(seed):
    assert trial(seed)["ratio_to_limit"] < 10
