"""What a method did in one run, and its scores in summary.csv."""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array, rms
from files import Row
from problems.problem import Problem
from scoring import score
from tracks import relative_errors

NO_SCORES = dict.fromkeys(["tracking_error", "regret", "rms_distance"])


@dataclass(frozen=True)
class Outcome:
    """The points (steps, n) that a method chose, or its `reason` for refusing, or a `bound`.

    A baseline that is tuned for each score apart has a second path, of `least_regret`.
    """

    path: Array | None = None
    reason: str = ""
    bound: float | None = None
    least_regret: Array | None = None


@np.errstate(all="ignore")
def scores(outcome: Outcome, problem: Problem) -> Row:
    """The late errors and the whole run's regret, over the steps that have an optimum."""
    optimum = problem.optimum
    row = NO_SCORES | {"tracking_error": outcome.bound, "reason": outcome.reason}
    if outcome.path is None:
        return row
    known = ~np.isnan(optimum).any(axis=1)
    scored = known & (np.arange(problem.steps) >= problem.scored_from)
    if not scored.any():
        return row | {"reason": "No scored step has a minimiser."}
    path = np.full(optimum.shape, np.nan)
    path[: len(outcome.path)] = outcome.path
    other = path if outcome.least_regret is None else outcome.least_regret
    errors = relative_errors(path[scored], optimum[scored])
    row |= {
        "tracking_error": rms(errors) if len(errors) else np.nan,
        "regret": score("regret", problem, other),
        "rms_distance": score("late_error", problem, path),
    }
    if lost := np.count_nonzero(known & ~np.isfinite(path).all(axis=1)):
        row["reason"] = f"It has no point at {lost} steps: it diverged, or found no minimiser."
    elif not len(errors):
        row["reason"] = "The minimiser is 0 throughout, so only rms_distance is defined."
    elif not np.isfinite(np.array([row[key] for key in NO_SCORES], dtype=float)).all():
        row["reason"] = "It diverged."
    return row


def varied_keys(rows: list[Row]) -> list[str]:
    """The keys that the rows of a summary.csv vary."""
    names = list(rows[0])
    return names[names.index("seed") + 1 : names.index("tracking_error")]


def described(row: Row, keys: list[str]) -> str:
    """The row's setting of these keys, as in "noise = 0.1, probes = random"."""
    return ", ".join(
        f"{key} = {row[key]:g}" if isinstance(row[key], float) else f"{key} = {row[key]}"
        for key in keys
    )
