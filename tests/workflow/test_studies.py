"""What the tracker's studies measure, checked on trackers and tables whose answers are known."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from closed_loop import track
from comparison import tabulate_family, tabulate_soak
from problems import hostile
from problems.family import Member, family_problem
from problems.problem import EVERY_STEP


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


def test_deviations_are_in_units_of_the_stated_uncertainty_and_a_failure_is_kept():
    problem = family_problem(Member("tones", "well", 2), 0, steps=50)

    class OffByOne:
        uncertainty = np.array([0.5, np.inf])
        phase, steps = "tracking", 0

        @property
        def best(self):
            return problem.optimum[self.steps] + 1

        def ask(self):
            return self.best

        def tell(self, _):
            self.steps += 1
            if self.steps == 40:
                raise OverflowError

    tracked = track(problem, OffByOne())
    path, deviations, failure = tracked.path, tracked.deviations, tracked.failure
    assert np.allclose(path, problem.optimum[np.minimum(np.arange(50), 39)] + 1)
    assert failure == "OverflowError() at step 39"
    assert np.allclose(deviations[:, 0], 2) and np.isnan(deviations[:, 1]).all()


def test_the_familys_means_are_geometric_and_unbounded_intervals_do_not_count_as_covering():
    counts = {"late_error_share": 1, "intervals": 10, "unbounded": 2, "covered": 6, "failure": ""}
    shares = [(0, 0.01), (0, 1), (1, 0.5), (1, 2)]
    row = tabulate_family.summarise([counts | {"seed": s, "regret_share": x} for s, x in shares])
    means = [row[f"regret_mean{end}"] for end in ("_least", "", "_most")]
    assert means == pytest.approx([0.1, 0.1**0.5, 1])
    assert (row["regret_worst"], row["regret_wins"]) == (2, 2)
    assert (row["coverage"], row["unbounded"]) == (0.75, 0.2)


def test_a_run_that_failed_is_the_soaks_worst():
    fine = {"case": "c", "measures": "value", "seed": 1, "title": "fine", "steps": 5}
    fine |= {"excursion": 20, "peer_excursion": 1, "fixed_excursion": 1, "regret_share": 1}
    failed = {"seed": 2, "title": "broken", "failure": "ValueError()", "excursion": None}
    row = tabulate_soak.summarise([fine | {"failure": None}, fine | failed])
    assert (row["failures"], row["beyond_ten_radii"]) == (1, 2)
    assert row["worst_case"] == "seed 2, broken" and row["worst_excursion"] == np.inf
