"""Peers that read one value f a step."""

import numpy as np

from driftopt.arrays import Array
from peers.hindsight import Best, Loop, tune
from problems.problem import Problem
from scoring import HEADLINES, score


def seek(problem: Problem, gain: float, amplitude: float) -> Array:
    """The path (steps, n) of CERN's extremum seeker."""
    from cernml.extremum_seeking import ExtremumSeeker, Step  # GPL-3, so only benchmarks import it

    seeker = ExtremumSeeker(gain=gain, oscillation_size=amplitude)
    steps = [Step(problem.x0, bounds=(problem.lower, problem.upper))]

    def update(x: Array, f: Array, _: int) -> Array:
        steps.append(seeker.calc_next_step(steps[-1], cost=float(f[0])))
        return steps[-1].params[None]

    return Loop(problem).run(1, update)[0]


def seek_side_by_side(loop: Loop, gain: Array, amplitude: Array) -> Array:
    """`seek` for many settings at once: xᵢ⁺ = xᵢ + a·ωᵢ·cos(ωᵢ·(step + 1) + gain·f)."""
    rates = np.linspace(1, 1.75, loop.problem.n) * (2 * np.pi / 17.5)
    sizes = rates * amplitude[:, None]

    def update(x: Array, f: Array, step: int) -> Array:
        return x + sizes * np.cos(rates * (step + 1) + (gain * f)[:, None])

    return loop.run(len(gain), update)


def best_seeker(problem: Problem, scores: tuple[str, ...] = HEADLINES) -> dict[str, Best]:
    """The settings come from the side-by-side form; the paths and scores from the real package."""
    axes = {"gain": np.geomspace(0.1, 500, 16), "amplitude": np.geomspace(3e-3, 2, 14)}
    best = tune(problem, seek_side_by_side, axes, scores)
    paths = {name: seek(problem, **each.settings) for name, each in best.items()}
    return {
        name: Best(score(name, problem, path), best[name].settings, path)
        for name, path in paths.items()
    }


def perturb(loop: Loop, step_size: Array) -> Array:
    """Perturb and observe, for one variable: keep stepping, and turn when the cost has risen."""
    move, last = -step_size.copy(), np.full(len(step_size), np.inf)

    def update(x: Array, f: Array, _: int) -> Array:
        move[f > last] *= -1
        last[...] = f
        return x + move[:, None]

    return loop.run(len(step_size), update)


def best_perturbation(problem: Problem, scores: tuple[str, ...] = HEADLINES) -> dict[str, Best]:
    return tune(problem, perturb, {"step_size": np.geomspace(0.01, 5, 28)}, scores)
