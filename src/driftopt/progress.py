"""One line of progress on a terminal, for work that takes over a second."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """A function that shows its text on standard error, if that is a terminal."""
    visible = sys.stderr is not None and sys.stderr.isatty()
    due, width = time.monotonic() + 1, 0

    def show(text: str) -> None:
        nonlocal due, width
        if visible and time.monotonic() > due:
            print("\r" + text.ljust(width), end="", file=sys.stderr, flush=True)
            due, width = time.monotonic() + 0.1, len(text)

    try:
        yield show
    finally:
        if width:
            print("\r" + " " * width, end="\r", file=sys.stderr, flush=True)
