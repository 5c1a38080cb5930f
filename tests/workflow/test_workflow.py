"""The workflow, run in copies of the project whose paths hold a space."""

import errno
import fcntl
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from snakemake.exceptions import WorkflowError

import snakemake_internals
from dependencies import sources_of
from driftopt import DriftoptError
from driftopt.cli.reproduce import closing_line
from experiment import load_study, shipped
from experiments import run_share
from files import matching, read_csv, read_json, read_paths, write_csv
from lock import hold_lock
from plants.models import require
from support import ROOT, code_blocks

QUADRATIC = "results/quadratic/tracking.csv"
SNAKEMAKE = [sys.executable, "-m", "snakemake"]
CLUSTER = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "bash", "--jobs", "2"]


def copy_project(folder):
    """As `git archive` makes it: with the committed results, and one time for every file."""
    sources = ("workflow", "src", "paper", "notebooks", "benchmarks", "examples", "profiles")
    for name in (*sources, "figures"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)
    for path in folder.rglob("*"):
        os.utime(path, (1e9, 1e9))
    return folder


@pytest.fixture
def project(tmp_path):
    return copy_project(tmp_path / "my papers")


def finished(folder, *command, succeeds=True):
    """What the command printed. Only the project in `folder` or named in it is on the path."""
    environment = os.environ | {
        "PATH": os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"],
        "PYTHONPATH": str(folder / "src"),
    }
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert (done.returncode == 0) == succeeds, done.stderr[-3000:]
    return done.stderr + done.stdout


def snakemake(folder, *words, succeeds=True):
    return finished(folder, *SNAKEMAKE, "--cores", "2", *words, succeeds=succeeds)


def reproduce(folder, *targets, succeeds=True):
    command = sys.executable, "-m", "driftopt", "reproduce", ".", *targets
    return finished(folder, *command, succeeds=succeeds).splitlines()


def planned(folder, *words):
    return {*re.findall(r"^(?:local)?rule (\w+):", snakemake(folder, "--dry-run", *words), re.M)}


def append(path, text):
    with open(path, "a", encoding="utf-8") as file:
        file.write(text)


def contents(folder):
    files = [*(folder / "results").rglob("*.*"), *folder.glob("figures/experiments/quadratic.*")]
    return {
        p.relative_to(folder): p.read_bytes()
        for p in files
        if "_logs" not in p.parts and p.name[0] != "."
    }


def test_an_archive_regenerates_its_figures_and_then_reruns_only_what_an_edit_affects(project):
    figure = "figures/figure1.png"
    assert {"build_report", "simulate"} <= planned(project, "paper/report.pdf")
    printed = reproduce(project, figure, QUADRATIC)
    assert (project / figure).stat().st_mtime > 1e9
    assert len(printed) <= 12 and re.fullmatch(r"(\d+) of \1 jobs done", printed[-2])
    assert printed[-1].startswith("Done; nothing was verified")
    paths = read_paths(project / QUADRATIC)
    assert set(paths) == {"optimum", "gradient_descent", "paper", "modal"}
    assert np.allclose(paths["paper"][27:], paths["optimum"][27:], atol=1e-7)

    append(project / "src/driftopt/tracking/tracker.py", "# edited\n")
    append(project / "workflow/experiments/cubic.yaml", "# edited\n")
    assert planned(project, figure, QUADRATIC) == set()
    shutil.copyfile(ROOT / figure, project / figure)  # as `git checkout` would
    assert planned(project, figure, QUADRATIC) == {"plot_paper"}
    append(project / "src/driftopt/paper/subspace.py", "# edited\n")
    assert planned(project, QUADRATIC) == {"identify", "verify_ranks", "solve", "score"}


def test_an_example_whose_conditions_fail_still_runs_and_its_result_says_so(project):
    example = project / "workflow/experiments/quadratic.yaml"
    example.write_text(example.read_text("utf-8").replace("until: 26", "until: 18"), "utf-8")
    printed = snakemake(project, "figures/figure1.png")
    stages = re.findall(r"^(?:local)?rule (\w+):", printed, re.M)
    assert stages == ["simulate", "identify", "verify_ranks", "solve", "plot_paper"]
    result = read_json(project / "results/quadratic/solved.json")
    # Ten gradients of two entries cannot determine the 25 entries of T.
    assert not result["solved"] and "Sample count after the hold" in result["failed"]
    assert "these conditions fail: Sample count" in result["note"]


def test_a_killed_run_resumes_to_the_bytes_of_a_clean_one_in_another_folder(project, tmp_path):
    target = "experiment_quadratic"
    process = subprocess.Popen(
        [*SNAKEMAKE, "--cores", "2", target],
        cwd=project,
        start_new_session=True,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None and not (project / "results/_logs/quadratic/solve.log").exists():
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert not (project / "results/quadratic/summary.csv").exists()
    snakemake(project, target)
    snakemake(project, target, "--directory", tmp_path / "clean")
    assert len(contents(project)) > 10 and contents(project) == contents(tmp_path / "clean")


def test_everything_covers_each_committed_result_from_any_folder_and_on_a_cluster(tmp_path):
    words = [*CLUSTER, "--default-resources", "partition=ours", "--config", "plants_python=python"]
    plan = finished(tmp_path, *SNAKEMAKE, "-s", ROOT / "Snakefile", "everything", "-n", *words)
    outputs = ", ".join(re.findall(r"^ +output: (.*)", plan, re.M)).split(", ")
    for file in [*ROOT.glob("figures/**/*.p*"), *ROOT.glob("paper/tables/*.csv")]:
        assert str(file.relative_to(ROOT)) in outputs
    (report,) = re.findall(r"rule build_report:\n +input: (.*)", plan)
    published = {path for path in outputs if re.search("_published/.*/benchmarks/", path)}
    assert {path for path in report.split(", ") if "benchmarks/" in path} == published
    assert "results/_published/timings/benchmarks/timings.csv" in published
    for resources in re.findall(r"^ +resources: (.*)", plan, re.M):
        assert all(each in resources for each in ("mem_mb=", "runtime=", "partition=ours"))

    # No long run depends on the report, the manual or the look of the figures.
    for rule, inputs in re.findall(r"rule (\w+):\n +input: (.*)", plan):
        if re.search(r"\.typ|\.md\b|style\.py|expected\.yaml", inputs):
            assert re.match("plot_|build_report|verify|tabulate_|execute_notebook", rule), rule


def test_only_two_long_rules_need_the_plants_packages_and_they_say_how_to_get_them(tmp_path):
    words = "-s", ROOT / "Snakefile", "everything", "--config", "plants_python=theirs"
    plan = snakemake(tmp_path, "--dry-run", "--printshellcmds", *words)
    assert sorted(re.findall(r"theirs .*/(\w+)\.py", plan)) == ["feeder", "wind_farm"]
    with pytest.raises(DriftoptError, match=r"needs no_such_package.*make plants"):
        require("numpy", "no_such_package")


def test_a_bad_experiment_stops_the_run_before_any_job(project):
    append(project / "workflow/experiments/cubic.yaml", "methods: [traker]\n")
    printed = reproduce(project, QUADRATIC, succeeds=False)
    assert any("cubic.yaml: key 'methods': 'traker' is not a method" in line for line in printed)
    assert not (project / "results").exists()


def test_a_snakemake_that_lacks_an_internal_is_named_with_the_remedy():
    with pytest.raises(WorkflowError, match=r"Snakemake [\d.]+ lacks .*dag_settings.*make install"):
        snakemake_internals.requested_targets(object())


def test_imports_among_the_studies_go_one_way():
    scripts = ROOT / "workflow/scripts"
    upward = [
        "problems",
        "scoring",
        "peers",
        "opponents",
        "closed_loop",
        "benchmarks",
        "baselines",
        "comparison",
    ]
    for place, layer in enumerate(upward):
        files = [*(scripts / layer).glob("*.py"), *scripts.glob(f"{layer}.py")]
        reached = {each for file in files for each in sources_of(file, scripts)}
        own = [each.relative_to(scripts) for each in reached if each.is_relative_to(scripts)]
        names = {each.parts[0].removesuffix(".py") for each in own}
        assert layer in names and not names & {*upward[place + 1 :]}, layer


def test_a_failed_job_shows_its_log(project):
    (project / "workflow/scripts/experiments/simulate.py").write_text("exit('the ' + 'cause')")
    printed = reproduce(project, "results/quadratic/log.csv", succeeds=False)
    assert "the cause" in printed and "The workflow failed" in printed[-1]


def test_the_closing_line_counts_only_what_this_run_verified(tmp_path):
    write_csv(tmp_path / "results/_checks/verified.csv", [{"number": "two\nlines"}] * 3)
    report = tmp_path / "paper/report.pdf"
    assert closing_line(tmp_path, []) == f"Verified 3 numbers. The report is {report}."
    assert "nothing was verified" in closing_line(tmp_path, ["sweeps"])


@pytest.mark.parametrize("system", ["local", "nfs", "no locks"])
def test_a_second_run_is_refused(tmp_path, monkeypatch, system):
    flock = fcntl.flock

    def as_on_that_system(descriptor, operation):
        read_only = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
        if system == "no locks" or (system == "nfs" and read_only):
            raise OSError(errno.ENOLCK if system == "no locks" else errno.EBADF, system)
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", as_on_that_system)
    hold_lock(tmp_path / "running")
    with pytest.raises(DriftoptError, match="already running") as refusal:
        hold_lock(tmp_path / "running")
    assert ("if it was killed" in str(refusal.value)) == (system == "no locks")


def test_the_guides_work_to_the_letter(project):
    """The first release's guide, and then each step that today's pages add to it."""
    taken = set()
    for page in ("tests/saved/extending_v1.md", "docs/extending.md", "docs/experiments.md"):
        for language, lead, block in code_blocks(page):
            step = re.search(r"(?:Create|Append to) `([^`]+)`[^`]*$", lead)
            if (key := (step and step[1], block)) in taken:
                continue
            taken.add(key)
            if step:
                append(project / step[1], block)
            elif language == "sh":
                finished(project, "bash", "-ec", block)

    paths = read_paths(project / "results/seesaw/tracking.csv")
    t = np.arange(21, 61)
    assert np.allclose(paths["modal"][t, 0], 3 * (-0.95) ** t / (2 * 0.99**t))
    assert np.allclose(paths["paper"][t], paths["modal"][t])
    assert matching(read_csv(project / "results/rig/tracking.csv"), method="modal", t=129)
    assert (project / "figures/experiments/rig.png").exists()
    scores = read_csv(project / "results/_comparison/short/random_walk.scores.csv")
    assert matching(scores, method="newton")[0]["share_of_ogd"] == pytest.approx(1, abs=0.01)
    assert len(read_csv(project / "results/_radius/errors.csv")) == 3
    assert (project / "report.html").stat().st_size > 100_000
    orbit = read_csv(project / "results/orbit/summary.csv")
    assert len(orbit) == 18 and not any(row["reason"] for row in orbit)
    assert (project / "figures/experiments/orbit.png").exists()

    # The guide's sweep ran through the cluster executor; a local run gives the same numbers.
    study, local = load_study(shipped("samples")), project / "local.csv"
    run_share.main(
        shipped("samples"), 0, study.jobs() * study.first.seeds, study.first.seeds, local
    )
    assert (project / "results/_sweeps/samples/0.csv").read_bytes().startswith(local.read_bytes())
