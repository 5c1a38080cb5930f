"""Summaries over seeds and problems."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from driftopt.arrays import Array
from files import Row, column

# The reported seeds. Lower ones guided the tracker's design, and serve the studies' short forms.
SEEDS, DESIGN_SEEDS = range(5000, 5005), range(2)


def grouped(rows: Iterable[Row], *keys: str) -> dict[Any, list[Row]]:
    """By the value of one key, or else the tuple of them, in the order of first appearance."""
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        values = tuple(row[key] for key in keys)
        groups.setdefault(values[0] if len(keys) == 1 else values, []).append(row)
    return groups


def spread(name: str, values: Array, centre: float | None = None) -> Row:
    """The columns NAME, by default the median, NAME_least and NAME_most."""
    middle = float(np.median(values)) if centre is None else centre
    return {name: middle, f"{name}_least": float(min(values)), f"{name}_most": float(max(values))}


def incidents(rows: list[Row]) -> Row:
    """The number of runs in which the tracker warned, and of those in which it failed."""
    return {
        "warned": sum(row["warnings"] > 0 for row in rows),
        "failures": sum(bool(row["failure"]) for row in rows),
    }


def geometric_mean(values: Array) -> float:
    return float(np.exp(np.mean(np.log(values))))


def quartiles(rows: list[Row], score: str = "tracking_error") -> Row:
    """A run without the score counts as infinitely bad, so that failing never helps a method."""
    values = column(rows, score, empty=np.inf)
    low, high = np.quantile(values, [0.25, 0.75], method="nearest")
    return {"median": np.median(values), "lower_quartile": low, "upper_quartile": high}
