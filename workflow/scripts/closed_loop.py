"""Run the tracker on a problem. Every study, experiment and timing uses this loop."""

import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from driftopt import FitWarning, Tracker
from driftopt.arrays import Array
from problems.problem import Problem, Rig

_CHECKED_EVERY = 7  # steps; `uncertainty` is not free, and 7 shares no period with a drift


@dataclass(frozen=True)
class Tracked:
    """Where the rig was (steps, n), and what the tracker said of itself.

    `deviations` (count, n) are (best − x*) / uncertainty at some late steps, and NaN where the
    uncertainty was infinite. If the tracker raised an error, that is its `failure`, and the path
    stays at its last point.
    """

    path: Array
    phases: list[str]
    deviations: Array
    warnings: list[str]
    failure: str


def tracker_for(problem: Problem, seed: int, kind: type[Tracker] = Tracker, **more: Any) -> Tracker:
    """A tracker with default settings, which is told only what a user of the rig would know."""
    settings: dict[str, Any] = {
        "bounds": list(zip(problem.lower, problem.upper)) if problem.is_bounded else None,
        "probe_radius": problem.probe_radius,
        "measures": problem.measures,
    }
    return kind(problem.cost, problem.x0, seed=seed, **settings | more)


def advance(tracker: Tracker, rig: Rig) -> float:
    """Take one step, and return the seconds spent in the tracker."""
    start = time.perf_counter()
    x = tracker.ask()
    asked = time.perf_counter()
    reading = rig.visit(x)
    measured = time.perf_counter()
    tracker.tell(reading)
    return (asked - start) + (time.perf_counter() - measured)


@np.errstate(all="ignore")  # a steep cost may overflow at a wild point, which is then scored
def track(problem: Problem, tracker: Tracker, rig: Rig | None = None) -> Tracked:
    """All the problem's steps, on a sound rig unless another is given."""
    rig = rig or Rig(problem)
    phases, deviations, failure = [], [], ""
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as caught:
        for step, optimum in enumerate(problem.optimum):
            try:
                phases.append(tracker.phase)
                if step >= problem.scored_from and step % _CHECKED_EVERY == 0:
                    deviations.append(_deviation(tracker, optimum))
                advance(tracker, rig)
            except Exception as raised:  # the studies count failures, and go on
                failure = f"{raised!r} at step {step}"
                break
    points = rig.points or [problem.x0]
    return Tracked(
        path=np.array(points + points[-1:] * (problem.steps - len(points))),
        phases=phases,
        deviations=np.array(deviations),
        warnings=[str(each.message) for each in caught if issubclass(each.category, FitWarning)],
        failure=failure,
    )


def _deviation(tracker: Tracker, optimum: Array) -> Array:
    miss, error = tracker.best - optimum, tracker.uncertainty
    return np.select([np.isinf(error), miss == 0], [np.nan, 0], miss / error)
