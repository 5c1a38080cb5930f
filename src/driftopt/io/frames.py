"""Data frames and datetimes as arguments of `identify` and of a model's methods.

Those of pandas, polars and pyarrow are known by their attributes, so none of these is imported.
Datetimes become text, and then take the same path as the cells of a file.
"""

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
from driftopt.io.columns import Column
from driftopt.io.formats.rows import as_text
from driftopt.io.timeline import EPOCH, Timeline, may_be_dates, named_zone

_OTHER_SCALE = 300  # times smaller or larger than a log's dates in seconds: steps, or milliseconds


def by_name(variables: Sequence[str], x: Any, y: Any) -> tuple[Any, Any]:
    """Points and readings with their columns in the order of `variables`, where names say it.

    Gradient columns that name no variable pair with the columns of x as they stand.
    """
    # The labels of a series name its samples, and not the variables.
    x_named, y_named = (None if arrays.is_series(each) else each for each in (x, y))
    x_places = arrays.places_of(variables, x_named) or []
    y_places = arrays.places_of(variables, y_named)
    y_places = y_places or _gradient_places(variables, arrays.labels_of(y_named))
    reordered = x_places != sorted(x_places)
    if reordered and not y_places and np.asarray(y, object).shape[1:] == (len(variables),):
        y_places = np.argsort(np.argsort(x_places)).tolist()
        standing = ", ".join(variables[i] for i in np.argsort(x_places))
        remedy = "To be sure, name them after the variables"
        _warn(f"The columns of y are taken in the order of those of x: {standing}. {remedy}.")
    return arrays.taken(x, x_places), arrays.taken(y, y_places)


def log_times(t: Any, count: int) -> tuple[Array, Timeline | None]:
    """The times (count,) of a log, by default 0, 1, …. Dates and durations become seconds."""
    if t is None:
        return np.arange(count, dtype=float), None
    column, timezone = _as_dates(t)
    if column is None:
        values = arrays.vector(t, count, "t")
        if form := times.packed_form(values):
            _warn(f"t is read as numbers, but looks like {form}. If so, pass it as datetimes.")
        return values, None
    stamps = times.read_times(column, timezone=timezone)
    if doubt := stamps.zone_doubt():
        _warn(f"In t, {doubt}. Give the times their zone, or UTC if their clock does not change.")
    return arrays.vector(stamps.t, count, "t"), stamps.timeline()


def model_times(t: Any, timeline: Timeline | None, origin: float) -> Array:
    """Times (len(t),) on the scale of a log that had this timeline and began at `origin`."""
    column, _ = _as_dates(t)
    # `read_log` gives dates as seconds, so a model fitted to its t has no timeline.
    line = timeline or Timeline(origin, 1.0, "%Y" if may_be_dates(origin) else "")
    if column is None:
        values = arrays.times(t)
        scale = np.abs(values).max(initial=0) / abs(origin) if may_be_dates(origin) else 0
        if timeline and line.dated and scale and not 1 / _OTHER_SCALE < scale < _OTHER_SCALE:
            size = "small" if scale < 1 else "huge"
            raise DriftoptError(f"t holds {size} numbers, but the log had dates. Give dates.")
        return values
    stamps = times.read_times(column, abbreviations_of=line.timezone)
    if not line.pattern or stamps.form.dated != line.dated:
        had = "dates" if line.dated else "durations or times of day" if line.pattern else "numbers"
        raise DriftoptError(f"The log's times were {had}. Give t in the same way.")
    if stamps.zones and timeline and not (line.zone or line.timezone):
        raise DriftoptError("t has a time zone, and the log's times had none. Leave it out.")
    if stamps.zones or not line.dated:
        return stamps.t
    # Dates without a zone are on the log's clock.
    return np.array([line.instant(EPOCH + datetime.timedelta(seconds=s)) for s in stamps.t])


def _as_dates(t: Any) -> tuple[Column | None, str | None]:
    """t as a column of text, and the name of its zone. The column is None if t holds numbers."""
    try:
        values = np.atleast_1d(np.squeeze(np.asarray(_with_zone(t))))
    except ValueError:
        return None, None
    if values.dtype.kind in "Mm":
        values = values.astype(f"{values.dtype.kind}8[us]").astype(object)
    if values.dtype.kind not in "OU" or values.ndim != 1 or not len(values):
        return None, None
    column = Column("t", 0, list(range(len(values))), [as_text(each) for each in values.tolist()])
    if not any(isinstance(cell, str) for cell in column.cells) or times.as_numbers(column):
        return None, None
    zone = getattr(values[0], "tzinfo", None)
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)  # of zoneinfo, or of pytz
    return column, name and named_zone(name).key


def _with_zone(t: Any) -> Any:
    """Zoned times of polars and pyarrow as datetimes, since NumPy would get bare UTC from them."""
    if arrays.is_frame(t) and len(arrays.labels_of(t)) == 1:
        (t,) = arrays.columns_of(t, [0])
    if getattr(getattr(t, "dtype", None), "time_zone", None):  # polars
        return t.to_list()
    if getattr(getattr(t, "type", None), "tz", None):  # pyarrow
        return t.to_pylist()
    return t


def _gradient_places(variables: Sequence[str], labels: list[str]) -> list[int] | None:
    """Columns that name the variables within one template, as dx1, dx2 or, by number, y1, y2."""
    numbered = all(re.fullmatch(r"[xX]\d+", name) for name in variables)
    for keys in (variables, [name[1:] for name in variables] if numbered else variables):
        for found in (each for label in labels for each in re.finditer(re.escape(keys[0]), label)):
            before, after = found.string[: found.start()], found.string[found.end() :]
            wanted = [before + key + after for key in keys]
            if all(labels.count(name) == 1 for name in wanted):
                return [labels.index(name) for name in wanted]
    return None


def _warn(message: str) -> None:
    warnings.warn(message, FitWarning, stacklevel=4)  # the caller of `identify`
