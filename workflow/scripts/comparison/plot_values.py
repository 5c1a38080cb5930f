"""Tracking from values alone: a run beside the best peer, and the energy lost on two plants."""

from matplotlib.axes import Axes

import style
from closed_loop import track, tracker_for
from files import column, read_csv, run
from peers.tuned import least_regret
from problems.family import family_problem, members
from spread import grouped

_SHOWN = 200  # steps


def main(seed: str, panel: str, module: str, pdf: str, png: str) -> None:
    figure, (example, left, right) = style.panels(1, 3, 1.9, width_ratios=[1.5, 1, 1])
    _example(example, int(seed))
    _losses(left, panel)
    _losses(right, module)
    left.set(title="(b) Solar panel's tilt", xlabel="daylight hour", ylabel="kWh/m² lost")
    right.set(title="(c) Module's voltage", xlabel="daylight minute", ylabel="Wh lost")
    style.legend(figure, 4)
    style.save(figure, pdf, png)


def _example(axes: Axes, seed: int) -> None:
    """The start of the family's first problem."""
    problem = family_problem(members("value")[0], seed, "value")
    peer, best = next(iter(least_regret(problem).items()))
    paths = {
        peer: best.path,
        "tracker": track(problem, tracker_for(problem, seed)).whole_path(),
        "optimum": problem.optimum,
    }
    for method, path in paths.items():
        axes.plot(path[:_SHOWN, 0], **style.line(method) | {"lw": 0.8})
    axes.set(title="(a) Two tones, one variable", xlabel="step", ylabel="x")
    axes.margins(x=0)


def _losses(axes: Axes, curves: str) -> None:
    for method, rows in grouped(read_csv(curves), "method").items():
        axes.plot(column(rows, "lost"), **style.line(method))
    axes.margins(x=0)
    axes.set_ylim(bottom=0)


if __name__ == "__main__":
    run(main)
