"""From a column of times to seconds and a timeline, with any reason to doubt the reading."""

from dataclasses import replace

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.io import dates, numbers, zones
from driftopt.io.table import Column
from driftopt.io.timeline import DAY, HOUR, MONTH, Timeline, usual_step

# Whole numbers that may be dates or times of day, with their digits.
_PACKED = {"%Y%m%d%H%M%S": 14, "%Y%m%d%H%M": 12, "%Y%m%d%H": 10, "%Y%m%d": 8, "%Y%j": 7}
_PACKED |= {"%Y%m": 6, "%y%m%d": 6, "%H%M": 4, "%H%M%S": 6}
_STRAY = 20  # lengths of the log; a later check of the same rig is seldom so far off


def are_numbers(column: Column) -> bool:
    """Numbers are dates only if nearly all are in the calendar, as 20240301 is."""
    if not numbers.is_number(column.cells[0]):
        first = column.cells[:5]
        return not dates.holds_dates(first) and any(map(numbers.is_number, first))
    spread = column.cells[:: 1 + len(column.cells) // 200]
    undivided = [cell if str(cell).strip().removesuffix(".0").isdigit() else "" for cell in spread]
    return dates.holds_dates(undivided) < 0.9


def read_times(
    column: Column, form: str | None = None, timezone: str | None = None
) -> tuple[Array, Timeline, str | None]:
    """Seconds (rows,), their timeline, and words for a change of the clocks that they may hide."""
    read = dates.read_formatted(column, form) if form else dates.read_dates(column)
    line, shown = Timeline(0.0, 1.0, read.pattern, read.decimals), read.shown
    timed = "%H" in read.pattern or "%I" in read.pattern
    if timezone and not line.dated:
        raise DriftoptError("The times have no dates, so no time zone applies. Leave it out.")
    if not line.dated and "{" not in read.pattern:
        shown = _across_midnight(column, shown)
    offsets = np.zeros(len(shown)) if read.offsets is None else read.offsets
    if timezone and timed:
        line = replace(line, timezone=timezone)
        if read.offsets is None:
            offsets = zones.offsets_in(timezone, column, shown)
    t = shown - offsets
    k, step = int(np.argmax(t)), usual_step(t)
    zone = read.zones[k] if read.zones else ""
    line = replace(line, last=float(t[k]), step=step, zone=zone, offset=float(offsets[k]))
    if line.dated and step >= 28 * DAY - HOUR:
        line = _by_months(line, shown)
    local = line.dated and timed and not (zone or timezone)
    return t, line, zones.clock_change(column, shown, step) if local else None


def packed_form(t: Array) -> str | None:
    """The format, such as %H%M, under which whole numbers with jumps become evenly spaced."""
    t = np.unique(t)
    jumps = _uneven(t)
    # One jump among small numbers is likelier a pause, as from 59 to 100.
    if jumps < 1 + (t[0] < 10_000) or t[0] < 0 or np.any(t % 1):
        return None
    column = Column("t", 0, [0] * len(t), t.tolist())
    for form, digits in _PACKED.items():
        if t[-1] < 10**digits and ("%Y" not in form or 19 <= t[0] / 10 ** (digits - 2) < 21):
            try:
                left = _uneven(dates.read_formatted(column, form).shown)
            except DriftoptError:
                continue
            if jumps - left >= 1 + (t[0] < 10_000):
                return form
    return None


def stray_time(column: Column, t: Array) -> str | None:
    """Words for a time, or two, far from all the others, as from a typo or an unset clock."""
    if len(t) >= 10:
        low, high = np.sort(t)[[2, -3]]
        far = np.maximum(t - high, low - t)
        if far.max() > _STRAY * (high - low) > 0:
            return (
                f"the time in row {column.rows[int(np.argmax(far))]} is far from the rest. Check it"
            )
    return None


def _uneven(t: Array) -> int:
    """The number of gaps that differ from the median by more than months do."""
    gaps = np.diff(t)
    return int(np.sum(np.abs(gaps - np.median(gaps)) > np.median(gaps) / 8)) if len(gaps) else 0


def _across_midnight(column: Column, shown: Array) -> Array:
    """Times of day, counted on from the first midnight. A row is within 12 h of the one before."""
    nearest = (np.diff(shown) + DAY / 2) % DAY - DAY / 2
    lean = np.sign(nearest[np.abs(nearest) < DAY / 2]).sum()
    if abs(lean) < len(nearest) / 2 and np.ptp(shown) < DAY / 2:  # a few hours, in no order
        return shown
    sign = -1 if lean < 0 else 1  # the newest row may come first
    gaps = sign * np.diff(shown)
    midnight = gaps <= -DAY / 2
    for k in np.flatnonzero((gaps < -HOUR) & ~midnight).tolist():
        raise column.refusal(
            k + 1, "is out of order, so its day is unknown. Add the dates, or sort the rows"
        )
    days = np.append(0, np.cumsum(sign * (1 * midnight - (gaps > DAY - HOUR))))
    return shown + DAY * (days - days.min())


def _by_months(line: Timeline, shown: Array) -> Timeline:
    """Steps of calendar months, if all rows fall on one day of their month, or on its last."""
    days = (shown // DAY).astype(int).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day = (days - months).astype(int) + 1
    length = ((months + 1).astype(days.dtype) - months).astype(int)
    for wanted in (31, int(day.max())):
        if np.array_equal(day, np.minimum(wanted, length)):
            return replace(line, step=MONTH * usual_step(months.astype(int)), day=wanted)
    return line
