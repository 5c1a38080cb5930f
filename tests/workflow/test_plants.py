"""The problems of the tracker's studies, and the peers that are tuned on them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

from peers import gradients, values
from peers.hindsight import Loop, tune
from problems import feeder, solar, wind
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
    samplings = np.array([10, 3.3])
    paths = values.seek_side_by_side(Loop(problem), gains, amplitudes, samplings)
    assert np.abs(paths).max() == 0.6
    for path, *settings in zip(paths, gains, amplitudes, samplings):
        assert np.allclose(path, values.seek(Loop(problem), *settings), atol=1e-9)


def test_tuning_is_as_good_as_a_dense_search_for_each_score():
    problem = family_problem(Member("chirp", "quartic", 2), 0, steps=300)
    with np.errstate(all="ignore"):
        paths = gradients.descend(Loop(problem), np.geomspace(0.01, 5, 1000))
    for name, best in gradients.best_descent(problem, tuple(SCORES)).items():
        assert best.score == pytest.approx(scores_of([name], problem, paths)[name].min(), rel=0.03)


def bowl(steps, centre, **more):
    """|x − centre|², without drift or noise."""
    return Problem(
        title="",
        value=lambda x, _: ((x - centre) ** 2).sum(axis=-1),
        slope=lambda x, _: 2 * (x - centre),
        optimum=np.tile(centre, (steps, 1)),
        noises=np.zeros(steps),
        scored_from=steps // 2,
        **{"measures": "value"} | more,
    )


def test_perturb_and_observe_ends_in_a_cycle_of_three_points_around_a_fixed_optimum():
    path = values.perturb(Loop(bowl(40, [1.02])), np.array([0.25]))[0, -8:, 0]
    assert sorted(set(path)) == [0.75, 1.0, 1.25]


@pytest.mark.parametrize(("delay", "waits"), [(0, False), (1, False), (2, False), (2, True)])
def test_spgd_and_the_washout_seeker_dither_about_the_optimum_despite_a_delay(delay, waits):
    loop = Loop(bowl(1800, [1.0, -0.5], delay=delay), waits)
    step_size, amplitude, one = np.array([0.03]), np.array([0.1]), np.ones(1)
    spgd = values.perturb_in_parallel(loop, step_size, amplitude)[0]
    assert np.allclose(np.abs(spgd[-100:] - [1, -0.5]), 0.1, atol=1e-4)
    seeker = values.seek_with_washout(loop, step_size, amplitude, 2.5 * one, one / 2, 2 * one)[0]
    assert np.allclose(seeker[-300:].mean(axis=0), [1, -0.5], atol=0.01)
    assert np.allclose(seeker[-300:].std(axis=0), 0.1 / 2**0.5, rtol=0.1)


def test_in_one_variable_a_pair_of_spgd_readings_is_a_step_of_gradient_descent():
    path = values.perturb_in_parallel(Loop(bowl(9, [1.0])), np.array([0.1]), np.array([0.3]))
    assert np.allclose(path[0, 1:, 0].reshape(-1, 2).mean(axis=1), 1 - 0.8 ** np.arange(4))


def test_with_a_delay_a_peer_waits_if_that_is_better():
    """Waiting, descent lands on the optimum after its first reading, which comes at step 2."""
    problem = bowl(30, [1.0], delay=2, measures="gradient")
    axes = {"step_size": np.array([0.125, 0.25, 0.5])}
    best = tune(problem, gradients.descend, axes, ("late_error",))["late_error"]
    assert best.note == "step size 0.5, waits for each reading"
    assert best.path[:, 0].tolist() == [0] * 3 + [1] * 27


def test_the_wind_farm_interpolates_its_table_and_finds_its_best_yaws():
    def power(direction, speed, first, second, third):
        cubic = -((first - direction) ** 2) * (first + 40) / 50 + 10 * first
        return speed**3 * (1e4 + cubic - (second - 30) ** 2 - (third - direction / 2) ** 2)

    axes = np.ix_(wind.DIRECTIONS, wind.SPEEDS, wind.YAWS, wind.YAWS, wind.YAWS)
    direction, speed = np.array([3.3, -12.1]), np.array([7.7, 5.2])
    problem = wind.wind_farm("", wind.Farm(power(*axes), direction, speed), seed=0)
    x = np.random.default_rng(0).uniform(-25, 25, (4, 2, 3))
    assert np.allclose(
        problem.value(x, EVERY_STEP), -power(direction, speed, *np.moveaxis(x, 2, 0))
    )
    yaws = np.linspace(-25, 25, 50_001)[:, None]
    first = yaws[power(direction, speed, yaws, 0, 0).argmax(axis=0), 0]
    assert np.allclose(problem.optimum.T, [first, [25, 25], direction / 2], atol=0.02)


def test_on_one_line_the_feeder_has_the_closed_form_voltage_and_its_stated_optimum():
    z, rating = 0.2 + 0.3j, 0.5
    grid = feeder.Grid(np.array([[z]]), np.array([1.02 + 0j]), np.array([[rating]]))
    injected = np.array([[0.05 + 0j], [0.25 - 0.02j]])
    x = np.linspace(-1, 1, 20_001)[:, None, None] * np.ones((2, 1))
    drop = z * (injected + 1j * feeder.REACTIVE_SHARE * rating * x).conj()
    half = 1.02**2 / 2 + drop.real
    assert np.allclose(grid.voltages(x, injected) ** 2, half + np.sqrt(half**2 - abs(drop) ** 2))
    problem = feeder.feeder(grid, injected, seed=0)
    assert problem.optimum[0] == 0 and problem.optimum[1] < -0.1
    assert np.allclose(problem.regret(x).min(axis=0), 0, atol=1e-4)
    exact = approx_fprime(np.zeros(1), problem.value, 1e-7, 1)
    assert problem.measure(np.zeros(1), 1) == pytest.approx(exact, rel=0.1)
