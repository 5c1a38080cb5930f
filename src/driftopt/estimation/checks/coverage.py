"""Parts of a cycle that a log never saw, such as the nights of a log of day shifts.

Whatever repeats with that cycle can do anything there and leave the log as it is. So no fit has a
standard error for it, and a forecast for such a time gets a warning and a wider error.

The cycle is found by epoch folding: the times are taken modulo a period, and an empty stretch of
phase that chance would not leave is a blind spot.
"""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from driftopt.arrays import Array
from driftopt.io.timeline import DAY, may_be_dates

_GAP = 1.5  # median gaps, beyond which a sample is missing
_LEAST_CYCLES = 2  # that the log must span, for its gaps to be a pattern
_MOST_GAPS_PER_CYCLE = 3  # of about one length, as when a day has two or three sessions
_ALIKE = 0.9  # ratio of the lengths of two gaps, above which they are no coincidence
_BY_CHANCE = 1e-3  # that samples at random times leave so wide a stretch empty
_DAILY_MARGIN = 3600.0  # seconds on each side of a daily reading, which allows for summer time


@dataclass(frozen=True)
class BlindSpot:
    """No sample lies strictly between `start` and `start + length`, modulo `period`.

    A time within `margin` of either end counts as seen. All are in units of t.
    """

    period: float
    start: float
    length: float
    margin: float

    def depth(self, t: Array) -> Array:
        """How far each time is from the nearest phase that was seen, or 0 if it counts as seen."""
        phase = (t - self.start) % self.period
        depth = np.minimum(phase, self.length - phase)
        return np.where(depth > self.margin, depth, 0.0)


@dataclass(frozen=True)
class Unseen:
    """A log's blind `spots`, and the parameters' RMS `speeds` per unit of t where it saw them.

    In a blind spot a parameter may have gone on at that speed in either direction. So its speed
    times the depth is added to its standard error.
    """

    spots: list[BlindSpot]
    speeds: Array

    def depth(self, t: Array) -> Array:
        return np.max([spot.depth(t) for spot in self.spots], axis=0)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Unseen":
        return cls([BlindSpot(**spot) for spot in saved["spots"]], np.array(saved["speeds"], float))


def blind_spots(t: Array) -> list[BlindSpot]:
    """Those of distinct ascending times, for the cycle of the longest gaps and of shorter ones."""
    gaps = np.diff(t)
    step = float(np.median(gaps))
    spots: list[BlindSpot] = []
    threshold = gaps.max()
    while threshold > _GAP * step:
        threshold /= 2
        periods = _periods(t, is_long=gaps > max(threshold, _GAP * step))
        by_period = [_empty_phases(t, period, step) for period in periods]
        best = max(by_period, key=_unseen_share, default=[])
        spots += [spot for spot in best if not _is_covered(spot, spots)]
    if spots or not (t[0] > 0 and may_be_dates(t[0]) and t[-1] - t[0] > DAY):
        return spots
    # Dates have the day as a cycle, even if the log is too short or too sparse to show it.
    if _at_one_time_of_day(t):
        return [BlindSpot(period=DAY, start=float(t[-1]), length=DAY, margin=_DAILY_MARGIN)]
    return _empty_phases(t, DAY, step)


def _periods(t: Array, is_long: Array) -> Iterator[float]:
    """Periods with which the log may resume after its long gaps, which are a mask.

    Each comes as a median, which is exact on a grid, and by least squares, which averages jitter.
    """
    restarts, lengths = t[1:][is_long], np.diff(t)[is_long]
    if len(restarts) == 2 and lengths.min() < _ALIKE * lengths.max():
        return  # any two outages have a period
    for every in range(1, min(_MOST_GAPS_PER_CYCLE + 1, len(restarts))):
        period = float(np.quantile(restarts[every:] - restarts[:-every], 0.5, method="lower"))
        if _LEAST_CYCLES * period <= t[-1] - t[0]:
            yield period
            in_phase = restarts[::every] - restarts[0]
            cycles = np.append(0, np.cumsum(np.round(np.diff(in_phase) / period)))
            if cycles[-1] > 1:
                yield float(np.polyfit(cycles, in_phase, 1)[0])


def _empty_phases(t: Array, period: float, step: float) -> list[BlindSpot]:
    """The stretches of phase that are empty beyond chance. `step` is the usual gap."""
    phases = np.sort((t - t[-1]) % period)
    lengths = np.diff(phases, append=phases[0] + period)
    chances = len(t) * (1 - (lengths - step) / period) ** len(t)
    empty = (lengths > _GAP * step) & (chances < _BY_CHANCE)
    return [
        BlindSpot(period=period, start=float(t[-1] + phase), length=float(length), margin=step / 2)
        for phase, length in zip(phases[empty], lengths[empty])
    ]


def _unseen_share(spots: list[BlindSpot]) -> float:
    """Rounded, so that a period wins over its multiples, which hide as much."""
    return round(sum((spot.length - 2 * spot.margin) / spot.period for spot in spots), 2)


def _is_covered(spot: BlindSpot, known: list[BlindSpot]) -> bool:
    """Whether the known spots already hold the middle of this one, in this cycle and the next."""
    middles = spot.start + spot.length / 2 + spot.period * np.arange(2)
    return any(other.period <= spot.period * 1.01 and other.depth(middles).all() for other in known)


def _at_one_time_of_day(t: Array) -> bool:
    from_last = (t - t[-1] + DAY / 2) % DAY - DAY / 2
    return bool(np.abs(from_last).max() <= _DAILY_MARGIN)
