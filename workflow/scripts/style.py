"""One look for every figure. Each method has one name, one colour and one line style."""

import warnings
import zlib
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogFormatterMathtext, NullLocator

from driftopt.arrays import Array
from driftopt.storage import replacing

BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, GREY = "#CC79A7", "#56B4E9", "#555555"
WIDTH = 7.0  # inches

_DASH_DOT_DOT = (0, (3, 1, 1, 1, 1, 1))

# Name, colour and dashes. Greens are kept for our methods, and blue for the paper's.
_METHODS: dict[str, tuple[str, str, Any]] = {
    "optimum": ("optimum", "#000000", (0, (3, 2))),
    "paper": ("paper's method", BLUE, "-"),
    "paper_unchecked": ("paper's formulas, unchecked", BLUE, ":"),
    "tracker": ("tracker (ours)", GREEN, "-"),
    "tracker_untold": ("tracker (ours), not told the delay", GREEN, ":"),
    "modal": ("modal estimator (ours)", "#5C9E00", (0, (5, 1))),
    "dense": ("modal estimator, no selection", "#1B4D3E", "-."),
    "gradient_descent": ("gradient descent", ORANGE, "-."),
    "tuned_gradient_descent": ("gradient descent, best step", "#B87400", "-."),
    "pi": ("PI update", "#882255", (0, (5, 1))),
    "extremum_seeking": ("CERN's seeker", RED, "--"),
    "washout_seeker": ("washout seeker", "#882255", "-."),
    "spgd": ("SPGD", ORANGE, (0, (5, 1))),
    "perturb_and_observe": ("perturb and observe", "#8C6D31", ":"),
    "autoregression": ("autoregression", "#6A3D9A", _DASH_DOT_DOT),
    "extrapolation": ("tvopt extrapolation", PINK, "--"),
    "taylor": ("tvopt Taylor", SKY, ":"),
    "internal_model": ("internal model", "#777777", _DASH_DOT_DOT),
    "fixed": ("standing still", "#AAAAAA", "-"),
    "cramer_rao": ("Cramér-Rao bound", "#333333", ":"),
    "cramer_rao_dense": ("Cramér-Rao bound, no selection", "#333333", (0, (6, 3))),
}
_SPARE_COLOURS = ("#332288", "#AA4499", "#999933", "#CC6677", "#663300", "#004455", "#EE3377")


def line(method: str, label: str | None = None) -> dict[str, Any]:
    """Keywords for `Axes.plot`. `label` names a method that is not listed here.

    A listed method with a number, as in `taylor_20`, is its variant with 20 + 20 inner steps.
    Any other gets a spare colour that depends on its name alone, so is the same in every figure.
    """
    base, _, steps = method.rpartition("_")
    if method in _METHODS:
        text, colour, dashes = _METHODS[method]
    elif base in _METHODS and steps.isdecimal():
        text, colour, _ = _METHODS[base]
        text, dashes = f"{text}, {steps} + {steps}", (0, (int(steps).bit_length() * 1.5, 1, 1, 1))
    else:
        colour = _SPARE_COLOURS[zlib.crc32(method.encode()) % len(_SPARE_COLOURS)]
        text, dashes = plain(label or method.replace("_", " ").strip()), "-"
    on_top = method in ("optimum", "tracker")
    return {"color": colour, "ls": dashes, "label": text, "zorder": 3 if on_top else 2}


def name(method: str) -> str:
    """What figures, tables and prose call the method."""
    return str(line(method)["label"]).replace(r"\$", "$")


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


LINES = {method: line(method) for method in _METHODS}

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


def mark_scored(axes: Axes, first: float, last: float) -> None:
    """Shade the steps that a score is taken over."""
    axes.axvspan(first, last, color="#FFF9E3", lw=0, zorder=0, label="scored steps")


def round_powers(axes: Axes, which: str = "y", most: int = 6) -> None:
    """After plotting: a log axis with about `most` ticks, at powers 10^k with k a round number."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = np.log10(sorted(axis.get_view_interval()))
    if np.floor(high) <= np.ceil(low):  # too short to hold two ticks
        low, high = np.floor(low), np.ceil(high)
        axes.set(**{f"{which}lim": (10**low, 10**high)})
    stride = next(k for k in (1, 2, 3, 4, 5, 10, 20, 50, 100, 1000) if high - low <= k * most)
    powers = stride * np.arange(np.ceil(low / stride), np.floor(high / stride) + 1)
    axis.set_major_locator(FixedLocator(list(10.0**powers)))
    axis.set(major_formatter=LogFormatterMathtext(), minor_locator=NullLocator())


def draw_path(axes: Axes, values: Array, look: dict[str, Any]) -> None:
    """A line over t = 0, 1, …, with gaps. A point between two gaps gets a dot."""
    values = np.where(np.abs(values) < 1e100, values, np.nan)
    axes.plot(values, **look)
    present = np.pad(~np.isnan(values), 1)
    alone = np.flatnonzero(present[1:-1] & ~present[:-2] & ~present[2:])
    axes.plot(alone, values[alone], ".", color=look["color"])


def positive(values: Array) -> Array:
    """For a log axis: gaps in place of zeros and overflows."""
    return np.where((values > 0) & (values < 1e100), values, np.nan)


def save(figure: Figure, *files: str) -> None:
    for file in files:
        with replacing(file) as draft, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Data has no positive")
            fixed = {"CreationDate": None} if Path(file).suffix == ".pdf" else {}
            figure.savefig(draft, dpi=200, metadata=fixed)
        figure.set_layout_engine("none")  # the first file has settled it
