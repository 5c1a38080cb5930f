import json

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from baselines import gradient_descent, rms_error, tracker
from benchmarks import BENCHMARKS
from driftopt import Cost, DriftoptError, FitWarning, Tracker
from driftopt.arrays import rms
from peers.gradients import best_descent
from problems.family import Member, family_problem
from problems.features import benchmark, quadratic_parameters

H = np.array([[2.0, 0.5], [0.5, 1.0]])
T = np.arange(600)[:, None]
CIRCLING = np.sin(0.1 * T + [0, 1])
WALK = np.cumsum(0.05 * np.random.default_rng(0).standard_normal((600, 2)), axis=0)


def following(optimum, hessian=H, noise=0.0, scored_from=100):
    hessian = np.broadcast_to(hessian, (len(optimum), *np.shape(hessian)[-2:]))
    z = quadratic_parameters(-np.einsum("tij,tj->ti", hessian, optimum), hessian)
    return benchmark("", Cost.quadratic(optimum.shape[1]), z, scored_from, noise=noise)


def run(problem, corrupt=lambda y, step: y, **options):
    learner, path, phases = Tracker(problem.cost, problem.x0, **options), [], []
    for step in range(len(problem.z)):
        phases.append(learner.phase)
        path.append(learner.ask())
        if "bounds" not in options:
            assert np.linalg.norm(path[-1] - learner.best) <= options.get("probe_radius", 1)
        learner.tell(corrupt(problem.gradient(path[-1], step), step))
    return learner, np.array(path), phases


def test_it_tracks_modes_to_rounding_error():
    learner, path, phases = run(following(CIRCLING), probe_radius=0.1)
    assert phases[0] == "probing" and set(phases[15:]) == {"tracking"}
    assert np.abs(path - CIRCLING)[30:].max() < 1e-11
    assert np.allclose(np.sort(np.angle(learner.model.poles)), [-0.1, 0, 0.1])
    assert np.allclose(learner.model.minimizer([700]), np.sin(70 + np.array([0, 1])))
    assert "62.832 steps" in learner.summary()


def test_it_descends_from_the_first_step():
    optimum = np.tile([3.0, -2.0], (8, 1))
    distances = np.linalg.norm(run(following(optimum))[1] - optimum, axis=1)
    assert np.all(np.diff(distances[:5]) < 0) and distances[-1] < 0.1


@pytest.mark.parametrize("shape", ["logcosh", "quartic", "well"])
def test_quadratic_features_serve_other_shapes(shape):
    problem = family_problem(Member("resonance", shape, 2), seed=0, steps=300)
    peer = best_descent(problem, ("regret",))["regret"]
    learner, path = Tracker(problem.cost, problem.x0), []
    for step in range(300):
        path.append(learner.ask())
        learner.tell(problem.measure(path[-1], step))
    assert problem.regret(np.array(path)).sum() < 0.6 * peer.score


def test_an_outlier_that_passed_for_a_jump_is_taken_back():
    problem = following(WALK[:200] / 10, noise=1e-3)
    clean, spoilt = run(problem)[1], run(problem, lambda y, step: y + 2 * (step == 150))[1]
    assert np.abs(spoilt - clean)[151].max() > 0.3 and np.abs(spoilt - clean)[153:].max() < 0.05


def test_the_gradient_can_still_be_told_by_name():
    learner = Tracker(Cost.quadratic(1), 0.0)
    learner.ask()
    learner.tell(gradient=[1.0])
    assert learner.ask() < 0


@pytest.mark.parametrize(
    ("name", "required"), [("ramp_varying", 1e-10), ("scalar", 1e-12), ("papers_quadratic", 1e-12)]
)
def test_benchmarks_that_modes_describe(name, required):
    problem = BENCHMARKS[name](600)
    assert np.abs(tracker(problem).path - problem.optimum)[100:].max() < required


def test_the_uncertainty_matches_the_error():
    problem, scores = following(CIRCLING, noise=1e-2), []
    learner = Tracker(problem.cost, problem.x0)
    assert np.isinf(learner.uncertainty).all() and learner.model is None
    for step in range(600):
        if step > 100:
            scores.append((learner.best - CIRCLING[step]) / learner.uncertainty)
        learner.tell(problem.gradient(learner.ask(), step))
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 2
    assert learner.uncertainty.max() < 2e-3


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_it_recovers_from_a_change_of_dynamics(noise):
    optimum = np.where(T < 250, CIRCLING, 2 * np.sin(0.27 * T + [2, 1]) + 1)
    _, path, phases = run(following(optimum, H * np.where(T < 250, 1, 1.5)[..., None], noise))
    assert "recovering" in phases[250:260]
    assert np.abs(path - optimum)[450:].max() < max(4 * noise, 1e-10)


@pytest.mark.filterwarnings("ignore:.*(failed|penalty):driftopt.FitWarning")
@pytest.mark.parametrize("fault", ["outliers", "burst", "huge", "missed", "entries", "blackout"])
def test_it_rides_out_bad_measurements(fault):
    rng = np.random.default_rng(1)
    corrupt = {
        "outliers": lambda y, step: y + 100 * rng.normal(size=2) * (rng.random() < 0.04),
        "burst": lambda y, step: y + 50 * (300 <= step < 303),
        "huge": lambda y, step: y + 1e300 * (step in (3, 200)),
        "missed": lambda y, step: y * (np.nan if rng.random() < 0.3 else 1),
        "entries": lambda y, step: np.where(rng.random(2) < 0.3, np.nan, y),
        "blackout": lambda y, step: y * (np.nan if step < 20 or 200 < step < 400 else 1),
    }[fault]
    assert np.abs(run(following(CIRCLING), corrupt)[1] - CIRCLING)[100:].max() < 1e-6


@pytest.mark.parametrize(
    "problem",
    [
        following(WALK, np.eye(2)),
        following(WALK[:, :1], [[2.0]], noise=0.3),
        following(np.sign(np.sin(0.07 * T + 0.1)), [[2.0]]),
        following(np.sin(T**2 / 4000 + [0, 1]), noise=0.01),
        BENCHMARKS["planar"](600),
    ],
    ids=["walk", "noisy walk", "square wave", "chirp", "tvopt"],
)
def test_without_a_linear_model_it_keeps_up_with_gradient_descent(problem):
    ours, theirs = (
        rms_error(problem, method(problem).path) for method in (tracker, gradient_descent)
    )
    # In heavy noise a pulse must be several times as long as the error.
    assert ours < (1.4 if problem.noises.std() > 0.1 else 1.2) * theirs


def test_polar_motion():
    problem = BENCHMARKS["polar_motion"](0)
    ours, theirs = (
        rms_error(problem, method(problem).path) for method in (tracker, gradient_descent)
    )
    assert ours < 0.35 * theirs


@pytest.mark.parametrize(
    "bounds", [[(-0.5, 0.5), (0, None)], [(0, 0.01), (-0.3, 0.2)], [(0.2, 0.2), (-1, 1)]]
)
def test_bounds_hold_at_every_step_and_the_constrained_minimiser_is_tracked(bounds):
    _, path, _ = run(following(CIRCLING[:200]), bounds=bounds)
    lower, upper = np.nan_to_num(np.array(bounds, float), nan=np.inf).T
    assert np.all((lower <= path) & (path <= upper))
    root = np.linalg.cholesky(H).T
    for step in range(100, 200, 7):
        peer = lsq_linear(root, root @ CIRCLING[step], (lower, upper + 1e-12), method="bvls")
        assert np.allclose(path[step], peer.x, atol=1e-8)


@pytest.mark.filterwarnings("ignore::driftopt.FitWarning")
@pytest.mark.parametrize("noise", [0, 1e-2])
@pytest.mark.parametrize("kind", ["concave", "crossing", "turns concave", "flat"])
def test_a_cost_that_is_not_convex_gives_no_wild_point(kind, noise):
    t = T[:400, 0]
    curvature = {
        "concave": -1 + 0 * t,
        "crossing": np.cos(0.05 * t),
        "turns concave": np.where((t < 150) | (t > 250), 1.0, -1.0),
        "flat": 0 * t,
    }[kind]
    z = np.column_stack([1 + np.sin(0.1 * t) / 2, curvature / 2])
    _, path, phases = run(benchmark("", Cost.quadratic(1), z, 0, noise=noise))
    # A curvature that passes through zero, or stays there, puts the true minimiser far away.
    assert np.abs(path).max() < (10 if "concave" in kind else 1e3)
    assert {"holding", "probing"} & set(phases[50:])
    if kind == "turns concave":
        assert abs(path[-1, 0] + z[-1, 0]) < 0.05


def test_a_concave_cost_in_a_box_ends_at_a_corner():
    problem = benchmark("", Cost.quadratic(1), np.tile([0.5, -1.0], (60, 1)), 0)
    with pytest.warns(FitWarning, match="sign"):
        assert run(problem, bounds=[(-2, 3)])[0].best == -2


def test_probes_stay_inside_a_features_domain():
    z = np.column_stack([2 + np.sin(0.1 * T[:150, 0]), -np.ones(150)])
    _, path, _ = run(benchmark("", Cost(["x", "log(x)"]), z, 0, start=0.2))
    assert path.min() > 0 and np.allclose(path[50:, 0], 1 / z[50:, 0])


def test_repeated_features_do_no_harm():
    z = np.column_stack([np.sin(0.1 * T[:100, 0]), np.ones((100, 2)) / 4])
    _, path, _ = run(benchmark("", Cost(["x", "x**2", "x*x"]), z, 0))
    assert np.allclose(path[30:, 0], -z[30:, 0])


@pytest.mark.parametrize("kind", ["modes", "walk"])
def test_a_saved_tracker_resumes_with_the_same_asks(kind, tmp_path):
    optimum = np.where(T < 130, CIRCLING, np.sin(0.3 * T)) if kind == "modes" else WALK
    problem, bounds = following(optimum[:220], noise=1e-3), [(None, 5), (-5, None)]
    steady, resumed = (Tracker(problem.cost, problem.x0, bounds, seed=2**70) for _ in range(2))
    for step in range(220):
        x = steady.ask()
        assert np.array_equal(resumed.ask(), x)
        if step % 9 == 0 or step in (41, 130, 131, 132):
            resumed.save(tmp_path / "tracker.json")
            resumed = Tracker.load(tmp_path / "tracker.json")
        y = problem.gradient(x, step) + 99 * (step == 40) + [0, np.nan if step % 17 == 3 else 0]
        steady.tell(y)
        resumed.tell(y)
    assert resumed.to_json() == steady.to_json()


@pytest.mark.parametrize(
    "bad", [[1, 2, 3], [np.inf, 0], np.array([0, -np.inf]), "1, 2", None, [1j, 0]]
)
def test_a_rejected_tell_changes_nothing(bad):
    learner = run(following(CIRCLING[:30]))[0]
    learner.ask()
    before = learner.to_json()
    with pytest.raises(DriftoptError):
        learner.tell(bad)
    assert learner.to_json() == before


def test_ask_repeats_until_tell_and_tell_needs_an_ask():
    learner = Tracker(Cost.quadratic(1), 0.0)
    learner.ask()[:] = 7
    assert learner.ask() == 0
    learner.tell(1.0)
    with pytest.raises(DriftoptError, match="ask"):
        learner.tell(1.0)


@pytest.mark.parametrize(
    "options", [{"probe_radius": 0}, {"x0": [1]}, {"bounds": [(1, 0), (0, 1)]}, {"seed": -1}]
)
def test_bad_settings(options):
    with pytest.raises(DriftoptError, match=next(iter(options))):
        Tracker(Cost.quadratic(2), **{"x0": [0, 0]} | options)


def test_its_state_stops_growing_and_its_error_stays_at_rounding():
    def numbers(value):
        items = value.values() if isinstance(value, dict) else value
        return sum(map(numbers, items)) if isinstance(value, dict | list) else 1

    problem = following(np.sin(0.1 * np.arange(9000)[:, None] + [0, 1]))
    learner, sizes = Tracker(problem.cost, problem.x0), []
    for step in range(9000):
        x = learner.ask()
        learner.tell(problem.gradient(x, step))
        if step % 3000 == 2999:
            sizes.append(numbers(json.loads(learner.to_json())))
    assert len(set(sizes)) == 1 and np.abs(x - problem.optimum[-1]).max() < 1e-11


@pytest.mark.parametrize("factor", [3, 6])
def test_a_cost_that_stiffens_does_not_make_the_loop_unstable(factor):
    problem = following(WALK, np.eye(2) * np.where(T < 300, 1, factor)[..., None])
    errors = np.linalg.norm(run(problem)[1] - WALK, axis=1)
    # No method can foresee a step of the walk, so those steps are the least possible errors.
    steps = np.linalg.norm(np.diff(WALK, axis=0), axis=1)
    assert rms(errors[308:340]) < 1.5 * rms(steps)


@pytest.mark.parametrize("seed", range(2))
def test_jumps_and_rough_stretches_do_not_pass_for_a_change_of_curvature(seed):
    rng = np.random.default_rng(seed)
    sizes = 0.002 * np.exp(1.5 * np.sin(0.08 * T)) + (T % 90 == 0)
    optimum = np.cumsum(sizes * rng.standard_normal((600, 2)), axis=0)
    assert "probing" not in run(following(optimum, np.eye(2)), seed=seed)[2][100:]


@pytest.mark.filterwarnings("ignore:.*above the noise:driftopt.FitWarning")
@pytest.mark.parametrize("seed", range(2))
def test_heavy_noise_is_not_answered_with_endless_probes(seed):
    problem = following(0 * WALK, np.eye(2), noise=1.0, scored_from=300)
    assert rms_error(problem, run(problem, seed=seed)[1]) < 0.25


@pytest.mark.parametrize("seed", range(2))
def test_a_drift_that_speeds_up_is_not_mistaken_for_a_concave_cost(seed):
    problem = following(200 * np.sin(T**2 / 6000 + [0, 1]), noise=0.01)
    _, path, phases = run(problem, seed=seed)
    assert "holding" not in phases
    assert rms_error(problem, path) < 0.1 * rms_error(problem, gradient_descent(problem).path)


def test_a_bad_first_reading_at_a_bound_is_outlived():
    problem = following(np.full((100, 1), -3.0), [[2.0]], noise=1e-3)
    learner, path, _ = run(problem, lambda y, step: y + 1e4 * (step == 1), bounds=[(-0.3, 3)])
    assert np.allclose(path[-10:], -0.3, atol=0.01) and np.isfinite(learner.uncertainty).all()
