"""A log of gradients or values from a file."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from driftopt import limits, storage
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, FitWarning, NotIdentifiable, quoted
from driftopt.io import numbers, times
from driftopt.io.table import Column, read_columns
from driftopt.io.timeline import Timeline, usual_step
from driftopt.problem.cost import Cost, require_cost


@dataclass(frozen=True)
class GradientLog:
    """t (samples,) ascending; x and y (samples, n), with NaN for what was not measured.

    For a log of values, y is (samples,). `pairs` names the column of each variable and of its
    gradient entry, `rows` (samples,) are the samples' rows in the file, and `doubts` are reasons
    to doubt the times.
    """

    t: Array
    x: Array
    y: Array
    timeline: Timeline
    pairs: list[tuple[str, str]]
    rows: Array = field(default_factory=lambda: np.zeros(0, int))
    doubts: list[str] = field(default_factory=list)


def read_log(
    path: storage.FilePath,
    cost: Cost,
    *,
    time: str | Sequence[str] = "t",
    points: Sequence[str] | None = None,
    gradients: Sequence[str] | None = None,
    values: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> GradientLog:
    """The log in a CSV, TSV or xlsx file. `points` and `gradients` name a column per variable.

    By default they are the variables and y1 … yn. Variables x1, x2, … pair with y1, y2, … by
    number; any others in the order in which their columns stand. `values` names a column of the
    cost's values, in place of gradients. `time` may name two columns, of dates and times of day.
    `time_format` is as for strptime, or "number"; `timezone` is a name such as Europe/Berlin.
    """
    require_cost(cost)
    if values and gradients:
        raise DriftoptError("Columns are named for both gradients and values. Choose one.")
    n, numbered = cost.n, all(re.fullmatch(r"[xX]\d+", name) for name in cost.variables)
    clock, points, gradients = _listed(time), _listed(points), _listed(gradients)
    for what, given in (("points", points), ("gradients", gradients)):
        if given and len(given) != n:
            raise DriftoptError(
                f"{len(given)} columns are named for the {what}. Name {n}, one for each of "
                f"{', '.join(cost.variables)}."
            )
    usual = [f"y{name[1:] if numbered else i + 1}" for i, name in enumerate(cost.variables)]
    names = [*clock, *(points or cost.variables), *(_listed(values) or gradients or usual)]
    content = storage.read_bytes(path)
    try:
        columns, delimiter = read_columns(content, names, encoding, sheet)
        stamps, columns = _joined(columns[: len(clock)]), columns[len(clock) :]
        if not stamps.cells:
            raise NotIdentifiable("It is too short: there are no rows below the header.")
        if not (values or gradients or numbered):
            ranks = np.argsort(np.argsort([column.place for column in columns[:n]]))
            columns[n:] = [columns[n + rank] for rank in ranks]
        if time_format == "number" or (not time_format and times.are_numbers(stamps)):
            table = numbers.read_numbers([*columns, stamps], delimiter, decimal)
            t, table = table[:, -1], table[:, :-1]
            line, doubt = _numbered(stamps, t, time_format, timezone)
        else:
            t, line, doubt = times.read_times(stamps, time_format, timezone)
            doubt = doubt and f"{doubt}. Give the log's --timezone, or UTC for a fixed clock"
            table = numbers.read_numbers(columns, delimiter, decimal)
        empty = np.count_nonzero(~np.isnan(table), axis=0) == 0
        for j in np.flatnonzero(empty[: n + empty[n:].all()]):
            raise DriftoptError(f"The column {quoted(columns[j].name)} is empty. Use another.")
        _require_points(cost, table, stamps.rows)
    except DriftoptError as error:
        raise type(error)(f"{quoted(path, 200)}: {error}") from None
    doubts = [*_listed(doubt), *_listed(times.stray_time(stamps, t))]
    for doubt in doubts:
        warnings.warn(f"{quoted(path, 200)}: {doubt}.", FitWarning, stacklevel=2)
    order = np.lexsort((*np.nan_to_num(table).T, t))  # the same for any order of the rows
    x, y = table[order, :n], table[order, n] if values else table[order, n:]
    pairs = [] if values else [(own.name, its.name) for own, its in zip(columns, columns[n:])]
    return GradientLog(t[order], x, y, line, pairs, np.array(stamps.rows)[order], doubts)


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else [] if names is None else list(names)


def _joined(parts: list[Column]) -> Column:
    """One column of times, from that of the dates and that of the times of day."""
    if len(parts) == 1:
        return parts[0]
    rows = zip(*(part.cells for part in parts))
    cells = [" ".join(str("?" if cell in ("", None) else cell) for cell in row) for row in rows]
    return replace(parts[0], name=" ".join(part.name for part in parts), cells=cells)


def _numbered(
    stamps: Column, t: Array, time_format: str | None, timezone: str | None
) -> tuple[Timeline, str | None]:
    """The timeline of times that are plain numbers, and a doubt that they are."""
    for k in np.flatnonzero(np.isnan(t) | (np.abs(t) > 1e100)).tolist():
        raise stamps.refusal(k, "is not a time. Give every row one, or delete the row")
    if timezone:
        raise DriftoptError("The times are numbers, so no time zone applies. Leave it out.")
    form = None if time_format else times.packed_form(t)
    doubt = f'the times are read as numbers. If they are not, give --time-format "{form}"'
    return Timeline(float(t.max()), usual_step(t)), form and doubt


def _require_points(cost: Cost, table: Array, rows: list[int]) -> None:
    """Blank each measurement that lacks its point, and refuse a point outside the features."""
    x, y = table[:, : cost.n], table[:, cost.n :]
    y[np.isnan(x).any(axis=1)] = np.nan
    measured = np.flatnonzero(~np.isnan(y).all(axis=1))
    limits.require_at_most(x.size * cost.p, limits.LOG_ENTRIES, "rows × n × p", "Use fewer rows.")
    defined = np.isfinite(cost.g.over(x[measured])) & np.isfinite(cost.C.over(x[measured])).all(1)
    for k, j in np.argwhere(~defined):
        raise DriftoptError(
            f"Row {rows[measured[k]]}: the feature {quoted(cost.features[j])} or its derivative is "
            f"undefined at x = {x[measured[k]].tolist()}. Delete the row, or change the feature."
        )
