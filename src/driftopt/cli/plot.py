"""A picture of a fit and its forecast."""

from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, SubFigure

from driftopt.arrays import Array
from driftopt.cli.result import Forecast, optimum_name
from driftopt.io.reader import GradientLog
from driftopt.io.timeline import Timeline

MOST_VARIABLES = 8
_MOST_DOTS = 30  # steps; a longer forecast is a plain line
BLUE, GREY = "#0072B2", "#555555"


@matplotlib.rc_context({"text.parse_math": False})  # a $ in a name is no formula
def draw(file: Path, result: Forecast) -> None:
    """On the left the log as measured and as fitted; on the right each variable's forecast."""
    names, log = result.model.cost.variables[:MOST_VARIABLES], result.log
    figure = Figure(figsize=(11 if log else 6.5, 0.8 + 2.2 * len(names)), layout="constrained")
    halves = figure.subfigures(1, 2 if log else 1, squeeze=False)[0]
    if log:
        _draw_fit(halves[0], result, log, names)
    _draw_forecast(halves[-1], result, names)
    for half in halves:
        half.axes[0].legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0
        )
    figure.savefig(file, dpi=150)


def _draw_fit(place: SubFigure, result: Forecast, log: GradientLog, names: list[str]) -> None:
    model, t = result.model, _on_axis(log.t, result.timeline)
    labels = ["value"] if model.measures == "value" else [f"gradient in {name}" for name in names]
    fitted = model.fitted(log.x, log.t).reshape(len(log.t), -1)
    measured = log.y.reshape(len(log.t), -1)
    for j, panel in enumerate(_panels(place, "Fit to the log", labels, result.timeline)):
        panel.plot(t, fitted[:, j], color=BLUE, lw=1, label="fitted")
        panel.plot(t, measured[:, j], ".", color=GREY, ms=4, label="measured")


def _draw_forecast(place: SubFigure, result: Forecast, names: list[str]) -> None:
    t = _on_axis(result.t, result.timeline)
    all_shown = len(names) == result.model.cost.n
    title = "Forecast" if all_shown else f"Forecast, first {len(names)} variables"
    style = ".-" if len(t) < _MOST_DOTS else "-"
    for j, panel in enumerate(_panels(place, title, names, result.timeline)):
        x, margin = result.x[:, j], 1.96 * result.errors[:, j]
        panel.plot(t, x, style, color=BLUE, label=optimum_name(result.model))
        panel.fill_between(
            t, x - margin, x + margin, color=BLUE, alpha=0.25, lw=0, label="95% interval"
        )


def _panels(place: SubFigure, title: str, labels: list[str], timeline: Timeline) -> list[Axes]:
    """A column of panels over one axis of time."""
    panels = list(place.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    panels[0].set_title(title, loc="left")
    elapsed = timeline.pattern and not timeline.dated
    panels[-1].set_xlabel(f"t ({timeline.unit[0]})" if elapsed else "t")
    for panel, label in zip(panels, labels):
        panel.set_ylabel(label)
    if timeline.dated:
        ticks = AutoDateLocator(minticks=3, maxticks=7)
        panels[-1].xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
    return panels


def _on_axis(t: Array, timeline: Timeline) -> Any:
    return [timeline.moment(each) for each in t] if timeline.dated else t / timeline.unit[1]
