"""Smaller structures worth refining: backward elimination on the linearised fit.

Each simplification sets one or two linear functions of the unknowns to zero. With J = QR, the
function aᵀθ costs (aᵀθ)²/‖R⁻ᵀa‖² in the sum of squares, and imposing it is a rank-one update.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from driftopt.estimation.modes.criterion import GROWTH_PENALTY, structure_penalty
from driftopt.estimation.modes.fit import Fit
from driftopt.estimation.modes.structure import Structure

_HOPELESS = 40.0  # loss of score too large for later edits to win back
_PATIENCE = 3  # simplifications past the best so far, since several may only pay together


def simplifications(fit: Fit) -> tuple[list[Structure], int]:
    """Ever simpler structures, each one edit from the last, and how many edits look best."""
    path, scores = [], [fit.score]
    elimination = _Elimination(fit)
    while len(scores) - np.argmin(scores) <= _PATIENCE and elimination.step():
        structure = elimination.structure.tidy()
        m, rss = fit.data.m, max(elimination.rss, fit.misfit)
        score = m * math.log(rss / m) + structure_penalty(fit.data, structure)
        if not score < min(scores) + _HOPELESS:
            break
        path.append(structure)
        scores.append(score)
    return path, int(np.argmin(scores))


class _Elimination:
    """The edits are, in order: drop a term, fix a rate at 0, and merge two neighbouring modes."""

    def __init__(self, fit: Fit) -> None:
        structure, columns = fit.structure, fit.structure.columns
        self.structure, self.rss, self.variance = structure, fit.rss, fit.misfit / fit.data.m
        self.price = math.log(fit.data.m)
        count, K = len(fit.amplitudes), len(structure)
        inverse, singular = lapack.dtrtri(fit.jacobian[1])
        # Rows: the amplitudes, each mode's rate and angle, a row of zeros, then the differences.
        self.poles, nothing = count, count + 2 * K
        spread = np.zeros((nothing + 1, len(inverse)))
        spread[:count], spread[count + structure.free] = inverse[:count], inverse[count:]
        values = np.concatenate([fit.amplitudes, structure.exponents.view(float), [0.0]])
        self.left, self.right = _neighbours(structure)
        ends = [count + (2 * side[:, None] + [0, 1]).ravel() for side in (self.left, self.right)]
        self.spread = np.vstack([spread, spread[ends[0]] - spread[ends[1]]])
        self.values = np.append(values, values[ends[0]] - values[ends[1]])
        self.negligible = 1e-26 * np.einsum("ij,ij->i", self.spread, self.spread)
        self.start = self.values.copy()

        terms = np.flatnonzero(columns.sine == 0)
        self.mode, self.feature = columns.mode[terms], columns.feature[terms]
        self.power = columns.power[terms]
        merges = nothing + 1 + 2 * np.arange(len(self.left))
        self.first = np.concatenate([terms, count + 2 * np.arange(K), merges])
        sines = np.where(structure.paired[self.mode], terms + 1, nothing)
        self.second = np.concatenate([sines, np.full(K, nothing), merges + 1])
        self.untried = np.full(len(self.first), not singular and np.isfinite(inverse).all())
        self.host = np.arange(K)

    def step(self) -> bool:
        """Make the edit that costs least for what it saves, if there is one."""
        while True:
            merits = np.where(
                self.untried, self._savings() - self._losses() / self.variance, -np.inf
            )
            edit = int(np.argmax(merits))
            if not merits[edit] > -_HOPELESS:
                return False
            self.untried[edit] = False
            before = (self.structure, self.rss, self.spread, self.values)
            emptied = self._apply(edit)
            # Dropping a mode also takes away the freedom of its pole, which the merit left out.
            if not emptied or self.rss - before[1] < (4 * self.price + 20) * self.variance:
                return True
            self.structure, self.rss, self.spread, self.values = before

    def _losses(self) -> np.ndarray:
        u, v = self.spread[self.first], self.spread[self.second]
        uu = np.einsum("ij,ij->i", u, u) + 1e-300
        slope = np.einsum("ij,ij->i", u, v) / uu
        v -= slope[:, None] * u
        a, b = self.values[self.first], self.values[self.second]
        return a * a / uu + (b - slope * a) ** 2 / (np.einsum("ij,ij->i", v, v) + 1e-300)

    def _savings(self) -> np.ndarray:
        """What each edit takes off the penalty, roughly; −∞ for an edit that is not possible."""
        structure, price, host = self.structure, self.price, self.host
        orders, paired, steady = structure.orders, structure.paired, structure.steady
        sizes, poles = orders.sum(axis=1), 1.0 * ~steady + paired
        mode = host[self.mode]
        orphaned = orders.sum(axis=0)[self.feature] == 1
        drops = price * (1 + paired[mode] - orphaned + (sizes[mode] == 1) * poles[mode])
        drops += price * ~orphaned  # for the pattern
        drops[orders[mode, self.feature] != self.power + 1] = -np.inf
        drops[orphaned & structure.is_constant[mode]] = -np.inf
        snaps = np.where(structure.exponents.real > 0, price + GROWTH_PENALTY, price)
        snaps[steady | (sizes == 0)] = -np.inf
        left, right = host[self.left], host[self.right]
        merges = price * np.minimum(poles[left], poles[right])
        overlapping = (orders[left] * orders[right]).any(axis=1)
        merges[overlapping | (sizes[left] * sizes[right] == 0) | (merges == 0)] = -np.inf
        return np.concatenate([drops, snaps, merges])

    def _apply(self, edit: int) -> bool:
        """Make an edit, and say whether it emptied a mode."""
        for row in (self.first[edit], self.second[edit]):
            self._impose(row, 0.0)
        old, terms = self.structure, len(self.mode)
        orders, steady, exponents = old.orders.copy(), old.steady.copy(), old.exponents.copy()
        emptied = False
        if edit < terms:
            k = self.host[self.mode[edit]]
            orders[k, self.feature[edit]] -= 1
            if emptied := not orders[k].any():
                for row in (self.poles + 2 * k, self.poles + 2 * k + 1):
                    self._impose(row, self.start[row])
        elif edit < terms + len(old):
            steady[edit - terms], exponents.real[edit - terms] = True, 0.0
        else:
            pair = edit - terms - len(old)
            kept, gone = self.host[self.left[pair]], self.host[self.right[pair]]
            orders[kept], orders[gone] = orders[kept] + orders[gone], 0
            steady[kept] |= steady[gone]
            rate, angle = self.values[self.poles + 2 * kept :][:2]
            exponents[kept] = complex(0.0 if steady[kept] else rate, angle)
            self.host[self.host == gone] = kept
        self.structure = replace(old, orders=orders, steady=steady, exponents=exponents)
        return emptied

    def _impose(self, row: int, value: float) -> None:
        direction = self.spread[row]
        energy = direction @ direction
        if energy > self.negligible[row]:
            gap = self.values[row] - value
            ratios = self.spread @ direction / energy
            self.rss += gap * gap / energy
            self.values = self.values - ratios * gap
            self.spread = self.spread - ratios[:, None] * direction


def _neighbours(structure: Structure) -> tuple[np.ndarray, np.ndarray]:
    """Modes of one kind that are next to each other in angle or in rate."""
    rates, angles = structure.exponents.real, structure.exponents.imag
    order = np.lexsort((rates, angles, structure.paired))
    left, right = order[:-1], order[1:]
    alike = structure.paired[left] == structure.paired[right]
    alike &= structure.paired[left] | (angles[left] == angles[right])
    return left[alike], right[alike]
