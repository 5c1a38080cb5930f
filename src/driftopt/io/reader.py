"""`read_log`: a log of gradients or values from a file, by the steps that `driftopt.io` lists."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from driftopt import limits, storage
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, FitWarning, NotIdentifiable, quoted
from driftopt.io import layouts, numbers, order, times
from driftopt.io.columns import LogCells, Wanted
from driftopt.io.events import Samples
from driftopt.io.formats.rows import FileOptions
from driftopt.io.layouts import LAYOUTS
from driftopt.io.table import find_cells
from driftopt.io.timeline import Timeline
from driftopt.io.times import Stamps
from driftopt.problem.cost import Cost, require_cost


@dataclass(frozen=True)
class GradientLog:
    """t (samples,) ascending; x and y (samples, n), with NaN for what was not measured.

    For a log of values, y is (samples,). `pairs` names the column of each variable and of its
    gradient entry, and `rows` (samples,) are the readings' rows in the file. `doubts` are reasons
    to doubt the log, and `notes` say what was done to read it.
    """

    t: Array
    x: Array
    y: Array
    timeline: Timeline
    pairs: list[tuple[str, str]]
    rows: Array = field(default_factory=lambda: np.zeros(0, int))
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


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
    layout: str | None = None,
    long: Sequence[str] | None = None,
) -> GradientLog:
    """The log in a CSV, TSV or xlsx file. `points` and `gradients` name a channel per variable.

    By default they are the variables and y1 … yn. Variables x1, x2, … pair with y1, y2, … by
    number; any others in the order in which their columns stand. `values` names a channel of the
    cost's values, in place of gradients. `time` may name two columns, of dates and times of day.
    `time_format` is as for strptime, or "number"; `timezone` is a name such as Europe/Berlin.

    The `layout` is detected: "wide" has a sample in each row, "events" keeps a setting until its
    next value, "held" also drops a reading that repeats the last, and "polled" takes a setting
    stamped just after a reading as in force. `long` names the columns of a table with a row for
    each time and channel: that of the channels' names, and last that of the numbers.
    """
    require_cost(cost)
    if layout not in (None, *LAYOUTS):
        raise DriftoptError(f"layout is {quoted(layout)}. Use one of: {', '.join(LAYOUTS)}.")
    if len(_listed(long)) == 1:
        raise DriftoptError("long names one column. Give those of the names and of the numbers.")
    channels = _channel_names(cost, _listed(points), _listed(gradients), _listed(values))
    wanted = Wanted(clock=_listed(time), channels=channels, long=_listed(long))
    content = storage.read_bytes(path)
    try:
        cells = find_cells(content, wanted, FileOptions(encoding, sheet or None))
        if not cells.clock.cells:
            raise NotIdentifiable("It is too short: there are no rows below the header.")
        if not (values or gradients or _is_numbered(cost)):
            cells = cells.paired_by_position(cost.n)
        cells = _without_units(cells)
        stamps, data = _stamps_and_numbers(cells, time_format, timezone, decimal)
        samples = _samples(cells, stamps, data, cost.n, layout)
        log = _log(cost, cells, samples, stamps.part(samples.stamps), time_format)
    except DriftoptError as error:
        raise type(error)(f"{quoted(path, 200)}: {error}") from None
    for doubt in log.doubts:
        warnings.warn(f"{quoted(path, 200)}: {doubt}.", FitWarning, stacklevel=2)
    return replace(log, y=log.y[:, 0], pairs=[]) if values else log


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


def _is_numbered(cost: Cost) -> bool:
    return all(re.fullmatch(r"[xX]\d+", name) for name in cost.variables)


def _channel_names(
    cost: Cost, points: list[str], gradients: list[str], values: list[str]
) -> list[str]:
    """The names of the n settings, and then those of the readings."""
    if values and gradients:
        raise DriftoptError("Columns are named for both gradients and values. Choose one.")
    for what, given in (("points", points), ("gradients", gradients)):
        if given and len(given) != cost.n:
            remedy = f"Name {cost.n}, one for each of {', '.join(cost.variables)}"
            raise DriftoptError(f"{len(given)} columns are named for the {what}. {remedy}.")
    suffixes = [name[1:] for name in cost.variables] if _is_numbered(cost) else range(1, cost.n + 1)
    usual = [f"y{suffix}" for suffix in suffixes]
    return (points or cost.variables) + (values or gradients or usual)


def _without_units(cells: LogCells) -> LogCells:
    bare = [numbers.without_unit(column) for column in cells.channels]
    units = [f"{quoted(column.name)} in {quoted(unit)}" for column, unit in bare if unit]
    notes = [f"Units in the cells: {', '.join(units)}"] if units else []
    return replace(cells, channels=[column for column, _ in bare], notes=cells.notes + notes)


def _stamps_and_numbers(
    cells: LogCells, time_format: str | None, timezone: str | None, decimal: str | None
) -> tuple[Stamps, list[Array]]:
    """The times, and each channel's numbers. Times that are numbers share their decimal mark."""
    if clock := times.as_numbers(cells.clock, time_format):
        *data, t = numbers.read_numbers([*cells.channels, clock], cells.delimiter, decimal)
        return times.numeric_stamps(clock, t, timezone), data
    lengths = [len(column.cells) for column in cells.channels] if cells.own_times else []
    stamps = times.read_times(cells.clock, time_format, timezone, lengths=lengths)
    return stamps, numbers.read_numbers(cells.channels, cells.delimiter, decimal)


def _samples(
    cells: LogCells, stamps: Stamps, data: list[Array], n: int, layout: str | None
) -> Samples:
    names = [column.name for column in cells.channels]
    empty = [bool(np.isnan(own).all()) for own in data]
    if any(empty[:n]) or all(empty[n:]):  # one entry of a gradient may be missing throughout
        raise DriftoptError(f"The column {quoted(names[empty.index(True)])} is empty. Use another.")
    if cells.own_times:
        return layouts.from_channels(stamps, names, data, n, layout)
    return layouts.from_columns(stamps, names, np.column_stack(data), n, layout)


def _log(
    cost: Cost, cells: LogCells, samples: Samples, stamps: Stamps, form: str | None
) -> GradientLog:
    """The samples, checked and sorted. A reading without its whole point becomes NaN."""
    t, x, rows = stamps.t, samples.x, np.array(stamps.column.rows)
    y = np.where(np.isnan(x).any(axis=1, keepdims=True), np.nan, samples.y)
    limits.require_at_most(len(t), limits.ROWS, "rows", "Use a part of the log.")
    limits.require_at_most(x.size * cost.p, limits.LOG_ENTRIES, "rows × n × p", "Use fewer rows.")
    measured = ~np.isnan(y).all(axis=1)
    _require_defined(cost, x[measured], rows[measured])

    data = np.column_stack([x, y])
    as_written = samples.regular[np.argsort(samples.stamps[samples.regular])]
    regular = stamps.part(as_written)
    doubts = _time_doubts(regular, data[as_written], detect_form=not form)
    timeline = replace(regular.timeline(), last=float(t.max()))
    names, kept = [column.name for column in cells.channels], order.by_time(t)
    pairs = list(zip(names[: cost.n], names[cost.n :]))
    doubts, notes = cells.doubts + doubts + samples.doubts, cells.notes + samples.notes
    return GradientLog(t[kept], x[kept], y[kept], timeline, pairs, rows[kept], doubts, notes)


def _time_doubts(stamps: Stamps, data: Array, detect_form: bool) -> list[str]:
    doubts = []
    if detect_form and not stamps.form.pattern and (form := times.packed_form(stamps.t)):
        doubts.append(f'the times are read as numbers. Otherwise give --time-format "{form}"')
    if doubt := stamps.zone_doubt():
        fixed = "" if stamps.zones else ", or UTC for a fixed clock"
        doubts.append(f"{doubt}. Give the log's --timezone{fixed}")
    # An hour that passes twice looks like a restart, and has been named already.
    if (stamps.zones or not doubt) and (doubt := order.restart(stamps.t, data, stamps.column.rows)):
        doubts.append(doubt)
    if doubt := order.stray_time(stamps.t, stamps.column.rows):
        doubts.append(doubt)
    return doubts


def _require_defined(cost: Cost, x: Array, rows: Array) -> None:
    defined = np.isfinite(cost.g.over(x)) & np.isfinite(cost.C.over(x)).all(axis=1)
    if not defined.all():
        k, j = np.argwhere(~defined)[0]
        raise DriftoptError(
            f"Row {rows[k]}: the feature {quoted(cost.features[j])} or its derivative is "
            f"undefined at x = {x[k].tolist()}. Delete the row, or change the feature."
        )
