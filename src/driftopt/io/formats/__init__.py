"""File formats: each turns a file's bytes into numbered rows of cells, and knows nothing of logs.

To add a format, write a module with the two functions of `Format`, and list it in `FORMATS`.
"""

from collections.abc import Iterator
from typing import Protocol

from driftopt.io.formats import text, workbook
from driftopt.io.formats.rows import FileOptions, Table


class Format(Protocol):
    def recognises(self, content: bytes) -> bool:
        """Whether these bytes are in this format."""

    def tables(self, content: bytes, options: FileOptions) -> Iterator[Table]:
        """The tables in which to look for the log, the likeliest first."""


FORMATS: list[Format] = [workbook, text]  # text takes any file, so it stays last


def tables_in(content: bytes, options: FileOptions) -> Iterator[Table]:
    """The tables of the first format that recognises the file."""
    return next(each for each in FORMATS if each.recognises(content)).tables(content, options)
