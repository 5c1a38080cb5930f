"""Settings with a large offset, such as a frequency of 499,654,000 ± 200 Hz.

Their powers are alike to within rounding error, so no fit can tell them apart. But a polynomial in
x is also one in u = x − centre, with the same features and other parameters:

    g(u)ᵀz' + level' = g(x)ᵀz + level,  where (z, level) = T·(z', level')

So the fit and the minimiser work in u, and the binomial theorem gives T.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.problem.cost import Cost
from driftopt.problem.derivatives import SymbolicTable

# Offset over spread. Below it the user's own parameters are kept, since their modes may be sparse.
_LARGE = 1e3
_LARGE_POWER = 1e9  # the same ratio to the highest power, which leaves seven digits


class Offsets(NamedTuple):
    """The `middle` of each variable's points, as a round number, and their `spread` about it."""

    middle: Array
    spread: Array

    @classmethod
    def of(cls, x: Array) -> "Offsets":
        """From points (samples, n). Quantiles keep a few wild ones from hiding an offset."""
        low, middle, high = np.quantile(x, [0.1, 0.5, 0.9], axis=0)
        spread = np.where(high > low, high - low, np.ptp(x, axis=0)) / 2
        digits = [-math.floor(math.log10(each)) if 0 < each < np.inf else 0 for each in spread]
        return cls(np.array(list(map(round, middle.tolist(), digits))), spread)

    def are_large(self, powers: Array | int = 1) -> Array:
        """The mask (n,) of the variables that move, but little beside their offset."""
        ratio = np.minimum(_LARGE, _LARGE_POWER ** (1 / np.maximum(powers, 1)))
        return (self.spread > 0) & (np.abs(self.middle) > ratio * self.spread)


class _Term(NamedTuple):
    """A feature without its coefficient: `powers` of the centred variables, times the `rest`."""

    powers: tuple[int, ...]
    rest: Any


def find_centre(cost: Cost, x: Array) -> Array | None:
    """The centre (n,) for points x, with 0 for a variable whose offset is small.

    None if no offset is large, or if the features are no complete polynomial in those that are.
    """
    if not isinstance(cost.g, SymbolicTable) or len(x) == 0:
        return None
    offsets = Offsets.of(x)
    if not offsets.are_large(cost.p).any():  # no power is higher, and this spares the algebra
        return None
    factors = [feature.as_powers_dict() for feature in cost.g.entries.values()]
    powers = [[each.get(symbol, 0) for each in factors] for symbol in cost.g.symbols]
    highest = [max((int(k) for k in own if k == 0 or k.is_Integer), default=1) for own in powers]
    centre = offsets.middle * offsets.are_large(np.array(highest))
    return centre if centre.any() and uncentring(cost, centre) is not None else None


def uncentring(cost: Cost, centre: Array) -> Array | None:
    """T (p + 1, p + 1), with the level last. None if the features cannot express the shift."""
    if not isinstance(cost.g, SymbolicTable):
        return None
    symbols = [cost.g.symbols[i] for i in np.flatnonzero(centre)]
    shifts = -centre[centre != 0]
    place = {_Term((0,) * len(symbols), 1): cost.p}
    coefficients = np.ones(cost.p + 1)
    for j, feature in cost.g.entries.items():
        coefficient, variable_part = feature.as_independent(*cost.g.symbols, as_Add=False)
        rest, monomial = variable_part.as_independent(*symbols, as_Add=False)
        powers = {} if monomial == 1 else dict(monomial.as_powers_dict())
        if not all(base in symbols and k.is_Integer and k > 0 for base, k in powers.items()):
            return None
        place[_Term(tuple(int(powers.get(symbol, 0)) for symbol in symbols), rest)] = j
        coefficients[j] = float(coefficient)
    if len(place) <= cost.p:  # two features are the same
        return None

    T = np.zeros((cost.p + 1, cost.p + 1))
    for term, j in place.items():
        for lower in product(*(range(k + 1) for k in term.powers)):
            i = place.get(_Term(lower, term.rest))
            if i is None:
                return None
            factors = map(_binomial_term, term.powers, lower, shifts)
            T[i, j] = math.prod(factors) * coefficients[j] / coefficients[i]
    return T if np.isfinite(T).all() else None


def _binomial_term(power: int, lower: int, shift: float) -> float:
    """The coefficient of x^lower in (x + shift)^power."""
    return math.comb(power, lower) * shift ** (power - lower)
