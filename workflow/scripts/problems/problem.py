"""A cost that drifts, with its known optimum, and the rig through which a method measures it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from driftopt import Cost
from driftopt.arrays import Array

# Of points x (…, n) at one step, or of paths (…, steps, n) at EVERY_STEP.
Function = Callable[[Array, int | slice], Array]
EVERY_STEP = slice(None)

quadratic_features = cache(Cost.quadratic)


def _no_gradient(x: Array, step: int | slice) -> Array:
    raise NotImplementedError("This problem gives only values.")


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The cost `value` (…), its gradient `slope` (…, n), and its minimisers `optimum` (steps, n).

    A method begins at `start`, keeps within the (lower, upper) `bounds`, and `measures` the
    "gradient" or the "value". The `noises`, (steps, n) or (steps,), are added to every method's
    readings, which come `delay` steps late. Late scores start at step `scored_from`.

    The tracker is told the `probe_radius` and the `features`, which by default are quadratic.
    `guided` marks a problem that was itself used to choose the tracker's design or constants.
    """

    title: str
    value: Function
    slope: Function = _no_gradient
    optimum: Array
    noises: Array
    scored_from: int
    measures: str = "gradient"
    delay: int = 0
    start: float | Array = 0.0
    bounds: tuple[float | Array, float | Array] = (-np.inf, np.inf)
    features: Cost | None = None
    probe_radius: float | Array = 1.0
    seed: int = 0
    guided: bool = False

    @property
    def steps(self) -> int:
        return self.optimum.shape[0]

    @property
    def n(self) -> int:
        return self.optimum.shape[1]

    @property
    def cost(self) -> Cost:
        return self.features or quadratic_features(self.n)

    @property
    def x0(self) -> Array:
        return np.full(self.n, self.start, dtype=float)

    @cached_property
    def lower(self) -> Array:
        return np.full(self.n, self.bounds[0], dtype=float)

    @cached_property
    def upper(self) -> Array:
        return np.full(self.n, self.bounds[1], dtype=float)

    @cached_property
    def is_bounded(self) -> bool:
        return bool(np.isfinite([self.lower, self.upper]).any())

    def clip(self, x: Array) -> Array:
        """The nearest points (…, n) within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper) if self.is_bounded else x

    def measure(self, x: Array, step: int) -> Array:
        """The reading taken at this step at x (n,), or at each row of x (count, n)."""
        exact = self.value if self.measures == "value" else self.slope
        return exact(x, step) + self.noises[step]

    def regret(self, path: Array) -> Array:
        """f(x) − f(x*) at each step of paths (…, steps, n)."""
        return self.value(path, EVERY_STEP) - self.value(self.optimum, EVERY_STEP)


class Rig:
    """One run on a problem. `points` are where it has been, and `readings` what it took there."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.points: list[Array] = []
        self.readings: list[Array] = []

    def visit(self, x: Array) -> Array:
        """Spend a step at x (n,), or at each row of x, and return the reading that arrives.

        That is the reading of `delay` steps ago. Until there is one, the first is repeated.
        """
        step = len(self.points)
        self.points.append(self.reach(x, step))
        self.readings.append(self.read(self.points[step], step))
        return self.readings[max(step - self.problem.delay, 0)]

    def reach(self, x: Array, step: int) -> Array:
        """Where the actuators go when they are asked for x."""
        return x

    def read(self, x: Array, step: int) -> Array:
        """What the sensor gives at x."""
        return self.problem.measure(x, step)


def gaussian_noises(size: float, seed: int, measures: str, optimum: Array) -> Array:
    """`noises` of this standard deviation, for a problem with these minimisers (steps, n)."""
    shape = optimum.shape[:1] if measures == "value" else optimum.shape
    return size * np.random.default_rng([seed, 1]).standard_normal(shape)
