"""The structure of a sum of modes: its poles, and which parameters take part in each.

With time in steps s from 0 to `span`, parameter j is

    zⱼ(s) = Σₖ Σᵢ (s/span)ⁱ·e^(rateₖ·s)·(aₖⱼᵢ·cos(angleₖ·s) + bₖⱼᵢ·sin(angleₖ·s))

for the powers i below orders[k, j]. The a and b are the amplitudes. A power above 0 is a ramp.
"""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array

HIGHEST_ORDER = 4  # terms up to t³λᵗ
_FEW_POLES = 4  # in one parameter: two oscillations
_BINOMIALS = np.array([[math.comb(n, k) for k in range(6)] for n in range(6)])


class Columns(NamedTuple):
    """One entry per amplitude: it adds (s/span)^power·e^(rate·s)·cos(angle·s) to z[feature].

    A pair's cosine is followed by its sine.
    """

    feature: Array
    mode: Array
    power: Array
    sine: Array

    @classmethod
    def of(cls, terms: Array, paired: Array) -> "Columns":
        """From a mask (modes, p, powers) of the terms present."""
        parts = np.column_stack([np.ones_like(paired), paired])
        mode, feature, power, sine = np.nonzero(terms[..., None] & parts[:, None, None])
        return cls(feature, mode, power, sine)

    @property
    def wave(self) -> Array:
        """Each column's row in the result of `waves`."""
        return 2 * self.mode + self.sine

    def shapes(self, exponents: Array, s: Array, span: float) -> Array:
        """Each column's function of time at steps s: shape (columns, len(s))."""
        return waves(exponents, s)[self.wave] * (s / span) ** self.power[:, None]

    def selector(self, p: int) -> Array:
        """The 0-1 matrix (p, columns) that sums columns into parameters."""
        return 1.0 * (self.feature == np.arange(p)[:, None])


def waves(exponents: Array, s: Array) -> Array:
    """The real and imaginary parts of exp(exponent·s), interleaved: shape (2·modes, len(s))."""
    return np.exp(s[:, None] * exponents).view(float).T


@dataclass(frozen=True)
class Structure:
    """K modes exp((rate + i·angle)·s), held as `exponents` (K,).

    A `paired` mode stands for a conjugate pair; the others have angle 0 or π. A `steady` mode has
    its rate fixed at 0. `orders[k, j]` counts the terms λᵗ, tλᵗ, … of mode k in parameter j.
    """

    exponents: Array
    paired: Array
    steady: Array
    orders: Array

    @classmethod
    def constant(cls, p: int) -> "Structure":
        """One mode with the pole 1, in every parameter."""
        return cls(
            exponents=np.zeros(1, complex),
            paired=np.zeros(1, bool),
            steady=np.ones(1, bool),
            orders=np.ones((1, p), int),
        )

    @classmethod
    def diagonal(cls, p: int, rate: float) -> "Structure":
        """One real pole for each parameter."""
        none = np.zeros(p, bool)
        return cls(np.full(p, complex(rate)), none, none, np.eye(p, dtype=int))

    def __len__(self) -> int:
        return len(self.exponents)

    @cached_property
    def terms(self) -> Array:
        """The mask (K, p, powers) of the terms present."""
        return self.orders[..., None] > np.arange(HIGHEST_ORDER + 1)

    @cached_property
    def columns(self) -> Columns:
        return Columns.of(self.terms, self.paired)

    @cached_property
    def free(self) -> Array:
        """Where the unknown rates and angles stand in (rate₀, angle₀, rate₁, angle₁, …)."""
        return np.flatnonzero(np.column_stack([~self.steady, self.paired]))

    @cached_property
    def free_modes(self) -> Array:
        """The mode of each unknown rate or angle."""
        return self.free // 2

    @cached_property
    def free_is_angle(self) -> Array:
        return self.free % 2 == 1

    @property
    def free_values(self) -> Array:
        return self.exponents.view(float)[self.free]

    @property
    def pole_unknowns(self) -> Array:
        """How many (K,) of its rate and its angle each mode leaves unknown."""
        return 1.0 * ~self.steady + self.paired

    @cached_property
    def unknowns(self) -> int:
        return int(self.orders.sum(axis=1) @ (1 + self.paired)) + len(self.free)

    @property
    def is_constant(self) -> Array:
        return self.steady & (self.exponents == 0)

    @property
    def varying(self) -> Array:
        """The mask (p,) of the parameters that are not constant."""
        return np.count_nonzero(self.orders > self.is_constant[:, None], axis=0) > 0

    @property
    def pole_counts(self) -> Array:
        """How many poles (p,) each parameter has, with conjugates and repeats."""
        return (self.orders * (1 + self.paired[:, None])).sum(axis=0)

    @property
    def has_many_poles(self) -> bool:
        """Whether some parameter has more poles than dense dynamics would explain."""
        counts = self.pole_counts
        if_dense = min(len(counts), 3 * counts.min())
        return bool(counts.max() > max(if_dense, _FEW_POLES))

    def evaluate(self, amplitudes: Array, s: Array, span: float) -> Array:
        """z at steps s, shape (p, len(s))."""
        weights = self.columns.selector(self.orders.shape[1]) * amplitudes
        return weights @ self.columns.shapes(self.exponents, s, span)

    def shift(self, steps: float, span: float, new_span: float) -> Array:
        """The matrix (columns, columns) that gives the amplitudes for an origin `steps` later."""
        feature, mode, power, sine = self.columns
        # (s + steps)ⁱ spreads over the lower powers, by the binomial theorem.
        same_entry = (feature[:, None] == feature) & (mode[:, None] == mode)
        binomials = same_entry * _BINOMIALS[power, power[:, None]]
        powers_lost = np.maximum(power - power[:, None], 0)
        ramps = binomials * (steps / span) ** powers_lost * (new_span / span) ** power[:, None]
        # exp(exponent·steps) scales each cosine and sine, and turns them into each other.
        turn = np.exp(self.exponents * steps)[mode, None]
        across = sine - sine[:, None]
        return ramps * np.where(across == 0, turn.real, across * turn.imag)

    def widened(self) -> "Structure":
        """One more term wherever there is one. That holds every first-order change of z."""
        return replace(self, orders=self.orders + (self.orders > 0))

    def positions_in(self, wider: "Structure") -> Array:
        """Where each column stands in a structure with the same modes and more terms."""
        feature, mode, power, _ = wider.columns
        return np.flatnonzero(self.terms[mode, feature, power])

    def to_dict(self) -> dict[str, Array]:
        return {
            "rates": self.exponents.real,
            "angles": self.exponents.imag,
            "paired": self.paired,
            "steady": self.steady,
            "orders": self.orders,
        }

    @classmethod
    def from_dict(cls, saved: dict[str, list]) -> "Structure":
        exponents = np.array(saved["rates"], float) + 1j * np.array(saved["angles"], float)
        paired, steady = np.array(saved["paired"], bool), np.array(saved["steady"], bool)
        return cls(exponents, paired, steady, np.array(saved["orders"], int))

    def widths(self, span: float) -> Array:
        """The width (K,) of each mode's spectral peak: a pole that moves less looks the same."""
        return 1 / span + np.abs(self.exponents.real) / 2

    def moved_to(self, exponents: Array) -> "Structure":
        """Other values for the same exponents. What is cached does not depend on them."""
        moved = copy.copy(self)
        object.__setattr__(moved, "exponents", exponents)
        return moved

    def with_free_values(self, values: Array) -> "Structure":
        """Other values for the unknown rates and angles."""
        exponents = self.exponents.copy()
        exponents.view(float)[self.free] = values
        return self.moved_to(exponents)

    def only(self, modes: Array) -> "Structure":
        """The modes that an index array or a mask picks."""
        return Structure(
            self.exponents[modes], self.paired[modes], self.steady[modes], self.orders[modes]
        )

    def added(
        self, exponent: complex, paired: bool, orders: Array, steady: bool = False
    ) -> "Structure":
        """With one more mode, which has `orders` (p,) terms in each parameter."""
        return Structure(
            np.append(self.exponents, exponent),
            np.append(self.paired, paired),
            np.append(self.steady, steady),
            np.vstack([self.orders, orders]),
        )

    def without(self, modes: list[int], features: int | slice = slice(None)) -> "Structure":
        """With those features out of those modes. Call `tidy` when the edits are done."""
        orders = self.orders.copy()
        for k in modes:
            orders[k, features] = 0
        return replace(self, orders=orders)

    def with_one_mode(
        self, feature: int, exponent: complex, paired: bool, order: int = 1
    ) -> "Structure":
        """With this feature out of all its modes, and alone in a new one."""
        alone = order * (np.arange(self.orders.shape[1]) == feature)
        return self.without(list(range(len(self))), feature).added(exponent, paired, alone).tidy()

    def as_repeated_real(self, pairs: Array) -> "Structure":
        """With each of these pairs as a repeated real pole."""
        return replace(
            self,
            exponents=np.where(pairs, self.exponents.real, self.exponents),
            paired=self.paired & ~pairs,
            orders=np.minimum(self.orders * (1 + pairs[:, None]), HIGHEST_ORDER),
        ).tidy()

    def tidy(self) -> "Structure":
        """No empty mode, no fixed pole twice, and a constant for a parameter that has no mode."""
        modeless = self.orders.sum(axis=0) == 0
        whole = self.added(0j, False, modeless, steady=True) if modeless.any() else self
        orders = whole.orders.copy()
        fixed = whole.steady & ~whole.paired
        at_plus_one, at_minus_one = fixed & (whole.exponents == 0), fixed & (whole.exponents != 0)
        for copies in (at_plus_one, at_minus_one):
            if copies.sum() > 1:
                joined = orders[copies].max(axis=0)
                orders[copies] = 0
                orders[np.argmax(copies)] = joined
        return Structure(whole.exponents, whole.paired, whole.steady, orders).only(
            orders.sum(axis=1) > 0
        )


def nearly_real(structure: Structure, span: float) -> Array:
    """Which pairs (K,) turn so little that they are, in effect, a repeated real pole."""
    return structure.paired & (structure.exponents.imag < 0.1 / span)
