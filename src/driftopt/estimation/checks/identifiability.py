"""Whether the log determines the model. If it cannot, it is refused; if it barely can, doubted."""

from dataclasses import replace

import numpy as np

from driftopt.arrays import Array, triangle
from driftopt.errors import NotIdentifiable, quoted
from driftopt.estimation.centring import Offsets
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.linalg import unit_rows
from driftopt.estimation.log import Log
from driftopt.estimation.modes.fit import Fit, regressors
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Columns
from driftopt.estimation.modes.uncertainty import error_factor

_DEPENDENT = 1e-11  # relative singular value that rounding alone may leave
_INVOLVED = 1e-4  # share of a dependence, above which a feature is named in it
_HIDDEN = 1e-13  # share of a term that the others cannot imitate: only rounding error
_FADED = -5.0  # e-foldings over the log, after which a mode is seen at too few probes to test
_MOST_TESTED = 2e7  # absent terms × rows, which bounds the memory
_ILL_CONDITIONED = 1e8  # of the Jacobian: half of float64's digits are lost
_RIVAL_ERRORS, _RIVAL_SHARE = 10.0, 0.05  # a rival's forecast differs if by more than both
_SHORT = 8  # rows for each unknown
_SLOW = 4.0  # e-foldings or radians over the whole log: less than a cycle
_SLIVER = 1.0  # radians over the whole log, which look like a parabola
_MOST_NAMES = 12
_REMEDY = "Move x more widely, or merge or drop features"


def least_readings(parameters: int) -> int:
    """How many noisy readings it takes to tell whether the parameters move at all."""
    return 2 * parameters + 4


def too_short(features: list[str], entries: int, times: int) -> NotIdentifiable:
    return NotIdentifiable(
        f"The log is too short for {_names(features, np.ones(len(features), bool))}: it has "
        f"{entries} readings at {times} times. Collect at least {least_readings(len(features))} "
        "at 3 or more times, and three for each unknown if you can. A value is one reading, and "
        "so is each entry of a gradient."
    )


def require_distinct_features(data: Measurements, features: list[str]) -> None:
    """Refuse if some combination of the features is zero at every logged point."""
    involved = _dependences(data.C)
    if len(involved) == 0:
        return
    names = _names(features, involved.max(axis=0))
    if involved.sum(axis=1).max() <= 1:
        raise NotIdentifiable(f"Nothing logged depends on {names}. {_REMEDY}.")
    raise NotIdentifiable(
        f"The log cannot tell apart {names}: they are dependent at the logged points. {_REMEDY}."
    )


def require_small_offsets(log: Log) -> None:
    """Refuse in the name of a large offset, if that is why the features cannot be told apart.

    It is why if the same points would tell them apart when spread over a tenth of the offset.
    """
    log = log.part(log.used)
    if len(log.t) < len(log.features):
        return
    offsets = Offsets.of(log.x)
    large = offsets.are_large(log.cost.p)
    stretch = np.where(large, 0.1 * np.abs(offsets.middle) / offsets.spread, 1.0)
    stretched = replace(log, x=offsets.middle + stretch * (log.x - offsets.middle))
    given, wider = (each.C[log.measured].T for each in (log, stretched))
    if not (large.any() and np.isfinite(wider).all()):
        return
    involved = _dependences(unit_rows(given))
    if len(involved) and not len(_dependences(unit_rows(wider))):
        i = int(np.argmax(stretch))
        name, middle = log.cost.variables[i], offsets.middle[i]
        raise NotIdentifiable(
            f"The log cannot tell apart {_names(log.features, involved.max(axis=0))}, because "
            f"{name} has a large offset: it is {middle:.15g} ± {offsets.spread[i]:.2g}. Write "
            f"({name} {'-' if middle > 0 else '+'} {abs(middle):.15g}) for {name} in the "
            "features, or use a whole polynomial such as the quadratic, which is centred for you."
        ) from None


def require_unique_structure(fit: Fit, features: list[str]) -> None:
    """Refuse if a mode could move to other features and leave every reading as it is."""
    data, structure, count = fit.data, fit.structure, len(fit.amplitudes)
    lasting = structure.exponents.real * data.clock.span > _FADED
    absent = (structure.orders == 0) & lasting[:, None]
    if not absent.any() or absent.sum() * data.m > _MOST_TESTED:
        return
    absent_columns = Columns.of(absent[..., None], structure.paired)
    rows = regressors(data, structure.exponents, absent_columns)
    sizes = np.linalg.norm(rows, axis=1)
    Q, R = fit.jacobian.Q[:, :count], fit.R[:count, :count]
    projections = rows @ Q
    left_over = np.linalg.norm(rows - projections @ Q.T, axis=1) / sizes
    for hidden in np.flatnonzero(left_over < _HIDDEN):
        imitation = np.linalg.lstsq(R, projections[hidden])[0]
        shares = np.abs(imitation) * np.linalg.norm(R, axis=0) / sizes[hidden]
        involved = np.arange(data.p) == absent_columns.feature[hidden]
        involved[structure.columns.feature[shares > _INVOLVED]] = True
        if involved.sum() > 1:
            raise NotIdentifiable(
                f"The log cannot tell apart {_names(features, involved)}: a mode of one gives the "
                "same readings as a mode of another. Probe at more points."
            )


def poor_probes(fitted: FittedLog) -> str | None:
    fit, data = fitted.fit, fitted.fit.data
    dense = fit.structure.unknowns > 4 * data.p
    ill_conditioned = (
        data.collinear and dense and np.linalg.cond(unit_rows(fit.R.T)) > _ILL_CONDITIONED
    )
    if ill_conditioned or (isinstance(fit, Fit) and _rivals_disagree(fit, fitted.rivals)):
        return "the probes barely tell the features apart, so other structures may fit as well"
    return None


def too_few_times(fitted: FittedLog) -> str | None:
    times = len(fitted.fit.data.steps)
    if 2 * fitted.fit.structure.pole_counts.max() >= times:
        return f"it has modes enough to pass through any drift at only {times} times"
    return None


def too_few_readings(fitted: FittedLog) -> str | None:
    unknowns, m = fitted.fit.structure.unknowns, fitted.fit.data.m
    if fitted.noisy and unknowns > m / 2:
        return f"it has {unknowns} unknowns for only {m} readings"
    return None


def unresolved_slow_modes(fitted: FittedLog) -> str | None:
    """In a short log, a parameter rests on a sliver of a cycle or on three slow poles.

    Other slow modes then fit as well and forecast otherwise, which standard errors do not show.
    Dense dynamics are exempt, because all parameters then help to place each pole.
    """
    data, structure = fitted.fit.data, fitted.fit.structure
    if not fitted.noisy or data.m >= _SHORT * structure.unknowns:
        return None
    has_ramp = structure.orders.max() > 1
    if data.p > 2 and np.median(structure.pole_counts) >= min(data.p, 5) and not has_ramp:
        return None
    over_the_log = structure.exponents * data.clock.span
    slow_poles = structure.only(np.abs(over_the_log) < _SLOW).pole_counts
    if slow_poles.max() >= 3 or (structure.paired & (over_the_log.imag < _SLIVER)).any():
        return (
            "the log is too short to tell its slow modes apart, so a far forecast may be well off"
        )
    return None


def _dependences(C: Array) -> Array:
    """For each combination of the rows of C (p, m) that is zero, a mask (p,) of those in it."""
    _, singular, directions = np.linalg.svd(triangle(C.T))
    return np.abs(directions[singular <= _DEPENDENT * singular[0]]) > _INVOLVED


def _rivals_disagree(fit: Fit, rivals: list[Fit]) -> bool:
    """Whether a fit nearly as good is far outside the standard errors, within twice the span."""
    if not rivals:
        return False
    span = fit.data.clock.span
    s = np.round(np.linspace(0, 2 * span, 30))
    z = fit.parameters(s)
    wide, factor = error_factor(fit)
    shapes = wide.columns.shapes(wide.exponents, s, span)
    errors = [
        np.linalg.norm(shapes[own].T @ factor[own]) for own in wide.columns.selector(len(z)) > 0
    ]
    allowed = max(_RIVAL_ERRORS * np.linalg.norm(errors), _RIVAL_SHARE * np.linalg.norm(z))
    return any(np.linalg.norm(rival.parameters(s) - z) > allowed for rival in rivals)


def _names(features: list[str], chosen: Array) -> str:
    names = [quoted(features[j]) for j in np.flatnonzero(chosen)]
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return f"the feature{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMES])}{more}"
