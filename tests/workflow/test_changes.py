"""Tables are published rounded, and a run says how they differ from the committed ones."""

import shutil
import subprocess

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from driftopt.cli.reproduce import write_artifact
from files import matching, read_csv, write_csv
from report import changes, publish
from report.committed import ORIGIN, keep_committed
from support import ROOT

EXPECTED = ROOT / "paper/expected.yaml"
SENSITIVE = yaml.safe_load(EXPECTED.read_text("utf-8"))["sensitive"]
AMPLIFIED, SINGULAR, CLOSED_LOOP, TIMING = (entry["cause"] for entry in SENSITIVE)


def test_only_measured_numbers_are_rounded(tmp_path):
    row = {"experiment": "1.2345", "steps": 123456, "error": 1474.086, "tiny": 7.44e-16}
    write_csv(tmp_path / "a.csv", [row | {"note": "=0.12345", "empty": None, "shift": -0.12345}])
    publish.main(tmp_path / "a.csv", "soak", tmp_path / "b.csv")
    line = "1.2345,123456,1.47e+03,7e-16,'=0.12345,,-0.123,snakemake --cores all soak"
    assert (tmp_path / "b.csv").read_text().splitlines()[1] == line

    write_csv(tmp_path / "a.csv", [], header=["seed"])
    publish.copy_rounded(tmp_path / "a.csv", tmp_path / "b.csv")
    assert (tmp_path / "b.csv").read_text() == "seed\n"


def finding(table, column, old, new, **row):
    before, after = ([{"name": "a", **row, column: value}] for value in (old, new))
    return [*changes.compare(table, before, after, SENSITIVE)][-1].finding


@settings(derandomize=True, max_examples=200)
@given(st.floats(1e-300, 1e300), st.floats(-1e-6, 1e-6))
def test_a_change_in_the_last_bits_never_matters(value, share):
    old, new = publish.rounded(value), publish.rounded(value * (1 + share))
    assert finding("inner_steps", "error", old, new) in (changes.SAME, changes.ROUNDING)


@pytest.mark.parametrize(
    ("table", "column", "old", "new", "row", "expected"),
    [
        # These moved so between processors, or between the kernels for them.
        ("comparison", "rms_error", 4e-11, 2e-10, {}, changes.ROUNDING),
        ("precision", "A_error", 15.4, 3.7, {"digits": 16}, AMPLIFIED),
        ("initial_states", "outcome", "warned", "returned", {}, AMPLIFIED),
        ("initial_states", "distance", None, 1.42e6, {}, AMPLIFIED),
        ("family", "late_error_worst", 0.742, 0.581, {}, CLOSED_LOOP),
        (
            "claims",
            "evidence",
            "They are 15 and 7.3e10.",
            "They are 3.7 and 8e9.",
            {},
            changes.SAME,
        ),
        ("rank_conditions", "condition_number", 8e40, 8e28, {"precision": "float64"}, SINGULAR),
        ("identifiability", "far_fits", 6, 5, {}, CLOSED_LOOP),
        # No processor explains these.
        ("precision", "A_error", 15.4, 3.7, {"digits": 20}, changes.UNEXPLAINED),
        ("inner_steps", "error", 0.00203, 0.0021, {}, changes.UNEXPLAINED),
        ("inner_steps", "error", 0.00203, None, {}, changes.UNEXPLAINED),
        ("comparison", "rms_error", 4e-11, 2e-7, {}, changes.UNEXPLAINED),
        ("family", "regret_mean", 0.3, 0.7, {}, changes.UNEXPLAINED),
        ("family", "regret_mean", 0.3, -0.3, {}, changes.UNEXPLAINED),
        ("headlines", "ogd_verdict", "win", "tie", {}, changes.UNEXPLAINED),
        ("rank_conditions", "rank", 9, 8, {"precision": "float64"}, changes.UNEXPLAINED),
        ("timings", "value", 1.5, 40.0, {}, TIMING),
    ],
)
def test_a_change_is_put_down_to_its_cause(table, column, old, new, row, expected):
    assert finding(table, column, old, new, **row) == expected


@pytest.fixture
def project(tmp_path):
    for folder in ("paper/tables", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / "my papers" / folder)
    return tmp_path / "my papers"


def run(project, *edits):
    """As a run: keep the tables, rewrite some by (table, rows, cells), and compare."""
    keep_committed(project, project / "kept")
    for table, selector, cells in edits:
        rows = read_csv(path := project / f"paper/tables/{table}.csv")
        for row in matching(rows, **selector):
            row.update(cells)
        write_csv(path, rows)
    outputs = project / "summary.txt", project / "changes.csv"
    changes.main(EXPECTED, project / "kept", *outputs, *project.glob("paper/tables/*.csv"))
    return outputs[0].read_text("utf-8")


def git(project, *words):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    subprocess.run(["git", *identity, *words], cwd=project, check=True, capture_output=True)


REVERSED = ("claims", {"id": "theorem_2"}, {"verdict": "does not hold"})


def test_outside_git_a_second_run_still_compares_with_the_first_tables(project):
    summary = run(project, ("precision", {"digits": 16}, {"A_error": 1e-8}))
    assert "22 of 22 verdicts on the paper are the same" in summary
    assert "precision.csv [cubic, 16] A_error" in summary and "These changes may matter" in summary
    assert run(project) == summary
    assert "[theorem_2] verdict: holds became does not hold" in run(project, REVERSED)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_in_git_the_last_commit_counts_whatever_is_on_disk(project):
    git(project, "init")
    git(project, "add", ".")
    git(project, "commit", "-m", "Add the tables")
    assert "No change matters" in run(project)
    assert read_csv(project / "changes.csv") == []
    written = (project / "kept" / ORIGIN).stat().st_mtime_ns
    assert "21 of 22 verdicts" in run(project, REVERSED)
    assert (project / "kept" / ORIGIN).stat().st_mtime_ns == written

    shutil.rmtree(project / "kept")
    assert "21 of 22 verdicts" in run(project)
    git(project, "commit", "-am", "Accept the change")
    assert "No change matters" in run(project)


def test_an_added_row_is_no_change_but_a_missing_one_is(project):
    keep_committed(project, project / "kept")
    rows = read_csv(path := project / "paper/tables/tracking.csv")
    write_csv(path, [rows[0] | {"experiment": "mine"}, *rows])
    summary = run(project)
    assert "1 rows are new" in summary and "No change matters" in summary
    write_csv(path, rows[1:])
    assert f"[{rows[0]['experiment']}, {rows[0]['method']}] is missing" in run(project)


def test_a_written_artifact_has_the_tables_to_compare_with(tmp_path):
    write_artifact(tmp_path / "out")
    assert "No change matters" in run(tmp_path / "out")


def test_tables_are_never_compared_with_themselves(tmp_path):
    keep_committed(tmp_path, tmp_path / "kept")
    shutil.copytree(ROOT / "paper/tables", tmp_path / "paper/tables")
    assert "no committed verdicts" in run(tmp_path)
