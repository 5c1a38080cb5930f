"""The 13 benchmarks, on which the tracker meets every baseline."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.resources import files

import numpy as np

from driftopt import Cost
from driftopt.arrays import Array
from experiment import load_experiment, shipped
from problems.features import SAMPLING_TIME, Benchmark, benchmark, quadratic_parameters
from problems.problem import quadratic_features


def signal_benchmark(title: str, signal: Array, scored_from: int) -> Benchmark:
    """½(x − s)ᵀH(x − s) for a measured signal s (steps, 1 or 2). The cost is ours."""
    n = signal.shape[1]
    hessian = np.array([[2.0, 0.5], [0.5, 1.0]])[:n, :n]
    z = quadratic_parameters(-signal @ hessian, hessian)
    return benchmark(title, Cost.quadratic(n), z, scored_from)


def _suite(row: str, steps: int, seed: int = 0, noise: float = 0.0) -> Benchmark:
    """The internal-model suite of van Weerelt and Bastianello (arXiv 2511.20411), n = 15."""
    rng, n = np.random.default_rng(seed), 15
    turn = np.linalg.qr(rng.standard_normal((n, n)))[0]
    hessian = turn * np.r_[1, 5, rng.uniform(1, 5, n - 2)] @ turn.T
    hessian = (hessian + hessian.T) / 2
    mean, ones = rng.uniform(0, 5, n), np.ones(n)
    t = SAMPLING_TIME * np.arange(steps)[:, None]
    slow, double, fast = ([np.exp(1j * w), np.exp(-1j * w)] for w in (0.1, 0.2, 2.0))
    switched = np.where(t < t[steps // 2], np.sin(t), np.sin(2 * t))
    title, slope, poles, simbo = {
        "ramp": ("(t+1) b", (t + 1) * mean, [1, 1], 6.1e-11),
        "sine": ("sin t", np.sin(t) * ones, slow, 6.4e-14),
        "sine_ramp": ("sin t + t b", np.sin(t) + t * mean, [1, 1, *slow], 9.7e-8),
        "sine_squared": ("sin² 10t", np.sin(10 * t) ** 2 * ones, [1, *fast], 7.3e-13),
        "switch": ("sin t, then sin 2t", switched * ones, slow + double, 1.4e-12),
        "sine_varying": ("sin t, varying Hessian", np.sin(t) * ones, slow, 4.2e-3),
        "ramp_varying": ("(t+1) b, varying Hessian", (t + 1) * mean, [1, 1], 1.0),
    }[row]
    if row.endswith("varying"):
        hessian = hessian + np.sin(t)[..., None] * np.diag(rng.uniform(0.05, 0.15, n))
    if noise:
        title = f"{title}, noise {noise:g}"
    z = quadratic_parameters(slope, hessian)
    quoted = None if noise else simbo
    cost = quadratic_features(n)
    return benchmark(
        title, cost, z, steps * 4 // 5, poles=list(poles), noise=noise, simbo=quoted, seed=seed
    )


def _scalar(steps: int) -> Benchmark:
    t = SAMPLING_TIME * np.arange(steps)
    z = np.column_stack([0.5 + 0 * t, -np.cos(0.02 * np.pi * t), 7.5 + 0 * t])
    cost, turn = Cost(["x**2", "x", "log(1 + exp(1.75*x))"]), np.exp(0.002j * np.pi)
    poles = [1, turn, turn.conjugate()]
    return benchmark(
        "tvopt, scalar", cost, z, steps * 4 // 5, poles=poles, tvopt_class="DynamicExample_1D"
    )


def _planar(steps: int) -> Benchmark:
    t = SAMPLING_TIME * np.arange(steps)
    tanh = np.tanh(t)
    hessian = np.array([[1 + tanh**2, -tanh], [-tanh, 1 + 0 * t]]).transpose(2, 0, 1)
    z = quadratic_parameters(np.column_stack([-np.exp(np.cos(t)), 0 * t]), hessian)
    return benchmark("tvopt, 2-D", Cost.quadratic(2), z, 100, tvopt_class="DynamicExample_2D")


def _polar_motion(steps: int) -> Benchmark:
    """Every tenth day of 1990 to 2025, in arcseconds. Credit: IERS, series EOP C04."""
    with (files("astropy_iers_data") / "data" / "eopc04.1962-now").open() as file:
        year, x, y = np.loadtxt(file, usecols=(0, 5, 6), unpack=True)
    signal = np.column_stack([x, y])[(year >= 1990) & (year <= 2025)][::10]
    return signal_benchmark("polar motion", signal, 100)


def _random_walk(steps: int, seed: int = 0) -> Benchmark:
    """Nothing can be predicted here, so gradient descent is nearly optimal."""
    walk = np.cumsum(0.01 * np.random.default_rng(seed).standard_normal((steps, 2)), axis=0)
    z = quadratic_parameters(-2 * walk, 2 * np.eye(2))
    return benchmark("random walk", Cost.quadratic(2), z, 100, seed=seed)


def _papers_quadratic(steps: int) -> Benchmark:
    experiment = load_experiment(shipped("quadratic"))
    z, title = experiment.oracle().parameters(experiment.track_until), "the paper's quadratic"
    return benchmark(
        title, experiment.cost, z, experiment.collect_until + 1, start=experiment.x0[0]
    )


def _fixed(maker: Callable[[int], Benchmark], steps: int, seed: int = 0) -> Benchmark:
    """A problem with one instance, which could not be held out. A seed draws only the probes."""
    return replace(maker(steps), seed=seed, guided=True)


SUITE = ("ramp", "sine", "sine_ramp", "sine_squared", "switch", "sine_varying", "ramp_varying")
# Each maker takes a number of steps and, optionally, a seed. A measured or published series has its
# own length.
BENCHMARKS: dict[str, Callable[..., Benchmark]] = {
    **{row: partial(_suite, row) for row in SUITE},
    "sine_noisy": partial(_suite, "sine", noise=1e-3),
    "scalar": partial(_fixed, _scalar),
    "planar": partial(_fixed, _planar),
    "polar_motion": partial(_fixed, _polar_motion),
    "random_walk": _random_walk,
    "papers_quadratic": partial(_fixed, _papers_quadratic),
}
