"""The tracker on rigs with the troubles of real hardware: it stays near, says why, and recovers."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from closed_loop import advance, track, tracker_for
from driftopt import Cost, DriftoptError, FitWarning, Tracker
from driftopt.arrays import rms
from driftopt.tracking.supervision.check import Check
from driftopt.tracking.supervision.timing import Timing, Visit
from problems.family import SHAPES
from problems.hostile import hostile_problem, in_units, with_faults
from problems.problem import Problem, Rig, gaussian_noises
from problems.troubles import TROUBLES, drifting_well
from rigs import DeadFromTheStart, Lagging

BOTH = pytest.mark.parametrize("measures", ["gradient", "value"])
T = np.arange(300)[:, None]
SEEDS = range(3)
# What the user must be told. A trouble that is missing here needs no doubt.
WORDS = {
    "delay of 1": "delay of 1 step",
    "delay of 7": "delay of 7 steps",
    "delay begins": "delay of 2 steps",
    "frozen sensor": "no response",
    "no signal": "no response",
    "wrong sign": "sign",
    "sign flips": "sign",
    "failing region": "fail if x1",
    "penalties": "penalty",
}


def bowl(optimum, shape="quadratic", measures="gradient", noise=3e-3, **more):
    root = np.diag(np.geomspace(1.3, 0.8, optimum.shape[1]))
    return Problem(
        title="",
        value=lambda x, step: SHAPES[shape].value(x - optimum[step], root),
        slope=lambda x, step: SHAPES[shape].slope(x - optimum[step], root),
        optimum=optimum,
        noises=gaussian_noises(noise, 0, measures, optimum),
        scored_from=0,
        measures=measures,
        **more,
    )


def distances(problem, run):
    return np.linalg.norm(run.path - problem.optimum, axis=1)


def mostly(verdicts):
    """Closed loops are chaotic, so one run in three may fall short."""
    return np.mean(list(verdicts)) > 0.6


def runs_of(problem, rig=Rig, **settings):
    """A tracker and its run for each seed of the probes."""
    trackers = [tracker_for(problem, seed, **settings) for seed in SEEDS]
    return [(tracker, track(problem, tracker, rig(problem))) for tracker in trackers]


@BOTH
@pytest.mark.parametrize("trouble", [*WORDS, "none", "slow meter", "rounding"])
def test_it_stays_near_says_why_and_recovers(trouble, measures):
    verdicts = []
    for seed in (0, 2, 4):
        problem = drifting_well(seed, measures, steps=700 if measures == "value" else 420)
        tracker = tracker_for(problem, seed, modes=False)
        run = track(problem, tracker, TROUBLES[trouble](problem), range(0, problem.steps, 5))
        assert not run.failure and distances(problem, run).max() < 15
        assert len(set(run.warnings)) == len(run.warnings)
        said, late = " ".join(run.warnings), rms(distances(problem, run)[-100:])
        far_off = (np.abs(run.misses) > 0.5) & (np.abs(run.misses) > 5 * run.uncertainties)
        lost = np.mean(far_off.any(axis=1) & (np.array(run.phases[::5]) == "tracking"))
        if "sign" in WORDS.get(trouble, ""):
            ends_well = tracker.phase == "holding" and "Doubt: The cost curves" in tracker.summary()
        else:
            tight = measures == "gradient" and trouble != "failing region"
            ends_well = late < (0.1 if tight else 0.35)
        if trouble in ("frozen sensor", "no signal", "none"):
            ends_well &= tracker.doubts == [] and tracker.phase == "tracking"
        named = WORDS[trouble] in said if trouble in WORDS else not said
        verdicts.append(distances(problem, run).max() < 8 and lost < 0.1 and named and ends_well)
    assert mostly(verdicts)


@BOTH
def test_a_frozen_sensor_sends_it_back_to_its_last_reading(measures):
    """As the manual says: 8 steps on the forecast, then a hold, and a doubt after 15."""
    problem = drifting_well(0, measures, steps=210)
    for seed in SEEDS:
        tracker, rig = tracker_for(problem, seed, modes=False), TROUBLES["frozen sensor"](problem)
        phases, doubts = [], []
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            for _ in range(125):
                advance(tracker, rig)
                phases.append(tracker.phase)
                doubts.append(bool(tracker.doubts))
        assert phases.index("holding") == 90 + 7 and doubts.index(True) == 90 + 14
        assert np.array_equal(rig.points[98], rig.points[89])
        assert phases[120] != "holding" and not doubts[120]


@BOTH
def test_a_variable_that_stays_dead_is_named_and_the_other_is_still_optimised(measures):
    class Dead(Rig):
        def reach(self, x, step):
            return np.array([self.points[-1][0], x[1]]) if step > 100 else x

    problem = bowl(0.5 * np.sin(0.01 * np.arange(600)[:, None] + [0, 1]), measures=measures)
    assert mostly(
        len(tracker.doubts) == 1
        and "no response to x1" in tracker.doubts[0]
        and rms((run.path - problem.optimum)[-100:, 1]) < (0.2 if measures == "value" else 0.1)
        and tracker.phase == "holding"
        and np.isinf(tracker.uncertainty).tolist() == [True, False]
        for tracker, run in runs_of(problem, Dead, modes=False)
    )


def test_an_actuator_that_comes_back_is_used_again():
    problem = drifting_well(0, "gradient")
    assert mostly(
        "no response to x1" in " ".join(run.warnings) and rms(distances(problem, run)[-200:]) < 0.1
        for _, run in runs_of(problem, TROUBLES["dead actuator"], modes=False)
    )


@BOTH
def test_the_wrong_sign_is_named_inside_full_bounds(measures):
    problem = replace(drifting_well(0, measures, steps=300), bounds=(-2.0, 2.0))
    assert mostly(
        "sign" in " ".join(tracker.doubts) and tracker.phase == "holding"
        for tracker, _ in runs_of(problem, TROUBLES["wrong sign"], modes=False)
    )


def test_a_bound_far_from_the_start_can_be_the_anchor():
    problem = bowl(np.full((200, 1), 9.0), bounds=(-np.inf, 3.5))
    for _, run in runs_of(problem, modes=False):
        assert np.mean(run.path[60:] < 3.49) < 0.15 and not run.warnings


@BOTH
def test_it_waits_at_the_edge_and_follows_the_other_variable(measures):
    optimum = np.column_stack([np.ones(300), 0.5 * np.sin(0.01 * T[:, 0])])
    problem = bowl(optimum, measures=measures)
    tracker, rig = tracker_for(problem, 0), TROUBLES["failing region"](problem)
    path = track(problem, tracker, rig).path[150:]
    assert np.all(path[:, 0] < 0.4) and np.median(path[:, 0]) > 0.25
    assert np.mean(path[:, 0] > 0.3) < 0.15 and rms(path[:, 1] - optimum[150:, 1]) < 0.1
    misses = sum(np.isnan(y).all() for y in rig.readings)
    assert tracker.phase == "holding" and f" {misses} misses" in tracker.summary()


def test_a_start_where_readings_fail_is_left():
    problem = bowl(np.full((300, 2), -1.0), start=0.4)
    run = track(problem, tracker_for(problem, 0), TROUBLES["failing region"](problem))
    assert distances(problem, run)[-20:].max() < 0.1 and "failed" in run.warnings[0]


@pytest.mark.parametrize("delay", [1, 7])
def test_exact_modes_are_tracked_through_a_known_delay(delay):
    problem = bowl(np.sin(0.1 * T[:150] + [0, 1]), noise=0.0, delay=delay)
    tracker = tracker_for(problem, 0)
    run = track(problem, tracker)
    assert distances(problem, run)[80:].max() < 1e-9 and not run.warnings
    assert np.allclose(tracker.model.minimizer([200]), np.sin(20 + np.array([0, 1])))


def test_a_readback_is_of_the_present_step_whatever_the_delay():
    problem = bowl(np.sin(0.1 * T[:150] + [0, 1]), noise=0.0, delay=2)
    tracker, rig = tracker_for(problem, 0), Rig(problem)
    for _ in range(problem.steps):
        reached = np.round(tracker.ask(), 2)
        tracker.tell(rig.visit(reached), x=reached)
    assert np.allclose(tracker.best, np.sin(15 + np.array([0, 1])), atol=1e-8)


def test_a_delay_that_was_given_wrongly_is_corrected():
    problem = bowl(np.sin(0.05 * T + [0, 1]))
    tracker = tracker_for(problem, 0, delay=3)
    run = track(problem, tracker)
    assert tracker.delay == 0 and distances(problem, run)[-50:].max() < 0.1


@pytest.mark.parametrize("delay", [-1, 1.5, 10**6, "2", True, None])
def test_a_bad_delay(delay):
    with pytest.raises(DriftoptError, match=r"delay is .* whole number from 0 to 100"):
        Tracker(Cost.quadratic(1), [0], delay=delay)


@pytest.mark.parametrize(
    ("shape", "optimum"),
    [
        ("quadratic", 300 + 0 * T),
        ("logcosh", 15 + 0 * T),
        ("quadratic", 0.5 * T),
        ("quadratic", 20.0 * (T > 120)),
        ("logcosh", 4.5 * (T > 120)),
        ("well", 2.0 * (T > 120)),
    ],
    ids=["far", "far and straight", "ramp", "jump", "jump onto a slope", "jump out of a well"],
)
def test_far_starts_ramps_and_jumps_are_no_faults(shape, optimum):
    problem = bowl(optimum * [0.8, 0.6] + 0.3 * np.sin(0.05 * T + [0, 1]), shape)
    assert mostly(
        not run.warnings
        and "holding" not in run.phases
        and distances(problem, run)[-50:].max() < 0.1
        and run.phases[-1] == "tracking"
        for _, run in runs_of(problem, modes=False)
    )


@pytest.mark.parametrize(
    "optimum",
    [4 + 0 * T, 12 + 0 * T, 0.05 * T, 3.0 * (T > 120), 12.0 * (T > 120)],
    ids=["just beyond the reach", "far", "ramp", "jump", "long jump"],
)
@pytest.mark.parametrize("shape", ["quadratic", "logcosh"])
def test_they_are_no_faults_from_values_either(shape, optimum):
    problem = bowl(optimum * [0.8, 0.6] + 0.3 * np.sin(0.01 * T + [0, 1]), shape, "value")
    run = track(problem, tracker_for(problem, 0, modes=False))
    assert not run.warnings and "holding" not in run.phases
    assert rms(distances(problem, run)[-50:]) < 0.2


@BOTH
@pytest.mark.parametrize("n", [1, 2])
def test_the_wrong_sign_is_named_from_a_start_on_the_shoulder(measures, n):
    """The first steps skip the concave part, and the tail beyond it is convex."""
    problem = bowl(np.full((200, n), -1.1 / np.sqrt(n)), "well", measures)
    assert mostly(
        "sign" in " ".join(run.warnings)
        and distances(problem, run).max() < 10
        and run.phases[-1] == "holding"
        for _, run in runs_of(problem, TROUBLES["wrong sign"])
    )


def test_an_answer_in_one_variable_does_not_vouch_for_a_dead_one():
    """Dead from the start, x1 looks like a straight slope, which is followed for 28 radii."""
    problem = bowl([1, 0] + 0.3 * np.sin(0.05 * T + [0, 1]))
    tracker, rig = tracker_for(problem, 0, modes=False), DeadFromTheStart(problem)
    track(problem, tracker, rig)
    assert np.abs(rig.asks).max() < 30 and abs(tracker.best[0]) < 1
    assert len(tracker.doubts) == 1 and "no response to x1" in tracker.doubts[0]


def test_values_do_not_vouch_for_a_variable_that_has_no_effect():
    """It may be dead or flat. Either way, its error must cover the way to the optimum."""
    problem = bowl([1, 0] + 0.3 * np.sin(0.01 * np.arange(400)[:, None] + [0, 1]), measures="value")
    trackers = [tracker for tracker, _ in runs_of(problem, DeadFromTheStart, modes=False)]
    assert mostly(
        tracker.uncertainty[0] >= 1
        and tracker.uncertainty[1] < 0.3
        and ("no response to x1" in tracker.summary() or "shown no effect" in tracker.summary())
        for tracker in trackers
    )
    assert all(Tracker.from_json(each.to_json()).summary() == each.summary() for each in trackers)


@pytest.mark.parametrize("seed", range(4))
def test_a_lost_signal_that_reads_as_the_optimum_did_is_noticed(seed):
    class Dark(Rig):
        def read(self, x, step):
            return self.problem.noises[step] if step >= 200 else super().read(x, step)

    problem = bowl(0.5 * np.sin(0.01 * np.arange(340)[:, None] + [0, 1]), measures="value")
    run = track(problem, tracker_for(problem, seed, modes=False), Dark(problem))
    assert set(run.phases[100:200]) == {"tracking"} and run.phases[-1] != "tracking"


def test_values_that_come_on_every_second_step_are_probed():
    class EverySecond(Rig):
        def read(self, x, step):
            return super().read(x, step) * (1 if step % 2 else np.nan)

    problem = bowl(1 + 0.5 * np.sin(0.005 * np.arange(600)[:, None] + [0, 1]), measures="value")
    run = track(problem, tracker_for(problem, 0), EverySecond(problem))
    assert rms(distances(problem, run)[300:]) < 0.15
    assert run.phases[-1] == "tracking" and not run.warnings


@pytest.mark.parametrize("seed", range(4))
def test_a_stiff_penalty_behind_a_known_delay_does_not_make_it_ring(seed):
    """The cost is |x - c|²/2 + k·excess²/2, whose minimum is c less k/(1 + k) of c's excess."""
    stiffness, normal = 50.0, np.ones(3) / np.sqrt(3)
    centres = 1 + 2 * np.sin(0.03 * T) + np.zeros(3)

    def excess(x):
        return np.maximum(x @ normal - 1.5, 0)

    problem = replace(
        bowl(centres - stiffness / (1 + stiffness) * np.outer(excess(centres), normal), noise=0.01),
        value=lambda x, step: (
            (np.sum((x - centres[step]) ** 2, -1) + stiffness * excess(x) ** 2) / 2
        ),
        slope=lambda x, step: x - centres[step] + stiffness * excess(x) * normal,
        delay=4,
    )
    assert distances(problem, track(problem, tracker_for(problem, seed, modes=False))).max() < 6


def test_a_fast_ramp_is_followed_through_a_known_delay():
    problem = bowl(1.5 * T * [1, 0.5], noise=0.01, delay=3)
    assert mostly(
        rms(distances(problem, run)[150:]) < 0.3 for _, run in runs_of(problem, modes=False)
    )


def test_a_lag_that_does_harm_is_named_from_values():
    problem = drifting_well(0, "value", steps=400)
    runs = runs_of(problem, partial(Lagging, lag=0.8), modes=False)
    assert mostly(
        "lags its asks" in " ".join(run.warnings) and rms(distances(problem, run)[-100:]) < 0.35
        for _, run in runs
    )


def test_probes_that_do_not_move_the_rig_are_named():
    tracker = Tracker(Cost.quadratic(2), [0, 0], probe_radius=0.4, measures="value")
    with pytest.warns(FitWarning, match="too small to move the rig"):
        for _ in range(80):
            x = np.round(tracker.ask())
            tracker.tell(float(np.sum((x - 3) ** 2)), x=x)
    assert tracker.phase == "holding"


def test_probes_that_the_noise_hides_are_named():
    problem = bowl(np.zeros((300, 2)), measures="value", noise=0.1, probe_radius=0.01)
    tracker = tracker_for(problem, 0)
    run = track(problem, tracker)
    assert "above the noise" in run.warnings[0] and np.abs(run.path).max() < 0.06


def test_rounded_readings_and_seldom_measured_entries_widen_the_errors():
    class Seldom(Rig):
        def read(self, x, step):
            return np.where([False, step % 8 > 0], np.nan, super().read(x, step))

    walk = np.cumsum(np.random.default_rng(0).normal(0, 0.004, (400, 2)), axis=0)
    problem = bowl(walk, noise=1e-4)
    for rig in (Seldom, TROUBLES["rounding"]):
        run = track(problem, tracker_for(problem, 0), rig(problem), range(100, 400))
        assert np.all(np.mean(np.abs(run.misses) < 2 * run.uncertainties, axis=0) > 0.85)
        assert np.median(run.uncertainties, axis=0).max() < 0.1


@pytest.mark.filterwarnings("ignore::driftopt.FitWarning")
@pytest.mark.parametrize("trouble", ["delay of 3", "dead actuator", "failing region", "penalties"])
def test_a_tracker_in_trouble_resumes_with_the_same_asks(trouble):
    problem = replace(drifting_well(0, "gradient", steps=210), seed=1)
    steady, resumed = (tracker_for(problem, 0, modes=False) for _ in range(2))
    rigs = [TROUBLES[trouble](problem) for _ in range(2)]
    for step in range(problem.steps):
        advance(steady, rigs[0])
        advance(resumed, rigs[1])
        if step % 17 == 0:
            resumed = Tracker.from_json(resumed.to_json())
    assert np.array_equal(rigs[0].points, rigs[1].points) and resumed.to_json() == steady.to_json()


def test_a_doubt_that_is_raised_as_an_error_loses_nothing():
    tracker, steps = Tracker(Cost.quadratic(1), [0]), 0
    with warnings.catch_warnings(action="error"), pytest.raises(FitWarning, match="sign"):
        for steps in range(1, 100):  # noqa: B007
            tracker.tell(0.3 - tracker.ask())
    assert tracker.steps == steps
    tracker.tell(0.3 - tracker.ask())  # and it is not issued again


def test_readbacks_take_the_place_of_a_lag_that_was_found():
    timing = Timing(delay=0, lag=0.8)
    start, ask = (Visit(np.array([u]), np.array([u]), pulse=False) for u in (0.0, 1.0))
    timing.pair(start, read_back=False)
    assert np.allclose(timing.pair(ask, read_back=False).point, 0.2)
    assert timing.pair(ask, read_back=True).point == 1 and timing.lag == 0


def test_modes_that_overflow_are_dropped():
    """In this run a correction throws a weakly determined pole far outside the unit circle."""
    rng = np.random.default_rng([709, 1])
    problem = hostile_problem(rng, "gradient", int(rng.integers(1, 9)), 200)
    lengths = 10 ** rng.uniform(-3, 3, problem.n)
    scaled = in_units(problem, lengths, 10 ** rng.uniform(-6, 6))
    run = track(scaled, tracker_for(scaled, 709))
    assert not run.failure and np.abs(run.path / lengths - problem.optimum)[60:].max() < 0.1


def test_modes_that_lose_their_digits_are_dropped():
    """In this run a correction leaves amplitudes of 1e10, with errors to match."""
    problem = with_faults(hostile_problem(np.random.default_rng([9, 8]), "gradient", 2, 600))
    problem = replace(problem, optimum=problem.optimum[:90])
    assert distances(problem, track(problem, tracker_for(problem, 9)))[20:].max() < 0.02


def test_a_nan_in_the_supervisor_never_reaches_the_rig():
    problem = bowl(0.5 * np.sin(0.02 * T + [0, 1]))
    tracker, rig = tracker_for(problem, 0, modes=False), Rig(problem)
    for step in range(problem.steps):
        if step == 100:
            tracker._loop.state.check, tracker._loop.state.squares = Check(), [np.nan] * 8
        advance(tracker, rig)
    errors = np.abs(np.array(rig.points) - problem.optimum)
    assert errors[50:].max() < 1.5 and rms(errors[-50:]) < 0.05 and tracker.phase == "tracking"


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_large_offset_costs_quadratic_features_nothing(noise):
    def errors(offset, seed):
        tracker = Tracker(Cost.quadratic(2), [offset, 0], measures="value", seed=seed)
        rng, misses = np.random.default_rng(seed), []
        for step in range(200):
            misses.append(tracker.ask() - [offset, 0] - np.sin(0.02 * step + np.array([0, 1])))
            tracker.tell(misses[-1] @ misses[-1] + noise * rng.normal())
        return misses[100:]

    near, far = (rms(np.array([errors(x, seed) for seed in SEEDS])) for x in (0.0, 3e8))
    assert far < 1.3 * near + 1e-6


def test_the_model_of_centred_features_is_in_the_users_units():
    tracker = Tracker(Cost.quadratic(1), [1e4])
    for step in range(60):
        tracker.tell(2 * (tracker.ask() - 1e4 - np.sin(0.1 * step)))
    assert np.allclose(tracker.model.minimizer([70]) - 1e4, np.sin(7), atol=1e-4)
    assert np.allclose(tracker.model.predict([70]), [-2 * (1e4 + np.sin(7)), 1], rtol=1e-4)


def test_a_large_offset_is_named_for_other_features():
    cost = Cost(["a", "a**2", "f", "f**2", "f**4"])
    assert not Tracker(cost, [0, 2e3], measures="value").doubts
    tracker = Tracker(cost, [0, 3e8], measures="value")
    with pytest.warns(FitWarning, match="f has so large an offset"):
        tracker.tell(1.0, x=tracker.ask())
