"""What a method did in one run, and its scores in summary.csv."""

from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array, rms
from driftopt.problem.cost import Cost
from files import Row
from tracks import distances, relative_errors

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
def regrets(cost: Cost, z: Array, path: Array, optimum: Array) -> Array:
    """f(x, t) − f(x*, t) at each step of paths (…, steps, n)."""
    features = cost.g.over(path.reshape(-1, cost.n)).reshape(*path.shape[:-1], cost.p)
    return np.einsum("...tj,tj->...t", features - cost.g.over(optimum), z)


@np.errstate(all="ignore")
def scores(outcome: Outcome, cost: Cost, z: Array, optimum: Array, first: int) -> Row:
    """The errors from step `first` on, and the whole run's regret, where there is an optimum."""
    row = NO_SCORES | {"tracking_error": outcome.bound, "reason": outcome.reason}
    if outcome.path is None:
        return row
    known = ~np.isnan(optimum).any(axis=1)
    scored = known & (np.arange(len(z)) >= first)
    if not scored.any():
        return row | {"reason": "No scored step has a minimiser."}
    path = np.full(optimum.shape, np.nan)
    path[: len(outcome.path)] = outcome.path
    other = path if outcome.least_regret is None else outcome.least_regret
    errors = relative_errors(path[scored], optimum[scored])
    row |= {
        "tracking_error": rms(errors) if len(errors) else np.nan,
        "regret": regrets(cost, z, other, optimum)[known].sum(),
        "rms_distance": rms(distances(path[scored], optimum[scored])),
    }
    if lost := np.count_nonzero(known & ~np.isfinite(path).all(axis=1)):
        row["reason"] = f"It has no point at {lost} steps: it diverged, or found no minimiser."
    elif not len(errors):
        row["reason"] = "The minimiser is 0 throughout, so only rms_distance is defined."
    elif not np.isfinite(np.array([row[key] for key in NO_SCORES], dtype=float)).all():
        row["reason"] = "It diverged."
    return row
