"""The internal-model controller of Bastianello, Carli and Zampieri (arXiv 2205.13932).

w⁺ = Fw − G·∇f and x⁺ = x0 + c·w⁺, with F the companion matrix of the drift's true poles. On a
curvature λ the loop's poles are the roots of polynomial + λ·c.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from driftopt.arrays import Array
from peers.hindsight import Best, Loop
from problems.problem import Problem
from scoring import SCORES, scores_of

_ROUNDS, _TRIALS = 6, 20  # of the search; trials are for each score


def control(problem: Problem, polynomial: Array, gains: Array) -> Array:
    """The paths (count, steps, n) for gains c (count, order)."""
    state, x0 = np.zeros((*gains.shape, problem.n)), problem.x0

    def update(x: Array, y: Array, _: int) -> Array:
        newest = -polynomial[1:] @ state - y
        state[:, 1:] = state[:, :-1]
        state[:, 0] = newest
        return x0 + (gains[:, None] @ state)[:, 0]

    return Loop(problem).run(len(gains), update)


@cache
def fastest_gains(polynomial: tuple[float, ...], least: float, most: float) -> tuple[Array, float]:
    """The c that minimises the loop's largest pole over all curvatures, and that pole."""
    tail, curvatures = np.array(polynomial[1:]), np.linspace(least, most, 9)
    order = len(tail)

    def gains(reflections: Array) -> Array:
        """Reflection coefficients in (−1, 1) give every stable loop at the greatest curvature."""
        loop = np.zeros((0, *reflections.shape[1:]))
        for reflection in reflections:
            loop = np.concatenate([loop + reflection * loop[::-1], reflection[None]])
        return (loop.T - tail) / most

    def radius(reflections: Array) -> Array:
        first_rows = -(tail + np.multiply.outer(curvatures, gains(reflections)))
        companions = np.broadcast_to(np.eye(order, k=-1), (*first_rows.shape, order)).copy()
        companions[..., 0, :] = first_rows
        return np.abs(np.linalg.eigvals(companions)).max(axis=(0, -1))

    box = [(-1, 1)] * order
    options: dict[str, Any] = {"vectorized": True, "updating": "deferred", "polish": False}
    best = differential_evolution(radius, box, rng=0, tol=1e-4, maxiter=300, **options)
    return gains(best.x), float(best.fun)


def best_controller(
    problem: Problem, polynomial: Array, curvatures: tuple[float, float], fastest: Array
) -> dict[str, Best]:
    """The best gains found for each score, by an evolutionary search on the problem itself.

    It starts from the fastest gains, and from gentle ones that pull the drift's poles inward.
    """
    rng, tail, powers = np.random.default_rng(0), polynomial[1:], np.arange(1, len(polynomial))
    pulled = tail * (1 - np.geomspace(1e-3, 1, 30)[:, None]) ** powers - tail
    trials = np.vstack(
        [np.linspace(1, 0.5, 6)[:, None] * fastest, *(pulled / each for each in curvatures)]
    )
    tried, values = np.empty((0, len(tail))), dict.fromkeys(SCORES, np.empty(0))
    for _ in range(_ROUNDS):
        tried = np.vstack([tried, trials])
        found = scores_of(SCORES, problem, control(problem, polynomial, trials))
        values = {name: np.append(values[name], found[name]) for name in SCORES}
        ranked = [tried[each.argsort()[:8]] for each in values.values()]
        # Differences between good gains point along the narrow valley in which they lie.
        trials = np.vstack(
            [top[0] + rng.normal(0, 0.5, (_TRIALS, len(top))) @ (top - top[0]) for top in ranked]
        )
    gains = np.array([top[0] for top in ranked])
    return {
        name: Best(float(values[name].min()), {f"c{k}": float(x) for k, x in zip(powers, c)}, path)
        for name, c, path in zip(SCORES, gains, control(problem, polynomial, gains))
    }
