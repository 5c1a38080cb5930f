"""A picture of what a tracker has lately asked for and been told."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure, SubFigure

from driftopt.cli.plot import BLUE, GREY, MOST_VARIABLES
from driftopt.tracking.tracker import RecentOutput, Tracker, recent_outputs, recent_samples

_MOST_STEPS = 500
_RED = "#D55E00"


@matplotlib.rc_context({"text.parse_math": False})  # a $ in a name is no formula
def draw(file: Path, tracker: Tracker) -> None:
    """Side by side: each variable's path, the readings that it gave, and any outputs."""
    names = tracker.cost.variables[:MOST_VARIABLES]
    steps, x, y = recent_samples(tracker, _MOST_STEPS)
    missed = np.isnan(y).all(axis=1)
    outputs = recent_outputs(tracker, len(steps))
    columns, rows = (
        (3, max(len(names), min(len(outputs), MOST_VARIABLES))) if outputs else (2, len(names))
    )
    figure = Figure(figsize=(5.5 * columns, 1.2 + 2.0 * rows), layout="constrained")
    shown = "" if len(names) == tracker.cost.n else f", first {len(names)} variables"
    figure.suptitle(f"Tracker at step {tracker.steps:,}: {tracker.phase}{shown}")
    left, right, *_ = parts = figure.subfigures(1, columns, squeeze=False)[0]

    asked_at, best, errors = steps - tracker.delay, tracker.best, 1.96 * tracker.uncertainty
    for j, panel in enumerate(left.subplots(len(names), sharex=True, squeeze=False)[:, 0]):
        panel.plot(asked_at, x[:, j], color=BLUE, lw=1, label="asked")
        if missed.any():
            panel.plot(asked_at[missed], x[missed, j], "x", color=_RED, ms=4, label="no reading")
        error = errors[j] if np.isfinite(errors[j]) else None
        panel.errorbar(tracker.steps, best[j], error, fmt="o", color="k", ms=4, label="best now")
        panel.set_ylabel(names[j])

    labels = ["value"] if tracker.measures == "value" else [f"gradient in {name}" for name in names]
    for j, panel in enumerate(right.subplots(len(labels), sharex=True, squeeze=False)[:, 0]):
        panel.plot(steps, y[:, j], ".", color=GREY, ms=3, label="told")
        panel.set_ylabel(labels[j])

    if outputs:
        _draw_outputs(parts[-1], tracker.steps, outputs)

    for part in parts:
        part.axes[-1].set_xlabel("step")
        part.axes[0].legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0
        )
    figure.savefig(file, dpi=150)


def _draw_outputs(part: SubFigure, now: int, outputs: list[RecentOutput]) -> None:
    """If there are too many, those that have come closest to a limit."""
    shown = (
        sorted(outputs, key=_least_room)[:MOST_VARIABLES] if outputs[MOST_VARIABLES:] else outputs
    )
    if len(shown) < len(outputs):
        part.suptitle(
            f"The {len(shown)} of {len(outputs)} outputs that came closest to a limit",
            size="medium",
        )
    for output, panel in zip(shown, part.subplots(len(shown), sharex=True, squeeze=False)[:, 0]):
        steps = np.arange(now - len(output.readings), now)
        panel.plot(steps, output.readings, ".", color=GREY, ms=3, label="output")
        for k, bound in enumerate(output.bounds[np.isfinite(output.bounds)]):
            panel.axhline(bound, color=_RED, lw=1, label=None if k else "present limit")
        panel.set_ylabel(output.name)


def _least_room(output: RecentOutput) -> float:
    """To a bound, as a share of the range of its readings."""
    readings, (lower, upper) = output.readings[~np.isnan(output.readings)], output.bounds
    if not len(readings):
        return np.inf
    return float(min(readings.min() - lower, upper - readings.max()) / (np.ptp(readings) or 1.0))
