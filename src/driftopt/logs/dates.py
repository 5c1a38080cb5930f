"""A column of dates: ISO 8601, or a local form whose order of day and month is certain."""

import re
from datetime import datetime, timedelta

import numpy as np

from driftopt.arrays import Array
from driftopt.logs.table import Column
from driftopt.timeline import EPOCH, Timeline, usual_step

_STAMP = re.compile(
    r"(?P<a>\d{1,4})(?P<mark>[-/.])(?P<b>\d\d?)(?P=mark)(?P<c>\d{1,4})"
    r"(?:(?P<gap>T| +)(?P<hour>\d\d?)(?P<rest>:\d\d(?P<seconds>:\d\d(?:[.,](?P<fraction>\d+))?)?)"
    r" ?(?P<half>[AP]M)?(?P<zone> ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?))?)?",
    re.ASCII,
)


def is_date(cell: object) -> bool:
    return bool(_STAMP.fullmatch(str(cell).strip().upper()))


def read_dates(column: Column) -> tuple[Array, Timeline]:
    stamps: list[re.Match[str]] = []
    for k, cell in enumerate(column.cells):
        stamp = _STAMP.fullmatch(str(cell or "").strip().upper())
        if stamp is None or 4 not in (len(stamp["a"]), len(stamp["c"])):
            raise column.refusal(k, "is not a date like the others. Write it as 2024-03-01T12:00")
        if stamps and bool(stamp["zone"]) != bool(stamps[0]["zone"]):
            raise column.refusal(
                k, "and the first date do not both name a time zone. Add it to all"
            )
        stamps.append(stamp)
    day_first = _day_first(column, stamps)
    moments = [_moment(column, k, stamp, day_first) for k, stamp in enumerate(stamps)]
    t = np.array([(moment - EPOCH).total_seconds() for moment in moments])

    latest = int(np.argmax(t))
    fullest = max(stamps, key=lambda stamp: len(stamp["rest"] or ""))
    parts = "Ymd" if len(fullest["a"]) == 4 else "dmY" if day_first else "mdY"
    pattern = fullest["mark"].join("%" + part for part in parts)
    if fullest["gap"]:
        pattern += fullest["gap"][0] + ("%H:%M:%S" if fullest["seconds"] else "%H:%M")
    decimals, zone = min(len(fullest["fraction"] or ""), 9), stamps[latest]["zone"] or ""
    offset = (moments[latest].utcoffset() or timedelta()).total_seconds()
    return t, Timeline(float(t[latest]), usual_step(t), pattern, decimals, zone, offset)


def _day_first(column: Column, stamps: list[re.Match[str]]) -> bool:
    """For dates that end in the year: a day above 12 settles the order, and so do dots."""
    local = [(k, stamp) for k, stamp in enumerate(stamps) if len(stamp["a"]) < 4]
    if not local or any(int(stamp["a"]) > 12 or stamp["mark"] == "." for _, stamp in local):
        return True
    if any(int(stamp["b"]) > 12 for _, stamp in local):
        return False
    raise column.refusal(local[0][0], "may put the day or the month first. Write it as 2024-03-01")


def _moment(column: Column, k: int, stamp: re.Match[str], day_first: bool) -> datetime:
    order = "abc" if len(stamp["a"]) == 4 else "cba" if day_first else "cab"
    year, month, day = (int(stamp[part]) for part in order)
    hour = int(stamp["hour"] or 0)
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"] == "PM")
    zone = (stamp["zone"] or "Z").strip().replace("UTC", "Z")
    try:
        return datetime.fromisoformat(
            f"{year:04}-{month:02}-{day:02}T{hour:02}{stamp['rest'] or ':00'}{zone}"
        )
    except ValueError:
        raise column.refusal(k, "is not in the calendar. Correct it") from None
