"""Time zones: each time's offset from UTC, by what its cell states or by the rules of a zone.

An hour that the clocks repeat has two offsets. Python calls its first pass fold 0, and its second
fold 1. In an hour that the clocks skip, the offset of fold 0 is the smaller.
"""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from driftopt.arrays import Array
from driftopt.io.columns import Column
from driftopt.io.order import oldest_first
from driftopt.io.timeline import DAY, EPOCH, HOUR, named_zone

# Hours from UTC of the abbreviations that need no zone to explain them.
_ABBREVIATIONS = {"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "SAST": 2}
_ABBREVIATIONS |= {"MSK": 3, "HKT": 8, "AWST": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
_ABBREVIATIONS |= {"NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7}
# These also stand for Bangladesh, China, Malaysia and the Philippines. Without a zone they are
# taken as British or North American.
_SHARED = {"BST": 1, "CST": -6, "MST": -7, "PST": -8}
# One zone for each of the common rules of summer time.
_ZONES = (
    "Europe/Berlin Europe/London Europe/Athens America/New_York Australia/Sydney Pacific/Auckland "
    "America/Santiago America/Mexico_City America/Sao_Paulo America/Havana Atlantic/Azores "
    "Asia/Jerusalem Asia/Beirut Asia/Tehran Africa/Cairo"
)
_EARLIEST, _LATEST = -6.2e10, 2.5e11  # seconds since 1970, within the years 1 to 9999


def stated_offsets(column: Column, shown: Array, zones: list[str], timezone: str | None) -> Array:
    """The offsets (rows,) in seconds that the cells state, as +01:00 or as an abbreviation."""
    offsets = np.empty(len(zones))
    several = len(set(zones)) > 1
    known: dict[tuple[str, float], float | None] = {}  # zones change their rules on few days
    for k, text in enumerate(zones):
        key = (text.strip(), shown[k] // DAY if timezone else 0)
        if key not in known:
            known[key] = _stated_offset(key[0], shown[k], timezone, several)
        offset = known[key]
        if offset is None:
            problem = f"is no time of {timezone}. Check" if timezone else "needs its zone. Give"
            raise column.refusal(k, f"is in {key[0]}, which {problem} --timezone, as Asia/Kolkata")
        offsets[k] = offset
    return offsets


def _stated_offset(text: str, shown: float, timezone: str | None, several: bool) -> float | None:
    if text in ("Z", "UTC", "GMT") or not text.isalpha():
        digits = re.sub(r"\D", "", text).ljust(4, "0")
        return (-1 if "-" in text else 1) * (HOUR * int(digits[:2]) + 60 * int(digits[2:4]))
    if not timezone:
        hours = (_ABBREVIATIONS | _SHARED).get(text)
        return None if hours is None else HOUR * hours
    zone = named_zone(timezone)
    # A logger may keep standard time all year, so the other seasons are tried too.
    for days in (0, -1, 1, -120, 120):
        moment = _moment(shown + days * DAY)
        if zone.tzname(moment) == text:
            return _offset(zone, shown + days * DAY, fold=0)
    if text in _ABBREVIATIONS:
        return HOUR * _ABBREVIATIONS[text]
    # The database has no letters for many zones, such as Singapore's SGT, and calls them +08.
    unlettered = not (zone.tzname(_moment(shown)) or "").isalpha()
    return _offset(zone, shown, fold=0) if unlettered and not several else None


def local_offsets(column: Column, shown: Array, timezone: str) -> Array:
    """The offsets (rows,) in seconds of the local times `shown`, by the rules of a named zone."""
    zone, rows = named_zone(timezone), oldest_first(shown)
    local = shown[rows]
    offsets = np.array([_offset(zone, each, fold=0) for each in local])
    second_pass = np.array([_offset(zone, each, fold=1) for each in local])
    if len(skipped := rows[offsets < second_pass]):
        problem = f"does not exist in {timezone}, whose clocks skip it. Check the zone"
        raise column.refusal(skipped[0], problem)
    twice = np.flatnonzero(offsets > second_pass)
    gaps = np.diff(local, prepend=np.nan, append=np.nan)  # before each row, and after the last
    for hour in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1) if len(twice) else ():
        shift = offsets[hour[0]] - second_pass[hour[0]]
        start = _start_of_second_pass(gaps[hour[0] : hour[-1] + 2], shift)
        if start is None:
            raise column.refusal(
                rows[hour[0]],
                f"passes twice in {timezone}, and the order of the rows does not say which is "
                "meant. Put them in the order of measurement, or delete the rows of that hour",
            )
        offsets[hour[start:]] = second_pass[hour[start:]]
    return offsets[np.argsort(rows)]


def _start_of_second_pass(gaps: Array, shift: float) -> int | None:
    """Which of the gaps around a repeated hour's rows hides the `shift`, or None if it is unclear.

    It is the gap whose lengthening puts the rows in order and spaces them most evenly, in the
    sense of the least sum of squared gaps. A gap beyond the log's ends is NaN, and costs nothing.
    """
    backwards = gaps < 0
    others_in_order = backwards.sum() == backwards
    in_order = others_in_order & ~(gaps + shift < 0)
    unevenness = np.where(in_order, np.nan_to_num((gaps + shift) ** 2 - gaps**2), np.inf)
    rivals = np.count_nonzero(unevenness <= unevenness.min() + shift)
    return int(np.argmin(unevenness)) if rivals == 1 else None


def clock_change(column: Column, shown: Array, step: float) -> str | None:
    """A doubt for the first hour that is missing or repeated just when some zone's clocks moved."""
    rows = oldest_first(shown)
    if np.count_nonzero(np.diff(shown[rows]) < 0) > len(rows) / 4:  # in no order
        rows = np.argsort(shown, kind="stable")
    local = shown[rows]
    too_long, too_short = _gaps_off_by_an_hour(np.diff(local), step)
    suspects = np.flatnonzero(too_long | too_short).tolist()
    for name in _ZONES.split() if suspects else ():
        zone = named_zone(name)
        for k in suspects:
            before, after = local[k : k + 2]
            moved = _offset(zone, after, fold=1) - _offset(zone, before, fold=0)
            both_exist = all(_offset(zone, s, 0) >= _offset(zone, s, 1) for s in (before, after))
            if moved and (moved > 0) == too_long[k] and both_exist:
                hours = np.arange(before // HOUR, (after + DAY) // HOUR) * HOUR
                odd = next((h for h in hours if _offset(zone, h, 0) != _offset(zone, h, 1)), before)
                return (
                    f"the hour from {_moment(odd):%Y-%m-%d %H:%M} is "
                    f"{'missing' if moved > 0 else 'repeated'} at row {column.rows[rows[k + 1]]}, "
                    f"as when the clocks change in {name}"
                )
    return None


def _gaps_off_by_an_hour(gaps: Array, step: float) -> tuple[Array, Array]:
    """Masks of the gaps that are about an hour too long, and about an hour too short."""
    excess = gaps - step
    too_long = (gaps > HOUR) & (excess > HOUR / 2) & (excess < HOUR + min(3 * step, HOUR / 2))
    too_short = (gaps <= max(step - HOUR / 2, 0)) & (excess > -1.5 * HOUR)
    if np.count_nonzero(gaps == 0) > len(gaps) / 3:  # this log often repeats a time
        too_short &= gaps != 0
    if step > HOUR / 3 and np.count_nonzero(np.abs(excess) > step / 4) > len(gaps) / 2:
        # Among sparse and uneven times, only a step backwards is evidence.
        return np.zeros_like(too_long), too_short & (gaps < 0)
    return too_long, too_short


def _moment(shown: float) -> datetime:
    return EPOCH + timedelta(seconds=min(max(shown, _EARLIEST), _LATEST))


def _offset(zone: ZoneInfo, shown: float, fold: int) -> float:
    return (zone.utcoffset(_moment(shown).replace(fold=fold)) or timedelta()).total_seconds()
