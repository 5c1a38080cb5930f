"""Read what each cell's clock shows: a date, a time of day or a duration, in any usual form."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.io.table import Column
from driftopt.io.timeline import DAY, EPOCH, HOUR

# Hours from UTC, of the zones whose abbreviations change with summer time.
_NAMED = {"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "AEST": 10}
_NAMED |= {"AEDT": 11, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_NAMED |= {"PST": -8, "PDT": -7}
_ZONE = rf"(?P<zone> ?(?:Z|UTC|GMT|{'|'.join(_NAMED)}|(?:UTC|GMT)?[+-][01]\d(?::?\d\d)?))?"
_FRACTION = r"(?:[.,](?P<fraction>\d+))?"
_COMPACT = re.compile(  # 202403, 20240301, 2024030112, 20240301T120000Z
    r"(?P<date>(?:19|20)\d\d[01]\d(?:[0-3]\d)?)(?:(?<=\d{8})(?P<gap>[T_ -]?)(?P<hour>\d\d)"
    rf"(?P<colon>:?)(?P<minute>\d\d)?(?::?(?P<second>\d\d){_FRACTION})?(?P<half>){_ZONE})?",
    re.ASCII,
)
_SPACED = re.compile(
    r"(?P<date>[^:]*?)(?:(?P<gap>^|T|_|,? +)(?P<hour>\d+)(?P<colon>:)(?P<minute>\d\d)"
    rf"(?::(?P<second>\d\d){_FRACTION})?(?: ?(?P<half>[AP]M))?{_ZONE})?",
    re.ASCII,
)
_FIELD = re.compile(r"([0-9]+|[A-Z]{3,})")
_MARKS = re.compile(r"[-/., QWM年月日]*")
_DAYS = re.compile(r"(?:(-?[0-9]+) DAYS?)?")
_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
# The orders in which a date's fields may stand, by their letters in strftime; q is the quarter.
_ORDERS = "Ymd dmY mdY dmy mdy ymd Ym mY dbY bdY Ybd dby bY Yb Yq qY GV"
_LONGEST = 60  # characters
_SAY_HOW = 'Write it as 2024-03-01T12:00, or give its form, as --time-format "%d.%m.%y %H%M"'


@dataclass(frozen=True)
class Readings:
    """`shown` (rows,) is in seconds since 1970 on the cells' own clock, or since midnight.

    `offsets` (rows,) from UTC and their text, `zones`, are there if the cells state them.
    `pattern` and `decimals` are as in Timeline.
    """

    shown: Array
    pattern: str
    decimals: int = 0
    offsets: Array | None = None
    zones: list[str] | None = None


def holds_dates(cells: Iterable[object]) -> float:
    """The share of the cells that are dates, times of day or durations."""
    found = [
        bool(stamp and (stamp["colon"] or any(_day(stamp["date"], o) for o in _ORDERS.split())))
        for stamp in map(_stamp, cells)
    ]
    return sum(found) / len(found)


def read_dates(column: Column) -> Readings:
    stamps: list[re.Match[str]] = []
    for k, stamp in enumerate(map(_stamp, column.cells)):
        if not any(map(str.isdigit, _text(column.cells[k]))):
            raise column.refusal(k, "is not a time. Give every row one, or delete the row")
        if stamp is None:
            raise column.refusal(k, f"is not a time like the others. {_SAY_HOW}")
        if stamps and bool(stamp["zone"]) != bool(stamps[0]["zone"]):
            raise column.refusal(
                k, "and the first date do not both name a time zone. Add it to all"
            )
        stamps.append(stamp)
        if bool(stamp["date"]) != bool(stamps[0]["date"]) and "DAY" not in stamp[0] + stamps[0][0]:
            raise column.refusal(k, "and the first time do not both have a date. Add it to all")
    texts, hours = [stamp["date"] for stamp in stamps], "%H"
    elapsed = [_DAYS.fullmatch(text) for text in texts]
    if all(elapsed):
        days = [int(match[1] or 0) for match in elapsed if match]
        pattern = "{days} days" if any(texts) else ""
        if not pattern and max(int(stamp["hour"]) for stamp in stamps) > 24:
            hours = "{hours}"
    else:
        days, pattern = _days(column, texts)
    clock = np.array([_seconds(stamp, hours == "%H") for stamp in stamps])
    for k in np.flatnonzero(np.isnan(clock)).tolist():
        raise column.refusal(k, "is not a time of day. Correct it")

    fullest = max(
        stamps, key=lambda s: [len(s[part] or "") for part in ("fraction", "second", "minute")]
    )
    if fullest["hour"]:
        parts = [hours, "%M" * bool(fullest["minute"]), "%S" * bool(fullest["second"])]
        gap = re.sub(" +", " ", fullest["gap"]) or " " * (pattern == "{days} days")
        pattern += gap + fullest["colon"].join(filter(None, parts))
    shown, decimals = DAY * np.array(days) + clock, min(len(fullest["fraction"] or ""), 9)
    if not fullest["zone"]:
        return Readings(shown, pattern, decimals)
    zones = [stamp["zone"] for stamp in stamps]
    return Readings(shown, pattern, decimals, np.array([_offset(zone) for zone in zones]), zones)


def read_formatted(column: Column, form: str) -> Readings:
    """The cells by a format of `datetime.strptime`."""
    moments, width = [], len(datetime(2000, 10, 10, 10).strftime(form))
    for k, cell in enumerate(column.cells):
        text = _text(cell)
        try:  # a spreadsheet drops the zero of 0930
            moments.append(datetime.strptime(text.zfill(width * text.isdigit()), form))
        except (ValueError, re.error):
            raise column.refusal(k, f"does not have the form {form!r}. Correct either") from None
    start = EPOCH if re.search("%[YyG]", form) else datetime(1900, 1, 1)
    if start != EPOCH and (re.search("%[dmbBjcx]", form) or not re.search("%[HI]", form)):
        raise DriftoptError(
            f"The time format {form!r} repeats. A date needs its year, a time its hour."
        )
    shown = np.array([(each.replace(tzinfo=None) - start).total_seconds() for each in moments])
    if "%z" not in form:
        return Readings(shown, form)
    zones = [f"{each:%z}" for each in moments]
    return Readings(shown, form.replace("%z", ""), 0, np.array([*map(_offset, zones)]), zones)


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
    certain = {text: _day(text, "Ymd") for text in dict.fromkeys(texts)}
    rest = [text for text, day in certain.items() if not day]
    sample = (rest or texts)[0]
    readings = {
        order: {text: _day(text, order) for text in rest}
        for order in _ORDERS.split()
        if _day(sample, order)
    }
    whole = [order for order, days in readings.items() if all(days.values())]
    if not whole:
        best = max(readings.values(), key=lambda days: sum(map(bool, days.values())), default={})
        k = texts.index(next((text for text, day in best.items() if not day), sample))
        raise column.refusal(k, f"is not in the calendar, or not like the others. {_SAY_HOW}")
    if "." in sample:  # no country writes the month first with dots
        whole = [order for order in whole if order[0] == "d"] or whole
    patterns = [_pattern(sample, order) for order in whole]
    if len(whole) > 1:
        raise column.refusal(
            texts.index(sample),
            "may put the day or the month first. Write it as 2024-03-01, or give --time-format "
            + " or ".join(f'"{pattern}"' for pattern in patterns),
        )
    days = certain | readings[whole[0]]
    return [(day - EPOCH.date()).days for text in texts if (day := days[text])], patterns[0]


def _pattern(sample: str, order: str) -> str:
    fields, marks = _split(sample)
    codes = [
        "{quarter}" if letter == "q" else "%B" if letter == "b" and field[3:] else f"%{letter}"
        for letter, field in zip(order, fields)
    ]
    return "".join(mark + code for mark, code in zip(marks, [*codes, ""]))


def _seconds(stamp: re.Match[str], of_day: bool) -> float:
    """Since midnight, or NaN. Loggers end a day with 24:00."""
    hour, minute, second = (int(stamp[part] or 0) for part in ("hour", "minute", "second"))
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"] == "PM")
    total = HOUR * hour + 60 * minute + second + float(f"0.{stamp['fraction'] or 0}")
    return np.nan if minute > 59 or second > 60 or (of_day and hour > 24) else total


def _offset(zone: str) -> float:
    if zone.strip() in _NAMED:
        return HOUR * _NAMED[zone.strip()]
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if "-" in zone else 1) * (HOUR * int(digits[:2]) + 60 * int(digits[2:4]))
