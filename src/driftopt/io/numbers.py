"""Numbers as people type them: either decimal mark, grouped digits, and words for "missing"."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from driftopt.arrays import Array
from driftopt.io.table import Column

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "<na>", "null", "none", "-", "–", "—"}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[+-]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(cell: Any) -> str:
    """A cell's text in lower case, without padding and typographic forms."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        # Only spaces and full-width forms: NFKC would also turn 10² into 102.
        wide = (
            unicodedata.normalize("NFKC", c) if c > "\uff00" or c.isspace() else c for c in text
        )
        text = "".join(wide).replace("−", "-").replace("\u200b", "")
    text = text.strip().lstrip("'").lower()
    if text[-1:] == "-" and text[:1].isdigit():  # as accounting systems write it
        return "-" + text[:-1]
    return "-" + text[1:-1] if text[:1] == "(" and text[-1:] == ")" else text


def is_number(cell: Any) -> bool:
    return any(pattern.fullmatch(tidy(cell)) for pattern in _PATTERNS.values())


def read_numbers(columns: Sequence[Column], delimiter: str, mark: str | None = None) -> Array:
    """Shape (rows, columns), with NaN for a missing cell. One decimal mark holds throughout."""
    texts = [[tidy(cell) for cell in column.cells] for column in columns]
    mark = mark or _decimal_mark(columns, texts, delimiter)
    plain = str.maketrans(mark, ".", " '’" + ("," if mark == "." else "."))
    values = np.full((len(columns[0].cells), len(columns)), np.nan)
    for j, column in enumerate(columns):
        for k, (cell, text) in enumerate(zip(column.cells, texts[j])):
            if text in _MISSING:
                continue
            if type(cell) is float or _PATTERNS[mark].fullmatch(text):
                values[k, j] = cell if type(cell) is float else float(text.translate(plain))
            elif is_number(cell):
                raise column.refusal(
                    k, f"lacks the decimal mark {mark!r} of the rest. Use only one"
                )
            elif text.lstrip("+-") not in ("inf", "infinity", "∞"):
                raise column.refusal(k, "is not a number. Correct it, or empty it if not measured")
            if not math.isfinite(values[k, j]):
                raise column.refusal(k, "is infinite. Correct it, or empty it if not measured")
    return values


def _decimal_mark(columns: Sequence[Column], texts: list[list[str]], delimiter: str) -> str:
    """The mark that some cell settles, as 0,5 does and 1,234 does not."""
    doubtful = []
    for column, cells in zip(columns, texts):
        for k, text in enumerate(cells):
            if isinstance(column.cells[k], str) and ("," in text or "." in text):
                marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
                if len(marks) == 1:
                    return marks[0]
                if marks:
                    doubtful.append((column, k, "," if "," in text else "."))
    used = {mark for _, _, mark in doubtful}
    if "," not in used or (used == {","} and delimiter == ";"):
        return "," if "," in used else "."
    column, k, _ = next(each for each in doubtful if each[2] == ",")
    raise column.refusal(k, "may be a decimal or a thousand. Give the mark with --decimal")
