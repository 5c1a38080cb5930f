"""Where to measure, near a centre and inside the bounds, to learn the most."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from driftopt.arrays import Array
from driftopt.constraints import Polyhedron
from driftopt.cost import Cost
from driftopt.tracking import curvature

_CANDIDATES = 3  # more would make the probes periodic, and a period can pass for a mode
_BULK = 256


@dataclass
class Dither:
    """How far to probe while tracking without modes: enough to keep the curvature in view.

    `misses` are the last three prediction errors, as distances in x.
    """

    misses: Array
    squared_miss: float = 0.0
    squared_stride: float = 0.0

    def note(self, miss: float, strides: Array) -> None:
        self.misses[:2], self.misses[2] = self.misses[1:], min(miss, 1e60)
        self.squared_miss += 0.2 * (float(self.misses[2]) ** 2 - self.squared_miss)
        self.squared_stride += 0.2 * (float(strides[2]) ** 2 - self.squared_stride)

    def size(self, strides: Array, young: bool, seeking: bool) -> float:
        """A fifth of the error; more just after a change, and while `seeking` new modes.

        The least of three is zero after a single jump, which needs no probing.
        """
        moving = float(strides.min())
        return max(
            0.2 * min(self.squared_miss, self.squared_stride) ** 0.5,
            young * min(float(self.misses.min()), moving),
            seeking * 0.4 * moving,
        )


@dataclass(frozen=True)
class Prober:
    """Its randomness depends on `seed` and the step alone, so it has no state to save."""

    cost: Cost
    region: Polyhedron
    radius: float
    seed: int

    def scatter(self, centres: Array, step: int) -> Array:
        """A random feasible point within the radius of each centre (count, n)."""
        offsets, shares = _draws(self.seed, step, *centres.shape)
        return self._feasible(centres, self.radius * offsets, shares)

    def nudge(self, centre: Array, step: int, radius: float) -> Array:
        """The same for one centre and a given radius, with random numbers drawn in bulk."""
        offsets, shares = _bulk_draws(self.seed, step // _BULK, _BULK, len(centre))
        k = slice(step % _BULK, step % _BULK + 1)
        return self._feasible(centre[None], radius * offsets[k], shares[k])[0]

    def _feasible(self, centres: Array, offsets: Array, shares: Array) -> Array:
        if not self.region.unconstrained:
            below, above = centres - self.region.lower, self.region.upper - centres
            blocked = (offsets > above) | (-offsets > below)
            roomier = np.where(above > below, 1.0, -1.0)
            fitted = np.minimum(np.abs(offsets), np.maximum(above, below) * shares)
            offsets = np.where(blocked, roomier * fitted, offsets)
        points = self.region.clip(centres + offsets)
        # A feature's domain may end within the radius; stay well short of its edge.
        for _ in range(0 if self.cost.is_quadratic else 60):
            beyond = self.region.clip(centres + 1.25 * offsets)
            defined = np.isfinite(self.cost.g.over(points) + self.cost.g.over(beyond)).all(axis=1)
            defined &= np.isfinite(self.cost.C.over(points)).all(axis=(1, 2))
            if defined.all():
                break
            offsets[~defined] /= 2
            points = np.where(defined[:, None], points, self.region.clip(centres + offsets))
        return points

    def informative(self, centre: Array, earlier: Array, step: int) -> Array:
        """Of a few random points, the one that adds most to what `earlier` (samples, n) shows."""
        points = self.scatter(np.tile(centre, (_CANDIDATES, 1)), step)
        C = self.cost.C.over(np.vstack([points, earlier]))
        C /= np.abs(C).max(axis=(0, 1)) + 1e-300
        seen = C[_CANDIDATES:].reshape(-1, self.cost.p)
        covariance = np.linalg.inv(seen.T @ seen + 1e-9 * np.eye(self.cost.p))
        new = C[:_CANDIDATES]
        gains = np.linalg.slogdet(np.eye(len(centre)) + new @ covariance @ new.transpose(0, 2, 1))[
            1
        ]
        return points[np.argmax(gains)]

    def doubt(self, x: Array, z: Array, errors: Array, free: Array | None = None) -> float:
        """The relative error of the curvature at x, in the variables that are `free` to move."""
        free = self.region.lower < self.region.upper if free is None else free
        return curvature.relative_error(self.cost.H.at(x)[free][:, free], z, errors)

    def survey(self, centre: Array) -> Array:
        """C (count, n, p) at enough points around the centre to show how each feature varies."""
        count = 12 + 3 * self.cost.p // self.cost.n
        return self.cost.C.over(self.scatter(np.tile(centre, (count, 1)), 0))


def _draws(seed: int, key: int, count: int, n: int) -> tuple[Array, Array]:
    """Points in the unit ball, denser near its surface, and uniform numbers: (count, n)."""
    rng = np.random.default_rng([seed, key, count])
    directions = rng.standard_normal((count, n))
    lengths = (1 - 1e-9) * rng.random((count, 1)) ** (1 / (n + 0.5))
    return directions * lengths / np.linalg.norm(directions, axis=1)[:, None], rng.random(
        (count, n)
    )


_bulk_draws = lru_cache(maxsize=8)(_draws)
