"""The cost's features in the tracker's own coordinates u = (x − origin)/radius."""

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.online import find_centre
from driftopt.problem.cost import Cost

_HALVINGS = 60  # leave nothing of a move in float64


class Features:
    """g and its derivatives in u, so that every length is in probe radii.

    Quadratic features with a large offset are taken at x − `centre`, which keeps their digits.
    """

    def __init__(self, cost: Cost, origin: Array, radius: Array) -> None:
        self.cost, self.origin, self.radius = cost, origin, radius
        self.n, self.p, self.quadratic = cost.n, cost.p, cost.is_quadratic
        around = origin + np.outer([-1, 0, 1], radius)
        self.centre = find_centre(cost, around) if self.quadratic else None
        self._base = origin if self.centre is None else origin - self.centre
        self._areas = np.outer(radius, radius)[..., None]
        self._hessians = cost.H.at(self._base) * self._areas
        self._slopes = cost.C.at(self._base) * radius[:, None]

    def point(self, u: Array) -> Array:
        return self.origin + self.radius * u

    def argument(self, u: Array) -> Array:
        """Where the cost's features are evaluated."""
        return self._base + self.radius * u

    def coordinates(self, x: Array) -> Array:
        return (x - self.origin) / self.radius

    def values(self, u: Array) -> Array:
        """g, shape (p,)."""
        return self.cost.g.at(self.argument(u))

    def slopes(self, u: Array) -> Array:
        """∂gᵀ/∂u, shape (n, p)."""
        if self.quadratic:
            return self._slopes + u @ self._hessians
        return self.cost.C.at(self.argument(u)) * self.radius[:, None]

    def hessians(self, u: Array) -> Array:
        """∂²g/∂u², shape (n, n, p)."""
        return self._hessians if self.quadratic else self.cost.H.at(self.argument(u)) * self._areas

    def curving_along(self, u: Array, direction: Array) -> Array:
        """The z (p,) whose Hessian at u is about ddᵀ, for a unit vector d (n,)."""
        hessians = self.hessians(u)
        squares = np.einsum("ijp,ijp->p", hessians, hessians)
        along = direction @ (direction @ hessians)
        return np.divide(along, squares, out=np.zeros_like(squares), where=squares > 0)

    def defined_at(self, u: Array) -> bool:
        return self.quadratic or self.cost.defined_at(self.argument(u))

    def defined_between(self, start: Array, end: Array) -> Array:
        """`end`, moved toward `start` until the features are defined there."""
        for _ in range(_HALVINGS):
            if self.defined_at(end):
                return end
            end = (start + end) / 2
        return start
