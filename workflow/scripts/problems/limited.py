"""Problems with limits that can only be measured: outputs that must stay at or below 0."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, nnls

from driftopt.arrays import Array
from problems import feeder
from problems.family import SHAPES, VALUE_PACE, curvature_root, phases
from problems.problem import Problem, gaussian_noises

_STEPS, _NOISE = 700, 3e-3


class Score(NamedTuple):
    """Means over a run. `cost` is f(x) − f(x*), which a violation can make negative.

    `violation` is the largest output's excess, and `beyond` the share of steps that have one.
    `charged` is the cost plus the violation at its price.
    """

    charged: float
    cost: float
    violation: float
    beyond: float


@dataclass(frozen=True)
class Limited:
    """The `outputs` (m,) at a point and a step are read with the `noises` (steps, m).

    Only peers are told their `jacobian` (m, n). `price` is twice the most that relaxing the limits
    is ever worth, so that a violation never pays.
    """

    problem: Problem
    outputs: Callable[[Array, int], Array]
    jacobian: Callable[[Array, int], Array]
    noises: Array
    price: float = 0.0

    def measure(self, x: Array, step: int) -> tuple[Array, Array]:
        return self.problem.measure(x, step), self.outputs(x, step) + self.noises[step]

    def score(self, path: Array) -> Score:
        excess = np.array([max(self.outputs(x, step).max(), 0) for step, x in enumerate(path)])
        cost, violation = float(self.problem.regret(path).mean()), float(excess.mean())
        return Score(cost + self.price * violation, cost, violation, float(np.mean(excess > 0)))

    def solved(self) -> "Limited":
        """With the constrained optimum, by SciPy's SLSQP, and the price from its multipliers."""
        problem, path, worth = self.problem, [self.problem.x0], [0.0]
        for step in range(problem.steps):
            inside = {"type": "ineq", "fun": lambda x, k: -self.outputs(x, k), "args": (step,)}
            x = minimize(
                problem.value,
                path[-1],
                (step,),
                "SLSQP",
                problem.slope,
                constraints=inside,
                tol=1e-12,
            ).x
            active = self.jacobian(x, step)[self.outputs(x, step) > -1e-6]
            worth.append(nnls(-active.T, problem.slope(x, step))[0].sum() if len(active) else 0.0)
            path.append(x)
        return replace(
            self, problem=replace(problem, optimum=np.array(path[1:])), price=2 * max(worth)
        )


def fenced_well(seed: int, measures: str, n: int, steps: int = _STEPS) -> Limited:
    """A drifting well behind a wall that sways, and inside a ball that swells and shrinks."""
    rng, shape, t = np.random.default_rng([seed, 6, n]), SHAPES["well"], np.arange(steps)
    pace = VALUE_PACE / np.sqrt(n) if measures == "value" else 1.0
    centre = np.sin(pace * np.outer(t, rng.uniform(0.05, 0.1, n)) + phases(rng, n)) / np.sqrt(n)
    root, normal = curvature_root(rng, rng.uniform(0.7, 2, n)), rng.standard_normal(n)
    normal /= np.linalg.norm(normal)
    wall = 0.25 + 0.2 * np.sin(0.05 * pace * t)
    ball = 0.75 + 0.15 * np.sin(0.03 * pace * t + phases(rng, 1))
    problem = Problem(
        title=f"fenced well, from {measures}s",
        value=lambda x, step: shape.value(x - centre[step], root),
        slope=lambda x, step: shape.slope(x - centre[step], root),
        optimum=centre,
        noises=gaussian_noises(_NOISE, seed, measures, centre),
        scored_from=steps // 5,
        measures=measures,
        seed=seed,
    )
    return Limited(
        problem,
        outputs=lambda x, step: np.array([normal @ x - wall[step], (x @ x - ball[step] ** 2) / 2]),
        jacobian=lambda x, step: np.array([normal, x]),
        noises=_NOISE * rng.standard_normal((steps, 2)),
    ).solved()


def voltage_limit(grid: feeder.Grid, injected: Array, seed: int) -> Limited:
    """The least reactive power that keeps each voltage under its limit. Outputs are in per cent."""
    idle = np.zeros((len(injected), len(grid.ratings)))
    problem = Problem(
        title="feeder with a voltage limit",
        value=lambda x, step: np.vecdot(x, x) / 2,
        slope=lambda x, step: x,
        optimum=idle,
        noises=idle,
        scored_from=len(idle) // 10,
        bounds=(-1.0, 1.0),
        probe_radius=0.1,
        seed=seed,
        guided=True,
    )
    errors = feeder.VOLTAGE_NOISE * np.random.default_rng([seed, 1]).standard_normal(injected.shape)
    return Limited(
        problem,
        outputs=lambda x, step: 100 * (grid.voltages(x, injected[step]) - feeder.LIMIT),
        jacobian=lambda x, step: 100 * grid.sensitivities.T,
        noises=100 * errors,
    ).solved()
