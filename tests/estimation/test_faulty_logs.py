"""Logs with far gaps and bad sensors: the right forecast, and the true cause by name.

All are of one plant. Its Hessian is H, its noise 0.02, and its minimiser `optimum(t)`.
"""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter

from driftopt import Cost, FitWarning, identify
from driftopt.arrays import rms
from driftopt.io.reader import read_log
from random_problems import random_problem
from support import ROOT

PLANE, H = Cost.quadratic(2), np.array([[2, 0.5], [0.5, 1]])
T, AHEAD = np.arange(120.0), np.arange(1, 25)

pytestmark = pytest.mark.filterwarnings("ignore::driftopt.FitWarning")


def optimum(t):
    return np.column_stack([1 + np.sin(np.pi * t / 12), 0.5 * np.cos(np.pi * t / 12) - 0.5])


def simulated(t=T, shift=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, (len(t), 2))
    return x, (x - optimum(t) - shift) @ H + 0.02 * rng.standard_normal(x.shape)


def from_file(name):
    log = read_log(ROOT / "tests" / "logs" / f"{name}.csv", PLANE)
    return identify(PLANE, log.x, log.y, log.t), log


def assert_forecasts(model, last, shift=0.0, within=0.025):
    misses = np.abs(model.minimizer(last + AHEAD) - optimum(last + AHEAD) - shift)
    assert misses.max() < within
    assert (misses < 3.5 * model.minimizer_std(last + AHEAD)).all()


def doubts(model):
    return "; ".join(model.quality.doubts)


def test_two_batches_far_apart():
    model, log = from_file("gap_two_batches")
    assert_forecasts(model, log.t[-1])
    assert len(model.structure) == 2 and not doubts(model)


@pytest.mark.parametrize(
    "batches", [[(0, 90), (5003, 8)], [(0, 8), (1e6 + 0.3, 60)], [(0, 40), (700, 40), (31234, 40)]]
)
def test_other_batches_far_apart(batches):
    t = np.concatenate([start + np.arange(count) for start, count in batches])
    assert_forecasts(identify(PLANE, *simulated(t), t), t[-1], within=0.04)


def test_a_batch_that_follows_another_law_does_not_spoil_the_last():
    t = np.append(np.arange(60.0), 50_000 + np.arange(60))
    x, y = simulated(t)
    y[:60] = simulated(1.7 * t)[1][:60]
    model = identify(PLANE, x, y, t)
    assert_forecasts(model, t[-1])
    assert "rows 0 to 59" in doubts(model)


def test_a_small_late_step():
    model, _ = from_file("late_small_step")
    assert_forecasts(model, 119, [0.08, 0], within=0.03)
    assert "step at row 112" in doubts(model)


@pytest.mark.parametrize(("first", "step"), [(116, [-0.5, 0.4]), (90, [0, 0.3])])
def test_other_steps(first, step):
    model = identify(PLANE, *simulated(shift=np.outer(first <= T, step)))
    assert_forecasts(model, 119, step, within=0.04)
    assert f"step at row {first}" in doubts(model)


def test_a_clipped_sensor():
    model, log = from_file("clipped_sensor")
    assert_forecasts(model, 119)
    assert "saturates at -5" in doubts(model) and len(model.quality.doubts) == 1
    assert model.quality.rows_left_out == np.flatnonzero((np.abs(log.y) == 5).any(axis=1)).tolist()


def test_a_sensor_that_is_clipped_on_both_sides_much_of_the_time():
    x, y = simulated()
    model = identify(PLANE, x, np.clip(y, -3, 1.5))
    assert_forecasts(model, 119)
    assert "saturates at -3" in doubts(model) and "saturates at 1.5" in doubts(model)


def test_a_row_of_sentinels():
    model, log = from_file("sentinel_row")
    assert_forecasts(model, log.t[-1])
    assert "sentinel" in doubts(model) and "row 50" in doubts(model)
    assert len(model.quality.doubts) == 1


@pytest.mark.parametrize(("column", "code"), [(0, 9999), (2, 9.9e37), (3, 0.0)])
def test_other_sentinels(column, code):
    table, rows = np.hstack(simulated()), [5, 6, 7, 64, 119]
    table[rows, column] = code
    model = identify(PLANE, table[:, :2], table[:, 2:])
    assert_forecasts(model, 119)
    assert "sentinel" in doubts(model) and model.quality.rows_left_out == rows


def test_coarse_readings_and_a_far_probe_are_not_faults():
    x, y = simulated()
    x[40] = 300
    y[40] = (x[40] - optimum(T)[40]) @ H
    with warnings.catch_warnings(action="error", category=FitWarning):
        assert_forecasts(identify(PLANE, x, np.round(y, 1)), 119, within=0.04)


def test_exact_readings_that_repeat_are_not_faults():
    x = simulated()[0]
    x[:30] = 1.9
    with warnings.catch_warnings(action="error", category=FitWarning):
        assert identify(PLANE, x, (x - 0.3) @ H).quality.entries == x.size


def test_real_noise_is_not_called_rounding():
    model, _ = from_file("noise_called_rounding")
    assert "rounding" not in model.summary() and model.noise == pytest.approx(0.02, rel=0.25)


def test_correlated_noise_is_named_and_counted():
    scores = []
    for seed in range(2):
        x, _ = simulated(seed=seed)
        shocks = np.random.default_rng(10 + seed).standard_normal(x.shape)
        model = identify(
            PLANE, x, (x - optimum(T)) @ H + lfilter([0.01], [1, -0.9], shocks, axis=0)
        )
        assert "noise is correlated" in doubts(model)
        later = 119 + AHEAD
        scores.append((model.minimizer(later) - optimum(later)) / model.minimizer_std(later))
    assert 0.25 < np.sqrt(np.mean(np.square(scores))) < 1.5


@pytest.mark.parametrize("seed", [2634, 2003])
def test_slow_modes_that_a_short_log_cannot_resolve_are_doubted(seed):
    problem = random_problem(seed)
    y = problem.gradients()
    y += np.random.default_rng([seed, 1]).normal(0, 1e-3 * rms(y), y.shape)
    assert "too short to tell its slow modes" in doubts(identify(problem.cost, problem.x, y))
