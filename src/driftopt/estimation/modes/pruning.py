"""Smaller structures worth refining: backward elimination by Wald tests on the linearised fit.

An edit drops a term, fixes a rate at zero, or merges two modes. Each sets one or two linear
functions aᵀθ of the unknowns to zero. With the Jacobian J = QR, that adds (aᵀθ)²/‖R⁻ᵀa‖² to the sum
of squares, and a rank-one update gives the other unknowns. So no edit needs a new fit.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.linalg import invert_triangle
from driftopt.estimation.modes.criterion import GROWTH_PENALTY, structure_penalty
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.structure import Structure

HOPELESS = 40.0  # a loss of score that later simplifications do not win back
_LOOK_AHEAD = 3  # edits past the best so far, since several may only pay together
_MODE_UNKNOWNS = 4  # that dropping a mode's last term saves at most: two amplitudes and a pole
_MODE_CHARGES = 20.0  # and about the most that it saves of the other penalties


def simplifications(fit: Fit) -> tuple[list[Structure], int]:
    """Ever simpler structures, each one edit from the last, and how many edits look best."""
    m = fit.data.m
    path, scores = [], [fit.score]
    elimination = _Elimination(fit)
    while len(scores) - np.argmin(scores) <= _LOOK_AHEAD and elimination.step():
        structure = elimination.structure.tidy()
        rss = max(elimination.estimates.rss, fit.floored_rss)
        score = m * math.log(rss / m) + structure_penalty(fit.data, structure)
        if not score < min(scores) + HOPELESS:
            break
        path.append(structure)
        scores.append(score)
    return path, int(np.argmin(scores))


@dataclass(frozen=True)
class _Estimates:
    """Linear functions of the unknowns, numbered by row.

    They have the `values` (rows,) and, in units of the noise, the covariance root·rootᵀ. A function
    whose variance has fallen below `negligible` (rows,) is already fixed.
    """

    values: Array
    root: Array
    negligible: Array
    rss: float

    def given(self, row: int, value: float) -> "_Estimates":
        """The estimates under the constraint that one function has this value."""
        direction = self.root[row]
        variance = direction @ direction
        if not variance > self.negligible[row]:
            return self
        gap = self.values[row] - value
        gains = self.root @ direction / variance
        return _Estimates(
            values=self.values - gains * gap,
            root=self.root - gains[:, None] * direction,
            negligible=self.negligible,
            rss=self.rss + gap * gap / variance,
        )

    def losses(self, pairs: Array) -> Array:
        """What setting each pair of functions (count, 2) to zero adds to the sum of squares."""
        first, second = self.root[pairs[:, 0]], self.root[pairs[:, 1]]
        a, b = self.values[pairs[:, 0]], self.values[pairs[:, 1]]
        variance = np.einsum("ij,ij->i", first, first) + 1e-300
        slope = np.einsum("ij,ij->i", first, second) / variance
        second -= slope[:, None] * first
        variance_given_first = np.einsum("ij,ij->i", second, second) + 1e-300
        return a * a / variance + (b - slope * a) ** 2 / variance_given_first


class _Functions:
    """Collects the functions that edits constrain, and gives each its row."""

    def __init__(self) -> None:
        self._values: list[Array] = []
        self._roots: list[Array] = []

    def add(self, values: Array, root: Array) -> Array:
        """The rows, in the shape of `values`. `root` has one more axis, over the unknowns."""
        first = sum(map(len, self._values))
        self._values.append(values.ravel())
        self._roots.append(root.reshape(values.size, root.shape[-1]))
        return first + np.arange(values.size).reshape(values.shape)

    def estimates(self, rss: float) -> _Estimates:
        root = np.vstack(self._roots)
        negligible = 1e-26 * np.einsum("ij,ij->i", root, root)
        return _Estimates(np.concatenate(self._values), root, negligible, rss)


# Each kind of edit is a record of arrays with one entry for each possible edit, so that all are
# priced at once. `rows` (edits, 2) are the functions that an edit sets to zero. `savings` says
# roughly what each takes off the penalty at `price` an unknown, or −∞ if it is not possible.
# `host` (K,) is the mode into which each of the fit's modes has been merged so far.


class _DropTerm(NamedTuple):
    """The highest term of a mode in a parameter goes: its cosine's and its sine's amplitude."""

    rows: Array
    mode: Array
    feature: Array
    power: Array

    def savings(self, structure: Structure, host: Array, price: float) -> Array:
        orders, mode = structure.orders, host[self.mode]
        leaves_a_constant = orders.sum(axis=0)[self.feature] == 1
        empties_the_mode = orders.sum(axis=1)[mode] == 1
        amplitudes = 1 + structure.paired[mode] - leaves_a_constant
        savings = price * (amplitudes + empties_the_mode * structure.pole_unknowns[mode])
        savings += price * ~leaves_a_constant  # for the sparser pattern
        savings[orders[mode, self.feature] != self.power + 1] = -np.inf
        savings[leaves_a_constant & structure.is_constant[mode]] = -np.inf
        return savings


class _FixRate(NamedTuple):
    """A mode's rate becomes zero. There is one such edit for each mode."""

    rows: Array

    def savings(self, structure: Structure, host: Array, price: float) -> Array:
        savings = np.where(structure.exponents.real > 0, price + GROWTH_PENALTY, price)
        savings[structure.steady | ~structure.orders.any(axis=1)] = -np.inf
        return savings


class _Merge(NamedTuple):
    """Two neighbouring modes of different parameters get the same rate and the same angle."""

    rows: Array
    left: Array
    right: Array

    def savings(self, structure: Structure, host: Array, price: float) -> Array:
        left, right = host[self.left], host[self.right]
        orders, unknowns = structure.orders, structure.pole_unknowns
        savings = price * np.minimum(unknowns[left], unknowns[right])
        share_a_parameter = (orders[left] * orders[right]).any(axis=1)
        both_present = orders[left].any(axis=1) & orders[right].any(axis=1)
        savings[share_a_parameter | ~both_present | (savings == 0)] = -np.inf
        return savings


class _Elimination:
    """The `structure` and the `estimates` after the edits made so far."""

    def __init__(self, fit: Fit) -> None:
        structure, columns = fit.structure, fit.structure.columns
        root = invert_triangle(fit.R)
        count, unknowns = len(fit.amplitudes), len(root)
        poles = np.column_stack([structure.exponents.real, structure.exponents.imag])
        pole_root = np.zeros((len(structure), 2, unknowns))  # zero where a rate or angle is fixed
        pole_root[structure.free_modes, 1 * structure.free_is_angle] = root[count:]
        left, right = _neighbours(structure)

        functions = _Functions()
        amplitude_rows = functions.add(fit.amplitudes, root[:count])
        self.pole_rows = functions.add(poles, pole_root)
        (zero_row,) = functions.add(np.zeros(1), np.zeros((1, unknowns)))  # fills up a pair
        gap_rows = functions.add(poles[left] - poles[right], pole_root[left] - pole_root[right])

        cosines = np.flatnonzero(columns.sine == 0)
        mode = columns.mode[cosines]
        sine_rows = np.where(structure.paired[mode], amplitude_rows[cosines] + 1, zero_row)
        term_rows = np.column_stack([amplitude_rows[cosines], sine_rows])
        rate_rows = np.column_stack([self.pole_rows[:, 0], np.full(len(structure), zero_row)])
        self.kinds: list[_DropTerm | _FixRate | _Merge] = [
            _DropTerm(term_rows, mode, columns.feature[cosines], columns.power[cosines]),
            _FixRate(rate_rows),
            _Merge(gap_rows, left, right),
        ]
        self.edits = [(kind, i) for kind in self.kinds for i in range(len(kind.rows))]
        self.edit_rows = np.vstack([kind.rows for kind in self.kinds])
        self.untried = np.full(len(self.edits), np.isfinite(root).all())

        self.structure, self.estimates = structure, functions.estimates(fit.rss)
        self.fitted_poles = poles
        self.host = np.arange(len(structure))
        self.variance = fit.floored_rss / fit.data.m
        self.price = math.log(fit.data.m)

    def step(self) -> bool:
        """Make the edit that loses least for what it saves. False if none is left."""
        while True:
            savings = [kind.savings(self.structure, self.host, self.price) for kind in self.kinds]
            losses = self.estimates.losses(self.edit_rows) / self.variance
            merits = np.where(self.untried, np.concatenate(savings) - losses, -np.inf)
            best = int(np.argmax(merits))
            if not merits[best] > -HOPELESS:
                return False
            self.untried[best] = False
            if self._apply(*self.edits[best]):
                return True

    def _apply(self, kind: _DropTerm | _FixRate | _Merge, i: int) -> bool:
        """Make edit i of a kind, unless it turns out to lose too much."""
        estimates = self.estimates
        for row in kind.rows[i]:
            estimates = estimates.given(row, 0.0)
        orders = self.structure.orders.copy()
        steady = self.structure.steady.copy()
        exponents = self.structure.exponents.copy()

        if isinstance(kind, _DropTerm):
            k = self.host[kind.mode[i]]
            orders[k, kind.feature[i]] -= 1
            if not orders[k].any():
                # An empty mode's pole can no longer move to help the fit. The merit left that out.
                for row, value in zip(self.pole_rows[k], self.fitted_poles[k]):
                    estimates = estimates.given(row, value)
                allowed = (_MODE_UNKNOWNS * self.price + _MODE_CHARGES) * self.variance
                if not estimates.rss - self.estimates.rss < allowed:
                    return False
        elif isinstance(kind, _FixRate):
            steady[i], exponents.real[i] = True, 0.0
        else:
            kept, gone = self.host[kind.left[i]], self.host[kind.right[i]]
            orders[kept], orders[gone] = orders[kept] + orders[gone], 0
            steady[kept] |= steady[gone]
            rate, angle = estimates.values[self.pole_rows[kept]]
            exponents[kept] = complex(0.0 if steady[kept] else rate, angle)
            self.host[self.host == gone] = kept

        self.structure = replace(self.structure, orders=orders, steady=steady, exponents=exponents)
        self.estimates = estimates
        return True


def _neighbours(structure: Structure) -> tuple[Array, Array]:
    """Pairs of poles that are next to each other in angle, and real poles that are so in rate."""
    rates, angles = structure.exponents.real, structure.exponents.imag
    order = np.lexsort((rates, angles, structure.paired))
    left, right = order[:-1], order[1:]
    alike = structure.paired[left] == structure.paired[right]
    alike &= structure.paired[left] | (angles[left] == angles[right])
    return left[alike], right[alike]
