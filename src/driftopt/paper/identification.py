"""The paper's identification with its guards: a model, or the reason why there is none."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, FitWarning, NotIdentifiable
from driftopt.paper import conditions
from driftopt.paper.model import PaperModel
from driftopt.paper.subspace import Steps, last_held_time
from driftopt.problem.cost import Cost
from driftopt.problem.precision import Precision

# Relative doubt about z above which the model is refused, and above which it comes with a warning.
_REFUSED, _DOUBTED = 1e-2, 1e-7


def identify_paper(cost: Cost, x: ArrayLike, y: ArrayLike, digits: int | None = None) -> PaperModel:
    """A and z(0) from x and y (N+1, n) at t = 0 … N, where x is held at first and then moves.

    To gain from `digits`, x and y must carry them too, as mpmath numbers.
    """
    steps = steps_for(cost, x, y, digits)
    eps = steps.precision.eps if np.asarray(y).dtype == object else arrays.EPS
    with steps.precision.active(), np.errstate(all="ignore"):
        failed = []
        for condition in conditions.data_conditions(steps, eps):
            if condition.status is not conditions.Status.SKIPPED and not condition.holds:
                failed.append(condition)
            if condition.name == conditions.RANK_M:  # by Theorem 2, W has nothing to add
                break
        if failed:
            reasons = "; ".join(condition.explain() for condition in failed)
            raise NotIdentifiable(f"The paper's method fails. {reasons}. {failed[0].remedy}.")
        model = _model(cost, steps)
        _vouch_for(model, steps, eps)
    return model


def identify_unchecked(
    cost: Cost, x: ArrayLike, y: ArrayLike, digits: int | None = None
) -> PaperModel:
    """Whatever the paper's formulas give, right or wrong: for measuring how they fail."""
    steps = steps_for(cost, x, y, digits)
    with steps.precision.active(), np.errstate(all="ignore"):
        return _model(cost, steps)


def steps_for(cost: Cost, x: ArrayLike, y: ArrayLike, digits: int | None = None) -> Steps:
    """The steps of the method on one log, ready to be inspected."""
    points, gradients = arrays.log_samples(x, y, cost.n)
    if np.isnan(gradients).any():
        raise DriftoptError("The paper's method needs every gradient entry. Use method='modal'.")
    entries = gradients.size * cost.p**2
    limits.require_at_most(entries, limits.PAPER_ENTRIES, "entries in M", "Use method='modal'.")
    precision = Precision(digits)
    points = precision.array(x).reshape(points.shape)
    with precision.active():
        C = precision.output_matrices(cost, points)
    return Steps(C, precision.array(y).reshape(points.shape), last_held_time(points), precision)


def _model(cost: Cost, steps: Steps) -> PaperModel:
    try:
        if np.isfinite(steps.M.astype(float)).all() and np.isfinite(steps.A.astype(float)).all():
            return PaperModel(cost, steps.A, steps.z0, steps.precision)
    except (ZeroDivisionError, ValueError, IndexError):
        pass
    raise NotIdentifiable("The paper's formulas give no finite A on this log. Use method='modal'.")


def _vouch_for(model: PaperModel, steps: Steps, eps: float) -> None:
    """Full rank is not enough: noise, extra modes and rounding all give a full-rank wrong answer.

    So compare the model with its own log, and repeat the steps with y jittered by rounding
    error, to see how far z moves over the log and as long again.
    """
    samples = len(steps.y)
    z = model.predict_precisely(np.arange(2 * samples))
    misfit = _relative((steps.C @ z[:samples, :, None])[..., 0], steps.y)
    jitter = np.random.default_rng(0).standard_normal(steps.y.shape) * eps
    jittered = Steps(steps.C, steps.y + steps.y * jitter, steps.N0, steps.precision)
    unsteadiness = _relative(_model(model.cost, jittered).predict_precisely(range(len(z))), z)
    if unsteadiness > misfit:
        doubt = f"rounding alone moves z by {unsteadiness:.0e} relative: not at this precision"
    else:
        doubt = f"its model misses the logged gradients by {misfit:.0e} relative"
    remedy = "It needs exact gradients from exactly p modes; use method='modal'."
    if not (misfit <= _REFUSED and unsteadiness <= _REFUSED):
        raise NotIdentifiable(f"The paper's method fails: {doubt}. {remedy}")
    if max(misfit, unsteadiness) > _DOUBTED:
        warnings.warn(f"The paper's method is inexact: {doubt}. {remedy}", FitWarning, stacklevel=4)


def _relative(found: Array, expected: Array) -> float:
    return arrays.rms((found - expected).astype(float)) / arrays.rms(expected.astype(float))
