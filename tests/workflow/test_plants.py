"""The problems of the tracker's studies, and the peers that are tuned on them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

from peers import gradients, values
from peers.hindsight import Loop
from problems import solar
from problems.family import DRIFTS, SHAPES, Member, family_problem, members
from problems.problem import EVERY_STEP, Problem
from scoring import SCORES, scores_of


def test_the_families_have_their_sizes_and_differ_between_seeds():
    assert len(set(members())) == 72 and len(set(members("value"))) == 45
    assert {member.shape for member in members("value")} == set(SHAPES)
    first, again, other = ([family_problem(m, seed) for m in members()] for seed in (0, 0, 1))
    for a, b, c in zip(first, again, other):
        assert np.array_equal(a.noises, b.noises) and np.array_equal(a.optimum, b.optimum)
        assert not np.allclose(a.optimum, c.optimum)
        assert 0.2 < np.sqrt(np.mean(a.optimum**2)) < 4


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shapes_slope_is_the_derivative_of_its_value(shape):
    problem = family_problem(Member("tones", shape, 5), 0)
    x = np.random.default_rng(0).normal(size=5)
    assert np.allclose(problem.slope(x, 7), approx_fprime(x, problem.value, 1e-7, 7), atol=1e-4)
    assert not problem.slope(problem.optimum, EVERY_STEP).any()
    assert (problem.regret(problem.optimum + x) > 0).all()


@pytest.mark.parametrize("drift", [drift for drift in DRIFTS if drift != "jumps"])
def test_problems_for_values_drift_four_times_slower(drift):
    fast, slow = (
        np.diff(family_problem(Member(drift, "well", 5), 0, each, 4000).optimum, axis=0).std()
        for each in ("gradient", "value")
    )
    assert 3 < fast / slow < 5.5


def test_the_panels_cost_is_pvlibs_irradiance_and_its_optimum_is_least():
    from pvlib.irradiance import get_total_irradiance

    panel, hours = solar.solar_panel(), solar.daylight()
    x = np.random.default_rng(0).uniform(-1.4, 1.4, panel.optimum.shape)
    tilt, azimuth = np.degrees([np.hypot(*x.T), np.arctan2(*x.T)])
    sky = hours[["apparent_zenith", "azimuth", "dni", "ghi", "dhi"]].to_numpy().T
    theirs = get_total_irradiance(tilt, azimuth, *sky, albedo=0.2)["poa_global"]
    assert np.allclose(panel.value(x, EVERY_STEP), -theirs / 1000, atol=1e-12)
    assert panel.regret(x).min() > 0
    for step in np.flatnonzero(np.abs(panel.optimum).max(axis=1) == 1.4)[::10]:
        found = minimize(panel.value, [0, 0], step, bounds=[(-1.4, 1.4)] * 2)
        assert panel.value(panel.optimum[step], step) <= found.fun + 1e-9


def test_no_voltage_gives_more_power_than_the_power_point():
    module = solar.power_point(0, 1)
    for shift in (-1, -0.01, 0.01, 1):
        assert module.regret(module.optimum + shift).min() > 0


@pytest.mark.parametrize("n", [1, 5])
def test_the_side_by_side_seeker_is_the_real_package(n):
    problem = replace(
        family_problem(Member("tones", "well", n), 0, "value", 200), bounds=(-0.6, 0.6)
    )
    gains, amplitudes = np.array([0.5, 4.0]), np.array([0.4, 0.1])
    paths = values.seek_side_by_side(Loop(problem), gains, amplitudes)
    assert np.abs(paths).max() == 0.6
    for path, gain, amplitude in zip(paths, gains, amplitudes):
        assert np.allclose(path, values.seek(problem, gain, amplitude), atol=1e-9)


def test_tuning_is_as_good_as_a_dense_search_for_each_score():
    problem = family_problem(Member("chirp", "quartic", 2), 0, steps=300)
    with np.errstate(all="ignore"):
        paths = gradients.descend(Loop(problem), np.geomspace(0.01, 5, 1000))
    for name, best in gradients.best_descent(problem, tuple(SCORES)).items():
        assert best.score == pytest.approx(scores_of([name], problem, paths)[name].min(), rel=0.03)


def test_perturb_and_observe_ends_in_a_cycle_of_three_points_around_a_fixed_optimum():
    still = Problem(
        title="",
        value=lambda x, _: (x[..., 0] - 1.02) ** 2,
        slope=None,
        optimum=np.ones((40, 1)),
        noises=np.zeros(40),
        scored_from=0,
        measures="value",
    )
    path = values.perturb(Loop(still), np.array([0.25]))[0, -8:, 0]
    assert sorted(set(path)) == [0.75, 1.0, 1.25]
