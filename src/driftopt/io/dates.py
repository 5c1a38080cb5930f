"""Read what each cell's clock shows: a date, a time of day or a duration, in any usual form.

A regular expression splits a cell into its date, its time and its zone. The order of a date's
fields is not guessed cell by cell: it is the one order under which every date is in the calendar.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.io.columns import Column
from driftopt.io.timeline import DAY, EPOCH, HOUR

_ZONE = r"(?P<zone> ?(?:Z|[A-Z]{3,5}|(?:UTC|GMT)?[+-][01]\d(?::?\d\d)?))?"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_COMPACT = re.compile(  # 202403, 20240301, 2024030112, 20240301T120000Z
    r"(?P<date>(?:19|20)\d\d[01]\d(?:[0-3]\d)?)(?:(?<=\d{8})(?P<gap>[T_ -]?)(?P<hour>\d\d)"
    rf"(?P<colon>:?)(?P<minute>\d\d)?(?::?(?P<second>\d\d){_FRACTION})?(?P<half>){_ZONE})?",
    re.ASCII,
)
_SPACED = re.compile(  # 2024-03-01 12:00, 1 Mar 2024 1:30 PM, 09:00:00.250, 1 days 01:30
    r"(?P<date>[^:]*?)(?:(?P<gap>^|T|_|,? +)(?P<hour>\d+)(?P<colon>:)(?P<minute>\d\d)"
    rf"(?::(?P<second>\d\d){_FRACTION})?(?: ?(?P<half>[AP]M))?{_ZONE})?",
    re.ASCII,
)
_FIELD = re.compile(r"([0-9]+|[A-Z]{3,})")
_MARKS = re.compile(r"[-/., QWM年月日]*")
_DAYS = re.compile(r"(?:(-?[0-9]+) DAYS?)?")
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
# The orders in which a date's fields may stand, by their letters in strftime; q is the quarter.
_ORDERS = ["Ymd", "dmY", "mdY", "dmy", "mdy", "ymd", "Ym", "mY"]
_ORDERS += ["dbY", "bdY", "Ybd", "dby", "bY", "Yb", "Yq", "qY", "GV"]
_LONGEST = 60  # characters
_SAY_HOW = 'Write it as 2024-03-01T12:00, or give its form, as --time-format "%d.%m.%y %H%M"'


@dataclass(frozen=True)
class ClockFace:
    """What the cells show, before any time zone is applied.

    `shown` (rows,) is in seconds since 1970 on the cells' own clock, or since midnight. `zones`
    is the text of each cell's zone, if they state one. `pattern` and `decimals` are as in Timeline.
    """

    shown: Array
    pattern: str
    decimals: int = 0
    zones: list[str] | None = None


def share_of_dates(cells: Sequence[object]) -> float:
    """The share of the cells that are dates, times of day or durations."""
    stamps = filter(None, map(_stamp, cells))
    dated = [s for s in stamps if s["colon"] or any(_day(s["date"], order) for order in _ORDERS)]
    return len(dated) / len(cells)


def read_dates(column: Column) -> ClockFace:
    """The cells, in whichever of the usual forms they share."""
    stamps = _stamps(column)
    dates, hour_code = [stamp["date"] for stamp in stamps], "%H"
    elapsed = [_DAYS.fullmatch(text) for text in dates]
    if all(elapsed):  # durations, or times of day
        days = [int(match[1] or 0) for match in elapsed if match]
        pattern = "{days} days" if any(dates) else ""
        if not pattern and max(int(stamp["hour"]) for stamp in stamps) > 24:
            hour_code = "{hours}"
    else:
        days, pattern = _days(column, dates)
    seconds = np.array([_seconds(stamp, of_day=hour_code == "%H") for stamp in stamps])
    if np.isnan(seconds).any():
        raise column.refusal(int(np.argmax(np.isnan(seconds))), "is not a time of day. Correct it")

    # Some writers drop zero seconds or decimals, so the fullest cell gives the form.
    finest_first = ("fraction", "second", "minute")
    fullest = max(stamps, key=lambda stamp: [len(stamp[part] or "") for part in finest_first])
    if fullest["hour"]:
        codes = {"hour": hour_code, "minute": "%M", "second": "%S"}
        gap = re.sub(" +", " ", fullest["gap"]) or (" " if pattern == "{days} days" else "")
        pattern += gap + fullest["colon"].join(codes[part] for part in codes if fullest[part])
    decimals = min(len(fullest["fraction"] or ""), 9)
    zones = [stamp["zone"] for stamp in stamps] if fullest["zone"] else None
    return ClockFace(DAY * np.array(days) + seconds, pattern, decimals, zones)


def read_formatted(column: Column, form: str) -> ClockFace:
    """The cells by a format of `datetime.strptime`."""
    moments, width = [], len(datetime(2000, 10, 10, 10).strftime(form))
    for k, cell in enumerate(column.cells):
        text = _text(cell)
        if text.isdigit():  # a spreadsheet drops the zero of 0930
            text = text.zfill(width)
        try:
            moments.append(datetime.strptime(text, form))
        except (ValueError, re.error):
            raise column.refusal(k, f"does not have the form {form!r}. Correct either") from None
    has_year, has_day, has_hour = (re.search(c, form) for c in ("%[YyG]", "%[dmbBjcx]", "%[HI]"))
    if not has_year and (has_day or not has_hour):
        raise DriftoptError(f"The time format {form!r} repeats. Add the year, or else the hour.")
    start = EPOCH if has_year else datetime(1900, 1, 1)  # the date that strptime gives a time
    shown = np.array([(each.replace(tzinfo=None) - start).total_seconds() for each in moments])
    zones = [f"{each:%z}" for each in moments] if "%z" in form else None
    return ClockFace(shown, form.replace("%z", ""), zones=zones)


def _stamps(column: Column) -> list[re.Match[str]]:
    """Each cell split into its parts. All must have a date or none, and a zone or none."""
    stamps: list[re.Match[str]] = []
    for k, cell in enumerate(column.cells):
        stamp = _stamp(cell)
        if not any(map(str.isdigit, _text(cell))):
            raise column.refusal(k, "is not a time. Give every row one, or delete the row")
        if stamp is None:
            raise column.refusal(k, f"is not a time like the others. {_SAY_HOW}")
        stamps.append(stamp)
        first = stamps[0]
        if bool(stamp["zone"]) != bool(first["zone"]):
            problem = "and the first date do not both name a time zone. Add it to all"
            raise column.refusal(k, problem)
        if bool(stamp["date"]) != bool(first["date"]) and "DAY" not in stamp[0] + first[0]:
            raise column.refusal(k, "and the first time do not both have a date. Add it to all")
    return stamps


def _text(cell: object) -> str:
    """Without the padding, and without the ".0" that a date gains in a column of floats."""
    text = " ".join(str("" if cell is None else cell).split()).lstrip("'")
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def _stamp(cell: object) -> re.Match[str] | None:
    text = _text(cell).upper()
    if not 0 < len(text) <= _LONGEST:
        return None
    return _COMPACT.fullmatch(text) or _SPACED.fullmatch(text)


def _split(text: str) -> tuple[list[str], list[str]]:
    """A date's fields, and the marks around them."""
    if text.isdigit() and len(text) in (6, 8) and text[:2] in ("19", "20"):
        fields = [part for part in (text[:4], text[4:6], text[6:]) if part]
        return fields, [""] * (len(fields) + 1)
    parts = _FIELD.split(text)
    return parts[1::2], parts[::2]


def _day(text: str, order: str) -> date | None:
    """The date that `text` is if its fields stand in this order."""
    fields, marks = _split(text)
    letters = "".join(marks)
    if len(fields) != len(order) or not _MARKS.fullmatch(letters):
        return None
    if ("Q" in letters) != ("q" in order) or ("W" in letters) != ("V" in order):
        return None
    part = dict(zip(order, fields))
    year = part.get("Y") or part.get("G") or part["y"]
    if len(year) != (2 if "y" in part else 4) or any(len(part.get(f, "")) > 2 for f in "dm"):
        return None
    try:
        if "V" in part:
            return date.fromisocalendar(int(year), int(part["V"]), 1)
        if "b" in part:
            month = [name.startswith(part["b"]) for name in _MONTHS.split()].index(True) + 1
        else:
            month = 3 * int(part["q"]) - 2 if "q" in part else int(part["m"])
        century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000  # as in POSIX
        return date(century + int(year), month, int(part.get("d", 1)))
    except (ValueError, OverflowError):
        return None


def _days(column: Column, texts: list[str]) -> tuple[list[int], str]:
    """Days since 1970 and their pattern, by the one order of fields that reads every date."""
    iso = {text: _day(text, "Ymd") for text in dict.fromkeys(texts)}  # never ambiguous
    others = [text for text, day in iso.items() if not day]
    sample = (others or texts)[0]
    orders = [order for order in _ORDERS if _day(sample, order)]
    by_order = {order: {text: _day(text, order) for text in others} for order in orders}
    fitting = [order for order, days in by_order.items() if all(days.values())]
    if not fitting:
        best = max(by_order.values(), key=lambda days: sum(map(bool, days.values())), default={})
        misfit = next((text for text, day in best.items() if not day), sample)
        problem = f"is not in the calendar, or not like the others. {_SAY_HOW}"
        raise column.refusal(texts.index(misfit), problem)
    if "." in sample:  # no country writes the month first with dots
        fitting = [order for order in fitting if order[0] == "d"] or fitting
    patterns = [_pattern(sample, order) for order in fitting]
    if len(fitting) > 1:
        either = " or ".join(f'"{pattern}"' for pattern in patterns)
        remedy = f"Write it as 2024-03-01, or give --time-format {either}"
        raise column.refusal(texts.index(sample), f"may put the day or the month first. {remedy}")
    days = iso | by_order[fitting[0]]
    return [(day - EPOCH.date()).days for text in texts if (day := days[text])], patterns[0]


def _pattern(sample: str, order: str) -> str:
    """The strftime form of a date whose fields stand in this order."""
    fields, marks = _split(sample)
    pattern = marks[0]
    for letter, field, mark in zip(order, fields, marks[1:]):
        if letter == "b" and len(field) > 3:  # the month's full name
            letter = "B"
        pattern += ("{quarter}" if letter == "q" else f"%{letter}") + mark
    return pattern


def _seconds(stamp: re.Match[str], of_day: bool) -> float:
    """Since midnight, or NaN. Loggers end a day with 24:00."""
    hour, minute, second = (int(stamp[part] or 0) for part in ("hour", "minute", "second"))
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"] == "PM")
    total = HOUR * hour + 60 * minute + second + float(f"0.{stamp['fraction'] or 0}")
    return np.nan if minute > 59 or second > 60 or (of_day and hour > 24) else total
