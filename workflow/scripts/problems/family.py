"""The family: every combination of a drift, a shape of cost, and a dimension with its noise."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from driftopt.arrays import Array
from problems.problem import Problem, gaussian_noises

STEPS = 1000
VALUE_PACE = 0.25  # a value says less than a gradient, so its problems drift more slowly

# A drift maps times t (steps, 1), a dimension and a pace to a path (steps, n) of size about 1.
Drift = Callable[[Generator, Array, int, float], Array]


def phases(rng: Generator, n: int) -> Array:
    return rng.uniform(0, 2 * np.pi, n)


def _tones(rng: Generator, t: Array, n: int, pace: float) -> Array:
    first, second = pace * np.exp(rng.uniform(np.log(0.02), np.log(0.4), 2))
    return np.sin(first * t + phases(rng, n)) + 0.5 * np.sin(second * t + phases(rng, n))


def _resonance(rng: Generator, t: Array, n: int, pace: float) -> Array:
    radius, angle, settling = 0.995**pace, pace * rng.uniform(0.05, 0.3), int(1000 / pace)
    pushes = rng.standard_normal((settling + len(t), n))
    path = lfilter([1], [1, -2 * radius * np.cos(angle), radius**2], pushes, axis=0)[settling:]
    return path / path.std(axis=0)


def _smooth(rng: Generator, t: Array, n: int, pace: float) -> Array:
    width = rng.uniform(8, 30) / pace
    path = gaussian_filter1d(rng.standard_normal((len(t), n)), width, axis=0, mode="wrap")
    return path / np.sqrt(np.mean(path**2, axis=0))


def _walk(rng: Generator, t: Array, n: int, pace: float) -> Array:
    return rng.uniform(-1, 1, n) + np.cumsum(rng.normal(0, 0.04 * pace, (len(t), n)), axis=0)


def _jumps(rng: Generator, t: Array, n: int, pace: float) -> Array:
    levels = rng.uniform(-1, 1, (len(t) // 100 + 1, n))
    return levels[t[:, 0] // 100] + 0.5 * np.sin(0.02 * pace * t + phases(rng, n))


def _chirp(rng: Generator, t: Array, n: int, pace: float) -> Array:
    rates = pace * np.linspace(0.02, rng.uniform(0.15, 0.3), len(t))
    return np.sin(np.cumsum(rates)[:, None] + phases(rng, n))


DRIFTS: dict[str, Drift] = {
    "tones": _tones,
    "resonance": _resonance,
    "smooth": _smooth,
    "walk": _walk,
    "jumps": _jumps,
    "chirp": _chirp,
}


class Shape(NamedTuple):
    """The cost and its gradient, as functions of d = x − x* (…, n) and of R with RᵀR = H."""

    value: Callable[[Array, Array], Array]
    slope: Callable[[Array, Array], Array]


def squares(d: Array) -> Array:
    return np.einsum("...i,...i->...", d, d)


def _log_cosh(u: Array) -> Array:
    """Σ log cosh u for u ≥ 0, without overflow."""
    return np.einsum("...i->...", u + np.log1p(np.expm1(-2 * u) / 2))


SHAPES = {
    "quadratic": Shape(lambda d, R: squares(d @ R.T) / 2, lambda d, R: d @ R.T @ R),
    "logcosh": Shape(lambda d, R: _log_cosh(np.abs(d @ R.T)), lambda d, R: np.tanh(d @ R.T) @ R),
    "quartic": Shape(
        lambda d, R: squares(d @ R.T) / 2 + squares(d) ** 2 / 4,
        lambda d, R: d @ R.T @ R + squares(d)[..., None] * d,
    ),
    "well": Shape(
        lambda d, R: -4 * np.expm1(-squares(d @ R.T) / 8),
        lambda d, R: np.exp(-squares(d @ R.T) / 8)[..., None] * (d @ R.T @ R),
    ),
}
NOISES = {"gradient": {1: 1e-2, 2: 1e-3, 5: 3e-2}, "value": {1: 1e-2, 2: 1e-3, 5: 3e-3}}


class Member(NamedTuple):
    drift: str
    shape: str
    n: int


def members(measures: str = "gradient") -> list[Member]:
    """72 for gradients. 45 for values: no jumps, and each drift and n omits a shape in turn."""
    if measures == "gradient":
        return [Member(*each) for each in product(DRIFTS, SHAPES, NOISES[measures])]
    pairs = product((drift for drift in DRIFTS if drift != "jumps"), NOISES[measures])
    return [
        Member(drift, shape, n)
        for turn, (drift, n) in enumerate(pairs)
        for place, shape in enumerate(SHAPES)
        if place != turn % len(SHAPES)
    ]


def third_of_members(measures: str, seed: int) -> list[Member]:
    """The turn advances after every three members, so each third has every drift, shape and n."""
    return [each for k, each in enumerate(members(measures)) if (k + k // 3) % 3 == seed % 3]


def curvature_root(rng: Generator, eigenvalues: Array) -> Array:
    """R (n, n) such that RᵀR has these eigenvalues, along random directions."""
    turn = np.linalg.qr(rng.standard_normal((len(eigenvalues),) * 2))[0]
    return np.sqrt(eigenvalues)[:, None] * turn


def family_problem(
    member: Member, seed: int, measures: str = "gradient", steps: int = STEPS, run: int = 0
) -> Problem:
    """The seed draws the drift, the Hessian at the optimum and the noise.

    Another `run` of the same plant keeps the Hessian, and draws the drift and the noise anew.
    """
    (drift, name, n), t = member, np.arange(steps)[:, None]
    rng = np.random.default_rng([seed, list(DRIFTS).index(drift), list(SHAPES).index(name), n])
    root, shape = curvature_root(rng, rng.uniform(0.4, 2, n)), SHAPES[name]
    if run:
        rng = rng.spawn(run)[-1]
    optimum = DRIFTS[drift](rng, t, n, VALUE_PACE if measures == "value" else 1.0)
    level = 1 + 0.5 * np.sin(0.005 * t[:, 0] + phases(rng, 1))
    noise_seed = int(rng.integers(2**32))
    return Problem(
        title=f"{drift}, {name}, n = {n}",
        value=lambda x, step: shape.value(x - optimum[step], root) + level[step],
        slope=lambda x, step: shape.slope(x - optimum[step], root),
        optimum=optimum,
        noises=gaussian_noises(NOISES[measures][n], noise_seed, measures, optimum),
        scored_from=steps // 5,
        measures=measures,
        seed=noise_seed,
    )
