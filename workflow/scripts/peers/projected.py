"""Projected gradient descent on the linearised limits, as in online feedback optimisation.

    x⁺ = the point nearest to x − a·y with c + J·(x⁺ − x) ≤ −margin

From values, y is SPGD's estimate from two readings, and c their outputs' mean.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.solve.constraints import least_distance
from problems.limited import Limited

_SLACK = 1e-4  # so that limits which contradict each other still give a point
_FURTHEST = 5.0  # from the start; a run that has diverged is lost anyway


class Settings(NamedTuple):
    step: float
    margin: float
    dither: float = 0.0


def grid(measures: str) -> list[Settings]:
    if measures == "gradient":
        return [
            Settings(*each) for each in product((0.1, 0.3, 0.6, 1), (0, 0.005, 0.01, 0.02, 0.04))
        ]
    choices = product((0.1, 0.2, 0.4), (0.5, 1, 1.5), (0.02, 0.04, 0.08))
    return [Settings(step, share * dither, dither) for step, share, dither in choices]


def projected_descent(limited: Limited, settings: Settings, error: float = 0.0) -> Array:
    """The path (steps, n). Each entry of the Jacobian is off, either way, by the share `error`."""
    problem, rng = limited.problem, np.random.default_rng([limited.problem.seed, 7])
    x, last = problem.x0, problem.steps - 1
    path: list[Array] = []
    wrong = 1 + error * rng.choice([-1, 1], limited.jacobian(x, 0).shape)
    while (step := len(path)) <= last:
        dither = settings.dither * rng.choice([-1, 1], problem.n)
        points = [x + dither, x - dither] if settings.dither else [x]
        y, c = zip(*(limited.measure(each, min(step + k, last)) for k, each in enumerate(points)))
        slope = (y[0] - y[1]) / (2 * dither) if settings.dither else y[0]
        J, move = wrong * limited.jacobian(x, step), -settings.step * slope
        excess = np.mean(c, axis=0) + settings.margin + J @ move
        correction = least_distance(np.hstack([J, -_SLACK * np.eye(len(J))]), excess)[0]
        x = problem.clip(x + move + correction[: problem.n]).clip(-_FURTHEST, _FURTHEST)
        path += points
    return np.array(path[: problem.steps])
