"""Data frames and datetimes as arguments. They are known by what they offer: pandas is optional."""

import datetime
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, FitWarning
from driftopt.io import times
from driftopt.io.sources import as_text
from driftopt.io.table import Column
from driftopt.io.timeline import EPOCH, Timeline, named_zone

_LIKE_A_DATE = 1e8  # seconds since 1970: any time after 1973, and more steps than any log has


def by_name(variables: Sequence[str], x: Any, y: Any) -> tuple[Any, Any]:
    """Points and measurements with their columns in the order of `variables`, where names say it.

    Gradient columns that name no variable pair with the columns of x as they stand.
    """
    places = arrays.places_of(variables, x)
    own = arrays.places_of(variables, y) or _gradient_places(variables, arrays.labels_of(y))
    if places and not own and places != sorted(places) and _width(y) == len(variables):
        own = np.argsort(np.argsort(places)).tolist()
        standing = ", ".join(variables[i] for i in np.argsort(places))
        _warn(
            f"The columns of y are taken in the order of those of x: {standing}. To be sure, name "
            "them after the variables."
        )
    return arrays.taken(x, places), arrays.taken(y, own)


def log_times(t: Any, count: int) -> tuple[Array, Timeline | None]:
    """The times (count,) of a log, by default 0, 1, …. Dates and durations become seconds."""
    if t is None:
        return np.arange(count, dtype=float), None
    column, timezone = _column(t)
    if column is None:
        values = arrays.vector(t, count, "t")
        if form := times.packed_form(values):
            _warn(f"t is read as numbers, but looks like {form}. If so, pass it as datetimes.")
        return values, None
    seconds, timeline, change = times.read_times(column, timezone=timezone)
    if change:
        _warn(f"In t, {change}. Give the times their zone, or UTC if their clock does not change.")
    return arrays.vector(seconds, count, "t"), timeline


def model_times(t: Any, timeline: Timeline | None, origin: float) -> Array:
    """Times (len(t),) on the scale of a log that had this timeline and began at `origin`."""
    column, _ = _column(t)
    # `read_log` gives dates as seconds, so a model of those has no timeline.
    line = timeline or Timeline(origin, 1.0, "%Y" if abs(origin) > _LIKE_A_DATE else "")
    if column is None:
        values = arrays.times(t)
        steps = 0 < np.abs(values).max(initial=0) < _LIKE_A_DATE / 100
        if timeline and line.dated and steps and origin > _LIKE_A_DATE:
            raise DriftoptError("t holds small numbers, but the log had dates. Give dates.")
        return values
    seconds, given, _ = times.read_times(column)
    had = "dates" if line.dated else "durations or times of day" if line.pattern else "numbers"
    if not line.pattern or given.dated != line.dated:
        raise DriftoptError(f"The log's times were {had}. Give t in the same way.")
    if given.zone and timeline and not (line.zone or line.timezone):
        raise DriftoptError("t has a time zone, and the log's times had none. Leave it out.")
    if given.zone or not line.dated:
        return seconds
    return np.array([line.instant(EPOCH + datetime.timedelta(seconds=s)) for s in seconds])


def _column(t: Any) -> tuple[Column | None, str | None]:
    """t as a column of text with its zone's name, unless it holds no dates or durations."""
    try:
        values = np.atleast_1d(np.squeeze(np.asarray(t)))
    except ValueError:
        return None, None
    if values.dtype.kind in "Mm":
        values = values.astype(f"{values.dtype.kind}8[us]").astype(object)
    elif values.dtype.kind not in "OU":
        return None, None
    if values.ndim != 1 or not len(values):
        return None, None
    column = Column("t", 0, list(range(len(values))), [as_text(each) for each in values.tolist()])
    if not any(isinstance(cell, str) for cell in column.cells) or times.are_numbers(column):
        return None, None
    zone = getattr(values[0], "tzinfo", None)
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)  # of zoneinfo, or of pytz
    return column, name and named_zone(name).key


def _gradient_places(variables: Sequence[str], labels: list[str]) -> list[int] | None:
    """Columns that name the variables within one template, as dx1, dx2 or, by number, y1, y2."""
    numbered = all(re.fullmatch(r"[xX]\d+", name) for name in variables)
    for keys in (variables, [name[1:] for name in variables] if numbered else variables):
        templates = (
            (label[: found.start()], label[found.end() :])
            for label in labels
            for found in re.finditer(re.escape(keys[0]), label)
        )
        for before, after in templates:
            wanted = [before + key + after for key in keys]
            if all(labels.count(name) == 1 for name in wanted):
                return [labels.index(name) for name in wanted]
    return None


def _width(y: Any) -> int | None:
    try:
        return np.shape(y)[1]
    except (ValueError, IndexError):
        return None


def _warn(message: str) -> None:
    warnings.warn(message, FitWarning, stacklevel=4)  # the caller of `identify`
