"""File formats: each turns a file's bytes into numbered rows of cells, and knows nothing of logs.

A format is a module in `FORMATS`. Its `recognises(content)` says whether the bytes are its own, and
its `tables(content, options)` gives the tables in which to look for the log, the likeliest first.
"""

from collections.abc import Iterator

from driftopt.io.formats import text, workbook
from driftopt.io.formats.rows import FileOptions, Table

FORMATS = [workbook, text]  # text takes any file, so it stays last


def tables_in(content: bytes, options: FileOptions) -> Iterator[Table]:
    return next(each for each in FORMATS if each.recognises(content)).tables(content, options)
