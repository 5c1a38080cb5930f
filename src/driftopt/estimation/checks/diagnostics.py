"""Reasons to refuse a log, and reasons to doubt a fit."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import fdtrc

from driftopt.arrays import Array, triangle
from driftopt.errors import NotIdentifiable, quoted
from driftopt.estimation.modes.fit import Fit, regressors
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Columns
from driftopt.estimation.stochastic.fit import RandomFit

EARLY = 0.75  # share of the log that must predict the rest
_DEPENDENT = 1e-11  # relative singular value that rounding alone may leave
_INVOLVED = 1e-4  # share of a dependence, above which a feature is named in it
_HIDDEN = 1e-13  # share of a term that the others cannot imitate: only rounding error
_FADED = -5.0  # e-foldings over the log, after which a mode is seen at too few probes to test
_ILL_CONDITIONED = 1e8  # of the Jacobian: half of float64's digits are lost
_NEGLIGIBLE, _SMALL = 1e-10, 1e-4  # residual over y, below which its pattern, or spread, is moot
_CORRELATED = 4.0  # standard deviations, near the chance below
_UNEVEN = 0.1  # share of the ranks' variance, below which uneven noise hardly matters
UNLIKELY = 1e-5  # the chance of one test's false alarm
_SHORT = 8  # rows for each unknown
_SLOW, _SLIVER = 4.0, 1.0  # e-foldings or radians over the whole log
POOR_PROBES = "the probes barely tell the features apart, so other structures may fit as well"
MISSING_FEATURE = "the residuals depend on x, so a feature may be missing"
_PROBE = "Move x more widely, or merge or drop features"


def require_distinct_features(data: Measurements, features: list[str]) -> None:
    _, singular, directions = np.linalg.svd(triangle(data.C.T))
    blind = directions[singular <= _DEPENDENT * singular[0]]
    if len(blind):
        names = _names(features, np.abs(blind).max(axis=0) > _INVOLVED)
        if not (np.abs(blind) > _INVOLVED).sum(axis=1).max() > 1:
            raise NotIdentifiable(f"Nothing logged depends on {names}. {_PROBE}.")
        raise NotIdentifiable(
            f"The log cannot tell apart {names}: they are dependent at the logged points. {_PROBE}."
        )


def too_short(features: list[str], entries: int, times: int) -> NotIdentifiable:
    return NotIdentifiable(
        f"The log is too short for {_names(features, np.ones(len(features), bool))}: it has "
        f"{entries} readings at {times} times. Collect at least {2 * len(features) + 4} "
        "at 3 or more times, and three for each unknown if you can. A value is one reading, and "
        "so is each entry of a gradient."
    )


def require_unique_structure(fit: Fit, features: list[str]) -> None:
    """Refuse if a mode could move to other features and leave every gradient as it is."""
    data, structure = fit.data, fit.structure
    lasting = structure.exponents.real * data.clock.span > _FADED
    absent = (structure.orders == 0) & lasting[:, None]
    if not absent.any() or absent.sum() * data.m > 2e7:
        return
    basis = regressors(data, structure.exponents, structure.columns)
    columns = Columns.of(absent[..., None], structure.paired)
    rows = regressors(data, structure.exponents, columns)
    Q, count = fit.jacobian[0], len(basis)
    inside = rows @ Q[:, :count]
    outside = np.linalg.norm(rows - inside @ Q[:, :count].T, axis=1) / np.linalg.norm(rows, axis=1)
    for hidden in np.flatnonzero(outside < _HIDDEN):
        shares = np.linalg.lstsq(fit.jacobian[1][:count, :count], inside[hidden])[0]
        shares = np.abs(shares) * np.linalg.norm(basis, axis=1)
        involved = np.arange(data.p) == columns.feature[hidden]
        involved[structure.columns.feature[shares > _INVOLVED * np.linalg.norm(rows[hidden])]] = (
            True
        )
        if involved.sum() > 1:
            raise NotIdentifiable(
                f"The log cannot tell apart {_names(features, involved)}: a mode of one gives the "
                "same readings as a mode of another. Probe at more points."
            )


def doubts(fit: Fit, x: Array) -> Iterator[str]:
    """What the residuals say against the model. x (m, n) is the point of each row."""
    data, unknowns = fit.data, fit.structure.unknowns
    share = math.sqrt(fit.rss / float(data.y @ data.y or 1.0))
    if (
        data.collinear
        and unknowns > 4 * data.p
        and np.linalg.cond(_unit(fit.jacobian[1].T)) > _ILL_CONDITIONED
    ):
        yield POOR_PROBES
    if 2 * fit.structure.pole_counts.max() >= len(data.steps):
        yield f"it has modes enough to pass through any drift at only {len(data.steps)} times"
    if fit.exact or share < _NEGLIGIBLE:
        return
    if unknowns > data.m / 2:
        yield f"it has {unknowns} unknowns for only {data.m} readings"
    if data.m < _SHORT * unknowns and _unresolved(fit):
        yield "the log is too short to tell its slow modes apart, so a far forecast may be well off"
    if share > 0.5:
        yield "most of each reading is left as noise"
    if serial_correlation(fit) > _CORRELATED:
        yield "the residuals are correlated in time, from the noise or from drift that modes miss"
    if depends_on_x(fit, x):
        yield MISSING_FEATURE
    elif share > _SMALL and _uneven_spread(fit, x):
        yield "the size of the residuals varies with time or with x"


def end_of_log(fit: Fit) -> tuple[float, Array]:
    """Chow's test of how the earlier rows predict the last ones, as `worst_tail` gives it.

    To first order, leaving rows out lowers the sum of squares by rᵀ(I − QQᵀ)⁻¹r over those rows.
    """
    data, Q = fit.data, fit.jacobian[0]
    late = data.s > np.quantile(data.s, EARLY)
    if fit.exact or not late.any() or not np.isfinite(Q).all():
        return 1.0, late
    Q, residual = Q[late], fit.residual[late]

    def fall(tail: Array) -> float:
        q, r = Q[tail], residual[tail]
        rest = (1 + 1e-9) * np.eye(q.shape[1]) - q.T @ q
        return float(r @ r + r @ q @ np.linalg.solve(rest, r @ q)) / fit.variance

    chance, late[late.copy()] = worst_tail(data.s[late], fall, data.m - fit.structure.unknowns)
    return chance, late


def worst_tail(times: Array, share: Callable[[Array], float], freedom: int) -> tuple[float, Array]:
    """Of the last 1, 2, 4, … times: the least chance of misses so large, and those rows as a mask.

    `share` gives a mask's part of a sum of squares that totals `freedom`.
    """
    distinct = np.unique(times)[::-1]
    tails = [times >= distinct[2**i - 1] for i in range(len(distinct).bit_length())]
    chances = [_chance(int(tail.sum()), share(tail), freedom, freedom) for tail in tails]
    return min(chances), tails[int(np.argmin(chances))]


def serial_correlation(fit: Fit) -> float:
    """Neighbouring residuals' products in standard deviations, by entry and by parameter."""
    data, r = fit.data, fit.residual
    order = np.argsort(data.channel, kind="stable")
    by_entry = (r[order][1:] * r[order][:-1])[np.diff(data.channel[order]) == 0]
    starts = np.flatnonzero(np.diff(data.sample, prepend=-1))
    pulls = np.add.reduceat(data.orthonormal_C * r, starts, axis=1)
    by_parameter = (pulls[:, 1:] * pulls[:, :-1]).sum(axis=0)
    return max(float(q.sum() / (np.linalg.norm(q) or 1.0)) for q in (by_entry, by_parameter))


def depends_on_x(fit: Fit | RandomFit, x: Array) -> bool:
    """An F-test on powers of x in each entry, and on the product with its own variable."""
    data = fit.data
    u = (x - x.mean(axis=0)) / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
    own = u[np.arange(data.m), data.channel]
    entries = data.channel == np.unique(data.channel)[:, None]
    # A single channel, such as a value, belongs to every variable.
    owners = u.T if len(entries) == 1 else [own]
    families = [np.vstack([entries * each**k for each in owners for k in range(5)])]
    if 1 < x.shape[1] <= 6:
        terms = [*u.T, *u.T**2, *(v * each for v in u.T for each in owners)]
        if len(entries) == 1:
            terms += [v * each**2 for v in u.T for each in owners]
        families.append(np.vstack([entries * term for term in terms]))
    for rows in families:
        left, singular, _ = np.linalg.svd(fit.unexplained(_unit(rows)).T, full_matrices=False)
        explained = fit.residual @ left[:, singular > 1e-7]
        if _significant(explained, fit.rss, data.m - fit.structure.unknowns):
            return True
    return False


def _unresolved(fit: Fit) -> bool:
    """Whether a parameter rests on a sliver of a cycle, or on three slow poles where others do not.

    Other slow modes then fit as well and forecast otherwise, which standard errors do not show.
    """
    structure = fit.structure
    turns = structure.exponents * fit.data.clock.span
    slow = (structure.orders * ((1 + structure.paired) * (np.abs(turns) < _SLOW))[:, None]).sum(0)
    dense = (
        np.median(structure.pole_counts) >= min(fit.data.p, 5) > 2
        and not structure.orders.max() > 1
    )
    return not dense and bool(slow.max() >= 3 or (structure.paired & (turns.imag < _SLIVER)).any())


def _uneven_spread(fit: Fit, x: Array) -> bool:
    """Whether the ranks of |residual| follow time or the distance from the mean point."""
    data = fit.data
    leverage = (fit.jacobian[0] ** 2).sum(axis=1)
    ranks = np.argsort(np.argsort(fit.residual**2 / np.maximum(1 - leverage, 1e-6)))
    s, distance = data.s / data.clock.span, (x - x.mean(axis=0))[np.arange(data.m), data.channel]
    trends = np.array([*(s**k for k in range(5)), distance, np.abs(distance)])
    centred = ranks - ranks.mean()
    explained = centred @ np.linalg.qr(trends.T)[0][:, 1:]
    total = float(centred @ centred)
    return explained @ explained > _UNEVEN * total and _significant(explained, total, data.m - 1)


def _significant(explained: Array, total: float, freedom: int) -> bool:
    return _chance(len(explained), float(explained @ explained), total, freedom) < UNLIKELY


def _chance(count: int, part: float, total: float, freedom: int) -> float:
    """The F-test that `count` of the degrees of freedom hold this `part` of a sum of squares."""
    if count == 0 or freedom - count < 3:
        return 1.0
    ratio = part / count / (max(total - part, 1e-300) / (freedom - count))
    return float(fdtrc(count, freedom - count, ratio))


def _unit(rows: Array) -> Array:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)


def _names(features: list[str], chosen: Array) -> str:
    names = [quoted(features[j]) for j in np.flatnonzero(chosen)]
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return f"the feature{'s' * (len(names) > 1)} {', '.join(names[:12])}{more}"
