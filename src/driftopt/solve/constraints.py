"""Bounds and linear constraints in SciPy's forms, as one polyhedron {x : Gx ≤ h}."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError

_ROUNDING = 1e-13  # relative; a constraint that is missed by less is met
_EMPTY = "No point meets all the bounds and constraints. Loosen or remove one."


class _TwoSided(NamedTuple):
    """lower ≤ Ax ≤ upper, for A (rows, n)."""

    A: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Polyhedron:
    """{x : Gx ≤ h}, with unit rows in G (rows, n). The box lower ≤ x ≤ upper is among the rows."""

    lower: Array
    upper: Array
    G: Array
    h: Array

    @classmethod
    def of(cls, n: int, bounds: Any = None, constraints: Any = None) -> "Polyhedron":
        """From `bounds` and `constraints` as scipy.optimize.minimize takes them."""
        lower, upper = box_of(n, bounds)
        blocks = [_TwoSided(np.eye(n), lower, upper), *_linear(n, constraints)]
        G = np.vstack([rows for block in blocks for rows in (-block.A, block.A)])
        h = np.concatenate([side for block in blocks for side in (-block.lower, block.upper)])
        lengths = np.linalg.norm(G, axis=1)
        if np.any((h < 0) & (lengths == 0)) or np.any(h == -np.inf):
            raise DriftoptError(_EMPTY)
        kept = (h < np.inf) & (lengths > 0)  # the other rows hold for every x
        return cls(lower, upper, G[kept] / lengths[kept, None], h[kept] / lengths[kept])

    @cached_property
    def unconstrained(self) -> bool:
        return len(self.h) == 0

    def clip(self, x: Array) -> Array:
        """The nearest point of the box, without regard to the other constraints."""
        return x if self.unconstrained else np.minimum(np.maximum(x, self.lower), self.upper)

    def snap(self, x: Array) -> Array:
        """x inside the box, and exactly on a bound that it has reached but for rounding."""
        if self.unconstrained:
            return x
        for side in (self.lower, self.upper):
            x = np.where(np.abs(x - side) <= _ROUNDING * np.abs(x), side, x)
        return self.clip(x)

    def interior(self, x: Array) -> Array:
        """A mask (n,) of the variables that are not at a bound."""
        return (self.lower < x) & (x < self.upper)

    def slack(self, x: Array) -> Array:
        """h − Gx, with what is rounding error set to zero."""
        slack = self.h - self.G @ x
        return np.where(np.abs(slack) <= _ROUNDING * (np.abs(self.G) @ np.abs(x)), 0.0, slack)

    def active(self, x: Array) -> Array:
        """The rows (m, n) of G that hold with equality at x."""
        return self.G[self.slack(x) <= 0]

    def face(self, x: Array) -> Array:
        """An orthonormal basis (n, k) of the moves from x that keep those equalities."""
        return null_space(self.active(x), len(x))

    def room(self, x: Array, direction: Array) -> float:
        """The largest a for which x + a·direction is feasible."""
        rates = self.G @ direction
        toward = rates > 1e-12 * np.abs(direction).max()
        return float(np.min(np.maximum(self.slack(x)[toward], 0) / rates[toward], initial=np.inf))

    def project(self, x: Array) -> Array:
        """A feasible point near x."""
        x = self.clip(x)
        if np.all(self.slack(x) >= 0):
            return x
        excess = self.G @ x - self.h
        moved = self.clip(x + least_distance(self.G, excess)[0])
        if np.min(self.slack(moved)) >= -1e-9 * excess.max():
            return moved
        raise DriftoptError(_EMPTY)


def least_distance(G: Array, excess: Array) -> tuple[Array, Array]:
    """The shortest d with excess + Gd ≤ 0, and the multipliers (rows,), after Lawson and Hanson.

    d is read from the residual of a non-negative least squares problem. If that residual vanishes,
    the constraints contradict each other, and d is 0.
    """
    from scipy.optimize import nnls

    scale = excess.max()
    if scale > 0:
        system = np.vstack([-G.T, excess / scale])
        target = np.eye(len(system))[-1]
        weights = nnls(system, target, maxiter=100 * len(G))[0]
        residual = system @ weights - target
        if residual[-1] < -1e-14:
            return -scale * residual[:-1] / residual[-1], -scale * weights / residual[-1]
    return np.zeros(G.shape[1]), np.zeros(len(G))


def null_space(rows: Array, n: int) -> Array:
    """An orthonormal basis (n, k) of the directions along which `rows` (m, n) do not change."""
    if len(rows) == 0:
        return np.eye(n)
    if np.all(np.count_nonzero(rows, axis=1) == 1):  # exact for bounds, and keeps scales apart
        return np.eye(n)[:, ~rows.any(axis=0)]
    _, singular, right = np.linalg.svd(rows)
    return right[np.count_nonzero(singular > 1e-10) :].T


def box_of(n: int, bounds: Any, name: str = "bounds") -> tuple[Array, Array]:
    """The lower and upper bounds (n,), from pairs or from a scipy.optimize.Bounds."""
    if bounds is None:
        return np.full(n, -np.inf), np.full(n, np.inf)
    try:
        if hasattr(bounds, "lb"):
            lower, upper = _side(bounds.lb, n), _side(bounds.ub, n)
        else:
            pairs = np.asarray(bounds) if hasattr(bounds, "shape") else bounds
            pairs = [pairs] if n == 1 and np.shape(pairs) == (2,) else pairs
            lower = np.array([-np.inf if low is None else low for low, _ in pairs], dtype=float)
            upper = np.array([np.inf if high is None else high for _, high in pairs], dtype=float)
        if lower.shape != (n,) or upper.shape != (n,):
            raise ValueError
    except (TypeError, ValueError):
        raise DriftoptError(
            f"{name} has the wrong form. Give {n} (lower, upper) pairs, with None for no limit, "
            "or a scipy.optimize.Bounds."
        ) from None
    empty = ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
    if empty.any():
        i = np.argmax(empty)
        raise DriftoptError(
            f"{name}[{i}] is ({lower[i]}, {upper[i]}), which holds no point. Give lower ≤ upper."
        )
    return lower, upper


def _linear(n: int, constraints: Any) -> list[_TwoSided]:
    if constraints is None:
        return []
    blocks = []
    for item in constraints if isinstance(constraints, list | tuple) else [constraints]:
        if not hasattr(item, "A"):
            raise DriftoptError(
                "Only linear constraints are supported. Pass scipy.optimize.LinearConstraint."
            )
        A = np.array(item.A.toarray() if hasattr(item.A, "toarray") else item.A, float, ndmin=2)
        low, high = (_side(side, len(A)) for side in (item.lb, item.ub))
        if A.shape[1] != n or not np.isfinite(A).all() or np.isnan([low, high]).any():
            raise DriftoptError(
                f"A linear constraint has shape {A.shape} or holds NaN. Give {n} finite columns."
            )
        blocks.append(_TwoSided(A, low, high))
    return blocks


def _side(values: Any, size: int) -> Array:
    return np.broadcast_to(np.asarray(values, float).ravel(), size).copy()
