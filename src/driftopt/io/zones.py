"""Local times across a change of the clocks: place them if the zone is named, or notice it."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.io.table import Column
from driftopt.io.timeline import DAY, EPOCH, HOUR, named_zone

# One zone for each of the common rules of summer time.
_ZONES = (
    "Europe/Berlin Europe/London Europe/Athens America/New_York Australia/Sydney Pacific/Auckland "
    "America/Santiago America/Mexico_City America/Sao_Paulo America/Havana Atlantic/Azores "
    "Asia/Jerusalem Asia/Beirut Asia/Tehran Africa/Cairo"
)


def offsets_in(name: str, column: Column, shown: Array) -> Array:
    """The offsets (rows,) from UTC of the local times `shown`.

    Of the rows in an hour that passes twice, the first k belong to its first pass: k is that which
    keeps the rows in order and spaces them most evenly.
    """
    zone, rows = named_zone(name), in_time_order(shown)
    local = shown[rows]
    first, second = (np.array([_offset(zone, each, fold) for each in local]) for fold in (0, 1))
    for k in rows[first < second].tolist():
        raise column.refusal(k, f"does not exist in {name}, whose clocks skip it. Check the zone")
    twice = np.flatnonzero(first > second)
    for group in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1) if len(twice) else ():
        # The second pass starts at one of the group's rows or just after them, and so adds the
        # shift to the gap before that row. Beyond the log's ends there is no gap to add it to.
        starts, shift = np.append(group, group[-1] + 1), first[group[0]] - second[group[0]]
        gaps = np.diff(local, prepend=np.nan, append=np.nan)[starts]
        in_order = ((gaps < 0).sum() == (gaps < 0)) & ~(gaps + shift < 0)
        unevenness = np.where(in_order, np.nan_to_num((gaps + shift) ** 2 - gaps**2), np.inf)
        if np.count_nonzero(unevenness <= unevenness.min() + shift) > 1:
            raise column.refusal(
                rows[group[0]],
                f"passes twice in {name}, and the order of the rows does not say which is meant. "
                "Put them in the order of measurement, or delete the rows of that hour",
            )
        later = group[np.argmin(unevenness) :]
        first[later] = second[later]
    return first[np.argsort(rows)]


def clock_change(column: Column, shown: Array, step: float) -> str | None:
    """Words for the first gap between rows that is off by what some zone's clocks then moved."""
    rows = in_time_order(shown)
    if np.count_nonzero(np.diff(shown[rows]) < 0) > len(rows) / 4:  # in no order
        rows = np.argsort(shown, kind="stable")
    local = shown[rows]
    gaps = np.diff(local)
    excess = gaps - step
    skipped = (gaps > HOUR) & (excess > HOUR / 2) & (excess < HOUR + min(3 * step, HOUR / 2))
    repeated = (gaps <= max(step - HOUR / 2, 0)) & (excess > -1.5 * HOUR)
    if np.count_nonzero(gaps == 0) > len(gaps) / 3:  # several rows for each time are the rule
        repeated &= gaps != 0
    if step > HOUR / 3 and np.count_nonzero(np.abs(excess) > step / 4) > len(gaps) / 2:
        skipped, repeated = skipped & False, repeated & (gaps < 0)  # such gaps are the rule
    suspects = np.flatnonzero(skipped | repeated)
    for name in _ZONES.split() if len(suspects) else ():
        try:
            zone = named_zone(name)
        except DriftoptError:
            continue
        for k in suspects.tolist():
            moved = _offset(zone, local[k + 1], 1) - _offset(zone, local[k], 0)
            exist = (_offset(zone, s, 0) >= _offset(zone, s, 1) for s in local[k : k + 2])
            if moved and (moved > 0) == skipped[k] and all(exist):
                hours = np.arange(local[k] // HOUR, (local[k + 1] + DAY) // HOUR) * HOUR
                hour = next(
                    (h for h in hours if _offset(zone, h, 0) != _offset(zone, h, 1)), local[k]
                )
                return (
                    f"the hour from {EPOCH + timedelta(seconds=hour):%Y-%m-%d %H:%M} is "
                    f"{'missing' if moved > 0 else 'repeated'} at row {column.rows[rows[k + 1]]}, "
                    f"as when the clocks change in {name}"
                )
    return None


def in_time_order(shown: Array) -> Array:
    """The rows' indices, reversed if the newest comes first."""
    rows = np.arange(len(shown))
    return rows[::-1] if np.sign(np.diff(shown)).sum() < 0 else rows


def _offset(zone: ZoneInfo, shown: float, fold: int) -> float:
    moment = EPOCH + timedelta(seconds=min(shown, 2.5e11))  # 24:00 may pass the year 9999
    return (zone.utcoffset(moment.replace(fold=fold)) or timedelta()).total_seconds()
