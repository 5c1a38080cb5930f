"""Sizes beyond which driftopt refuses at once rather than run for hours."""

from driftopt.errors import DriftoptError

EXPRESSION_CHARACTERS = 1_000
EXPRESSION_OPERATIONS = 100
EXPRESSION_NESTING = 6
EXPONENT = 100
CONSTANT = 1e150
VARIABLES = 50
PARAMETERS = 1_500  # room for the 1,325 features of a quadratic in 50 variables
ROWS = 200_000  # of a log, with one reading each
EXPORT_ROWS = 1_000_000  # of a file, in which each channel may have rows of its own
LOG_ENTRIES = 50_000_000
PAPER_ENTRIES = 20_000_000  # of its matrix M
HORIZON = 100_000
FILE_BYTES = 100_000_000
DIGITS = 200
DELAY = 100  # steps


def require_at_most(count: float, limit: float, what: str, remedy: str) -> None:
    if count > limit:
        raise DriftoptError(f"Too many {what}: {count:,} against a limit of {limit:,}. {remedy}")
