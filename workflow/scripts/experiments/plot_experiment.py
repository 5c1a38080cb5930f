"""A single run: each variable's path by every method, and their errors if the truth is known."""

import textwrap
from pathlib import Path
from string import ascii_lowercase

import matplotlib
import numpy as np
from matplotlib.axes import Axes

import style
from driftopt.arrays import Array
from files import read_csv, read_digits, read_json, read_paths, run

_MOST_VARIABLES = 5


@matplotlib.rc_context({"axes.formatter.useoffset": False})
def main(folder: str, scored_from: str, *outputs: str) -> None:
    results = Path(folder)
    paths = read_paths(results / "tracking.csv")
    variables = read_json(results / "problem.json")["cost"]["variables"]
    probes = read_digits(results / "log.csv").astype(float)[:, : len(variables)]
    optimum, titles = paths.get("optimum"), variables[:_MOST_VARIABLES]
    figure, panels = style.panels(len(titles) + (optimum is not None), 1, 1.3, sharex=True)
    for i, axes in enumerate(panels[: len(titles)]):
        for method, path in paths.items():
            style.draw_path(axes, path[:, i], style.line(method))
        _compress_if_far(axes, probes[:, i])
    if optimum is not None:
        titles.append("distance from the optimum")
        for method in (method for method in paths if method != "optimum"):
            with np.errstate(all="ignore"):
                distances = np.hypot.reduce(paths[method] - optimum, axis=1, initial=0.0)
            style.draw_path(panels[-1], style.positive(distances), style.line(method))
        style.round_powers(panels[-1], most=4)
        style.mark_scored(panels[-1], int(scored_from), len(optimum) - 1)
    moved = np.flatnonzero((probes != probes[0]).any(axis=1))
    for axes, letter, title in zip(panels, ascii_lowercase, titles):
        axes.set_title(f"({letter}) {title}", parse_math=False)
        axes.margins(x=0)
        if len(moved) and moved[0] > 1:
            style.mark_phases(axes, moved[0] - 1, len(probes) - 1, "log collected")
        elif len(probes) > 1:
            axes.axvspan(0, len(probes) - 1, color="0.93", lw=0, label="log collected")
    panels[-1].set_xlabel("$t$" if optimum is not None else "sample, then step of the forecast")
    note = textwrap.fill(_outcomes(results, paths), 130)
    figure.supxlabel(note, fontsize=7, color=style.GREY, parse_math=False)
    style.legend(figure, 4)
    style.save(figure, *outputs)


def _compress_if_far(axes: Axes, probes: Array) -> None:
    """A path that runs away must not flatten the others."""
    low, high = axes.get_ylim()
    if max(-low, high) > 1e3 * np.nanmax(np.abs(probes), initial=1e-2):
        axes.set_yscale("symlog", linthresh=1, linscale=1.5)
        axes.autoscale()
        axes.minorticks_off()
        axes.locator_params("y", numticks=6)


def _outcomes(results: Path, paths: dict[str, Array]) -> str:
    """How each identification ended, which methods have no path, and which conditions fail."""
    scores = read_json(results / "scores.json")
    last = {row["method"]: row for row in scores["identification"]}
    notes = [f"{style.name(k)} {row['outcome']} in {row['precision']}" for k, row in last.items()]
    for row in read_csv(results / "summary.csv", numbers=False):
        if row["method"] not in (*paths, *last) and row["reason"]:
            notes.append(f"{style.name(row['method'])} refused")
    outcomes = ": ".join(filter(None, [results.name, "; ".join(notes)]))
    return ". ".join(filter(None, [outcomes, scores["paper_note"]]))


if __name__ == "__main__":
    run(main)
