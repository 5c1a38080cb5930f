"""A modal model in words."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from driftopt.estimation.log import entry_name
from driftopt.estimation.modes.structure import Structure

_MOST_NAMES = 8


@dataclass(frozen=True)
class FitQuality:
    """`noise` is each channel's standard deviation; `unexplained` is |residual|/|y|.

    `outliers` counts the entries that were left out for any cause; `rows_left_out` has their rows.
    """

    entries: int
    outliers: int
    noise: list[float]
    unexplained: float | None
    exact: bool
    doubts: list[str]
    rows_left_out: list[int] = field(default_factory=list)


def describe(
    structure: Structure,
    quality: FitQuality,
    features: list[str],
    measures: str,
    duration: Callable[[float], str],
    findings: list[str],
) -> str:
    """`duration` spells a number of steps. `findings` are lines to follow the table of modes."""
    rows = [("mode", "period", "half-life", "features")]
    for k in np.lexsort((-structure.exponents.real, structure.exponents.imag)):
        rate, angle = structure.exponents[k].real, structure.exponents[k].imag
        kind = "oscillation" if angle else "decay" if rate < 0 else "growth" if rate else "constant"
        life = duration(math.log(2) / abs(rate)) if rate else "-"
        names = [
            features[j] + _ramp(structure.orders[k, j]) for j in np.flatnonzero(structure.orders[k])
        ]
        period = duration(2 * math.pi / angle) if angle else "-"
        rows.append((kind, period, f"doubles in {life}" if rate > 0 else life, listed(names)))
    widths = [max(len(row[i]) for row in rows) for i in range(3)]
    table = ["  " + "  ".join([*map(str.ljust, row, widths), row[3]]) for row in rows]

    levels = quality.noise if np.ptp(quality.noise) else quality.noise[:1]
    noise = ", ".join(f"{level:.3g}" for level in levels)
    fit = f"Fit: the residual is {{:.2g}} of the {measures}s' size"
    return "\n".join(
        [
            f"Modal model: {len(structure)} mode{'s' * (len(structure) > 1)}, "
            f"{structure.unknowns} unknowns, from {quality.entries:,} {entry_name(measures)}",
            *table,
            *findings,
            f"Noise: {noise} ({'rounding error' if quality.exact else 'standard deviation'})",
            *([] if quality.unexplained is None else [fit.format(quality.unexplained)]),
            *(f"Warning: {doubt}" for doubt in quality.doubts),
        ]
    )


def listed(names: list[str]) -> str:
    more = f", and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    return " ".join(", ".join(names[:_MOST_NAMES]).split()) + more


def _ramp(order: int) -> str:
    return {1: "", 2: " (ramp)"}.get(order, f" (ramp of degree {order - 1})")
