"""The most recent samples, in a fixed amount of memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from driftopt.arrays import Array

_RINGS = ("x", "y", "centres", "curbed")


@dataclass
class History:
    """A ring of points x and gradients y, both (capacity, n). `count` is the present step.

    Each of `centres` is the point that x would have been without its probe. `curbed` is 1
    where the move to that point was cut short, and so did not follow the drift.
    """

    x: Array
    y: Array
    centres: Array
    curbed: Array
    count: int = 0

    @classmethod
    def empty(cls, capacity: int, n: int) -> "History":
        x = np.zeros((capacity, n))
        return cls(x, x.copy(), x.copy(), np.zeros(capacity))

    def to_dict(self) -> dict[str, Any]:
        """Without the slots that are still empty."""
        filled = {name: getattr(self, name)[: self.count] for name in _RINGS}
        return filled | {"count": self.count}

    def refill(self, saved: dict[str, Any]) -> "History":
        self.count = saved["count"]
        for name in _RINGS if self.count else ():
            getattr(self, name)[: self.count] = np.array(saved[name], float)
        return self

    def append(self, x: Array, y: Array, centre: Array, curbed: bool) -> None:
        slot = self.count % len(self.x)
        self.x[slot], self.y[slot], self.centres[slot] = x, y, centre
        self.curbed[slot] = curbed
        self.count += 1

    def revise(self, step: int | Array, y: Array | float) -> None:
        self.y[step % len(self.x)] = y

    def point(self, step: int) -> Array:
        return self.x[step % len(self.x)]

    def since(self, first: int, most: int | None = None) -> tuple[Array, Array, Array]:
        """Steps, points and gradients from step `first` on, or the latest `most` of them."""
        kept = min(len(self.x), most or len(self.x))
        steps = np.arange(max(first, self.count - kept, 0), self.count)
        slots = steps % len(self.x)
        return steps, self.x[slots], self.y[slots]


def without_gross_outliers(y: Array) -> Array:
    """y (samples, n) with NaN for entries so large that a fit would see nothing else."""
    sizes = np.abs(y[np.isfinite(y) & (y != 0)])
    return np.where(np.abs(y) > 1e6 * np.quantile(sizes, 0.75), np.nan, y) if len(sizes) else y
