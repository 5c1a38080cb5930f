"""Turn what users pass into arrays of a known shape, or say what is wrong with it."""

import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from driftopt.errors import DriftoptError, FitWarning, NotIdentifiable, quoted

Array = NDArray[Any]
EPS = float(np.finfo(float).eps)
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")


def real_array(value: ArrayLike, name: str, *, missing: bool = False) -> Array:
    """A float64 copy of finite numbers; with `missing`, NaN stands for "not measured"."""
    try:
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        given = np.asarray(value)
        if value is None or given.dtype.kind not in "fiuO":
            raise TypeError
        if given.dtype.kind == "O":  # the NA of pandas has no float
            absent = [type(item).__name__ == "NAType" for item in given.flat]
            given = np.where(np.reshape(absent, given.shape), np.nan, given)
        array = np.array(given, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise DriftoptError(
            f"{name} must be real numbers in rows of equal length, not {quoted(value)}."
        ) from None
    bad = np.isinf(array) if missing else ~np.isfinite(array)
    if bad.any():
        where = ", ".join(map(str, np.argwhere(np.atleast_1d(bad))[0]))
        remedy = "Use NaN for what was not measured." if missing else "Give a finite number."
        raise DriftoptError(f"{name}[{where}] is {array[bad].flat[0]}. {remedy}")
    return array


def matching(name: str, labels: Sequence[Any]) -> list[int]:
    """The places of the labels that spell `name` most closely. "" is an unlabelled first place."""
    if not name:
        return [0] if len(labels) > 1 and labels[0] in ("", None) else []
    texts = [label if isinstance(label, str) and len(label) < 200 else "" for label in labels]
    texts[:1] = [first.lstrip("# ") or first for first in texts[:1]]  # a header may be a comment
    for spelling in (str.strip, _without_case_and_spaces, _without_unit, _bare):  # ever looser
        wanted = spelling(name)
        if matches := [i for i, text in enumerate(texts) if text and spelling(text) == wanted]:
            return matches
    return []


def _without_case_and_spaces(label: str) -> str:
    return re.sub(r"[\s_#\ufeff\u200b'\"]", "", unicodedata.normalize("NFKC", label)).casefold()


def _without_unit(label: str) -> str:
    return _without_case_and_spaces(_UNIT.sub("", label))


def _bare(label: str) -> str:
    """Without the word that EPICS exports put after a channel's name, as in "RIG:A Value"."""
    return _without_case_and_spaces(re.sub(r"(?i)(?<=\S) value\s*$", "", _UNIT.sub("", label)))


def unit_in(label: Any) -> str:
    """The V of "a [V]"; empty for a label that does not end in brackets."""
    found = _UNIT.search(label) if isinstance(label, str) else None
    return found[1] if found else ""


def is_series(value: Any) -> bool:
    """Whether this is one column or one row of pandas."""
    return hasattr(value, "iloc") and value.ndim == 1


def index_doubt(x: Any, y: Any, t: Any) -> str | None:
    """What is lost by taking the rows of pandas by position, and not by their index."""
    indices = [each.index for each in (x, y, t) if hasattr(each, "iloc")]
    for index in indices[1:]:
        if not index.equals(indices[0]) and set(index) == set(indices[0]):
            return "The rows are paired by position, but their indices differ in order. Sort them"
    if t is None and indices and indices[0].dtype.kind in "Mm":
        gaps = (indices[0][1:] - indices[0][:-1]).unique()
        if len(gaps) > 1 or (gaps.total_seconds() <= 0).any():
            return "The rows are taken as equal steps in time, unlike their index. Pass it as t"
    return None


def is_frame(value: Any) -> bool:
    """Whether this is a table of pandas, polars or pyarrow."""
    return hasattr(value, "columns")


def columns_of(frame: Any, places: list[int]) -> list[Any]:
    """A frame's columns at these places, each in its own library's type."""
    if hasattr(frame, "iloc"):  # pandas allows two columns of one name
        return [frame.iloc[:, place] for place in places]
    return [frame[labels_of(frame)[place]] for place in places]


def labels_of(value: Any) -> list[str]:
    """The names of the columns of a frame or record array, or of a series' or mapping's entries."""
    if isinstance(value, np.ndarray):
        return list(value.dtype.names or ())
    if is_frame(value):  # the `columns` of pyarrow are the data, and not their names
        names = value.column_names if hasattr(type(value), "column_names") else value.columns
        return [str(label) for label in names]
    return [str(label) for label in value.keys()] if hasattr(value, "keys") else []  # noqa: SIM118


def places_of(names: Sequence[str], value: Any) -> list[int] | None:
    """Where each of `names` stands among the value's labels, if they all do."""
    if not names or not (labels := labels_of(value)):
        return None
    found = [matching(name, labels) for name in names]
    if all(len(own) == 1 and found.count(own) == 1 for own in found):
        return [place for (place,) in found]
    counted_from_zero = labels == [f"x{i}" for i in range(len(names))]
    some_misplaced = any(own and own != [i] for i, own in enumerate(found))
    if some_misplaced and not counted_from_zero:
        warnings.warn(
            f"The labels {quoted(', '.join(labels))} are not the variables, {', '.join(names)}, so "
            "they are taken in the order given. Rename them to be sure.",
            FitWarning,
            stacklevel=4,
        )
    return None


def taken(value: Any, places: list[int] | None) -> Any:
    """The labelled entries or columns at these places; with no places, the value as it is."""
    if not places:
        return value
    if isinstance(value, Mapping):
        return np.array([[*value.values()][place] for place in places], dtype=object).T
    if is_frame(value):  # column by column, since the others may hold times or text
        return np.column_stack([np.asarray(column) for column in columns_of(value, places)])
    if isinstance(value, np.ndarray) and value.dtype.names:
        return np.stack([value[value.dtype.names[place]] for place in places], axis=-1)
    return np.asarray(value)[..., places]


def vector(
    value: ArrayLike, size: int, name: str, *, missing: bool = False, names: Sequence[str] = ()
) -> Array:
    """Shape (size,), from a sequence, a column, a scalar if size is 1, or entries with `names`."""
    array = real_array(taken(value, places_of(names, value)), name, missing=missing)
    if array.size != size or (array.ndim > 1 and size not in array.shape):
        raise DriftoptError(f"{name} has shape {array.shape}. Give {size} numbers.")
    return array.reshape(size)


def samples(
    value: ArrayLike, width: int, name: str, *, missing: bool = False, names: Sequence[str] = ()
) -> Array:
    """Shape (samples, width), from a 1-D array too if width is 1, or from columns with `names`."""
    array = real_array(taken(value, places_of(names, value)), name, missing=missing)
    if array.ndim == 1 and width == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] != width:
        raise DriftoptError(
            f"{name} has shape {array.shape}. Give shape (samples, {width}): one row per sample."
        )
    return array


def log_samples(
    x: ArrayLike, y: ArrayLike, n: int, measures: str = "gradient"
) -> tuple[Array, Array]:
    """Points (samples, n) and their readings: gradients (samples, n) or values (samples, 1).

    NaN marks what was not measured. A sample without a reading needs no point.
    """
    points = samples(x, n, "x", missing=True)
    if measures == "gradient":
        readings = samples(y, n, "y", missing=True)
    else:
        readings = _one_value_each(y, len(points))
    if len(points) != len(readings):
        raise DriftoptError(
            f"x has {len(points)} samples and y has {len(readings)}. Give one gradient per point."
        )
    if len(points) == 0:
        raise NotIdentifiable("The log is too short: it has no samples. Collect some.")
    unplaced = np.isnan(points).any(axis=1) & ~np.isnan(readings).all(axis=1)
    if unplaced.any():
        row = np.argmax(unplaced)
        raise DriftoptError(
            f"x[{row}] is NaN but has a {measures}. Give the point, or drop the row."
        )
    return points, readings


def _one_value_each(y: ArrayLike, count: int) -> Array:
    values = real_array(y, "y", missing=True)
    if values.shape not in ((count,), (count, 1)):
        raise DriftoptError(
            f"y has shape {values.shape}. With measures='value', give shape ({count},): "
            "one number for each point."
        )
    return values.reshape(count, 1)


def times(value: ArrayLike) -> Array:
    """Shape (samples,), from a scalar too."""
    array = np.atleast_1d(real_array(value, "t"))
    if array.ndim != 1:
        raise DriftoptError(f"t has shape {array.shape}. Give a flat sequence of times.")
    return array


def whole_number(value: Any, name: str, least: int, most: float = np.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"from {least} to {most:,}" if most < np.inf else f"of at least {least}"
        raise DriftoptError(f"{name} is {quoted(value)}. Give a whole number {span}.")
    return int(value)


def true_or_false(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DriftoptError(f"{name} is {quoted(value)}. Use True or False.")
    return bool(value)


def kind_of_reading(measures: Any) -> str:
    """The argument `measures`, checked: it is "gradient" or "value"."""
    if not isinstance(measures, str) or measures not in ("gradient", "value"):
        raise DriftoptError(f"measures is {quoted(measures)}. Use 'gradient' or 'value'.")
    return measures


def finite_forecast(values: Array, t: Array) -> Array:
    """Pass on a forecast with one row per time, unless it overflowed."""
    good = np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
    if not good.all():
        raise DriftoptError(
            f"The model overflows at t = {t[~good][0]:g}. Ask for times nearer to the log."
        )
    return values


def triangle(matrix: Array) -> Array:
    """R of a QR factorisation, so that RᵀR = matrixᵀ·matrix."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def rms(values: Array) -> float:
    """Root mean square, safe from overflow in the squares."""
    peak = float(np.max(np.abs(values), initial=0.0))
    return peak * float(np.sqrt(np.mean((values / peak) ** 2))) if 0 < peak < np.inf else peak
