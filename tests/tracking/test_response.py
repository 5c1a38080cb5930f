"""Parts of the supervisor and the filter, on signals whose truth is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftopt import Cost
from driftopt.tracking.features import Features
from driftopt.tracking.filtering.two_stage import TwoStageFilter
from driftopt.tracking.measurement.gradient import GradientModel
from driftopt.tracking.measurement.value import ValueModel
from driftopt.tracking.supervision.check import Check
from driftopt.tracking.supervision.response import identify_response
from driftopt.tracking.supervision.screening import Screen
from driftopt.tracking.supervision.timing import Timing, Visit
from driftopt.tracking.tuning import Tuning

H = np.array([[2.0, 0.5], [0.5, 1.0]])
FEATURES = Features(Cost.quadratic(2), np.zeros(2), np.ones(2))
MODELS = pytest.mark.parametrize("kind", [GradientModel, ValueModel])


def readings(kind, points, rng):
    """Of a quadratic whose optimum ramps away."""
    d = points - 0.005 * np.arange(len(points))[:, None]
    y = d @ H if kind is GradientModel else np.vecdot(d @ H, d)[:, None] / 2
    return y + 1e-3 * rng.normal(size=y.shape)


@MODELS
@given(st.integers(0, 1000), st.integers(0, 4), st.sampled_from([0.0, 0.6]))
def test_the_timing_and_the_hessian_are_found(kind, seed, delay, lag):
    rng = np.random.default_rng(seed)
    moves, position, felt = rng.uniform(-0.5, 0.5, (60, 2)), np.zeros(2), []
    for move in moves:
        felt.append(position := lag * position + (1 - lag) * move)
    y = readings(kind, np.array(felt), rng)[15 - delay : 60 - delay]
    y[7], y[20] = np.nan, 1e3
    found = identify_response(kind(FEATURES, Tuning()), moves, y, range(5), (0, 0.0))
    assert (found.delay, found.lag) == (delay, lag) and found.evidence.min() > 10
    assert np.all(np.abs(found.hessian - H) < 6 * found.errors)


@MODELS
def test_readings_that_ignore_the_moves_seldom_seem_to_respond(kind):
    rng, sensor, evidence = np.random.default_rng(0), kind(FEATURES, Tuning()), []
    for _ in range(200):
        y = readings(kind, np.zeros((26, 2)), rng)
        found = identify_response(sensor, rng.uniform(-0.5, 0.5, (30, 2)), y, range(5), (0, 0.0))
        evidence.append(found.evidence.max())
    assert np.mean(np.array(evidence) > 5.5) < 0.03


def test_a_curvature_that_falls_sixtyfold_is_soon_learnt():
    """As when a penalty ends. The bank alone would take the errors for noise."""
    rng, start = np.random.default_rng(0), np.zeros(2)
    kalman = TwoStageFilter.start(GradientModel(FEATURES, Tuning()), start, start, 30.0, None)
    for step, u in enumerate(rng.normal(0, 0.05, (160, 2))):
        y = u * [60 if step < 130 else 1, 1] + 1e-3 * rng.normal(size=2)
        kalman.update(kalman.compare(u, y, u), learn_curvature=True, least_noise=0.0)
    assert np.allclose(FEATURES.hessians(start) @ kalman.curvature.z, np.eye(2), atol=0.5)


@given(st.integers(0, 1000), st.sampled_from([0.4, 0.6, 0.8]))
def test_an_overdriven_rig_makes_the_probes_that_were_wanted(seed, lag):
    timing, position, centre = Timing(0, lag), np.zeros(2), np.zeros(2)
    timing.pair(Visit(position, centre, pulse=False), read_back=False)
    for wanted in np.random.default_rng(seed).uniform(-0.07, 0.07, (10, 2)):
        ask = timing.overdriven(wanted)
        timing.pair(Visit(ask, centre, pulse=False), read_back=False)
        position = lag * position + (1 - lag) * ask
        assert np.allclose(position, wanted)
    assert np.linalg.norm(timing.overdriven(np.ones(2))) <= 1


def test_a_check_passes_a_live_rig_and_fails_a_dead_one():
    """Wald's bound on passing a dead one is exp(−3), if the noise is as the check assumes."""
    rng, predicted = np.random.default_rng(0), 4.0

    def passes(gain):
        check = Check(full_length=True, rose=True)
        while not (check.failed or check.has_passed(strictly=False)):
            check.weigh(predicted, gain * predicted + rng.normal(), 1.0)
        return check.has_passed(strictly=False)

    assert np.mean([passes(0.0) for _ in range(300)]) < np.exp(-3)
    assert np.mean([passes(1.0) for _ in range(300)]) > 0.99


def test_an_exact_repeat_is_stale_only_if_the_readings_are_noisy_and_the_rig_has_moved():
    def repeats(readings, move):
        screen = Screen.empty(1)
        for k, y in enumerate(np.reshape(readings, (-1, 1))):
            stale = screen.is_stale(np.array([k * move]), y)
            if not stale:
                screen.is_penalty(y)
        return stale

    noisy = np.random.default_rng(0).normal(size=20)
    assert repeats([*noisy, noisy[-1]], move=0.1) and not repeats([*noisy, noisy[-1]], move=0)
    assert not repeats(np.round([*noisy, noisy[-1]]), 0.1) and not repeats(np.ones(20), 0.1)


@given(st.integers(0, 1000), st.sampled_from([0.0, 1e-3, 0.05, 0.25]))
def test_the_resolution_is_found_and_rounded_readings_are_no_penalties(seed, step):
    y, screen = np.random.default_rng(seed).normal(size=(64, 1)), Screen.empty(1)
    y = np.round(y * 2) * step if step else y
    assert not any(screen.is_penalty(each) for each in y)
    assert np.allclose(screen.resolution, step)
