"""Keep the committed tables where a run cannot overwrite them, to compare with at its end."""

import io
import subprocess
import tarfile
from pathlib import Path

from driftopt.storage import replacing

FOLDERS = ("paper/tables", "benchmarks")
ORIGIN = "origin.txt"  # says in words what the kept tables are


def keep_committed(project: Path, kept: Path) -> None:
    """Fill `kept` from git's last commit. Outside git, fill it once, before the first run."""
    if tables := _from_git(project):
        origin = "the tables of git's last commit"
    elif (kept / ORIGIN).exists():
        return
    else:
        origin = "the tables as they were before the first run in this folder"
        paths = (path for folder in FOLDERS for path in (project / folder).glob("*.csv"))
        tables = {path.relative_to(project): path.read_bytes() for path in paths}
    for path in kept.rglob("*.csv"):
        if path.relative_to(kept) not in tables:
            path.unlink()
    # The origin comes last, so that a copy that was cut short is made again.
    for name, content in (tables | {Path(ORIGIN): origin.encode()}).items():
        _write_if_changed(kept / name, content)


def _from_git(project: Path) -> dict[Path, bytes]:
    """Nothing if git is not installed, or does not hold the tables."""
    command = ["git", "archive", "--format=tar", "HEAD", *FOLDERS]
    try:
        done = subprocess.run(command, cwd=project, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return {}
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        files = {each.name: archive.extractfile(each) for each in archive if each.isfile()}
        return {
            Path(name): file.read()
            for name, file in files.items()
            if file and name.endswith(".csv")
        }


def _write_if_changed(path: Path, content: bytes) -> None:
    """A new time on an unchanged file would make Snakemake repeat the comparison."""
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_bytes(content)
