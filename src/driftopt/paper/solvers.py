"""The three ways in which the paper chooses x."""

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.problem.cost import Cost
from driftopt.simulation import Oracle


def closed_form(cost: Cost, z: ArrayLike) -> Array:
    """The minimiser x = −½H⁻¹b of xᵀHx + bᵀx, shape (n,). The paper omits the ½."""
    if not cost.is_quadratic:
        raise DriftoptError("The closed form needs quadratic features. Use minimize().")
    origin = np.zeros(cost.n)
    hessian = cost.hessian(origin, z)
    curvatures = np.linalg.eigvalsh(hessian)
    if curvatures[0] <= cost.n * arrays.EPS * curvatures[-1]:
        raise DriftoptError("H is not positive definite. Use minimize() with bounds.")
    return -np.linalg.solve(hessian, cost.gradient(origin, z))


def algorithm_1(
    cost: Cost, z: ArrayLike, x0: ArrayLike, step_size: float = 1e-2, inner_steps: int = 500
) -> Array:
    """x_D(t) for each row of z (times, p): D = `inner_steps` steps of x ← x − β·C(x)z(t).

    Each time starts from the last one's answer. Returns shape (k, n), with k below the number of
    times if the iteration diverges.
    """
    x = arrays.vector(x0, cost.n, "x0")
    path: list[Array] = []
    with np.errstate(all="ignore"):
        for parameters in arrays.samples(z, cost.p, "z"):
            for _ in range(inner_steps):
                previous, x = x, x - step_size * (cost.C.at(x) @ parameters)
                if x.tolist() == previous.tolist():  # the remaining steps would change nothing
                    break
            if not np.isfinite(x).all():
                break
            path.append(x)
    return np.array(path).reshape(-1, cost.n)


def static_gradient_descent(
    oracle: Oracle, x0: ArrayLike, hold_until: int, until: int, step_size: float = 1e-3
) -> Array:
    """x(0) … x(until), held up to `hold_until` and then x(t+1) = x(t) − η·y(x(t), t).

    Returns shape (k, n), with k ≤ `until` if the iteration diverges or leaves the cost's domain.
    """
    path = [arrays.vector(x0, oracle.cost.n, "x0")] * (hold_until + 1)
    for t in range(hold_until, until):
        try:
            path.append(path[t] - step_size * oracle.gradient(path[t], t).astype(float))
        except DriftoptError:
            break
    return np.array(path[: until + 1])
