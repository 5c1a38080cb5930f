"""The paper's four figures. None shows our methods."""

import textwrap
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

import style
from driftopt.arrays import Array
from experiment import load_experiment, shipped
from files import read_json, read_paths, run
from paper.claims import EXAMPLES
from style import LINES
from tracks import distances


class Panel(NamedTuple):
    """It shows the path of one `variable` or, for None, the error on this `scale`."""

    example: str
    variable: int | None = None
    scale: str = "log"


# Figure 2's third panel is ours: the paper does not say which scale its plots have.
_PANELS = {
    "figure1": (Panel("quadratic", 0), Panel("quadratic", 1)),
    "figure2": (Panel("quadratic"), Panel("cubic"), Panel("cubic", scale="linear")),
    "figure3": (Panel("cubic", 0), Panel("cubic", 1)),
    "figure4": (Panel("nonpolynomial_scaled", 0), Panel("nonpolynomial_scaled")),
}


def main(name: str, results: str, *outputs: str) -> None:
    figure, panels = style.panels(1, len(_PANELS[name]), 1.8)
    for axes, letter, panel in zip(panels, "abc", _PANELS[name]):
        _draw(axes, letter, Path(results, panel.example), panel)
    examples = dict.fromkeys(panel.example for panel in _PANELS[name])
    notes = {each: read_json(Path(results, each, "solved.json"))["note"] for each in examples}
    if failures := " ".join(f"{each}: {note}" for each, note in notes.items() if note):
        figure.supxlabel(textwrap.fill(failures, 130), fontsize=7, color=style.RED)
    style.legend(figure, 6)
    style.save(figure, *outputs)


def _draw(axes: Axes, letter: str, results: Path, panel: Panel) -> None:
    experiment = load_experiment(shipped(panel.example))
    paths = read_paths(results / "paper_paths.csv")
    precision = read_json(results / "paper.json")["attempts"][-1]["precision"]
    title = f"{EXAMPLES[panel.example]}, in {precision}"
    if panel.variable is None:
        _errors(axes, paths, panel.scale)
        label = r"error $\|x - x^*\|$"
        title = title if panel.scale == "log" else f"{EXAMPLES[panel.example]}, on a linear axis"
    else:
        _variable(axes, paths, panel.variable)
        label = f"$x_{panel.variable + 1}$" if experiment.cost.n > 1 else "$x$"
    style.mark_phases(axes, experiment.hold_until, experiment.collect_until)
    axes.set(xlabel="$t$", ylabel=label, title=f"({letter}) {title}")


def _errors(axes: Axes, paths: dict[str, Array], scale: str) -> None:
    for method in (method for method in ("paper", "gradient_descent") if method in paths):
        errors = style.positive(distances(paths[method], paths["optimum"]))
        style.draw_path(axes, errors, LINES[method])
    if scale == "log":
        style.round_powers(axes, most=5)
    else:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))


def _variable(axes: Axes, paths: dict[str, Array], variable: int) -> None:
    for method in (method for method in ("paper", "optimum") if method in paths):
        style.draw_path(axes, paths[method][:, variable], LINES[method] | {"lw": 0.9})
    if np.nanmax(np.abs(paths["optimum"])) > 1e4:
        axes.set_yscale("symlog", linthresh=1)
        axes.set_yticks([-1e8, -1e4, 0, 1e4, 1e8])


if __name__ == "__main__":
    run(main)
