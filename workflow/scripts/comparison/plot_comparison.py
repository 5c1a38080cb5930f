"""The tracker beside its peers: error or cumulative regret over time, a panel for each problem."""

from pathlib import Path
from string import ascii_lowercase

import numpy as np

import style
from files import column, read_csv, run
from spread import grouped

_ACROSS = 4
_POINTS = 100  # on a curve


def main(quantity: str, folder: str, pdf: str, png: str, *problems: str) -> None:
    figure, panels = style.panels(-(-len(problems) // _ACROSS), _ACROSS, 1.4)
    for letter, axes, problem in zip(ascii_lowercase, panels, problems):
        about = read_csv(Path(folder, f"{problem}.scores.csv"))[0]
        curves = grouped(read_csv(Path(folder, f"{problem}.curves.csv")), "method")
        for method, rows in curves.items():
            values = column(rows, quantity)
            steps = np.arange(len(values))
            if quantity == "error":  # the largest in each short stretch, so that no spike is lost
                steps = steps[:: max(1, len(values) // _POINTS)]
                values = np.maximum(np.maximum.reduceat(values, steps), 1e-16)
            axes.plot(steps, style.positive(values), **style.line(method) | {"lw": 0.9})
        if quantity == "error":
            style.mark_scored(axes, about["scored_from"], about["steps"])
        axes.set_title(f"({letter}) {about['title']}", size=7)
        style.round_powers(axes, "y", 4)
        axes.tick_params(labelsize=6.5)
        axes.margins(x=0)
    for axes in panels[len(problems) :]:
        axes.remove()
    figure.supxlabel("step", size=8)
    figure.supylabel(r"$\|x - x^*\|$" if quantity == "error" else "cumulative regret", size=8)
    style.legend(figure, 4)
    style.save(figure, pdf, png)


if __name__ == "__main__":
    run(main)
