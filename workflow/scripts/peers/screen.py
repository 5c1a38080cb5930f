"""What a careful user would put between a faulty sensor and a peer."""

import numpy as np

from driftopt.arrays import Array

_WILD = 5.0  # times the largest recent change; Gaussian noise hardly ever changes so much
_MEMORY = 0.9  # of that largest change, at each step


class Screen:
    """It passes on the entries of a reading that are neither missing nor wild.

    In place of the others it gives the last good value, or a gradient of zero, so that the peer
    coasts. Two wild entries in a row are a real jump, and the second one counts.
    """

    def __init__(self, measures: str) -> None:
        self.measures = measures
        self.last = self.largest_change = np.array(np.nan)
        self.was_wild = np.array(False)

    def __call__(self, reading: Array) -> Array:
        change = np.abs(reading - self.last)
        self.was_wild = (change > _WILD * self.largest_change) & ~self.was_wild
        good = np.isfinite(reading) & ~self.was_wild
        remembered = np.fmax(change, _MEMORY * self.largest_change)
        self.largest_change = np.where(good, remembered, self.largest_change)
        self.last = np.where(good, reading, self.last)
        usable = np.isfinite(self.last) if self.measures == "value" else good
        return np.where(usable, self.last, 0.0)
