"""A gradient log from a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from driftopt import limits, storage
from driftopt.arrays import Array
from driftopt.cost import Cost, require_cost
from driftopt.errors import DriftoptError, NotIdentifiable, quoted
from driftopt.logs import dates, numbers
from driftopt.logs.table import Column, read_columns
from driftopt.timeline import Timeline, usual_step


@dataclass(frozen=True)
class GradientLog:
    """t (samples,) ascending; x and y (samples, n), with NaN for what was not measured.

    `pairs` names the column of each variable and of its gradient entry.
    """

    t: Array
    x: Array
    y: Array
    timeline: Timeline
    pairs: list[tuple[str, str]]


def read_log(
    path: storage.FilePath,
    cost: Cost,
    *,
    time: str = "t",
    points: Sequence[str] | None = None,
    gradients: Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> GradientLog:
    """The log in a CSV, TSV or xlsx file. `points` and `gradients` name a column per variable.

    By default they are the variables and y1 … yn. Variables x1, x2, … pair with y1, y2, … by
    number; any others in the order in which their columns stand.
    """
    require_cost(cost)
    n, numbered = cost.n, all(re.fullmatch(r"[xX]\d+", name) for name in cost.variables)
    usual = [f"y{name[1:] if numbered else i + 1}" for i, name in enumerate(cost.variables)]
    names = [time, *(points or cost.variables), *(gradients or usual)]
    for what, given in (("points", points), ("gradients", gradients)):
        if given and len(given) != n:
            raise DriftoptError(
                f"{len(given)} columns are named for the {what}. Name {n}, one for each of "
                f"{', '.join(cost.variables)}."
            )
    content = storage.read_bytes(path)
    try:
        (times, *columns), delimiter = read_columns(content, names, encoding, sheet)
        if not times.cells:
            raise NotIdentifiable("It is too short: there are no rows below the header.")
        if not (gradients or numbered):
            ranks = np.argsort(np.argsort([column.place for column in columns[:n]]))
            columns[n:] = [columns[n + rank] for rank in ranks]
        return _assemble(cost, times, columns, delimiter, decimal)
    except DriftoptError as error:
        raise type(error)(f"{quoted(path, 200)}: {error}") from None


def _assemble(
    cost: Cost, times: Column, columns: list[Column], delimiter: str, decimal: str | None
) -> GradientLog:
    if any(map(dates.is_date, times.cells[:5])) and not numbers.is_number(times.cells[0]):
        t, line = dates.read_dates(times)
        values = numbers.read_numbers(columns, delimiter, decimal)
    else:
        values = numbers.read_numbers([*columns, times], delimiter, decimal)
        t, values = values[:, -1], values[:, :-1]
        for k in np.flatnonzero(np.isnan(t) | (np.abs(t) > 1e100)).tolist():
            raise times.refusal(k, "is not a time. Give every row one, or delete the row")
        line = Timeline(float(t.max()), usual_step(t))
    x, y = np.hsplit(values, 2)
    measured = ~np.isnan(y).all(axis=1)
    # Without its point a gradient says nothing, so the whole sample is missing.
    measured &= ~np.isnan(x).any(axis=1)
    y[~measured] = np.nan
    limits.require_at_most(x.size * cost.p, limits.LOG_ENTRIES, "rows × n × p", "Use fewer rows.")
    defined = np.isfinite(cost.g.over(x[measured])) & np.isfinite(cost.C.over(x[measured])).all(1)
    for k, j in np.argwhere(~defined):
        row = np.flatnonzero(measured)[k]
        raise DriftoptError(
            f"Row {times.rows[row]}: the feature {quoted(cost.features[j])} or its derivative is "
            f"undefined at x = {x[row].tolist()}. Delete the row, or change the feature."
        )
    order = np.lexsort((*np.nan_to_num(values).T, t))  # the same for any order of the rows
    pairs = [(own.name, its.name) for own, its in zip(columns, columns[cost.n :])]
    return GradientLog(t[order], x[order], y[order], line, pairs)
