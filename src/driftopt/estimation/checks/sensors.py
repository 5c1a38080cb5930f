"""Readings that are no measurements: saturation, and codes such as −999 that stand for a fault.

They are many or huge, so residuals cannot find them. They are picked out by their values, and
left out only if a fit without them says that they are wrong.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.estimation.log import Log
from driftopt.estimation.model import ModalModel

_NEIGHBOURS = 10  # distinct readings on each side, which show how often readings repeat by rounding
_PRIOR_REPEATS = 0.2  # among them, so that a rate is never 0
_BY_CHANCE = 0.02  # for a repeat; a false suspicion costs only a second fit
_RARE = 4e-4  # share of the readings; fewer are left to the test for outliers, which is cheaper
_FAR = 20.0  # times as far from the median as the next reading
_MOST_FAR = 0.25  # share of the samples
_BEYOND = 0.7  # share of the readings at a limit whose true value must lie beyond it
_ROUNDING = 1e-8  # of the largest reading: a smaller miss is no fault, even without noise
_WRONG = 3.0  # root mean square of the misses, in standard errors


class Suspect(NamedTuple):
    """`entries` is a mask like y. `value` is what they share, or NaN if they are only far out."""

    entries: Array
    value: float


def suspects(log: Log) -> list[Suspect]:
    """One for each reading that recurs too often, and one for all that are far out in x or y."""
    repeated = {value for column in log.y.T for value in _repeated(column)}
    # The other end of a sensor's range may have been reached only once.
    extremes = np.append(np.fmin.reduce(log.y), np.fmax.reduce(log.y))
    repeated |= {extreme for extreme in extremes.tolist() if -extreme in repeated}
    found = [Suspect(log.y == value, value) for value in sorted(repeated)]

    points = np.where(log.used[:, None], log.x, np.nan)
    far_points = np.any([_far(column) for column in points.T], axis=0)
    far_readings = np.column_stack([_far(column) for column in log.y.T])
    far = (far_readings | far_points[:, None]) & log.measured & ~np.isin(log.y, list(repeated))
    if far.any():
        found.append(Suspect(far, np.nan))
    return found


def fault(
    suspect: Suspect, log: Log, clean: Log, model: ModalModel, centre: Array | float
) -> str | None:
    """What is wrong with these readings, if anything, by a `model` of the `clean` rest.

    The points of both logs are measured from `centre`.
    """
    samples = np.flatnonzero(suspect.entries.any(axis=1))
    entries, own, value = suspect.entries[samples], log.part(samples), suspect.value
    expected, errors = _expected(model, own)
    errors += _ROUNDING * np.nanmax(np.abs(clean.y))
    if np.mean(((own.y - expected) / errors)[entries] ** 2) < _WRONG**2:
        return None
    left, rows = log.left_out(int(entries.sum())), log.name(samples)
    if np.isnan(value):
        both = np.hstack([own.x + centre, own.y])
        furthest = np.nanargmax(np.abs(np.hstack([own.x, own.y])))
        code = both.flat[furthest]
        where = "x" if furthest % both.shape[1] < log.cost.n else "y"
        return f"{left} for outliers in {where} that look like a sentinel value ({code:g}): {rows}"
    others = clean.y[:, entries.any(axis=0)]
    for side in (-1, 1):
        beyond = np.mean(side * (expected[entries] - value) > 0)
        if beyond > _BEYOND and not (side * (others - value) > 0).any():
            return f"{left} as clipped, since the sensor saturates at {value:g}: {rows}"
    return f"{left} for a sentinel value or a stuck sensor ({value:g}): {rows}"


def _expected(model: ModalModel, log: Log) -> tuple[Array, Array]:
    """The model's readings and a bound on their standard errors, both like y."""
    model = replace(model, unseen=None)  # the suspects themselves may be all that is unseen
    try:
        errors = model.std(log.t)
        if log.measures == "value":
            errors = np.column_stack([errors, model.level_std(log.t)])
        spread = (np.abs(log.C) @ errors[..., None])[..., 0] + model.quality.noise
        return model.fitted(log.x, log.t).reshape(log.y.shape), spread
    except DriftoptError:  # the time is a sentinel too, and the model overflows there
        return np.full(log.y.shape, np.nan), np.ones(log.y.shape)


def _repeated(column: Array) -> Iterator[float]:
    """Readings that recur far more often than their neighbours, by a Poisson test."""
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    repeats, window = counts - 1, np.ones(2 * _NEIGHBOURS + 1)
    if len(values) > _NEIGHBOURS and repeats.any():
        around = np.convolve(np.pad(repeats, _NEIGHBOURS, "reflect"), window, "valid") - repeats
        expected_repeats = (around + _PRIOR_REPEATS) / (2 * _NEIGHBOURS)
        chance = gammainc(repeats, expected_repeats)
        chance[1:-1] *= len(values)  # any inner value might have been the one
        frequent = (repeats > 0) & (counts >= _RARE * counts.sum())
        yield from values[frequent & (chance < _BY_CHANCE)].tolist()


def _far(column: Array) -> Array:
    """A mask of the few numbers that a wide gap parts from the rest."""
    known = column[~np.isnan(column)]
    distance = np.abs(column - (np.median(known) if len(known) else 0.0))
    top = np.sort(distance[~np.isnan(column)])[int((1 - _MOST_FAR) * len(known)) :]
    gaps = np.flatnonzero((top[1:] > _FAR * top[:-1]) & (top[:-1] > 0))
    return distance > (top[gaps[0]] if len(gaps) else np.inf)
