"""The methods that are compared. Each maps a benchmark to the points (steps, n) that it chose,
every one before that step's gradient was seen, or to a reason why it does not apply."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from closed_loop import track, tracker_for
from driftopt import DriftoptError, identify
from driftopt.arrays import Array
from driftopt.solve.path import minimizer_path
from peers.controller import best_controller, fastest_gains
from peers.gradients import best_descent, best_pi
from peers.hindsight import Best
from peers.prediction import INNER_STEPS, promising_paths
from peers.values import best_seeker, best_spgd, best_washout_seeker
from problems.features import Benchmark
from scoring import SCORES, score


@dataclass(frozen=True)
class Run:
    """`path` is None if the method does not apply. `note` says how it was tuned, or why not.

    `others` are runs at other settings. Each score is taken from the run that is best for it.
    """

    path: Array | None
    note: str
    probing_steps: int = 0
    others: tuple["Run", ...] = ()

    def best_for(self, name: str, problem: Benchmark) -> "Run":
        """The run with the least of the score that has this name."""

        def value(run: Run) -> float:
            return np.inf if run.path is None else score(name, problem, run.path)

        return min((self, *self.others), key=value)


def rms_error(problem: Benchmark, path: Array) -> float:
    """Of |x − x*| over the scored steps; infinite for a path that diverged."""
    return score("late_error", problem, path)


def tracker(problem: Benchmark) -> Run:
    tracked = track(problem, tracker_for(problem, problem.seed))
    if tracked.failure:
        return Run(None, f"It failed with {tracked.failure}.")
    started = (step for step, phase in enumerate(tracked.phases) if phase != "probing")
    return Run(tracked.path, "default settings", next(started, problem.steps))


def gradient_descent(problem: Benchmark) -> Run:
    return _tuned(problem, best_descent)


def pi_update(problem: Benchmark) -> Run:
    return _tuned(problem, best_pi)


def extremum_seeking(problem: Benchmark) -> Run:
    return _tuned(problem, best_seeker)


def washout_seeker(problem: Benchmark) -> Run:
    return _tuned(problem, best_washout_seeker)


def spgd(problem: Benchmark) -> Run:
    return _tuned(problem, best_spgd)


def internal_model(problem: Benchmark) -> Run:
    if not problem.poles:
        return Run(None, "no known poles generate this drift")
    polynomial = np.poly(problem.poles).real
    gains, radius = fastest_gains(tuple(polynomial), *np.round(problem.curvatures, 9))
    if radius >= 1:
        return Run(None, "no stabilising gains were found")
    found = best_controller(problem, polynomial, problem.curvatures, gains)
    return _best(problem, (Run(best.path, best.note) for best in found.values()))


def extrapolation(problem: Benchmark, inner_steps: int = INNER_STEPS) -> Run:
    return _tvopt(problem, (1, 2, 3), inner_steps)


def taylor(problem: Benchmark, inner_steps: int = INNER_STEPS) -> Run:
    return _tvopt(problem, (None,), inner_steps)


def _tvopt(problem: Benchmark, orders: Iterable[int | None], inner_steps: int) -> Run:
    if problem.is_bounded:
        return Run(None, "tvopt's gradient solver takes no bounds")
    paths = promising_paths(problem, orders, inner_steps)
    return _best(problem, (Run(path, note) for note, path in paths.items()))


def papers_method(problem: Benchmark) -> Run:
    """Hold, descend, identify once and then forecast, with as many samples as the paper uses."""
    n, p, steps = problem.cost.n, problem.cost.p, problem.steps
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


def _tuned(problem: Benchmark, tuner: Callable[..., dict[str, Best]]) -> Run:
    curvature = np.abs(problem.curvatures).max() or 1.0  # a cost within bounds may have none
    found = tuner(problem, tuple(SCORES), curvature)
    return _best(problem, (Run(best.path, best.note) for best in found.values()))


def _best(problem: Benchmark, runs: Iterable[Run]) -> Run:
    """The run with the least late error, with all of them as its `others`."""
    tried = tuple(runs)
    return replace(replace(tried[0], others=tried).best_for("late_error", problem), others=tried)


@dataclass(frozen=True)
class Method:
    """`measures` is what it needs at each step: the "gradient" or the "value".

    A `slow` method joins only the comparison over five seeds. One that `takes_delay` reads through
    a `Rig`, so an experiment can make its readings late.
    """

    label: str
    told: str
    gradients_per_step: str
    run: Callable[[Benchmark], Run]
    measures: str = "gradient"
    slow: bool = False
    takes_delay: bool = False


_BEST_SETTINGS = "its best gain and dither"
_PAST_COSTS = "μ, L; past costs' gradients at new points"
_DERIVATIVES = "μ, L; the Hessian; the gradient's rate"
METHODS = {
    "gradient_descent": Method(
        "gradient descent", "its best step size", "1", gradient_descent, takes_delay=True
    ),
    "pi": Method("PI update", "its two best gains", "1", pi_update, takes_delay=True),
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
        "CERN's seeker", _BEST_SETTINGS, "0", extremum_seeking, "value", takes_delay=True
    ),
    "washout_seeker": Method(
        "washout seeker", _BEST_SETTINGS, "0", washout_seeker, "value", takes_delay=True
    ),
    "spgd": Method("SPGD", _BEST_SETTINGS, "0", spgd, "value", takes_delay=True),
    "paper": Method(
        "paper's method", "the features; L for its descent", "1, then 0", papers_method
    ),
    "tracker": Method("tracker (ours)", "the features", "1", tracker, takes_delay=True),
}
