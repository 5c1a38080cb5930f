"""What the tracker's studies measure, checked on trackers and tables whose answers are known."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from closed_loop import track
from comparison import tabulate_family, tabulate_soak
from comparison.family_study import self_assessment, trial
from comparison.troubles import share_lost
from driftopt import FitWarning
from plants import tabulate
from problems import hostile
from problems.family import Member, family_problem
from problems.problem import EVERY_STEP
from problems.troubles import TROUBLES, drifting_well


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


def test_the_familys_means_are_geometric_and_unbounded_intervals_do_not_count_as_covering():
    counts = {"late_error_share": 1, "intervals": 10, "unbounded": 2, "covered": 6}
    counts |= {"warnings": 0, "failure": ""}
    shares = [(0, 0.01), (0, 1), (1, 0.5), (1, 2)]
    row = tabulate_family.summarise([counts | {"seed": s, "regret_share": x} for s, x in shares])
    means = [row[f"regret_mean{end}"] for end in ("_least", "", "_most")]
    assert means == pytest.approx([0.1, 0.1**0.5, 1])
    assert (row["regret_worst"], row["regret_wins"]) == (2, 2)
    assert (row["coverage"], row["unbounded"]) == (0.75, 0.2)


def test_the_family_compares_with_whichever_peer_is_best_on_each_problem():
    rows = {row["peer"]: row for row in trial(Member("walk", "well", 1), "value", 0)}
    best = rows.pop("best")
    assert set(rows) == {"extremum_seeking", "washout_seeker", "spgd"}
    for share in ("regret_share", "late_error_share"):
        assert best[share] == max(row[share] for row in rows.values())


SOAKED = {"case": "c", "measures": "value", "seed": 1, "title": "fine", "steps": 5, "warnings": 0}
SOAKED |= {"failure": None, "excursion": 20, "peer_excursion": 1, "fixed_excursion": 1}
SOAKED |= {"regret": 8, "peer_regret": 1, "descent_regret": 2, "fixed_regret": 16}


def test_a_run_that_failed_is_the_soaks_worst():
    failed = {"seed": 2, "title": "broken", "failure": "ValueError()", "excursion": None}
    row = tabulate_soak.summarise([SOAKED, SOAKED | failed])
    assert (row["failures"], row["beyond_ten_radii"]) == (1, 2)
    assert row["worst_case"] == "seed 2, broken" and row["worst_excursion"] == np.inf


def test_the_soak_divides_by_the_larger_of_descent_and_standing_still_on_each_problem():
    row = tabulate_soak.summarise([SOAKED, SOAKED | {"regret": 2, "fixed_regret": 1, "seed": 2}])
    assert (row["regret_worst"], row["descent_regret_worst"]) == (8, 4)
    assert row["regret_mean"] == pytest.approx(4)
    assert (row["regret_worst_of_larger"], row["worst_case_of_larger"]) == (1, "seed 2, fine")


def test_on_the_plants_shares_are_of_each_seeds_best_peer():
    regrets = {"tracker": (2, 2), "fixed": (8, 4), "pi": (1, 8), "gradient_descent": (2, 2)}
    about = dict.fromkeys(["plant", "delay", "title", "guided", "steps", "unit", "note"])
    about |= {"measures": "gradient", "overvoltage": None}
    rows = [about | {"method": key, "regret": x} for key, each in regrets.items() for x in each]
    ours = next(tabulate.summarise(rows))
    assert (ours["share_of_best_peer_least"], ours["share_of_best_peer_most"]) == (1, 2)
    assert (ours["best_peer"], ours["share_of_fixed"]) == ("gradient_descent", 0.375)
