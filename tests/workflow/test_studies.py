"""What the tracker's studies measure, checked on trackers and tables whose answers are known."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from closed_loop import track
from comparison import tabulate_family, tabulate_soak
from comparison.family_study import self_assessment
from comparison.troubles import share_lost
from driftopt import FitWarning
from opponents import Regret, opponents, shares
from peers.gradients import best_descent
from peers.hindsight import tune
from peers.screen import Screen
from problems import hostile
from problems.family import Member, family_problem
from problems.problem import EVERY_STEP, Problem
from problems.troubles import TROUBLES, drifting_well
from scoring import score


@pytest.mark.parametrize("seed", range(25))
def test_a_hostile_problem_has_its_stated_optimum_and_slope_in_any_units(seed):
    rng = np.random.default_rng(seed)
    natural, lengths = hostile.hostile_problem(rng, "gradient", 3, 50), np.array([0.1, 1, 30])
    plant, x = hostile.in_units(natural, lengths, 1e3), rng.normal(size=3)
    differences = approx_fprime(x * lengths, plant.value, 1e-7 * lengths, 9)
    assert np.allclose(plant.slope(x * lengths, 9), differences, rtol=1e-3, atol=0.05)
    assert np.allclose(plant.slope(plant.optimum, EVERY_STEP), 0, atol=1e-9)
    assert np.allclose(plant.measure(x * lengths, 9) * lengths, 1e3 * natural.measure(x, 9))
    assert (plant.regret(plant.optimum + x) > 0).all()


def test_faults_come_at_their_stated_rates():
    plant = hostile.with_faults(family_problem(Member("tones", "well", 2), 0, steps=100_000))
    missing = np.isnan(plant.noises)
    assert missing.all(axis=1).mean() == pytest.approx(16 / 500, rel=0.2)
    assert (missing.sum(axis=1) == 1).mean() == pytest.approx(2 / 100, rel=0.15)
    assert (np.abs(plant.noises) > 0.9).mean() == pytest.approx(1 / 300, rel=0.15)


class OffByOne:
    """A tracker that is 1 beyond the optimum, warns at step 5 and fails at step 39."""

    uncertainty, steps = np.array([0.1, np.inf]), 0

    def __init__(self, problem):
        self.optimum = problem.optimum

    @property
    def phase(self):
        return "tracking" if self.steps >= 10 else "probing"

    @property
    def best(self):
        return self.optimum[self.steps] + 1

    def ask(self):
        return self.best

    def tell(self, _):
        if self.steps == 5:
            warnings.warn("a doubt", FitWarning, stacklevel=1)
        if self.steps == 39:
            raise OverflowError
        self.steps += 1


def test_the_loop_keeps_what_the_tracker_said_of_itself_and_its_failure():
    problem = family_problem(Member("tones", "well", 2), 0, steps=50)
    tracked = track(problem, OffByOne(problem), watched=range(50))
    assert np.allclose(tracked.path, problem.optimum[np.minimum(np.arange(50), 39)] + 1)
    assert tracked.warnings == ["a doubt"]
    assert self_assessment(tracked) == {
        "intervals": 80,
        "unbounded": 40,
        "covered": 0,
        "warnings": 1,
        "failure": "OverflowError() at step 39",
    }
    assert share_lost(tracked) == 30 / 40
    assert share_lost(replace(tracked, uncertainties=3 * tracked.uncertainties)) == 0
    with pytest.raises(RuntimeError, match="step 39"):
        tracked.whole_path()


def test_asking_for_a_point_that_is_not_finite_is_a_failure():
    problem = family_problem(Member("tones", "well", 2), 0, steps=9)
    tracker = OffByOne(problem)
    tracker.optimum = np.where(np.arange(9)[:, None] == 3, np.nan, problem.optimum)
    tracked = track(problem, tracker)
    assert tracked.failure.endswith("not finite') at step 3") and np.isfinite(tracked.path).all()


@pytest.mark.parametrize("measures", ["gradient", "value"])
def test_each_trouble_does_to_the_readings_what_its_name_says(measures):
    problem = drifting_well(0, measures)
    asks = np.random.default_rng(0).uniform(-1, 1, (700, 2))
    rigs = {name: make(problem) for name, make in TROUBLES.items()}
    read = {name: np.array([rig.visit(x) for x in asks]) for name, rig in rigs.items()}
    sound, outage = read["none"], slice(300, 400)
    assert np.array_equal(sound, [problem.measure(x, step) for step, x in enumerate(asks)])
    assert np.array_equal(read["delay of 3"][3:], sound[:-3])
    assert np.array_equal(read["wrong sign"], -sound)
    for name in ("frozen sensor", "dead actuator", "no signal"):
        changed = np.unique(np.nonzero(read[name] != sound)[0])
        assert np.array_equal(changed, np.arange(700)[outage]), name
    assert (read["frozen sensor"][outage] == sound[299]).all()
    assert np.abs(read["no signal"][outage]).max() < 0.02
    reached = np.array(rigs["dead actuator"].points)
    assert (reached[outage, 0] == asks[299, 0]).all() and (reached[:, 1] == asks[:, 1]).all()
    failed = np.isnan(read["failing region"].reshape(700, -1)).all(axis=1)
    assert np.array_equal(failed, asks[:, 0] > 0.3) and problem.optimum[:, 0].max() > 0.3
    assert (read["penalties"] == 100).mean() == pytest.approx(0.2, abs=0.05)
    assert np.allclose(read["rounding"], np.round(20 * sound) / 20)


def test_a_record_has_medians_and_unbounded_intervals_do_not_count_as_covering():
    same = {"intervals": 10, "unbounded": 2, "covered": 6, "warnings": 0, "failure": ""}
    same |= {"start_share": 4, "rest_share": 0.5, "peer_name": "pi"}
    found = (0, 0.5, 0.8, 2, None)  # an empty cell is infinite
    row = tabulate_family.summarise(
        [same | {"regret_share": x, "peer_ruined": x == 0} for x in found]
    )
    assert [row[f"regret_share{end}"] for end in ("_least", "", "_most")] == [0, 0.8, np.inf]
    assert (row["wins"], row["peer_ruined"], row["start_share"], row["rest_share"]) == (
        3,
        1,
        4,
        0.5,
    )
    assert (row["coverage"], row["unbounded"]) == (0.75, 0.2)


def parabola(curvature, **more):
    """½·curvature·(x − 1)² for 20 steps, of which the first is the start."""
    return Problem(
        title="",
        value=lambda x, _: curvature / 2 * ((x - 1) ** 2).sum(axis=-1),
        slope=lambda x, _: curvature * (x - 1),
        optimum=np.ones((20, 1)),
        **{"noises": np.zeros((20, 1)), "scored_from": 1} | more,
    )


def test_a_transferred_peer_has_the_step_size_of_the_other_run():
    """The best step is 1 ÷ curvature. It overshoots threefold on a plant three times as stiff."""
    soft, stiff = (
        {(each.tuning, each.peer): each for each in others}
        for others in opponents([parabola(1), parabola(3)])
    )
    assert soft["hindsight", "gradient_descent"].regret == pytest.approx((0.5, 0), abs=1e-3)
    slow = soft["transferred", "gradient_descent"]
    assert slow.regret == pytest.approx((0.5, 0.5 * 4 / 5), rel=0.05)  # Σ (2/3)²ᵏ = 4/5
    assert stiff["transferred", "gradient_descent"].ruined and not slow.ruined
    assert soft["transferred", "fixed"].regret == (0.5, 9.5)
    with pytest.raises(ValueError, match="two runs"):
        opponents([parabola(1)])


def test_the_best_transferred_peer_is_the_one_that_won_the_other_run():
    """Going to a fixed point wins on a still, noisy run. The PI update wins on a ramp."""

    def go_to(loop, goal):
        return loop.run(len(goal), lambda *_: goal[:, None])

    def best_goal(problem, scores, _):
        return tune(problem, go_to, {"goal": np.geomspace(0.25, 4, 5)}, scores)

    still = parabola(1, noises=np.random.default_rng(0).normal(0, 0.3, (20, 1)))
    ramp = 1 + np.arange(20.0)[:, None]
    moving = replace(
        parabola(1),
        optimum=ramp,
        value=lambda x, k: ((x - ramp[k]) ** 2).sum(axis=-1) / 2,
        slope=lambda x, k: x - ramp[k],
    )
    chosen = [
        {each.tuning: each.name for each in others if each.peer == "best"}
        for others in opponents([still, moving], more={"goal": best_goal})
    ]
    assert chosen == [
        {"transferred": "pi", "hindsight": "goal"},
        {"transferred": "goal", "hindsight": "pi"},
    ]


def test_shares_keep_the_start_apart_and_count_a_double_failure_against_us():
    assert [*shares(Regret(1, 6), Regret(4, 3)).values()] == [1, 0.25, 2]
    assert [*shares(Regret(1, 0), Regret(0, 0)).values()] == [np.inf, np.inf, 1]
    assert [*shares(Regret(1, np.inf), Regret(np.inf, np.inf)).values()] == [np.inf, 0, np.inf]


@pytest.mark.parametrize(
    "make",
    [
        lambda run: family_problem(Member("tones", "well", 2), 0, steps=50, run=run),
        lambda run: hostile.hostile_problem(np.random.default_rng(1), "gradient", 2, 50, run),
    ],
)
def test_another_run_has_the_same_cost_about_another_optimum(make):
    first, second = make(0), make(1)
    assert not np.allclose(first.optimum, second.optimum) and first.seed != second.seed
    assert np.allclose(first.regret(first.optimum + 0.3), second.regret(second.optimum + 0.3))


@pytest.mark.parametrize(
    ("measures", "expected"),
    [("value", [1, 2, 2, 3, 3, 4, 4, 50]), ("gradient", [1, 2, 0, 3, 0, 4, 0, 50])],
)
def test_the_screen_skips_missing_and_lone_wild_readings_and_accepts_a_jump(measures, expected):
    screen = Screen(measures)
    assert [screen(np.array(y)) for y in (1, 2, np.nan, 3, 900, 4, 50, 50.0)] == expected


def test_behind_its_screen_a_tuned_peer_survives_the_faults():
    sound = family_problem(Member("smooth", "well", 2), 0)
    plain, faulty = (
        best_descent(each, ("regret",))["regret"].score
        for each in (sound, hostile.with_faults(sound))
    )
    assert plain < faulty < 0.2 * score("regret", sound, 0 * sound.optimum)


def test_a_run_that_failed_is_the_soaks_worst():
    fine = {"seed": 1, "title": "fine", "guided": 0, "steps": 5, "warnings": 0, "failure": None}
    fine |= {"excursion": 20, "peer_excursion": 1, "peer_name": "pi", "peer_ruined": 0}
    fine |= shares(Regret(1, 1), Regret(1, 1))
    failed = {"seed": 2, "title": "broken", "failure": "ValueError()", "excursion": None}
    row = tabulate_soak.summarise([fine, fine | failed])
    assert (row["failures"], row["beyond_ten_radii"], row["peer_beyond_ten_radii"]) == (1, 2, 0)
    assert row["worst_case"] == "seed 2, broken" and row["worst_excursion"] == np.inf
