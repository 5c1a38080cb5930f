"""The paper's assumptions and rank conditions, each with the numbers behind its verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from driftopt import limits
from driftopt.arrays import Array
from driftopt.paper.subspace import Steps, last_held_time
from driftopt.problem.precision import Precision
from driftopt.simulation import Oracle


class Status(StrEnum):
    HOLDS = "holds"
    STRUCTURE = "cannot be identified"
    PRECISION = "not at this precision"
    SKIPPED = "not evaluated"


@dataclass(frozen=True)
class Condition:
    """`rank` against `required`. For a count, `rank` is the count and the tolerance is 0.

    `tolerance` is the share of the largest singular value below which one counts as zero.
    `condition_number` is σ₁/σ_required, and None where that is not finite or there is no matrix.
    """

    name: str
    status: Status
    rank: int | None
    required: int
    condition_number: float | None = None
    tolerance: float = 0.0

    @property
    def holds(self) -> bool:
        return self.status is Status.HOLDS

    def explain(self) -> str:
        found = f"{self.name}: {self.rank} where {self.required} is required"
        if self.condition_number is not None:
            found += f" (condition number {self.condition_number:.1e})"
        return f"{found}: {self.status}"

    @property
    def remedy(self) -> str:
        return _MORE_DIGITS if self.status is Status.PRECISION else _REMEDIES[self.name]


DISTINCT = "(A1) distinct non-zero eigenvalues"
CONTROLLABLE = "(A2) controllability"
OBSERVABLE = "(A3) observability"
HELD = "(A4) held samples"
MOVING = "Sample count after the hold"
STACKED = "Theorem 1: rank of stacked C"
HANKEL = "Rank of the Hankel matrix, (A1) to (A3)"
SHIFT = "Rank of the shift equation"
RANK_M = "Rank of M"
RANK_W = "Theorem 2: rank of W"

_MORE_DIGITS = "Supply x and y with more digits and pass digits=, or use method='modal'"
_OTHER_DYNAMICS = "Each of p modes must be excited and visible at x0: use method='modal'"
_OTHER_PROBES = "Move x more widely or for longer after the hold, or use method='modal'"
_REMEDIES = {
    DISTINCT: "Merge equal features, or use method='modal'",
    CONTROLLABLE: _OTHER_DYNAMICS,
    OBSERVABLE: _OTHER_DYNAMICS,
    HELD: "Hold x still for longer at the start, or use method='modal'",
    MOVING: "Collect more samples after the hold, or use method='modal'",
    STACKED: "Merge or drop features whose gradients are dependent, or move x in more directions",
    HANKEL: _OTHER_DYNAMICS,
    SHIFT: "Hold x still for one more sample, or use method='modal'",
    RANK_M: _OTHER_PROBES,
    RANK_W: _OTHER_PROBES,
}


def data_conditions(steps: Steps, eps: float) -> Iterator[Condition]:
    """What the log alone can show, cheapest first. `eps` is the precision of its numbers.

    A matrix that rests on an earlier failure is not evaluated. Call inside the active precision.
    """
    n, p, precision = steps.n, steps.p, steps.precision
    held = _count(HELD, steps.N0 + 1, 2 * p if n == 1 or p == 1 else 2 * p - 1)
    yield held
    moving = _count(MOVING, n * (len(steps.y) - 1 - steps.N0), p * p)
    yield moving
    yield _rank(STACKED, steps.C[steps.N0 + 1 :].reshape(-1, p), p, precision, eps)
    known = held.holds
    for name, matrix in ((HANKEL, lambda: steps.hankel), (SHIFT, lambda: steps.O_bar[:-n])):
        found = _rank(name, matrix(), p, precision, eps) if known else _skipped(name, p)
        known = found.holds
        yield found
    for name, matrix in ((RANK_M, lambda: steps.M), (RANK_W, lambda: steps.W)):
        if known and len(steps.y) - 1 > steps.N0:
            found = _rank(name, matrix(), p * p, precision, eps)
            yield found if moving.holds else replace(found, status=Status.STRUCTURE)
        else:
            yield _skipped(name, p * p)


def check_conditions(oracle: Oracle, x: ArrayLike, *, retry: bool = True) -> list[Condition]:
    """Every condition for a known system and probes x (samples, n), at the oracle's precision.

    With `retry`, a failure is tried again on noise-free gradients in many more digits. If it then
    passes, the precision was at fault; if not, the system.
    """
    found = _conditions(oracle, x, oracle.precision)
    if retry and any(
        condition.status in (Status.STRUCTURE, Status.PRECISION) for condition in found
    ):
        digits = min(limits.DIGITS, 2 * (oracle.precision.digits or 16) + 30)
        for k, finer in enumerate(_conditions(oracle, x, Precision(digits))):
            if found[k].status in (Status.STRUCTURE, Status.PRECISION):
                cured = finer.status in (Status.HOLDS, Status.PRECISION)
                found[k] = replace(found[k], status=Status.PRECISION if cured else Status.STRUCTURE)
    return found


def distinct_eigenvalues(A: Array, precision: Precision, eps: float) -> Condition:
    """(A1). Rounding splits a double eigenvalue by about √eps, so that is the tolerance."""
    eigenvalues = precision.eigenvalues(A)
    largest, tolerance = float(max(abs(eigenvalues))), eps**0.5
    gaps = [
        min(float(abs(eigenvalue - other)) for other in (0, *eigenvalues[:k]))
        for k, eigenvalue in enumerate(eigenvalues)
    ]
    count = _count(DISTINCT, sum(gap > tolerance * largest for gap in gaps), len(A))
    spread = largest / min(gaps) if min(gaps) > 0 else None
    return replace(count, condition_number=spread, tolerance=tolerance)


def _conditions(oracle: Oracle, x: ArrayLike, precision: Precision) -> list[Condition]:
    cost, p, eps = oracle.cost, oracle.cost.p, precision.eps
    exact = Oracle(cost, oracle.A, oracle.parameters(0)[0], digits=precision.digits)
    log = exact.measure(x)
    with precision.active():
        C = precision.output_matrices(cost, log.x)
        observability = [C[0]]
        while len(observability) < p:
            observability.append(observability[-1] @ exact.A)
        return [
            distinct_eigenvalues(exact.A, precision, eps),
            _rank(CONTROLLABLE, exact.parameters(p - 1), p, precision, eps),
            _rank(OBSERVABLE, np.vstack(observability), p, precision, eps),
            *data_conditions(Steps(C, log.y, last_held_time(log.x), precision), eps),
        ]


def _count(name: str, count: int, required: int) -> Condition:
    return Condition(name, Status.HOLDS if count >= required else Status.STRUCTURE, count, required)


def _skipped(name: str, required: int) -> Condition:
    return Condition(name, Status.SKIPPED, None, required)


def _rank(name: str, matrix: Array, required: int, precision: Precision, eps: float) -> Condition:
    """Singular values that drop abruptly to rounding error show a true loss of rank.

    Those that slide into it show only that the digits ran out.
    """
    tolerance = max(matrix.shape) * eps
    if not np.isfinite(matrix.astype(float)).all():
        return Condition(name, Status.PRECISION, 0, required, None, tolerance)
    singular = precision.singular_values(matrix)
    if not singular.any():
        return Condition(name, Status.STRUCTURE, 0, required, None, tolerance)
    singular = singular / singular[0]
    rank = int(np.count_nonzero(singular > tolerance))
    smallest = float(singular[required - 1]) if len(singular) >= required else 0.0
    if rank >= required:
        status = Status.HOLDS
    elif len(singular) < required or singular[rank - 1] > tolerance**0.5:
        status = Status.STRUCTURE
    else:
        status = Status.PRECISION
    return Condition(name, status, rank, required, 1 / smallest if smallest else None, tolerance)
