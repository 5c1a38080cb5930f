"""A picture of a fit and its forecast."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, SubFigure

from driftopt.arrays import Array
from driftopt.estimation.model import ModalModel
from driftopt.io.reader import GradientLog
from driftopt.io.timeline import Timeline

_MOST_VARIABLES = 8
_BLUE, _GREY = "#0072B2", "#555555"


@matplotlib.rc_context({"text.parse_math": False})
def draw(
    file: Path,
    model: ModalModel,
    log: GradientLog | None,
    line: Timeline,
    t: Array,
    path: np.ma.MaskedArray,
    errors: np.ma.MaskedArray,
) -> None:
    """On the left the log as measured and as fitted; on the right each variable's forecast."""

    def axis(times: Array) -> Any:
        return [line.moment(each) for each in times] if line.dated else times / line.unit[1]

    def column(place: SubFigure, title: str, labels: list[str]) -> list[Axes]:
        panels = list(place.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
        panels[0].set_title(title, loc="left")
        panels[-1].set_xlabel("t" if line.dated or not line.pattern else f"t ({line.unit[0]})")
        for panel, label in zip(panels, labels):
            panel.set_ylabel(label)
        if line.dated:
            ticks = AutoDateLocator(minticks=3, maxticks=7)
            panels[-1].xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
        return panels

    names = model.cost.variables[:_MOST_VARIABLES]
    figure = Figure(figsize=(11 if log else 6.5, 0.8 + 2.2 * len(names)), layout="constrained")
    halves = figure.subfigures(1, 2 if log else 1, squeeze=False)[0]
    if log:
        labels = ["value"] if model.measures == "value" else [f"gradient in {v}" for v in names]
        fitted, measured = (y.reshape(len(y), -1).T for y in (model.fitted(log.x, log.t), log.y))
        for panel, fit, y in zip(column(halves[0], "Fit to the log", labels), fitted, measured):
            panel.plot(axis(log.t), fit, color=_BLUE, lw=1, label="fitted")
            panel.plot(axis(log.t), y, ".", color=_GREY, ms=4, label="measured")
    title = "Forecast" + f", first {len(names)} variables" * (len(names) < model.cost.n)
    optimum = "maximiser" if model.maximize else "minimiser"
    for panel, x, error in zip(column(halves[-1], title, names), path.T, 1.96 * errors.T):
        panel.plot(axis(t), x, ".-" if len(t) < 30 else "-", color=_BLUE, label=optimum)
        panel.fill_between(
            axis(t), x - error, x + error, color=_BLUE, alpha=0.25, lw=0, label="95% interval"
        )
    for half in halves:
        half.axes[0].legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0
        )
    figure.savefig(file, dpi=150)
