"""All that the workflow needs of Snakemake beyond its documented interface.

Snakemake has no public way to do these things. If a release of it changes what they rest on,
the run stops with a message that says so.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError


@contextmanager
def _needed_to(purpose: str) -> Iterator[None]:
    try:
        yield
    except (AttributeError, ImportError, TypeError) as error:
        raise WorkflowError(
            f"Snakemake {version('snakemake')} lacks what the workflow needs to {purpose} "
            f"({error}). Install the version that requirements.txt pins, as `make install` does, "
            "or adapt workflow/scripts/snakemake_internals.py."
        ) from None


def set_default_runtime(workflow: Any, minutes: int) -> None:
    """In a profile, this would displace a cluster profile's defaults, such as its partition."""
    with _needed_to("give every rule a run time"):
        from snakemake.resources import Resources

        defaults = workflow.resource_settings.default_resources or Resources.default("full")
        defaults.setdefault("runtime", minutes)
        workflow.resource_settings.default_resources = defaults


def requested_targets(workflow: Any) -> set[str]:
    """The targets of the command line. They are known once the rules have been read."""
    with _needed_to("see which targets were asked for"):
        return set(workflow.dag_settings.targets)


def is_planning(workflow: Any) -> bool:
    """Whether this is the process that chooses the jobs, and it has read the rules."""
    with _needed_to("remake committed results"):
        return workflow.is_main_process and workflow.dag is not None


def was_written_here(workflow: Any, file: Path) -> bool:
    """Whether Snakemake has a record of writing the file as it now is."""
    with _needed_to("remake committed results"):
        from snakemake.io import IOFile

        record = workflow.persistence.metadata(IOFile(str(file)))
        return bool(record) and record.endtime == file.stat().st_mtime


def force(workflow: Any, files: Iterable[Path]) -> None:
    """Have these files remade if they are needed, whatever their times."""
    with _needed_to("remake committed results"):
        workflow.dag.forcefiles.update(map(str, files))
