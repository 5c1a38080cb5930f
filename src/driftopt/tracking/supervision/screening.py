"""What the readings show by themselves, before any model: penalties, stale repeats and rounding."""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array

_KEPT = 32  # readings; each of the first is surveyed, and after that each full ring
_FEWEST_DISTINCT = 3  # readings that give a spread; more show a common step by themselves
_ISOLATED = 10.0  # spreads from every other reading; no smooth cost repeats such a value
_WHOLE = 1e-4  # how close a multiple of that step must be to a whole number
_MOST_STEPS = 1e6  # between two levels; finer steps are only the digits of float64


@dataclass
class Screen:
    """`recent` (kept, channels) is a ring of the raw readings, of which `count` have come.

    `spread` is the largest typical deviation that they have had, and `resolution` (channels,) the
    step to which each channel is rounded, or 0.
    """

    recent: Array
    resolution: Array
    rounding: float = 0.0  # the mean of `rounding_variances`
    spread: float = 0.0
    count: int = 0
    read_at: Array | None = None  # where the last was made, until it repeats elsewhere

    @classmethod
    def empty(cls, channels: int) -> "Screen":
        return cls(np.full((_KEPT, channels), np.nan), np.zeros(channels))

    @property
    def rounding_variances(self) -> Array:
        """Of an error that is uniform over one step, shape (channels,)."""
        return self.resolution**2 / 12

    def is_stale(self, u: Array, y: Array) -> bool:
        """Whether y repeats the last reading exactly, although the rig has moved on to u.

        Readings that have never varied may well repeat, and so may rounded ones.
        """
        if y.tolist() != self.recent[(self.count - 1) % _KEPT].tolist():
            self.read_at = u
            return False
        if self.read_at is not None and np.array_equal(u, self.read_at):
            return False
        self.read_at = None
        return self.spread > 0 and not self.resolution.all()

    def is_penalty(self, y: Array) -> bool:
        """Note a reading. It is a penalty if it has come before, and lies far from all others."""
        repeats = float(y[0]) in self.recent[:, 0].tolist() and (self.recent == y).all(axis=1).any()
        self.recent[self.count % _KEPT] = y
        self.count += 1
        if self.count < _KEPT or self.count % _KEPT == 0:
            self._survey()
        if not (repeats and self.spread):
            return False
        distances = np.abs(self.recent - y).max(axis=1)
        others = distances[distances > 0]
        if not len(others):  # nothing else has come for long, so the last verdict stands
            return False
        return bool(others.min() > _ISOLATED * self.spread)

    def _survey(self) -> None:
        ordered = np.sort(self.recent, axis=0)
        gaps = np.diff(ordered, axis=0)
        distinct = gaps > 0
        levels = 1 + distinct.sum(axis=0)
        if levels.max() >= _FEWEST_DISTINCT:
            richest = levels.argmax()
            values = ordered[np.append(True, distinct[:, richest]), richest]
            self.spread = max(self.spread, _median_deviation(values))
        self._find_resolution(gaps, levels)

    def _find_resolution(self, gaps: Array, levels: Array) -> None:
        """From the `gaps` between each channel's sorted readings, and its number of `levels`."""
        distinct = gaps > 0
        smallest = np.where(distinct, gaps, np.inf).min(axis=0)
        multiples = np.where(distinct, gaps / smallest, 0.0)
        whole = (np.abs(multiples - multiples.round()) < _WHOLE) & (multiples < _MOST_STEPS)
        found = np.where(whole.all(axis=0), smallest, 0.0)
        # A few levels are evenly spaced anyway. They must also repeat, and be no further apart
        # than readings vary, or one of them is a penalty.
        repeating = (gaps == 0).any(axis=0) & (smallest <= 2 * self.spread)
        telling = (levels > _FEWEST_DISTINCT) | repeating
        self.resolution = np.where(telling, found, self.resolution)
        self.rounding = float(self.rounding_variances.mean())


def _median_deviation(values: Array) -> float:
    """Of sorted values from their median. Both medians are actual values, not means of two."""
    deviations = np.sort(np.abs(values - values[(len(values) - 1) // 2]))
    return float(deviations[len(values) // 2])
