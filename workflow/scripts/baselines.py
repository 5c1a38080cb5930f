"""The methods that are compared. Each maps a benchmark to the points (steps, n) that it chose,
every one before that step's gradient was seen, or to a reason why it does not apply."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks import SAMPLING_TIME, Benchmark
from comparison import hindsight
from comparison.controller import best_controller, fastest_gains
from comparison.hindsight import SCORES, Best
from driftopt import DriftoptError, Tracker, identify
from driftopt.arrays import Array, rms
from driftopt.solve.path import minimizer_path

INNER_STEPS = 5
# tvopt is slow, so settings whose error on these steps is so many times the best one's are dropped.
_TRIAL, _FAR_BEHIND = slice(100, 200), 2


@dataclass(frozen=True)
class Run:
    """`path` is None if the method does not apply. `note` says how it was tuned, or why not.

    `others` are runs at other settings. Each score is taken from the run that is best for it.
    """

    path: Array | None
    note: str
    probing_steps: int = 0
    others: tuple["Run", ...] = ()

    def best_for(self, score: str, problem: Benchmark) -> "Run":
        def value(run: Run) -> float:
            return np.inf if run.path is None else float(hindsight.score(score, problem, run.path))

        return min((self, *self.others), key=value)


def rms_error(problem: Benchmark, path: Array) -> float:
    """Of |x − x*| over the scored steps; infinite for a path that diverged."""
    return float(hindsight.score("late_error", problem, path))


def tracker(problem: Benchmark) -> Run:
    learner, path, phases = Tracker(problem.cost, problem.x0, seed=problem.seed), [], []
    for step in range(len(problem.z)):
        phases.append(learner.phase)
        path.append(learner.ask())
        learner.tell(problem.gradient(path[-1], step))
    started = next((k for k, phase in enumerate(phases) if phase != "probing"), len(phases))
    return Run(np.array(path), "default settings", started)


def gradient_descent(problem: Benchmark) -> Run:
    return _tuned(problem, hindsight.best_descent(problem, tuple(SCORES), problem.curvatures[1]))


def pi_update(problem: Benchmark) -> Run:
    return _tuned(problem, hindsight.best_pi(problem, tuple(SCORES), problem.curvatures[1]))


def extremum_seeking(problem: Benchmark) -> Run:
    return _tuned(problem, hindsight.best_seeker(problem, tuple(SCORES)))


def internal_model(problem: Benchmark) -> Run:
    if not problem.poles:
        return Run(None, "no known poles generate this drift")
    polynomial = np.poly(problem.poles).real
    gains, radius = fastest_gains(tuple(polynomial), *np.round(problem.curvatures, 9))
    if radius >= 1:
        return Run(None, "no stabilising gains were found")
    return _tuned(problem, best_controller(problem, polynomial, problem.curvatures, gains))


def extrapolation(problem: Benchmark, inner_steps: int = INNER_STEPS) -> Run:
    return _tvopt(problem, (1, 2, 3), inner_steps)


def taylor(problem: Benchmark, inner_steps: int = INNER_STEPS) -> Run:
    return _tvopt(problem, (None,), inner_steps)


@np.errstate(all="ignore")
def _tvopt(problem: Benchmark, orders: Iterable[int | None], inner_steps: int) -> Run:
    """Each order with one step size and, where the curvature varies, with one for each step."""
    if hindsight.is_bounded(problem):
        return Run(None, "tvopt's gradient solver takes no bounds")
    varies = np.ptp(problem.spectra.sum(axis=1)) > 0.1 * sum(problem.curvatures)
    solvers = {
        f"order {order or 1}, {sizes}": tvopt_step(problem, order, bool(adaptive), inner_steps)
        for order in orders
        for adaptive, sizes in enumerate(
            ["one step size", "a step size for each step"][: 1 + varies]
        )
    }
    paths = {note: [problem.x0] for note in solvers}
    for step in range(len(problem.z) - 1):
        for note, path in paths.items():
            path.append(np.ravel(solvers[note](path[-1], step)))
        if step + 1 == _TRIAL.stop:
            errors = {k: rms(path[_TRIAL] - problem.optimum[_TRIAL]) for k, path in paths.items()}
            limit = _FAR_BEHIND * np.fmin.reduce(list(errors.values()))
            paths = {note: path for note, path in paths.items() if not errors[note] > limit}
    return _best(problem, (Run(np.array(path), note) for note, path in paths.items()))


def tvopt_step(
    problem: Benchmark, order: int | None, adaptive: bool = False, inner_steps: int = INNER_STEPS
) -> Callable[[Array, int], Array]:
    """From a prediction, correct on this step's cost and then predict the next point.

    The prediction is an extrapolation of this order or, for None, Taylor's expansion.
    """
    from tvopt import costs, prediction, sets, solvers  # GPL-3, so only the benchmarks import it

    n, duration = problem.cost.n, SAMPLING_TIME * (len(problem.z) + 1)
    rng = np.random.default_rng(problem.seed + 2)

    class Measured(costs.Cost):
        def gradient(self, x: Array, t: float) -> Array:
            exact = problem.exact_gradient(np.ravel(x), round(t / SAMPLING_TIME))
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
        problem.spectra.sum(axis=1)
        if adaptive
        else np.full(len(problem.z), sum(problem.curvatures))
    )

    def advance(x: Array, step: int) -> Array:
        t, settings = SAMPLING_TIME * step, {"step": sizes[step], "num_iter": inner_steps}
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


def _tuned(problem: Benchmark, found: dict[str, Best]) -> Run:
    return _best(problem, (Run(best.path, best.note) for best in found.values()))


def _best(problem: Benchmark, runs: Iterable[Run]) -> Run:
    """The run with the least late error, with all of them as its `others`."""
    tried = tuple(runs)
    return replace(replace(tried[0], others=tried).best_for("late_error", problem), others=tried)


@dataclass(frozen=True)
class Method:
    """`measures` is what it needs at each step: the "gradient" or the "value".

    A `slow` method joins only the comparison over five seeds.
    """

    label: str
    told: str
    gradients_per_step: str
    run: Callable[[Benchmark], Run]
    measures: str = "gradient"
    slow: bool = False


_PAST_COSTS = "μ, L; past costs' gradients at new points"
_DERIVATIVES = "μ, L; the Hessian; the gradient's rate"
METHODS = {
    "gradient_descent": Method("gradient descent", "its best step size", "1", gradient_descent),
    "pi": Method("PI update", "its two best gains", "1", pi_update),
    "extrapolation": Method("tvopt extrapolation", _PAST_COSTS, "10 to 20", extrapolation),
    "extrapolation_20": Method(
        "tvopt extrapolation, 20 + 20",
        _PAST_COSTS,
        "40 to 80",
        partial(extrapolation, inner_steps=20),
        slow=True,
    ),
    "taylor": Method("tvopt Taylor", _DERIVATIVES, "6 or more", taylor),
    "taylor_20": Method(
        "tvopt Taylor, 20 + 20",
        _DERIVATIVES,
        "21 or more",
        partial(taylor, inner_steps=20),
        slow=True,
    ),
    "internal_model": Method(
        "internal model", "the true poles; its best gains", "1", internal_model
    ),
    "extremum_seeking": Method(
        "extremum seeking", "its best gain and amplitude", "0", extremum_seeking, "value"
    ),
    "paper": Method(
        "paper's method", "the features; L for its descent", "1, then 0", papers_method
    ),
    "tracker": Method("tracker (ours)", "the features", "1", tracker),
}
