"""The most recent samples, in a fixed amount of memory."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array


class Samples(NamedTuple):
    """Consecutive `steps` (count,) with their points u (count, n) and readings y (count, channels).

    NaN in y is "not measured".
    """

    steps: Array
    u: Array
    y: Array


@dataclass
class History:
    """A ring buffer of points u (capacity, n) and readings y (capacity, channels).

    `suspect` (capacity,) is 1 for a reading that may be an outlier. `count` is the present step.
    """

    u: Array
    y: Array
    suspect: Array
    count: int = 0

    @classmethod
    def empty(cls, capacity: int, n: int, channels: int) -> "History":
        unmeasured = np.full((capacity, channels), np.nan)
        return cls(np.zeros((capacity, n)), unmeasured, np.zeros(capacity))

    def append(self, u: Array, y: Array) -> None:
        slot = self.count % len(self.u)
        self.u[slot], self.y[slot], self.suspect[slot] = u, y, 0
        self.count += 1

    def replace_latest(self, u: Array, y: Array) -> None:
        """Put these points and readings in the place of the last len(u) samples."""
        slots = np.arange(self.count - len(u), self.count) % len(self.u)
        self.u[slots], self.y[slots], self.suspect[slots] = u, y, 0

    def suspect_last(self) -> None:
        self.suspect[(self.count - 1) % len(self.u)] = 1

    def clear_suspects(self, count: int) -> None:
        """The latest `count` suspects have proved to be no outliers."""
        newest_first = np.roll(np.arange(len(self.u)), -self.count)[::-1]
        self.suspect[newest_first[self.suspect[newest_first] > 0][:count]] = 0

    def discard(self, y: Array) -> bool:
        """Take every reading equal to y as not measured. Tell whether any had been believed."""
        equal = (self.y == y).all(axis=1)
        self.y[equal] = np.nan
        return bool((self.suspect[equal] == 0).any())

    def latest(self, most: int, suspects: bool = False) -> Samples:
        """Up to `most` samples. A suspect reads NaN, unless `suspects` are wanted too."""
        steps = np.arange(self.count - min(most, len(self.u), self.count), self.count)
        slots = steps % len(self.u)
        hidden = (self.suspect[slots, None] > 0) & (not suspects)
        y = np.where(hidden, np.nan, self.y[slots])
        return Samples(steps, self.u[slots], y)
