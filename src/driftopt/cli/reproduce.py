"""`driftopt reproduce`: write the artifact into a folder and run it."""

import csv
import os
import re
import shutil
import subprocess
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from driftopt import storage
from driftopt.cli.extras import require_extra
from driftopt.errors import DriftoptError, quoted

_SOURCES = ("Snakefile", "workflow", "notebooks", "benchmarks", "paper", "examples", "profiles")
_GENERATED = ("figures", "results", "paper/report.pdf")
_MARKER = ".driftopt-artifact"
_VERIFIED = "results/_checks/verified.csv"
_SUMMARY = "results/_checks/summary.txt"
_PROGRESS = re.compile(r"(\d+) of (\d+) steps \(")
_ROUTINE = re.compile(r"Finished job|Select jobs|Execute \d+ jobs|    input: |\[\w{3} \w{3} .*\]$")
_TROUBLE = re.compile(r"Error in|\w*(Error|Exception)\b|snakemake: error|Traceback|Terminating")


def reproduce(options: Namespace) -> int:
    if not (options.cores == "all" or (options.cores.isdecimal() and int(options.cores) > 0)):
        raise DriftoptError(f"--cores is {quoted(options.cores)}. Give a count, or 'all'.")
    if os.name != "posix":
        raise DriftoptError("The workflow needs Linux or macOS. On Windows, run it under WSL.")
    require_extra("workflow")
    folder = Path(options.folder)
    write_artifact(folder)
    command = [sys.executable, "-m", "snakemake", "--cores", options.cores, "--", *options.targets]
    if _run_briefly(command, folder):
        raise DriftoptError("The workflow failed; its message is above. Run this again to resume.")
    print(closing_line(folder, options.targets))
    # A folder that an earlier release wrote has a workflow that makes no summary.
    if _is_whole_run(options.targets) and (folder / _SUMMARY).exists():
        print((folder / _SUMMARY).read_text(encoding="utf-8"), end="")
    return 0


def _run_briefly(command: list[str], folder: Path) -> int:
    """Snakemake's exit status. Of its routine output only the count of jobs is shown."""
    terminal, tenths, failed = sys.stderr.isatty(), 0, False
    held: list[str] = []  # shown after all if it fails in words that are not known here
    clear = "\r\x1b[K" * terminal
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    print("Running the workflow. Logs are in results/_logs.", file=sys.stderr, flush=True)
    with subprocess.Popen(command, cwd=folder, text=True, errors="replace", **pipes) as process:
        for line in process.stdout or ():
            if counts := _PROGRESS.match(line):
                done, total = map(int, counts.groups())
                if terminal or 10 * done // total > tenths:
                    text = f"{clear}{done} of {total} jobs done"
                    print(text, end="\n" * (not terminal), file=sys.stderr, flush=True)
                tenths = 10 * done // total
            elif not _ROUTINE.match(line) and (failed := failed or bool(_TROUBLE.match(line))):
                print(clear + line, end="", file=sys.stderr, flush=True)
            else:
                held.append(line)
    print(
        clear,
        *held[-20:] * (process.returncode != 0 and not failed),
        sep="",
        end="",
        file=sys.stderr,
    )
    return process.returncode


def _is_whole_run(targets: list[str]) -> bool:
    return not targets or bool({"all", "everything"} & {*targets})


def closing_line(folder: Path, targets: list[str]) -> str:
    """The count is given only if these targets included the check, so it is never a stale one."""
    if not _is_whole_run(targets) and "verify" not in targets:
        return f"Done; nothing was verified. See {folder / 'results'} and {folder / 'figures'}."
    with open(folder / _VERIFIED, encoding="utf-8", newline="") as file:
        line = f"Verified {len(list(csv.DictReader(file)))} numbers."
    if not _is_whole_run(targets):
        return f"{line} They are listed in {folder / _VERIFIED}."
    return f"{line} The report is {folder / 'paper/report.pdf'}."


def write_artifact(folder: Path) -> None:
    """Add what is missing. The marker says that files with the artifact's names are its own."""
    package = Path(__file__).parent.parent
    packed = (package / "artifact" / "workflow").exists()  # or else this is a checkout
    source = package / "artifact" if packed else package.parent.parent
    if not packed and os.path.realpath(folder) == os.path.realpath(source):
        return
    taken = [name for name in (*_SOURCES, *_GENERATED) if os.path.lexists(folder / name)]
    if taken and not os.path.lexists(folder / _MARKER):
        raise DriftoptError(
            f"{quoted(folder, 200)} already holds {quoted(taken[0])}, which the artifact would "
            "overwrite. Choose a new or empty folder."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / _MARKER).touch()
        for file in (f for name in _SOURCES for f in (source / name, *(source / name).rglob("*"))):
            relative = file.relative_to(source)
            skipped = "__pycache__" in relative.parts or relative.as_posix().startswith(_GENERATED)
            if file.is_file() and not skipped and not os.path.lexists(folder / relative):
                (folder / relative).parent.mkdir(parents=True, exist_ok=True)
                with storage.replacing(folder / relative) as draft:
                    shutil.copyfile(file, draft)
    except OSError as error:
        raise DriftoptError(
            f"Cannot write into {quoted(folder, 200)}: {error.strerror}. Choose another folder."
        ) from None
