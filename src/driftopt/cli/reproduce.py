"""`driftopt reproduce`: write the artifact into a folder and run it."""

import os
import shutil
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from driftopt import storage
from driftopt.cli.extras import require_extra
from driftopt.errors import DriftoptError, quoted

_SOURCES = ("Snakefile", "workflow", "notebooks", "benchmarks", "paper", "examples", "profiles")
_GENERATED = ("figures", "results", "paper/tables", "paper/report.pdf")
_MARKER = ".driftopt-artifact"


def reproduce(options: Namespace) -> int:
    if not (options.cores == "all" or (options.cores.isdecimal() and int(options.cores) > 0)):
        raise DriftoptError(f"--cores is {quoted(options.cores)}. Give a count, or 'all'.")
    require_extra("workflow")
    folder = Path(options.folder)
    write_artifact(folder)
    command = [sys.executable, "-m", "snakemake", "--cores", options.cores, "--", *options.targets]
    if subprocess.run(command, cwd=folder).returncode:
        raise DriftoptError("The workflow failed; its message is above. Run this again to resume.")
    print(f"Done. See paper/report.pdf, figures and results in {folder}.", file=sys.stderr)
    return 0


def write_artifact(folder: Path) -> None:
    """Add what is missing. The marker says that files with the artifact's names are its own."""
    package = Path(__file__).parent.parent
    packed = (package / "artifact" / "workflow").exists()  # or else this is a checkout
    source = package / "artifact" if packed else package.parent.parent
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
