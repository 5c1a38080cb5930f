"""The hidden system z(t+1) = Az(t), its oracle, and the paper's way of querying it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.problem.cost import Cost
from driftopt.problem.precision import Precision
from driftopt.solve.constraints import Polyhedron


@dataclass(frozen=True)
class Log:
    """The points x and gradients y at t = 0, 1, …, both of shape (samples, n)."""

    x: Array
    y: Array


class Oracle:
    """y(x, t) = C(x)·z(t) + v(t) and z(t+1) = Az(t) + w(t), for A (p, p) and z(0) = z0 (p,).

    v and w are Gaussian, with standard deviations `noise` and `process_noise` (one, or p of them).
    They depend on `seed` and t alone.
    """

    def __init__(
        self,
        cost: Cost,
        A: ArrayLike,
        z0: ArrayLike,
        *,
        noise: float = 0.0,
        process_noise: ArrayLike = 0.0,
        seed: int = 0,
        digits: int | None = None,
    ) -> None:
        if arrays.real_array(A, "A").shape != (cost.p, cost.p):
            raise DriftoptError(f"A has shape {np.shape(A)}. Give {cost.p} rows of {cost.p}.")
        arrays.vector(z0, cost.p, "z0")
        if not 0 <= noise < np.inf:
            raise DriftoptError(f"noise is {noise}. Give a standard deviation of 0 or more.")
        self.process_noise = arrays.real_array(process_noise, "process_noise")
        if self.process_noise.shape not in ((), (cost.p,)) or np.any(self.process_noise < 0):
            raise DriftoptError(f"Give process_noise as 1 or {cost.p} numbers, none negative.")
        self.cost, self.noise, self.seed = cost, noise, arrays.whole_number(seed, "seed", 0)
        self.precision = Precision(digits)
        self.A = self.precision.array(A)
        self._z = [self.precision.array(z0).reshape(cost.p)]

    def parameters(self, until: int) -> Array:
        """z(0) … z(until), shape (until + 1, p)."""
        self._advance(until)
        return np.array(self._z[: until + 1])

    def gradient(self, x: ArrayLike, t: int) -> Array:
        """y(x, t), shape (n,)."""
        self._advance(t)
        with self.precision.active(), np.errstate(all="ignore"):
            point = self.precision.array(x).reshape(1, -1)
            y = self.precision.output_matrices(self.cost, point)[0] @ self._z[t]
            if self.noise:
                y = y + self.noise_at(t)
        if not np.isfinite(y.astype(float)).all():
            raise DriftoptError(f"The gradient overflows at t = {t}. Use a smaller step size.")
        return y

    def noise_at(self, t: int) -> Array:
        """v(t), shape (n,)."""
        return self.noise * np.random.default_rng([self.seed, t]).standard_normal(self.cost.n)

    def value(self, x: ArrayLike, t: int) -> float:
        """The cost g(x)ᵀz(t), plus the first entry of v(t), in float64."""
        self._advance(t)
        return self.cost.value(x, self._z[t].astype(float)) + float(self.noise_at(t)[0])

    def measure(self, x: ArrayLike) -> Log:
        """The log of given probes x (samples, n)."""
        points = self.precision.array(x).reshape(-1, self.cost.n)
        return Log(points, np.array([self.gradient(point, t) for t, point in enumerate(points)]))

    def collect(
        self,
        x0: ArrayLike,
        hold_until: int,
        collect_until: int,
        step_size: float = 1e-3,
        bounds: Any = None,
    ) -> Log:
        """Hold x0 for t ≤ `hold_until`, then x(t+1) = x(t) − η·y(t) up to `collect_until`.

        With `bounds`, each step is projected onto them.
        """
        box = Polyhedron.of(self.cost.n, bounds)
        arrays.vector(x0, self.cost.n, "x0")
        x, y = [self.precision.array(x0).reshape(self.cost.n)], []
        step = self.precision.array([step_size])
        for t in range(collect_until + 1):
            y.append(self.gradient(x[t], t))
            with self.precision.active():
                x.append(x[t] if t < hold_until else box.clip(x[t] - step * y[t]))
        return Log(np.array(x[:-1]), np.array(y))

    def _advance(self, until: int) -> None:
        arrays.whole_number(until, "t", 0)
        with self.precision.active(), np.errstate(all="ignore"):
            while len(self._z) <= until:
                z = self.A @ self._z[-1]
                if self.process_noise.any():
                    rng = np.random.default_rng([self.seed, len(self._z), 1])
                    z = z + self.process_noise * rng.standard_normal(len(z))
                if not np.isfinite(z.astype(float)).all():
                    raise DriftoptError(f"z overflows at t = {len(self._z)}. Simulate fewer steps.")
                self._z.append(z)
