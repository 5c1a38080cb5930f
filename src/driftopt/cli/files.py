"""Refuse, before any work is done, files that could not be written or would overwrite another."""

from pathlib import Path

from driftopt.cli.extras import require_extra
from driftopt.errors import DriftoptError, quoted


def check_files(files: list[str | None], picture: str | None) -> None:
    paths = [Path(path).resolve() for path in (*files, picture) if path]
    if len(set(paths)) < len(paths):
        raise DriftoptError("One file is named twice, and would be overwritten. Use another name.")
    if picture:
        if Path(picture).suffix.lower() not in (".png", ".pdf", ".svg"):
            raise DriftoptError(f"Cannot draw {quoted(picture)}. End it in .png, .pdf or .svg.")
        require_extra("plot")
