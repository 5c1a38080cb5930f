"""A picture of what a tracker has lately asked for and been told."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from driftopt.cli.plot import BLUE, GREY, MOST_VARIABLES
from driftopt.tracking.tracker import Tracker, recent_samples

_MOST_STEPS = 500
_RED = "#D55E00"


@matplotlib.rc_context({"text.parse_math": False})  # a $ in a name is no formula
def draw(file: Path, tracker: Tracker) -> None:
    """On the left each variable's path, and on the right the readings that it gave."""
    names = tracker.cost.variables[:MOST_VARIABLES]
    steps, x, y = recent_samples(tracker, _MOST_STEPS)
    missed = np.isnan(y).all(axis=1)
    figure = Figure(figsize=(11, 1.2 + 2.0 * len(names)), layout="constrained")
    shown = "" if len(names) == tracker.cost.n else f", first {len(names)} variables"
    figure.suptitle(f"Tracker at step {tracker.steps:,}: {tracker.phase}{shown}")
    left, right = figure.subfigures(1, 2, squeeze=False)[0]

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

    for half in (left, right):
        half.axes[-1].set_xlabel("step")
        half.axes[0].legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0
        )
    figure.savefig(file, dpi=150)
