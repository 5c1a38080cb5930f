"""Run the tracker on a problem. Every study, experiment and timing uses this loop."""

import time
import warnings
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from driftopt import FitWarning, Tracker
from driftopt.arrays import Array
from problems.problem import Problem, Rig


@dataclass(frozen=True)
class Tracked:
    """Where the rig was (steps, n), and what the tracker said of itself.

    `misses` are best − x* at the watched steps, and `uncertainties` the standard errors that the
    tracker gave for them, each (watched, n). `warnings` are the doubts that it issued. If it raised
    an error or asked for a point that is not finite, that is its `failure`, and the path stays at
    its last point.
    """

    path: Array
    phases: list[str]
    misses: Array
    uncertainties: Array
    warnings: list[str]
    failure: str

    def whole_path(self) -> Array:
        """The path, for a study that has no place to count a failure."""
        if self.failure:
            raise RuntimeError(f"The tracker failed with {self.failure}.")
        return self.path


def tracker_for(problem: Problem, seed: int, kind: type[Tracker] = Tracker, **more: Any) -> Tracker:
    """A tracker with default settings, which is told only what a user of the rig would know."""
    settings: dict[str, Any] = {
        "bounds": list(zip(problem.lower, problem.upper)) if problem.is_bounded else None,
        "probe_radius": problem.probe_radius,
        "measures": problem.measures,
        "delay": problem.delay,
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
def track(
    problem: Problem, tracker: Tracker, rig: Rig | None = None, watched: Container[int] = ()
) -> Tracked:
    """All the problem's steps, on a sound rig unless another is given.

    `uncertainty` is not free, so it is read only at the `watched` steps.
    """
    rig = rig or Rig(problem)
    phases, misses, uncertainties, failure = [], [], [], ""
    with warnings.catch_warnings(record=True, action="always", category=FitWarning) as caught:
        for step, optimum in enumerate(problem.optimum):
            try:
                phases.append(tracker.phase)
                if step in watched:
                    uncertainties.append(tracker.uncertainty)
                    misses.append(tracker.best - optimum)
                if not np.isfinite(tracker.ask()).all():
                    raise FloatingPointError("the point asked is not finite")
                advance(tracker, rig)
            except Exception as raised:  # the studies count failures, and go on
                failure = f"{raised!r} at step {step}"
                break
    points = rig.points or [problem.x0]
    return Tracked(
        path=np.array(points + points[-1:] * (problem.steps - len(points))),
        phases=phases,
        misses=np.reshape(misses, (-1, problem.n)),
        uncertainties=np.reshape(uncertainties, (-1, problem.n)),
        warnings=[str(each.message) for each in caught if issubclass(each.category, FitWarning)],
        failure=failure,
    )
