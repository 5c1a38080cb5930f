"""Peers that read one gradient y a step. A `curvature` only centres the grid of their gains."""

import numpy as np

from driftopt.arrays import Array
from peers.hindsight import Best, Loop, tune
from problems.problem import Problem
from scoring import HEADLINES


def descend(loop: Loop, step_size: Array) -> Array:
    """Online gradient descent: x⁺ = x − a·y."""
    return loop.run(len(step_size), lambda x, y, _: x - step_size[:, None] * y)


def best_descent(
    problem: Problem, scores: tuple[str, ...] = HEADLINES, curvature: float = 1.0
) -> dict[str, Best]:
    return tune(problem, descend, {"step_size": np.geomspace(1e-3, 30, 46) / curvature}, scores)


def integrate(loop: Loop, step_size: Array, integral_gain: Array) -> Array:
    """The PI update: x⁺ = x − a·y − b·Σy."""
    total = np.zeros((len(step_size), loop.problem.n))

    def update(x: Array, y: Array, _: int) -> Array:
        total[...] += y
        return x - step_size[:, None] * y - integral_gain[:, None] * total

    return loop.run(len(step_size), update)


def best_pi(
    problem: Problem, scores: tuple[str, ...] = HEADLINES, curvature: float = 1.0
) -> dict[str, Best]:
    axes = {
        "step_size": np.geomspace(4e-3, 4, 11) / curvature,
        "integral_gain": np.geomspace(3e-6, 3, 11) / curvature,
    }
    return tune(problem, integrate, axes, scores, refinements=2)
