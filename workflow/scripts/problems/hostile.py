"""Random problems beyond the family: other drifts, shapes, sizes and units, and faulty sensors."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter, sawtooth, square

from driftopt.arrays import Array
from problems import family
from problems.family import VALUE_PACE, Drift, Shape, curvature_root, phases, squares
from problems.problem import Problem, gaussian_noises


def _angles(rng: Generator, t: Array, n: int, pace: float) -> Array:
    return pace * rng.uniform(0.02, 0.1) * t + phases(rng, n)


def _reverting(rng: Generator, t: Array, n: int, pace: float) -> Array:
    pull = 0.02 * pace
    return lfilter([pull**0.5], [1, pull - 1], rng.standard_normal((len(t), n)), axis=0)


DRIFTS: dict[str, Drift] = family.DRIFTS | {
    "still": lambda rng, t, n, pace: rng.uniform(-2, 2, n) + 0 * t,
    "ramp": lambda rng, t, n, pace: rng.uniform(-3, 3, n) * pace * t / len(t),
    "settling": lambda rng, t, n, pace: rng.uniform(-2, 2, n) * np.exp(-0.01 * pace * t),
    "sawtooth": lambda *given: sawtooth(_angles(*given)),
    "triangle": lambda *given: sawtooth(_angles(*given), 0.5),
    "square": lambda *given: square(_angles(*given)) / 2,
    "pulses": lambda *given: np.sin(_angles(*given)) ** 8,
    "reverting": _reverting,
}
SHAPES = family.SHAPES | {
    "cone": Shape(
        lambda d, R: np.sqrt(1 + squares(d @ R.T)) - 1,
        lambda d, R: d @ R.T @ R / np.sqrt(1 + squares(d @ R.T))[..., None],
    ),
    "lopsided": Shape(
        lambda d, R: (np.expm1(d @ R.T) - d @ R.T).sum(axis=-1),
        lambda d, R: np.expm1(d @ R.T) @ R,
    ),
    "cauchy": Shape(
        lambda d, R: np.log1p(squares(d @ R.T) / 2),
        lambda d, R: d @ R.T @ R / (1 + squares(d @ R.T) / 2)[..., None],
    ),
}


def hostile_problem(rng: Generator, measures: str, n: int, steps: int, run: int = 0) -> Problem:
    """A drift of size about 1. Curvatures span 0.1 to 3, and may swell and shrink up to 7-fold.

    Another `run` of the same plant has a drift of the same kind and pace, and noise of the same
    size, but draws both anew.
    """
    drift, name = (str(rng.choice(list(each))) for each in (DRIFTS, SHAPES))
    t, shape = np.arange(steps)[:, None], SHAPES[name]
    pace = 2 ** rng.uniform(-2, 1) * (VALUE_PACE if measures == "value" else 1)
    optimum = DRIFTS[drift](rng, t, n, pace)
    root = curvature_root(rng, 0.1 * 30 ** rng.random(n))
    swell = np.exp(rng.choice([0, 0.3, 1]) * np.sin(0.02 * pace * t + phases(rng, 1)))
    level = rng.uniform(-10, 10) + np.sin(0.005 * t[:, 0])
    noise = rng.choice([0, 1e-4, 1e-3, 1e-2, 1e-1])
    if run:
        rng = rng.spawn(run)[-1]
        optimum = DRIFTS[drift](rng, t, n, pace)
    seed = int(rng.integers(2**32))
    return Problem(
        title=f"{drift}, {name}, n = {n}, noise {noise:g}",
        value=lambda x, k: swell[k, 0] * shape.value(x - optimum[k], root) + level[k],
        slope=lambda x, k: swell[k] * shape.slope(x - optimum[k], root),
        optimum=optimum,
        noises=gaussian_noises(noise, seed, measures, optimum),
        scored_from=steps // 5,
        measures=measures,
        seed=seed,
    )


def in_units(problem: Problem, lengths: Array, energy: float) -> Problem:
    """The same problem with x multiplied by `lengths` (n,), and the cost by `energy`."""
    scale = energy if problem.measures == "value" else energy / lengths
    return replace(
        problem,
        value=lambda x, k: energy * problem.value(x / lengths, k),
        slope=lambda x, k: scale * problem.slope(x / lengths, k),
        optimum=problem.optimum * lengths,
        noises=problem.noises * scale,
        probe_radius=problem.probe_radius * lengths,
    )


def with_faults(problem: Problem) -> Problem:
    """One entry in 100 is missing, and one in 300 is off by 1 to 1,000.

    About every 500 steps, up to 30 readings in a row are missing whole.
    """
    rng, noises = np.random.default_rng([problem.seed, 2]), problem.noises.copy()
    wild = rng.random(noises.shape) < 1 / 300
    noises[wild] += rng.choice([-1, 1], wild.sum()) * 1000 ** rng.random(wild.sum())
    noises[rng.random(noises.shape) < 1 / 100] = np.nan
    for first in np.flatnonzero(rng.random(len(noises)) < 1 / 500):
        noises[first : first + rng.integers(2, 31)] = np.nan
    return replace(problem, noises=noises)
