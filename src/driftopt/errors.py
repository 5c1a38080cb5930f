"""The errors and the warning that driftopt raises."""


class DriftoptError(ValueError):
    """Input that driftopt cannot use. The message names the cause and a remedy."""


class NotIdentifiable(DriftoptError):
    """The log does not determine the parameters."""


class FitWarning(UserWarning):
    """A model was returned, but the data give reason to doubt it."""


def quoted(text: object, width: int = 60) -> str:
    """A user's text for a message: on one line, escaped and cut short."""
    shown = str(text)
    return repr(shown if len(shown) <= width else shown[: width - 1] + "…")
