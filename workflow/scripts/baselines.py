"""The methods that are compared. Each maps a benchmark to the points (steps, n) that it chose,
every one before that step's gradient was seen, or to a reason why it does not apply."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from benchmarks import SAMPLING_TIME, Benchmark
from driftopt import DriftoptError, Tracker, identify
from driftopt.arrays import Array
from driftopt.path import minimizer_path

INNER_STEPS = 5


@dataclass(frozen=True)
class Run:
    """`path` is None if the method does not apply. `note` says how it was tuned, or why not."""

    path: Array | None
    note: str
    probing_steps: int = 0


def rms_error(problem: Benchmark, path: Array) -> float:
    """Of |x − x*| over the scored steps; infinite for a path that diverged."""
    with np.errstate(all="ignore"):
        squares = ((path - problem.optimum)[problem.scored_from :] ** 2).sum(axis=-1)
        return float(np.nan_to_num(np.sqrt(squares.mean()), nan=np.inf, posinf=np.inf))


def tracker(problem: Benchmark) -> Run:
    learner, path, phases = Tracker(problem.cost, problem.x0), [], []
    for step in range(len(problem.z)):
        phases.append(learner.phase)
        path.append(learner.ask())
        learner.tell(problem.gradient(path[-1], step))
    started = next((k for k, phase in enumerate(phases) if phase != "probing"), len(phases))
    return Run(np.array(path), "default settings", started)


def gradient_descent(problem: Benchmark) -> Run:
    """Online gradient descent at the best of 80 step sizes, which are run side by side."""
    shares = np.append(np.geomspace(1e-3, 0.3, 20), np.linspace(0.33, 2.1, 60))
    sizes = shares[:, None] / problem.curvatures[1]
    paths = [np.tile(problem.x0, (len(sizes), 1))]
    with np.errstate(all="ignore"):
        for step in range(len(problem.z) - 1):
            paths.append(paths[-1] - sizes * problem.gradient(paths[-1], step))
    tried = zip(np.swapaxes(paths, 0, 1), sizes[:, 0])
    return _best(problem, (Run(path, f"step size {size:.3g}") for path, size in tried))


def internal_model(problem: Benchmark) -> Run:
    """w⁺ = Fw − G·∇f and x⁺ = c·w⁺, with F the companion matrix of the true poles.

    After Bastianello, Carli and Zampieri (arXiv 2205.13932).
    """
    if not problem.poles:
        return Run(None, "no known poles generate this drift")
    polynomial = np.poly(problem.poles).real
    gains, radius = fastest_gains(tuple(polynomial), *np.round(problem.curvatures, 9))
    if radius >= 1:
        return Run(None, "no stabilising gains were found")
    state, path = np.zeros((len(gains), problem.cost.n)), [problem.x0]
    for step in range(len(problem.z) - 1):
        newest = -polynomial[1:] @ state - problem.gradient(path[-1], step)
        state = np.vstack([newest, state[:-1]])
        path.append(problem.x0 + gains @ state)
    return Run(np.array(path), f"spectral radius {radius:.3f}")


@cache
def fastest_gains(polynomial: tuple[float, ...], least: float, most: float) -> tuple[Array, float]:
    """The c that minimises the largest root of polynomial + λ·c over all λ, and that root."""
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


def extrapolation(problem: Benchmark) -> Run:
    return _best(problem, (run for order in (1, 2, 3) for run in _tvopt_runs(problem, order)))


def taylor(problem: Benchmark) -> Run:
    return _best(problem, _tvopt_runs(problem, None))


def _tvopt_runs(problem: Benchmark, order: int | None) -> Iterator[Run]:
    """With one step size and, where the curvature varies, with the best one for each step."""
    varies = np.ptp(problem.spectra.sum(axis=1)) > 0.1 * sum(problem.curvatures)
    for adaptive in (False, True) if varies else (False,):
        advance, path = tvopt_step(problem, order, adaptive), [problem.x0]
        with np.errstate(all="ignore"):
            for step in range(len(problem.z) - 1):
                path.append(np.ravel(advance(path[-1], step)))
        sizes = "a step size for each step" if adaptive else "one step size"
        yield Run(np.array(path), f"order {order or 1}, {sizes}")


def tvopt_step(
    problem: Benchmark, order: int | None, adaptive: bool = False
) -> Callable[[Array, int], Array]:
    """From a prediction, correct on this step's cost and then predict the next point.

    The prediction is an extrapolation of this order or, for None, Taylor's expansion.
    """
    from tvopt import costs, prediction, sets, solvers  # GPL-3, so only the benchmarks import it

    n, duration = problem.cost.n, SAMPLING_TIME * (len(problem.z) + 1)
    rng = np.random.default_rng(2)

    class Measured(costs.Cost):
        def gradient(self, x: Array, t: float) -> Array:
            exact = problem.exact_gradient(np.ravel(x), round(t / SAMPLING_TIME))
            return (exact + rng.normal(0, problem.noise, n) if problem.noise else exact)[:, None]

        def hessian(self, x: Array, t: float) -> Array:
            return problem.hessian(np.ravel(x), round(t / SAMPLING_TIME))

    # The exact time derivative of tvopt's own 2-D problem overflows beyond t = 355.
    if problem.tvopt_class and (order or duration < 355 or n == 1):
        cost = getattr(costs, problem.tvopt_class)(SAMPLING_TIME, duration)
    else:
        cost = Measured(sets.R(n, 1), sets.T(SAMPLING_TIME, t_max=duration))
        cost.smooth = 2
    kind = prediction.ExtrapolationPrediction if order else prediction.TaylorPrediction
    predictor = kind(cost, order) if order else kind(cost)
    sizes = 2 / (
        problem.spectra.sum(axis=1)
        if adaptive
        else np.full(len(problem.z), sum(problem.curvatures))
    )

    def advance(x: Array, step: int) -> Array:
        t, settings = SAMPLING_TIME * step, {"step": sizes[step], "num_iter": INNER_STEPS}
        x = solvers.gradient({"f": cost.sample(t)}, x_0=np.reshape(x, cost.dom.shape), **settings)
        predictor.update(t) if order else predictor.update(t, x)
        return solvers.gradient({"f": predictor}, x_0=x, **settings)

    return advance


def papers_method(problem: Benchmark) -> Run:
    """Hold, descend, identify once and then forecast, with as many samples as the paper uses."""
    n, p, steps = problem.cost.n, problem.cost.p, len(problem.z)
    held = 2 * p - 1 + (n == 1)
    count = held + -(-10 * p * p // (7 * n))
    if count >= steps:
        return Run(None, f"it needs {count:,} samples first")
    x, y = [problem.x0], []
    for step in range(count):
        y.append(problem.gradient(x[-1], step))
        x.append(x[-1] - (step >= held - 1) * y[-1] / problem.curvatures[1])
    try:
        with warnings.catch_warnings(action="ignore"):
            model = identify(problem.cost, x[:-1], y, method="paper")
        forecast = minimizer_path(problem.cost, model.predict(np.arange(count, steps)), x[-1])
    except DriftoptError as error:
        return Run(None, str(error))
    return Run(np.vstack([x[:-1], forecast.filled(np.nan)]), f"N = {count - 1}", count)


def _best(problem: Benchmark, runs: Iterable[Run]) -> Run:
    return min(runs, key=lambda run: np.inf if run.path is None else rms_error(problem, run.path))


@dataclass(frozen=True)
class Method:
    label: str
    told: str
    gradients_per_step: str
    run: Callable[[Benchmark], Run]


METHODS = {
    "gradient_descent": Method("OGD", "its best step size", "1", gradient_descent),
    "extrapolation": Method(
        "tvopt extrapolation",
        "μ, L; past costs' gradients at new points",
        "10 to 20",
        extrapolation,
    ),
    "taylor": Method("tvopt Taylor", "μ, L; the Hessian; the gradient's rate", "6 or more", taylor),
    "internal_model": Method("internal model", "μ, L; the true poles", "1", internal_model),
    "paper": Method(
        "paper's method", "the features; L for its descent", "1, then 0", papers_method
    ),
    "tracker": Method("tracker (ours)", "the features", "1", tracker),
}
