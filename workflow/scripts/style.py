"""One look for every figure. Colours are Okabe and Ito's; line styles repeat what they say."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftopt.arrays import Array
from driftopt.storage import replacing

BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, GREY = "#CC79A7", "#56B4E9", "#555555"
WIDTH = 7.0  # inches

# Green is kept for our methods, and blue for the paper's.
LINES: dict[str, dict[str, Any]] = {
    "optimum": {"color": RED, "ls": (0, (3, 2)), "label": "optimum", "zorder": 3},
    "gradient_descent": {"color": ORANGE, "ls": "-.", "label": "gradient descent"},
    "paper": {"color": BLUE, "ls": "-", "label": "paper's method"},
    "modal": {"color": GREEN, "ls": (0, (5, 1)), "label": "modal (ours)"},
    "dense": {"color": PINK, "ls": "-.", "label": "modal, no selection"},
    "tracker": {"color": GREEN, "ls": "-", "label": "tracker (ours)", "zorder": 3},
    "extrapolation": {"color": PINK, "ls": "--", "label": "tvopt extrapolation"},
    "taylor": {"color": SKY, "ls": ":", "label": "tvopt Taylor"},
    "internal_model": {"color": GREY, "ls": (0, (3, 1, 1, 1, 1, 1)), "label": "internal model"},
}

matplotlib.rcParams.update(
    {
        "font.size": 8,
        "axes.titlesize": 8.5,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "legend.handlelength": 2.4,
        "legend.columnspacing": 1.1,
        "legend.handletextpad": 0.5,
        "lines.linewidth": 1.2,
        "lines.markersize": 3.5,
        "pdf.fonttype": 42,
    }
)


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Array]:
    """A figure and its axes, flat. `height` is that of a row, in inches."""
    figure = Figure(figsize=(WIDTH, height * rows + 0.4), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend above the panels, with each label once."""
    found: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        found |= dict(zip(labels, handles))
    if found:
        figure.legend([*found.values()], [*found], loc="outside upper center", ncols=columns)


def mark_phases(axes: Axes, held: int, collected: int, second: str = "x descends") -> None:
    axes.axvspan(0, held, color="0.82", lw=0, label="x held")
    axes.axvspan(held, collected, color="0.93", lw=0, label=second)
    axes.margins(x=0)


def draw_path(axes: Axes, values: Array, line: dict[str, Any]) -> None:
    """A line over t = 0, 1, …, with gaps. A point between two gaps gets a dot."""
    values = np.where(np.abs(values) < 1e100, values, np.nan)
    axes.plot(values, **line)
    present = np.pad(~np.isnan(values), 1)
    alone = np.flatnonzero(present[1:-1] & ~present[:-2] & ~present[2:])
    axes.plot(alone, values[alone], ".", color=line["color"])


def positive(values: Array) -> Array:
    """For a log axis: gaps in place of zeros and overflows."""
    return np.where((values > 0) & (values < 1e100), values, np.nan)


def save(figure: Figure, *files: str) -> None:
    for file in files:
        with replacing(file) as draft, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Data has no positive")
            fixed = {"CreationDate": None} if Path(file).suffix == ".pdf" else {}
            figure.savefig(draft, dpi=200, metadata=fixed)
