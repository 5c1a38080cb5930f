"""Follow a local minimiser x*(t) = argmin g(x)ᵀz(t) through time, by warm starts."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.problem.cost import Cost
from driftopt.solve.constraints import Polyhedron
from driftopt.solve.newton import Objective, descend

_RESTARTS = 3  # for each time; every one that fails costs a whole descent


def minimizer_path(
    cost: Cost,
    z: ArrayLike,
    x0: ArrayLike,
    bounds: Any = None,
    progress: Callable[[str], None] | None = None,
) -> np.ma.MaskedArray:
    """x*(t), shape (times, n), for z of shape (times, p); masked where no minimiser was found.

    Each solve starts from its neighbour's answer, the first from x0. After a gap the search
    widens, because a minimiser that reappears need not be downhill of the last one.
    """
    parameters = arrays.samples(z, cost.p, "z")
    region = Polyhedron.of(cost.n, bounds)
    start = region.project(arrays.vector(x0, cost.n, "x0"))
    cost.output_matrix(start)  # names a feature that is undefined at the start
    restarts = _Restarts(cost, _scattered(start, region))
    path: list[Array | None] = []

    def solve(z: Array, near: Array) -> Array | None:
        for point in chain([near], restarts.convex_for(z)):
            solution = descend(Objective(cost, z), point, region)
            if solution.converged:
                return solution.x
        return None

    for k, own in enumerate(parameters):
        found = solve(own, start)
        path.append(found)
        start = start if found is None else found
        if progress:
            progress(f"minimising, step {k + 1:,} of {len(parameters):,}")
    # A minimiser that was found after a gap may be followed back into the gap.
    for k in reversed(range(len(parameters) - 1)):
        if path[k] is None and (later := path[k + 1]) is not None:
            path[k] = solve(parameters[k], later)
    result = np.ma.array(np.zeros((len(path), cost.n)), mask=True)
    for k, found in enumerate(path):
        if found is not None:
            result[k] = found
    return result


class _Restarts:
    """Other points (count, n) to start from. A quadratic has one minimum, and needs none."""

    def __init__(self, cost: Cost, points: Array) -> None:
        self.cost, self.points = cost, points
        self.hessians = None if cost.is_quadratic else cost.H.over(points)

    def convex_for(self, z: Array) -> Iterator[Array]:
        """The nearest few at which the cost with these parameters is convex."""
        if self.hessians is not None:
            with np.errstate(all="ignore"):
                least_curvature = np.linalg.eigvalsh(np.nan_to_num(self.hessians @ z))[:, 0]
            yield from filter(self.cost.defined_at, self.points[least_curvature > 0][:_RESTARTS])


def _scattered(centre: Array, region: Polyhedron) -> Array:
    """Fixed pseudo-random points at growing distances from the centre."""
    distances = np.geomspace(0.1, 1e6, max(8, 200 // len(centre))) * max(np.abs(centre).max(), 1.0)
    directions = np.random.default_rng(0).standard_normal((len(distances), len(centre)))
    return region.clip(centre + distances[:, None] * directions)
