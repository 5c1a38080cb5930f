"""The whiteness test: the innovations of a filter with the right model are uncorrelated in time."""

import math
from dataclasses import dataclass, field

from driftopt.arrays import Array

_WINDOW = 12  # innovations: about two periods of a loop that has begun to oscillate
_CORRELATED = 0.6  # a lag-one correlation beyond this matters
_SIGNIFICANT = 2.7  # and it must be so many standard errors, which is more with few channels


@dataclass
class Whiteness:
    """The `products` of successive innovations and their `squares`, since the last alarm."""

    last: Array
    products: list[float] = field(default_factory=list)
    squares: list[float] = field(default_factory=list)

    def alarm(self, error: Array) -> bool:
        """Note an innovation (channels,), and tell whether the latest ones are correlated."""
        self.products = [*self.products[1 - _WINDOW :], float(error.dot(self.last))]
        self.squares = [*self.squares[1 - _WINDOW :], float(error.dot(error))]
        self.last = error
        limit = max(_CORRELATED, _SIGNIFICANT / math.sqrt(_WINDOW * len(error)))
        if len(self.squares) < _WINDOW or abs(sum(self.products[1:])) <= limit * sum(self.squares):
            return False
        self.products, self.squares = [], []
        return True
