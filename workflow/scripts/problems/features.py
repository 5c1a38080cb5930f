"""Problems whose cost is g(x)ᵀz(t), so that the tracker's features g express it exactly."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from driftopt import Cost
from driftopt.arrays import Array
from driftopt.solve.path import minimizer_path
from problems.problem import Function, Problem

SAMPLING_TIME = 0.1  # of a step, in the published problems that are written in continuous time


@dataclass(frozen=True, kw_only=True)
class Benchmark(Problem):
    """A problem with parameters z (steps, p), and with the facts that some peers are told.

    `poles` generate the linear term, where any do. `noise` is the standard deviation of `noises`.
    `simbo` is that method's published error. `tvopt_class` names tvopt's own form of the cost.
    """

    z: Array
    hessian: Callable[[Array, int], Array]
    poles: list[complex] = field(default_factory=list)
    noise: float = 0.0
    simbo: float | None = None
    tvopt_class: str = ""

    def gradient(self, x: Array, step: int) -> Array:
        """The noisy gradient at x (n,), or at each row of x (count, n)."""
        return self.slope(x, step) + self.noises[step]

    @cached_property
    def spectra(self) -> Array:
        """The least and greatest eigenvalue of the Hessian at each step's optimum: (steps, 2)."""
        hessians = [self.hessian(x, step) for step, x in enumerate(self.optimum)]
        return np.linalg.eigvalsh(hessians)[:, [0, -1]]

    @cached_property
    def curvatures(self) -> tuple[float, float]:
        """μ and L, over the start and every optimum."""
        values = np.append(self.spectra, np.linalg.eigvalsh(self.hessian(self.x0, 0)))
        return float(values.min()), float(values.max())


def benchmark(
    title: str,
    cost: Cost,
    z: Array,
    scored_from: int,
    *,
    noise: float = 0.0,
    start: float = 0.0,
    seed: int = 0,
    **facts: Any,
) -> Benchmark:
    """A problem without bounds, measured by its gradient. The seed draws the noise."""
    value, slope, hessian = derivatives(cost, z)
    if square := _convex_quadratic(cost, z):
        value, slope, optimum = _completed_square(*square)
    else:
        optimum = minimizer_path(cost, z, np.full(cost.n, start)).filled(np.nan)
    return Benchmark(
        title=title,
        value=value,
        slope=slope,
        hessian=hessian,
        optimum=optimum,
        noises=noise * np.random.default_rng(seed + 1).standard_normal(optimum.shape),
        scored_from=scored_from,
        start=start,
        features=cost,
        seed=seed,
        z=z,
        noise=noise,
        **facts,
    )


def derivatives(cost: Cost, z: Array) -> tuple[Function, Function, Function]:
    """The value, the gradient and the Hessian of g(x)ᵀz(t). The last two take one step."""

    def value(x: Array, step: int | slice) -> Array:
        if x.ndim == 1:
            return cost.g.at(x) @ z[step]
        features = cost.g.over(x.reshape(-1, cost.n)).reshape(*x.shape[:-1], cost.p)
        return np.vecdot(features, z[step])

    def slope(x: Array, step: int | slice) -> Array:
        return (cost.C.at(x) if x.ndim == 1 else cost.C.over(x)) @ z[step]

    return value, slope, lambda x, step: cost.H.at(x) @ z[step]


def _convex_quadratic(cost: Cost, z: Array) -> tuple[Array, Array] | None:
    """b (steps, n) and H (steps, n, n), if the cost is ½xᵀHx + bᵀx with H ≻ 0 at every step."""
    if not cost.is_quadratic:
        return None
    origin, n = np.zeros(cost.n), cost.n
    hessians = (z @ cost.H.at(origin).reshape(n * n, -1).T).reshape(-1, n, n)
    return (z @ cost.C.at(origin).T, hessians) if np.linalg.eigvalsh(hessians).min() > 0 else None


def _completed_square(linear: Array, hessians: Array) -> tuple[Function, Function, Array]:
    """The value, gradient and minimisers of ½xᵀHx + bᵀx, for b (steps, n) and H (steps, n, n).

    The value is taken as ½(x − x*)ᵀH(x − x*). That leaves out a level which no gradient shows, and
    in which small regrets would be lost to rounding. It is also fast when n is large.
    """
    optimum = -np.linalg.solve(hessians, linear[..., None])[..., 0]

    def value(x: Array, step: int | slice) -> Array:
        offsets = x - optimum[step]
        slopes = np.einsum("...i,...ij->...j", offsets, hessians[step], optimize=True)
        return np.vecdot(slopes, offsets) / 2

    return value, lambda x, step: x @ hessians[step] + linear[step], optimum


def quadratic_parameters(slope: Array, hessian: Array) -> Array:
    """z (steps, p) of `Cost.quadratic` for ½xᵀHx + bᵀx, from b (steps, n) and H (…, n, n)."""
    rows, columns = np.triu_indices(slope.shape[1])
    upper = hessian[..., rows, columns] / 2
    return np.hstack([slope, np.broadcast_to(upper, (len(slope), len(rows)))])
