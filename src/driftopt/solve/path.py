"""Follow a local minimiser through a sequence of parameters."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.problem.cost import Cost
from driftopt.solve.constraints import Polyhedron
from driftopt.solve.newton import Objective, descend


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
    cost.output_matrix(start)
    path = np.zeros((len(parameters), cost.n))
    found = np.zeros(len(parameters), dtype=bool)
    scattered = _scattered(start, region)
    hessians = None if cost.is_quadratic else cost.H.over(scattered)

    def starts(k: int, near: Array) -> Iterator[Array]:
        yield near
        if hessians is not None:
            with np.errstate(all="ignore"):
                curvatures = np.linalg.eigvalsh(np.nan_to_num(hessians @ parameters[k]))
            yield from filter(cost.defined_at, scattered[curvatures[:, 0] > 0][:3])

    def solve(k: int, near: Array) -> Array:
        objective = Objective(cost, parameters[k], np.zeros(cost.n))
        for point in starts(k, near):
            solution = descend(objective, point, region)
            if solution.converged:
                path[k], found[k] = solution.x, True
                return solution.x
        return near

    for k in range(len(parameters)):
        start = solve(k, start)
        if progress:
            progress(f"minimising, step {k + 1:,} of {len(parameters):,}")
    for k in reversed(range(len(parameters) - 1)):
        if found[k + 1] and not found[k]:
            solve(k, path[k + 1])
    return np.ma.array(path, mask=np.repeat(~found[:, None], cost.n, axis=1))


def _scattered(centre: Array, region: Polyhedron) -> Array:
    """Fixed pseudo-random points at growing distances from the centre."""
    distances = np.geomspace(0.1, 1e6, max(8, 200 // len(centre))) * max(np.abs(centre).max(), 1.0)
    directions = np.random.default_rng(0).standard_normal((len(distances), len(centre)))
    return region.clip(centre + distances[:, None] * directions)
