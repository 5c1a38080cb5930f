"""Cells as numbers: with either decimal mark, grouped digits, a unit, or a word for "missing"."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import quoted
from driftopt.io.columns import Column

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "undefined", *"-–—"}
# A unit starts with a letter or one of % ‰ ° ℃ ℉ € $ £, and is no exponent, whole or cut off.
_WITH_UNIT = re.compile(
    r"\s*(?P<number>[-+−]?[.,]?[0-9][0-9.,'’\s]*(?:[eE][-+]?[0-9]+\s*)?+)"
    r"(?![eEdD][-+0-9]|[eE]$)(?P<unit>(?:[^\W\d_²³¹]|[%‰°℃℉€$£]).{0,20}?)\s*"
)
_POWERS = dict(zip("pnuµμmchkMGT", (-12, -9, -6, -6, -6, -3, -2, 2, 3, 6, 9, 12)))  # of ten
# Only these take a prefix: min is no thousandth of an inch, nor mm² of a square metre.
_PREFIXED = re.compile(
    rf"(?P<prefix>[{''.join(_POWERS)}]?)"
    r"(?P<base>(?:[VAWJNFHTKSCLlgms\u03a9\u2126]|[VWA]h|VA[rR]?|Hz|Pa|bar|eV|rad|Gy|Sv)(?:/.+)?)"
)
_ONE_UNIT = "as the column's first is. Use one unit throughout, or export the numbers unformatted"
_LONGEST = 100  # characters of a number with its unit


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    """Numbers with this decimal mark, whose thousands may be parted by `group`, a space or '."""
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[+-]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_number(cell: Any) -> bool:
    return any(pattern.fullmatch(_tidy(cell)) for pattern in _PATTERNS.values())


def unit_of(cell: Any) -> str:
    """The V of "0.548 V"; empty for any other cell than a number with a unit."""
    return _split_unit(cell)[1]


def without_unit(column: Column) -> tuple[Column, str]:
    """The column with bare numbers, and their unit if any. Mixed SI prefixes are multiplied out."""
    present = (cell for cell in column.cells if _tidy(cell) not in _MISSING)
    if not (first := unit_of(next(present, None))):
        return column, ""
    split = [_split_unit(cell) for cell in column.cells]
    mixed = any(own not in ("", first) for _, own in split)
    unit, cells = _unprefixed(first)[0] if mixed else first, []
    for k, (number, own) in enumerate(split):
        base, power = _unprefixed(own) if mixed else (own, 0)
        if base != unit and (own or is_number(number)):
            raise column.refusal(k, f"is not a number in {quoted(unit)}, {_ONE_UNIT}")
        if power:  # as an exponent, so that the number is rounded only once
            digits, _, exponent = _tidy(number).partition("e")
            number = f"{digits}e{int(exponent or 0) + power}"
        cells.append(number)
    return replace(column, cells=cells), unit


def _unprefixed(unit: str) -> tuple[str, int]:
    """V and −3 for mV. A unit without a prefix stays as it is, with 0."""
    parts = _PREFIXED.fullmatch(unit)
    return (parts["base"], _POWERS.get(parts["prefix"], 0)) if parts else (unit, 0)


def read_numbers(columns: Sequence[Column], delimiter: str, mark: str | None = None) -> list[Array]:
    """Each column's numbers, with NaN for a missing cell. One decimal mark holds throughout."""
    texts = [[_tidy(cell) for cell in column.cells] for column in columns]
    mark = mark or _decimal_mark(columns, texts, delimiter)
    return [_numbers(column, own, mark) for column, own in zip(columns, texts)]


def _numbers(column: Column, texts: list[str], mark: str) -> Array:
    group = "," if mark == "." else "."
    plain = str.maketrans(mark, ".", f" '’{group}")
    values = np.full(len(texts), np.nan)
    for k, (cell, text) in enumerate(zip(column.cells, texts)):
        if text in _MISSING:
            continue
        if type(cell) is float:
            value = cell
        elif _PATTERNS[mark].fullmatch(text):
            value = float(text.translate(plain))
        elif text.lstrip("+-") in ("inf", "infinity", "∞"):
            value = math.inf
        elif is_number(cell):
            raise column.refusal(k, f"lacks the decimal mark {mark!r} of the rest. Use only one")
        elif unit_of(cell):
            raise column.refusal(k, f"is not a number without a unit, {_ONE_UNIT}")
        else:
            raise column.refusal(k, "is not a number. Correct it, or empty it if not measured")
        if math.isinf(value):
            raise column.refusal(k, "is infinite. Correct it, or empty it if not measured")
        values[k] = value
    return values


def _split_unit(cell: Any) -> tuple[Any, str]:
    """A number and its unit, whose case is kept since mW is not MW; or the cell and no unit."""
    parts = isinstance(cell, str) and len(cell) <= _LONGEST and _WITH_UNIT.fullmatch(cell)
    if parts and is_number(parts["number"]):
        return parts["number"], parts["unit"]
    return cell, ""


def _tidy(cell: Any) -> str:
    """A cell's text in lower case, without padding and typographic forms."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        # Only spaces and full-width forms: NFKC would also turn 10² into 102.
        text = re.sub(r"[\s\uff01-\uffef]", lambda c: unicodedata.normalize("NFKC", c[0]), text)
        text = text.replace("−", "-").replace("\u200b", "")
    text = text.strip().lstrip("'").lower()
    # Accounting systems write −5 as 5- or as (5).
    if text.endswith("-") and text[:1].isdigit():
        return "-" + text[:-1]
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return text


def _decimal_mark(columns: Sequence[Column], texts: list[list[str]], delimiter: str) -> str:
    """The mark that some cell settles, as 0,5 does and 1,234 does not."""
    first_comma, has_point = None, False  # among the cells that settle nothing
    for column, own in zip(columns, texts):
        for k, text in enumerate(own):
            if not isinstance(column.cells[k], str) or not ("," in text or "." in text):
                continue
            marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
            if marks and "," in text:
                first_comma = first_comma or (column, k)
            elif marks:
                has_point = True
    if not first_comma:
        return "."
    if delimiter == ";" and not has_point:
        return ","
    column, k = first_comma
    raise column.refusal(k, "may be a decimal or a thousand. Give the mark with --decimal")
