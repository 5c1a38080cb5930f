"""A column of times as numbers or seconds, with its timeline and any reason to doubt it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.io import dates, numbers, zones
from driftopt.io.columns import Column
from driftopt.io.timeline import DAY, HOUR, MONTH, Timeline, usual_step

# Whole numbers that may be dates or times of day, with their digits.
_PACKED = {"%Y%m%d%H%M%S": 14, "%Y%m%d%H%M": 12, "%Y%m%d%H": 10, "%Y%m%d": 8, "%Y%j": 7}
_PACKED |= {"%Y%m": 6, "%y%m%d": 6, "%H%M": 4, "%H%M%S": 6}
_TIME_UNITS = ("ms", "s", "sec", "min", "h")
_SAMPLED = 200  # cells that decide whether whole numbers are dates
_NEARLY_ALL = 0.9
_LARGEST = 1e100


@dataclass(frozen=True)
class Stamps:
    """The times t (rows,) of a column: numbers as they are, and dates in seconds since 1970, UTC.

    `shown` (rows,) is what the cells' own clock showed, and `zones` is the text of their zones.
    Of the timeline `form`, only the way of writing times is set.
    """

    column: Column
    t: Array
    shown: Array
    form: Timeline
    zones: list[str] | None = None

    def part(self, indices: Array) -> "Stamps":
        stated = self.zones and [self.zones[k] for k in indices]
        column = self.column.part(indices.tolist())
        return Stamps(column, self.t[indices], self.shown[indices], self.form, stated)

    def timeline(self) -> Timeline:
        last = int(np.argmax(self.t))
        line = replace(
            self.form,
            last=float(self.t[last]),
            step=usual_step(self.t),
            zone=self.zones[last] if self.zones else "",
            offset=float(np.round(self.shown[last] - self.t[last])),
        )
        return _by_months(line, self.shown) if line.dated and line.step >= 28 * DAY - HOUR else line

    def zone_doubt(self) -> str | None:
        """A sign that the times need a zone that was not given."""
        if self.form.timezone or not (self.form.dated and _has_hours(self.form.pattern)):
            return None
        if {text.strip() for text in self.zones or ()} == {"CST"}:
            return "CST is taken as the time of Chicago, though China's is 14 hours ahead of that"
        if self.zones:
            return None
        return zones.clock_change(self.column, self.shown, usual_step(self.t))


def as_numbers(column: Column, form: str | None = None) -> Column | None:
    """The column, without a unit such as s, if its times are plain numbers; otherwise None.

    Whole numbers are dates only if nearly all are in the calendar, as 20240301 is.
    """
    if form and form != "number":
        return None
    if numbers.unit_of(column.cells[0]) in _TIME_UNITS:
        return numbers.without_unit(column)[0]
    if form:
        return column
    if not numbers.is_number(column.cells[0]):
        first = column.cells[:5]
        numeric = any(map(numbers.is_number, first)) and not dates.share_of_dates(first)
        return column if numeric else None
    sample = column.cells[:: 1 + len(column.cells) // _SAMPLED]
    whole = [cell if str(cell).strip().removesuffix(".0").isdigit() else "" for cell in sample]
    return column if dates.share_of_dates(whole) < _NEARLY_ALL else None


def numeric_stamps(column: Column, t: Array, timezone: str | None) -> Stamps:
    """The stamps of a column that was read as the numbers t."""
    if len(unusable := np.flatnonzero(~(np.abs(t) <= _LARGEST))):
        raise column.refusal(unusable[0], "is not a time. Give every row one, or delete the row")
    if timezone:
        raise DriftoptError("The times are numbers, so no time zone applies. Leave it out.")
    return Stamps(column, t, t, Timeline(0.0, 1.0))


def read_times(
    column: Column,
    form: str | None = None,
    timezone: str | None = None,
    *,
    lengths: Sequence[int] = (),
    abbreviations_of: str | None = None,
) -> Stamps:
    """Dates, times of day or durations, in the strptime `form` if one is given.

    If the column holds the times of several channels in turn, `lengths` says how many each has.
    An abbreviation such as CST is that of the `timezone`, or of the zone `abbreviations_of`.
    """
    face = dates.read_formatted(column, form) if form else dates.read_dates(column)
    line, shown = Timeline(0.0, 1.0, face.pattern, face.decimals), face.shown
    if timezone and not line.dated:
        raise DriftoptError("The times have no dates, so no time zone applies. Leave it out.")
    if timezone and _has_hours(face.pattern):
        line = replace(line, timezone=timezone)
    # Midnights and repeated hours are found from the order of the rows, channel by channel.
    channels = [own for own in np.split(np.arange(len(shown)), np.cumsum(lengths)) if len(own)]
    if not line.dated and "{" not in face.pattern:
        shown = _on_one_day([_across_midnight(column.part(own), shown[own]) for own in channels])
    if face.zones:
        offsets = zones.stated_offsets(column, shown, face.zones, timezone or abbreviations_of)
    elif line.timezone:
        parts = ((column.part(own), shown[own]) for own in channels)
        offsets = np.concatenate([zones.local_offsets(*part, line.timezone) for part in parts])
    else:
        offsets = np.zeros(len(shown))
    return Stamps(column, shown - offsets, shown, line, face.zones)


def packed_form(t: Array) -> str | None:
    """The format, such as %H%M, under which whole numbers with jumps become evenly spaced."""
    t = np.unique(t)
    # One jump among small numbers is likelier a pause, as from 59 to 100.
    needed = 2 if t[0] < 10_000 else 1
    jumps = _uneven_gaps(t)
    if jumps < needed or t[0] < 0 or np.any(t % 1):
        return None
    column = Column("t", 0, [0] * len(t), t.tolist())
    for form, digits in _PACKED.items():
        century = t[0] / 10 ** (digits - 2)
        if t[-1] >= 10**digits or ("%Y" in form and not 19 <= century < 21):
            continue
        try:
            remaining = _uneven_gaps(dates.read_formatted(column, form).shown)
        except DriftoptError:
            continue
        if jumps - remaining >= needed:
            return form
    return None


def _has_hours(pattern: str) -> bool:
    return "%H" in pattern or "%I" in pattern


def _uneven_gaps(t: Array) -> int:
    """The number of gaps that differ from the median by more than months do."""
    gaps = np.diff(t)
    return int(np.sum(np.abs(gaps - np.median(gaps)) > np.median(gaps) / 8)) if len(gaps) else 0


def _across_midnight(column: Column, shown: Array) -> Array:
    """Times of day, counted on from the first midnight. A row is within 12 h of the one before."""
    shortest_moves = (np.diff(shown) + DAY / 2) % DAY - DAY / 2
    net_forwards = np.sign(shortest_moves[np.abs(shortest_moves) < DAY / 2]).sum()
    if abs(net_forwards) < len(shortest_moves) / 2 and np.ptp(shown) < DAY / 2:
        return shown  # a few hours, in no order
    direction = -1 if net_forwards < 0 else 1  # the newest row may come first
    gaps = direction * np.diff(shown)
    next_day = gaps <= -DAY / 2
    day_before = gaps > DAY - HOUR  # a row slightly out of order, just at midnight
    if len(unplaced := np.flatnonzero((gaps < -HOUR) & ~next_day)):
        problem = "is out of order, so its day is unknown. Add the dates, or sort the rows"
        raise column.refusal(unplaced[0] + 1, problem)
    days = np.append(0, np.cumsum(direction * (next_day.astype(int) - day_before)))
    return shown + DAY * (days - days.min())


def _on_one_day(channels: list[Array]) -> Array:
    """The channels' times of day in one array, with each starting within 12 h of the first."""
    start = channels[0].min()
    joined = np.concatenate([t + DAY * np.round((start - t.min()) / DAY) for t in channels])
    return joined + DAY if joined.min() < 0 else joined


def _by_months(line: Timeline, shown: Array) -> Timeline:
    """Steps of calendar months, if all rows fall on one day of their month, or on its last."""
    days = (shown // DAY).astype(int).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day_of_month = (days - months).astype(int) + 1
    month_length = ((months + 1).astype(days.dtype) - months).astype(int)
    for day in (31, int(day_of_month.max())):
        if np.array_equal(day_of_month, np.minimum(day, month_length)):
            return replace(line, step=MONTH * usual_step(months.astype(int)), day=day)
    return line
