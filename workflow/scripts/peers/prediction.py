"""Prediction-correction, as the package tvopt implements it."""

from collections.abc import Callable, Iterable

import numpy as np

from driftopt.arrays import Array, rms
from problems.features import SAMPLING_TIME, Benchmark

INNER_STEPS = 5
# tvopt is slow, so settings whose error on these steps is so many times the best one's are dropped.
_TRIAL, _FAR_BEHIND = slice(100, 200), 2


@np.errstate(all="ignore")
def promising_paths(
    problem: Benchmark, orders: Iterable[int | None], inner_steps: int
) -> dict[str, Array]:
    """The paths (steps, n) of the settings that were not dropped, each under its description.

    Each order is tried with one step size and, where the curvature varies, with one for each step.
    """
    sizes = {"one step size": False}
    if np.ptp(problem.spectra.sum(axis=1)) > 0.1 * sum(problem.curvatures):
        sizes["a step size for each step"] = True
    solvers = {
        f"order {order or 1}, {words}": tvopt_step(problem, order, adaptive, inner_steps)
        for order in orders
        for words, adaptive in sizes.items()
    }
    paths = {note: [problem.x0] for note in solvers}
    for step in range(problem.steps - 1):
        for note, path in paths.items():
            path.append(np.ravel(solvers[note](path[-1], step)))
        if step + 1 == _TRIAL.stop:
            errors = {k: rms(path[_TRIAL] - problem.optimum[_TRIAL]) for k, path in paths.items()}
            limit = _FAR_BEHIND * np.fmin.reduce(list(errors.values()))
            paths = {note: path for note, path in paths.items() if not errors[note] > limit}
    return {note: np.array(path) for note, path in paths.items()}


def tvopt_step(
    problem: Benchmark, order: int | None, adaptive: bool = False, inner_steps: int = INNER_STEPS
) -> Callable[[Array, int], Array]:
    """From a prediction, correct on this step's cost and then predict the next point.

    The prediction is an extrapolation of this order or, for None, Taylor's expansion.
    """
    from tvopt import costs, prediction, sets, solvers  # GPL-3, so only the benchmarks import it

    n, duration = problem.cost.n, SAMPLING_TIME * (problem.steps + 1)
    rng = np.random.default_rng(problem.seed + 2)

    class Measured(costs.Cost):
        def gradient(self, x: Array, t: float) -> Array:
            exact = problem.slope(np.ravel(x), round(t / SAMPLING_TIME))
            noisy = exact + rng.normal(0, problem.noise, n) if problem.noise else exact
            return noisy.reshape(self.dom.shape)

        def hessian(self, x: Array, t: float) -> Array:
            return problem.hessian(np.ravel(x), round(t / SAMPLING_TIME)).squeeze()

    # The exact time derivative of tvopt's own 2-D problem overflows beyond t = 355.
    if problem.tvopt_class and (order or duration < 355 or n == 1):
        cost = getattr(costs, problem.tvopt_class)(SAMPLING_TIME, duration)
    else:
        domain = sets.R(n, 1) if n > 1 else sets.R()  # tvopt takes one variable as a scalar
        cost = Measured(domain, sets.T(SAMPLING_TIME, t_max=duration))
        cost.smooth = 2
    kind = prediction.ExtrapolationPrediction if order else prediction.TaylorPrediction
    predictor = kind(cost, order) if order else kind(cost)
    sizes = 2 / (
        problem.spectra.sum(axis=1) if adaptive else np.full(problem.steps, sum(problem.curvatures))
    )

    def advance(x: Array, step: int) -> Array:
        t, settings = SAMPLING_TIME * step, {"step": sizes[step], "num_iter": inner_steps}
        x = solvers.gradient({"f": cost.sample(t)}, x_0=np.reshape(x, cost.dom.shape), **settings)
        predictor.update(t) if order else predictor.update(t, x)
        return solvers.gradient({"f": predictor}, x_0=x, **settings)

    return advance
