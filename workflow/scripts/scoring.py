"""The scores of a path on a problem. Every study, experiment and tuned peer takes them from here.

regret              Σ f(x) − f(x*) over the whole run
error               the RMS of |x − x*| over the whole run
late_regret, late_error, largest_late_error      the same from the step `scored_from` on
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from driftopt.arrays import Array
from problems.problem import Problem

# Each score reduces the regrets or the squared distances (…, steps), given the first late step.
SCORES: dict[str, Callable[[Array, int], Array]] = {
    "regret": lambda regrets, _: regrets.sum(axis=-1),
    "late_regret": lambda regrets, first: regrets[..., first:].sum(axis=-1),
    "error": lambda squares, _: np.sqrt(squares.mean(axis=-1)),
    "late_error": lambda squares, first: np.sqrt(squares[..., first:].mean(axis=-1)),
    "largest_late_error": lambda squares, first: np.sqrt(squares[..., first:].max(axis=-1)),
}
HEADLINES = ("regret", "late_error")


@np.errstate(all="ignore")
def scores_of(names: Iterable[str], problem: Problem, paths: Array) -> dict[str, Array]:
    """Of paths (…, steps, n); infinite for one that diverged. Steps without an x* are left out."""
    known = ~np.isnan(problem.optimum.sum(axis=1))
    first_late = int(known[: problem.scored_from].sum())

    @cache
    def at_each_step(of_regret: bool) -> Array:
        if of_regret:
            values = problem.regret(paths)
        else:
            offsets = paths - problem.optimum
            values = np.einsum("...i,...i->...", offsets, offsets)
        return values if known.all() else values[..., known]

    found = {name: SCORES[name](at_each_step("regret" in name), first_late) for name in names}
    return {name: np.where(np.isfinite(values), values, np.inf) for name, values in found.items()}


def score(name: str, problem: Problem, path: Array) -> float:
    """One score of one path (steps, n)."""
    return float(scores_of([name], problem, path)[name])
