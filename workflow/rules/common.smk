import os
import shlex
import sys
from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError

if os.name != "posix":
    raise WorkflowError("The workflow needs Linux or macOS. On Windows, run it under WSL.")

# Sources are read from the project, and results are written into the working directory.
PROJECT = Path(workflow.basedir).resolve()
SCRIPTS = PROJECT / "workflow/scripts"
# A checkout uses its own library, whatever is installed.
for folder in [PROJECT / "src"] * (PROJECT / "src/driftopt").is_dir() + [SCRIPTS]:
    sys.path.insert(0, str(folder))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [sys.path[0], os.getenv("PYTHONPATH")]))

import snakemake_internals as internals
from dependencies import sources_of
from driftopt import DriftoptError
from experiment import NAME, find_experiments, load_study
from lock import hold_lock


@cache
def source(path):
    """A file of the project, by a relative path if it is inside the working directory."""
    here, file = Path.cwd(), PROJECT / path
    return str(file.relative_to(here) if file.is_relative_to(here) else file)


def matching_sources(pattern):
    return [source(file) for file in sorted(PROJECT.glob(pattern))]


def checked_study(path):
    study = load_study(path)
    if study.first.runs_online or study.first.measures == "value":
        from runs.online import check_methods  # slow to import

        check_methods(path, [each for _, each in study.combinations])
    return study


try:
    EXPERIMENTS = find_experiments(Path(source("workflow/experiments")))
    STUDIES = {name: checked_study(path) for name, path in EXPERIMENTS.items()}
except DriftoptError as error:
    raise WorkflowError(str(error)) from None

# Unless a rule says otherwise, it has this run time and Snakemake's other defaults.
internals.set_default_runtime(workflow, minutes=5)

EXAMPLES = ["quadratic", "cubic", "nonpolynomial"]
TABLES = "results/_tables"
COMMITTED = ("figures/**/*.*", "paper/tables/*.csv", "paper/report.pdf")

# Each rule file adds its own files to these lists.
DEFAULT_TARGETS = []  # the default target makes them, before the report
GENERATED_TABLES = []  # in TABLES; they are verified, and copied into paper/tables
LONG_TARGETS = []  # only `everything` makes them
LEFT_OUT = []  # what `everything` cannot make here, and why


wildcard_constraints:
    name=NAME,
    batch=r"\d+",


onstart:
    try:
        hold_lock(Path(".snakemake/running"))
    except DriftoptError as error:
        raise WorkflowError(str(error)) from None
    if "everything" in internals.requested_targets(workflow):
        for reason in LEFT_OUT:
            logger.warning(f"Left out: {reason}.")


@cache
def distrust_committed_files():
    """Have Snakemake remake each committed result that it did not write in this folder.

    Their times say nothing: git gives them that of the checkout, or of the commit.
    """
    committed = [file for pattern in COMMITTED for file in Path().glob(pattern)]
    stale = [file for file in committed if not internals.was_written_here(workflow, file)]
    for stamp in filter(Path.is_file, Path().glob("results/_published/*/*")):
        table = Path(f"benchmarks/{stamp.name}.csv")
        if not table.exists() or table.stat().st_mtime > stamp.stat().st_mtime:
            stale.append(stamp)
    internals.force(workflow, stale)


def sources(file, unused=None):
    """A file and all that it imports."""
    return [source(each) for each in sources_of(PROJECT / file, SCRIPTS, unused)]


def code(script, unused=lambda wildcards: None):
    """The input named `code` of a rule that runs this script, but for a module that it skips."""

    def files(wildcards):
        if internals.is_planning(workflow):
            distrust_committed_files()
        return sources(SCRIPTS / f"{script}.py", unused(wildcards))

    return files


def python(arguments, interpreter=None):
    """The command that runs a rule's script. `script:` would fail on a path with a space."""
    program = shlex.quote(interpreter or sys.executable).replace("{", "{{").replace("}", "}}")
    return f"{program} {{input.code[0]:q}} {arguments} > {{log:q}} 2>&1"


def every_core(wildcards):
    """The threads of a job that nothing may disturb. A cluster's executor knows of no cores."""
    try:
        return workflow.cores
    except WorkflowError:
        return 1


def benchmark_tables():
    """The long runs' tables: the project's, the working directory's, or those about to be made.

    Call it from an input function, when the targets are known.
    """
    found = [*matching_sources("benchmarks/*.csv"), *map(str, Path("benchmarks").glob("*.csv"))]
    found += [f"{run.parent}/benchmarks/{run.name}.csv" for run in map(Path, long_runs(None))]
    return [path for _, path in sorted({Path(path).name: path for path in found}.items())]


def committed(table):
    """The input that is a table of a long run, which `everything` rewrites first."""
    return lambda wildcards: [path for path in benchmark_tables() if Path(path).stem == table]


def long_runs(wildcards):
    """The input of a rule that reads benchmarks/, so that in `everything` it waits for them."""
    wanted = "everything" in internals.requested_targets(workflow)
    return [run for run in LONG_TARGETS if wanted and run.startswith("results/_published/")]


def output_folder(wildcards, output):
    return str(Path(output[0]).parent)


def shown(path, category, label):
    """An output that `snakemake --report` shows, under the rule's `params.caption`."""
    return report(path, "../captions/caption.rst", category=category, labels={"name": label})


def figure(stem, category, label):
    return [f"figures/{stem}.pdf", shown(f"figures/{stem}.png", category, label)]
