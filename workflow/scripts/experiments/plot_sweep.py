"""A sweep: each method's error and regret against a varied key, with their spread over seeds."""

import textwrap
from pathlib import Path
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes

import style
from driftopt.arrays import Array
from files import Row, column, matching, read_csv, run
from runs.scores import described, varied_keys
from spread import grouped, quartiles

_SCORES = {"tracking_error": "tracking error", "regret": "regret of the whole run"}
_SAME = 1e-4  # regrets this close make no picture: they are all that of collecting the log
_MOST_ROWS = 6
_MARKERS = "os^Dv<>"


def main(summary: str, *outputs: str) -> None:
    rows = read_csv(summary)
    keys = varied_keys(rows)
    # The key with the most values goes along the axis. The others make the rows of panels.
    along = max(keys, key=lambda key: len(grouped(rows, key)), default="method")
    others = [key for key in keys if key != along]
    groups = list(grouped(rows, *others).values())
    shown, seeds = groups[:_MOST_ROWS], len(grouped(rows, "seed"))
    regrets = _plottable(column(rows, "regret"))
    regrets = regrets[~np.isnan(regrets)]
    same_regret = len(regrets) > 1 and np.allclose(regrets, regrets[0], rtol=_SAME, atol=0)
    scores = ["tracking_error"] if same_regret else list(_SCORES)
    figure, panels = style.panels(len(shown), len(scores), 2.1 if len(shown) == 1 else 1.7)
    cells = [(own, score) for own in shown for score in scores]
    for axes, letter, (own, score) in zip(panels, ascii_lowercase, cells):
        _draw(axes, own, along, score)
        title = ", ".join(filter(None, [_SCORES[score], described(own[0], others)]))
        axes.set_title(textwrap.fill(f"({letter}) {title}"[:120], 60), parse_math=False)
    note = f"{Path(summary).parent.name}: "
    note += f"medians and quartiles of {seeds} seeds" if seeds > 1 else "one seed"
    if same_regret:
        note += f"; each run has a regret of {regrets[0]:.3g}"
    if any(row["reason"] for row in rows):
        note += "; a gap where half of the runs refused or failed"
    if len(groups) > len(shown):
        note += f"; {len(shown)} of {len(groups)} settings"
    figure.supxlabel(note, fontsize=7, color=style.GREY, parse_math=False)
    style.legend(figure, 3)
    style.save(figure, *outputs)


def _draw(axes: Axes, rows: list[Row], along: str, score: str) -> None:
    values = list(grouped(rows, along))
    numeric = all(isinstance(value, int | float) for value in values)
    values = sorted(values) if numeric else values
    at = np.array(values if numeric else range(len(values)), dtype=float)
    methods = list(grouped(rows, "method"))
    drawn = []
    for k, method in enumerate(methods):
        own = matching(rows, method=method)
        cells = [matching(own, **{along: value}) for value in values]
        spreads = [quartiles(cell or [{score: None}], score) for cell in cells]
        median, low, high = (_plottable(column(spreads, key)) for key in spreads[0])
        look = style.line(str(method)) | {"marker": _MARKERS[k % len(_MARKERS)]}
        if not any(row["tracking_error"] is not None for row in own):
            look["label"] += " (no result)"
        if numeric and len(values) > 1:
            axes.plot(at, median, **look | {"marker": ""} if "cramer_rao" in str(method) else look)
            axes.fill_between(at, low, high, color=look["color"], alpha=0.18, lw=0)
        else:
            beside = at + (along != "method") * 0.5 * ((k + 0.5) / len(methods) - 0.5)
            axes.plot(beside, median, **look | {"ls": ""})
            axes.vlines(beside, low, high, color=look["color"])
        drawn += [value for value in (*median, *high) if not np.isnan(value)]
    if drawn and min(drawn) > 0 and max(drawn) > 10 * min(drawn):
        style.round_powers(axes)
    _mark_values(axes, at, values, along, numeric)


def _plottable(values: Array) -> Array:
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _mark_values(axes: Axes, at: Array, values: list, along: str, numeric: bool) -> None:
    positive = at[at > 0]
    if not numeric or len(values) == 1:
        texts = [style.name(each) if along == "method" else str(each) for each in values]
        labels = [textwrap.fill(text[:48], max(8, 48 // len(values))) for text in texts]
        axes.set_xticks(at, labels, parse_math=False)
        axes.set_xlim(at[0] - 0.5, at[-1] + 0.5)
    elif at[0] > 0 and at[-1] >= 100 * at[0]:
        style.round_powers(axes, "x")
    elif at[0] == 0 and at[-1] >= 100 * positive[0]:  # a log axis with a place for zero
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(positive[0])))
        axes.set_xticks([0, *10 ** np.unique(np.floor(np.log10(positive)))])
        axes.minorticks_off()
        axes.autoscale(axis="x")
    axes.set_xlabel(along.replace("_", " ") * (along != "method"))


if __name__ == "__main__":
    run(main)
