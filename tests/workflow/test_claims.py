"""Every verdict follows its evidence, every study can find a fault, and `verify` names a miss."""

import shutil
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

from driftopt import Cost, DriftoptError
from driftopt.paper.solvers import algorithm_1
from driftopt.paper.subspace import Steps
from experiment import load_experiment, shipped
from files import column, matching, read_csv, write_csv
from paper import identifiability, initial_states, inner_steps, measurements, theorems
from paper.claims import STUDIES, TOLERANCE, claims, judge
from paper.verdicts import FALSE, HOLDS, MORE_DIGITS, NOT_REPRODUCED, SLIP
from report import verify
from support import ROOT

SCALED = "nonpolynomial_scaled"


def evidence():
    names = (*STUDIES, "precision", "measurements")
    return {name: read_csv(ROOT / f"paper/tables/{name}.csv") for name in names}


def verdicts(tables):
    return {claim.id: claim.verdict for claim in judge(tables, TOLERANCE)}


def measured(subject, **values):
    return [
        ("measurements", {"subject": subject, "quantity": quantity}, {"value": value})
        for quantity, value in values.items()
    ]


def recovered(experiment, digits, **errors):
    return [("precision", {"experiment": experiment, "digits": digits}, errors)]


def solved(experiment, steps, **errors):
    return [("inner_steps", {"experiment": experiment, "inner_steps": steps}, errors)]


# A claim, edits to its evidence as (table, rows, new cells), and the verdict that must follow.
OTHER_EVIDENCE = [
    ("original_coordinates", [("theorems", {"p": 4, "full_M": 1}, {"A_error": 0.1})], FALSE),
    ("theorem_1", [("theorems", {"p": 4, "full_C": 0}, {"full_M": 1})], FALSE),
    ("theorem_1", [("theorems", {}, {"full_C": 1})], FALSE),  # it was never put to the test
    ("theorem_2", [("theorems", {"p": 4, "full_M": 1}, {"full_W": 0})], FALSE),
    ("kronecker_lemma", measured("lemmas", union_holds=100), HOLDS),
    ("kronecker_lemma", measured("lemmas", sum_holds=99), FALSE),
    ("kronecker_lemma", [("theorems", {"p": 4, "full_C": 0}, {"full_M": 1})], FALSE),
    ("second_lemma", measured("lemmas", basis_holds=99), FALSE),
    ("needs_controllability", [("assumptions", {"p": 4}, {"twin_misfit": 0.1})], FALSE),
    ("needs_observability", [("assumptions", {"p": 4}, {"unobservable_error": 1e-9})], FALSE),
    ("needs_observability", [("assumptions", {"p": 4}, {"observable_error": None})], FALSE),
    ("identify_quadratic", recovered("quadratic", 16, A_error=0.1), MORE_DIGITS),
    (
        "identify_quadratic",
        recovered("quadratic", 16, A_error=0.1) + recovered("quadratic", 50, A_error=0.1),
        FALSE,
    ),
    ("identify_cubic", recovered("cubic", 50, worst_entry=None), FALSE),
    (
        "identify_nonpolynomial",
        recovered(SCALED, 16, worst_entry=1) + recovered(SCALED, 50, worst_entry=1),
        FALSE,
    ),
    ("cubic_optimum", measured("cubic", unbounded_times=0, times_without_minimiser=0), HOLDS),
    ("cubic_optimum", measured("cubic", last_time_without=61), FALSE),
    ("error_vanishes_quadratic", measured("quadratic", paper_last=0.01), NOT_REPRODUCED),
    ("error_vanishes_cubic", measured("cubic", paper_last=1e-6), HOLDS),
    ("error_vanishes_nonpolynomial", measured(SCALED, paper_last=None), NOT_REPRODUCED),
    ("algorithm_1_cubic", solved("cubic", 8000, error=0.01), FALSE),
    ("algorithm_1_nonpolynomial", solved(SCALED, 500, error=0.01), FALSE),
    ("descent_lags", measured("cubic", gradient_descent_relative=1e-6), FALSE),
    ("descent_diverges", measured("quadratic", gradient_descent_last=0.01), NOT_REPRODUCED),
    ("closed_form", measured("quadratic", halved_slope=0.5), FALSE),
    ("closed_form", measured("quadratic", printed_slope=0), HOLDS),
    ("shift_equation", measured(SCALED, held_rank=2), FALSE),
    ("kronecker_cubic", recovered("cubic", 50, A_error=1), FALSE),
    ("algorithm_1_lag", solved("cubic", 8000, error=0.1), FALSE),
]


@pytest.mark.parametrize(("claim", "edits", "verdict"), OTHER_EVIDENCE)
def test_a_verdict_changes_with_its_evidence(claim, edits, verdict):
    tables = evidence()
    assert verdicts(tables)[claim] != verdict
    for table, selector, cells in edits:
        for row in matching(tables[table], **selector):
            row.update(cells)
    assert verdicts(tables)[claim] == verdict


def test_every_claim_can_fail():
    found = verdicts(evidence())
    assert {claim for claim, _, _ in OTHER_EVIDENCE} == set(found)
    fails = (FALSE, NOT_REPRODUCED)
    failing = {claim for claim, _, verdict in OTHER_EVIDENCE if verdict in fails}
    assert all(verdict in fails or claim in failing for claim, verdict in found.items())


def test_each_false_statement_says_whether_a_conclusion_falls():
    endings = {SLIP: "stands.", FALSE: "falls.", HOLDS: "", MORE_DIGITS: "", NOT_REPRODUCED: ""}
    for row in claims(evidence()):
        assert row["consequence"].rpartition(" ")[2] == endings[row["verdict"]]


def test_figure_2_is_judged_against_the_distance_at_N_as_its_rule_says():
    tables = evidence()
    found = {row["quantity"]: row for row in matching(tables["measurements"], subject="cubic")}
    found["paper_relative"]["value"] = 1e-12
    assert verdicts(tables)["error_vanishes_cubic"] == NOT_REPRODUCED
    found["distance_at_N"]["value"] = 1.01 * found["paper_last"]["value"] / TOLERANCE
    assert verdicts(tables)["error_vanishes_cubic"] == HOLDS
    assert "ε times that at N" in matching(claims(tables), id="error_vanishes_cubic")[0]["rule"]


def test_a_verdict_that_hangs_on_the_tolerance_says_so():
    rows = claims(evidence())
    assert matching(rows, id="identify_quadratic")[0]["otherwise"] == f"{MORE_DIGITS} at 1e-8"
    assert matching(rows, id="theorem_2")[0]["otherwise"] == ""


def test_the_study_of_the_theorems_finds_a_wrong_W_and_wrong_coordinates(monkeypatch):
    row = theorems.ranks(theorems.COSTS[2], 3)
    assert row["full_M"] == row["full_W"] == 1 and row["A_error"] < 1e-30
    monkeypatch.setattr(Steps, "W", property(lambda s: np.vstack(np.tile(s.C, s.p).tolist())))
    monkeypatch.setattr(Steps, "A", property(lambda s: s.A_bar))
    row = theorems.ranks(theorems.COSTS[2], 3)
    assert row["full_W"] == 0 and row["A_error"] > 0.1


def test_the_lemmas_are_measured_and_not_assumed():
    assert measurements.first_lemma()["union_holds"] == 0
    assert measurements.first_lemma(lambda rng: rng.normal(size=(3, 2)))["union_holds"] == 100
    assert measurements.second_lemma()["basis_holds"] == 100
    assert measurements.second_lemma(lambda K, eye: np.kron(eye, K))["basis_holds"] == 0


def test_only_a_cost_without_a_floor_is_called_unbounded():
    cost, z = Cost(["x", "x**2", "x**3"]), np.array([[1.0, 1, 0], [1, 1, 0.1]])
    found = measurements.minimisers(cost, z, np.array([[-0.5], [np.nan]]))
    assert (found["unbounded_times"], found["times_without_minimiser"]) == (1, 1)


def test_the_study_of_algorithm_1_sees_a_step_that_is_too_long():
    example = load_experiment(shipped(SCALED)).model_copy(update={"track_until": 35})
    assert inner_steps.errors(example, (500,))[0]["error"] < 1e-12
    unstable = example.model_copy(update={"inner_step_size": 0.1})
    assert inner_steps.errors(unstable, (500,))[0]["error"] > 0.1


def test_algorithm_1_side_by_side_is_algorithm_1():
    cost = load_experiment(shipped(SCALED)).cost
    z, x = np.random.default_rng(0).uniform(1, 2, (2, 4, 3)) * [1, 1, -10], np.array([[0.7], [0]])
    expected = [algorithm_1(cost, *run, 0.01, 20) for run in zip(z, x)]
    assert_allclose(initial_states.algorithm_1_side_by_side(cost, z, x, 0.01, 20), expected)


def test_figure_4_follows_its_stated_rule():
    rows = matching(evidence()["initial_states"], sine=1, linear=-10)
    scale = rows[np.argmin(np.abs(np.log(column(rows, "stiffness"))))]["scale"]
    plain, scaled = (load_experiment(shipped(name)) for name in ("nonpolynomial", SCALED))
    assert scaled.z0 == [scale * entry for entry in plain.z0]


@pytest.mark.parametrize("measures", ["gradient", "value"])
def test_rival_sequences_are_found_where_the_proposition_allows_them(measures):
    def trial(probes):
        row = identifiability.trial(identifiability.COSTS[1], measures, probes, 1)
        return [row[key] for key in ("full_R", "full_J", "near_rival", "far_rival")]

    assert trial("one point") == [0, 0, 1, 1]
    assert trial("too few") == [1, 0, 1, 1]
    assert trial("many") == [1, 1, 0, 0]


def test_alternating_points_leave_a_rival_although_the_stacked_R_has_full_rank():
    row = identifiability.alternating(30)
    assert [row[key] for key in ("full_R", "full_J", "near_rival")] == [1, 0, 1]

    # The report's rival, in exact arithmetic: the same gradients, and another minimiser.
    pole = Fraction(99, 100)
    for t in range(400):
        x, z = (-1) ** t, (pole**t, 3 * (-pole) ** t)
        rival = (z[0] + 2 * pole**t, z[1] - (-pole) ** t)
        assert z[0] + 2 * x * z[1] == rival[0] + 2 * x * rival[1]
        assert z[0] / z[1] != rival[0] / rival[1]


def test_verify_passes_on_the_committed_tables_and_names_a_changed_number(tmp_path):
    tables, output = shutil.copytree(ROOT / "paper/tables", tmp_path / "tables"), tmp_path / "o.csv"
    files = [*tables.iterdir(), *(ROOT / "benchmarks").glob("*.csv")]
    verify.main(ROOT / "paper/expected.yaml", output, *files)
    assert all(row["passed"] == "True" for row in read_csv(output))
    output.unlink()

    rows = read_csv(tables / "tracking.csv")
    matching(rows, experiment="cubic", method="paper")[0]["error"] *= 1.01
    write_csv(tables / "tracking.csv", rows)
    with pytest.raises(DriftoptError, match=r"tracking\[experiment=cubic, method=paper\].error is"):
        verify.main(ROOT / "paper/expected.yaml", output, *files)
    assert not output.exists()


@pytest.mark.parametrize(
    ("entry", "passed"),
    [
        ({"row": {"k": "a"}, "v": {"max": 2}}, [False]),  # not one row
        ({"every": {"k": "a"}, "v": {"max": 2}}, [True, False]),
        ({"every": {"k": "c"}, "v": {"max": 2}}, [False]),
        ({"every": {"other": 1}, "v": 1}, [False]),
        ({"row": {"k": "b"}, "v": {"max": 2}}, [False]),  # an empty cell
        ({"row": {"v": 1}, "v": {"maximum": 2}}, [False]),
        ({"row": {"v": 3}, "v": {"value": 2.9, "rtol": 0.1}, "k": ["a", "b"]}, [True, True]),
    ],
)
def test_no_expectation_passes_for_want_of_a_number(entry, passed):
    rows = [{"k": "a", "v": 1}, {"k": "a", "v": 3}, {"k": "b", "v": None}]
    assert [check["passed"] for check in verify.checks("table", rows, entry)] == passed
