"""A model in words: its modes as periods and half-lives, its random part, and its fit."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.checks.coverage import Unseen
from driftopt.estimation.linalg import row_norms
from driftopt.estimation.log import entry_name
from driftopt.estimation.modes.measurements import Clock
from driftopt.estimation.modes.structure import Structure
from driftopt.estimation.prediction import Predictor
from driftopt.estimation.stochastic.part import RandomPart
from driftopt.estimation.stochastic.search import RECENT

_MOST_NAMES = 8  # of features on one line
_MOST_LINES = 3  # for a random part's poles, slowest first, and for blind spots
_WANDERS = 0.02  # of the largest share of the shocks, from which a source is named
_USEFUL = 0.7  # error over the drift's spread, at which half of its variance is still foreseen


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


class TimeUnit(NamedTuple):
    """The unit in which durations are written, and how many of it make one step of the clock."""

    name: str
    per_step: float

    def spell(self, steps: float, digits: int = 5) -> str:
        rounded = float(f"{steps * self.per_step:.{digits}g}")
        return f"{rounded:.5g} {self.name}".strip()


def describe_modes(structure: Structure, features: list[str], unit: TimeUnit) -> list[str]:
    """The lines of a table with one row for each mode."""
    rows = [("mode", "period", "half-life", "features")]
    for k in np.lexsort((-structure.exponents.real, structure.exponents.imag)):
        rate, angle = structure.exponents[k].real, structure.exponents[k].imag
        if rate == 0:
            kind, life = "constant", "-"
        elif rate < 0:
            kind, life = "decay", unit.spell(math.log(2) / -rate)
        else:
            kind, life = "growth", f"doubles in {unit.spell(math.log(2) / rate)}"
        period = unit.spell(2 * math.pi / angle) if angle else "-"
        orders = structure.orders[k]
        names = [features[j] + _ramp(orders[j]) for j in np.flatnonzero(orders)]
        rows.append(("oscillation" if angle else kind, period, life, _listed(names)))
    widths = [max(len(row[i]) for row in rows) for i in range(3)]
    return ["  " + "  ".join([*map(str.ljust, row, widths), row[3]]) for row in rows]


def describe_size(structure: Structure, quality: FitQuality, measures: str) -> str:
    return (
        f"Modal model: {len(structure)} mode{'s' * (len(structure) > 1)}, "
        f"{structure.unknowns} unknowns, from {quality.entries:,} {entry_name(measures)}"
    )


def describe_centre(variables: list[str], centre: Array) -> str:
    origins = [f"{variables[i]} = {centre[i]:.15g}" for i in np.flatnonzero(centre)]
    return f"Centre: the features above are measured from {_listed(origins)}"


def describe_unseen(unseen: Unseen, clock: Clock, unit: TimeUnit) -> list[str]:
    return [
        f"Never seen: a gap of {unit.spell(spot.length / clock.step, 3)} in every "
        f"{unit.spell(spot.period / clock.step, 3)}; a forecast within it has wide errors"
        for spot in unseen.spots[:_MOST_LINES]
    ]


def describe_fit(quality: FitQuality, measures: str) -> list[str]:
    levels = quality.noise if np.ptp(quality.noise) else quality.noise[:1]
    noise = ", ".join(f"{level:.3g}" for level in levels)
    lines = [f"Noise: {noise} ({'rounding error' if quality.exact else 'standard deviation'})"]
    if quality.unexplained is not None:
        lines.append(f"Fit: the residual is {quality.unexplained:.2g} of the {measures}s' size")
    return lines + [f"Warning: {doubt}" for doubt in quality.doubts]


def describe_random_part(random: RandomPart, clock: Clock, unit: TimeUnit) -> list[str]:
    """What wanders, and how."""
    log, drift, rows = random.log, random.drift, random.rows(clock)
    shares = row_norms(rows.sources.T) * row_norms(drift.loadings)
    sources = log.features + [f"the offset of sensor {i + 1}" for i in range(log.channels)]
    names = [sources[j] for j in np.flatnonzero(shares > _WANDERS * shares.max())]
    lines = [f"Random part: in {_listed(names)}; an autoregression of order {drift.order}"]

    exponents = random.exponents[random.exponents.imag >= 0]
    for exponent in exponents[np.argsort(-exponents.real)][:_MOST_LINES]:
        life = math.log(2) / max(-exponent.real, 1e-300)
        fades = "not fading within the log"
        if life < clock.span:
            fades = f"half-life {unit.spell(life, 2)}"
        if exponent.imag * clock.span > np.pi:
            period = unit.spell(2 * np.pi / exponent.imag, 4)
            lines.append(f"  a resonance of period {period}, {fades}")
        elif life > clock.span / 4:
            lines.append(f"  a wander, {fades}, like a random walk")
        else:
            lines.append(f"  a wander, {fades}")

    shocks_over_noise = drift.weights[rows.channel, None] * rows.sources @ drift.loadings
    if (shocks_over_noise**2).sum(axis=1).mean() > 1:
        lines.append("  its steps are larger than the noise, so the noise's size is rough")
    return lines


def describe_horizon(predictor: Predictor, random: RandomPart, unit: TimeUnit) -> str:
    """How far ahead a forecast is useful."""
    clock, mean, std = predictor.clock, predictor.mean, predictor.std
    p, step = random.log.cost.p, random.drift.step
    sizes = row_norms(random.rows(clock).sources[:, :p].T)
    spread = np.linalg.norm(mean(clock.steps(random.log.t[-RECENT:]))[:, :p].std(axis=0) * sizes)
    ahead = step * np.unique(np.geomspace(1, max(clock.span / step, 1), 40).round())
    useless = np.linalg.norm(std(clock.span + ahead)[:, :p] * sizes, axis=1) > _USEFUL * spread
    if not useless.any():
        return (
            f"Forecast: useful for at least {unit.spell(ahead[-1], 2)} ahead, the length of the log"
        )
    if useless[0]:
        return "Forecast: hardly more useful than the log's average, even one step ahead"
    return (
        f"Forecast: useful for about {unit.spell(ahead[np.argmax(useless) - 1], 2)} ahead; "
        "after that its error nears the drift's whole spread"
    )


def _listed(names: list[str]) -> str:
    more = f", and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    return " ".join(", ".join(names[:_MOST_NAMES]).split()) + more


def _ramp(order: int) -> str:
    return {1: "", 2: " (ramp)"}.get(order, f" (ramp of degree {order - 1})")
