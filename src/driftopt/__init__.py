"""Identify, forecast and track the optimum of f(x, t) = g(x)ᵀz(t) from gradients or values."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from driftopt.errors import DriftoptError, FitWarning, NotIdentifiable

if TYPE_CHECKING:
    from driftopt.estimation.model import ModalModel
    from driftopt.identification import identify, load_model
    from driftopt.io.reader import read_log
    from driftopt.paper.model import PaperModel
    from driftopt.problem.cost import Cost
    from driftopt.solve.newton import Solution, minimize
    from driftopt.tracking.tracker import Tracker

# Imported on first use, so that `driftopt --help` and small jobs do not wait for SciPy.
_HOMES = {
    "Cost": "problem.cost",
    "ModalModel": "estimation.model",
    "PaperModel": "paper.model",
    "Solution": "solve.newton",
    "Tracker": "tracking.tracker",
    "identify": "identification",
    "load_model": "identification",
    "minimize": "solve.newton",
    "read_log": "io.reader",
}

__all__ = [
    "Cost",
    "DriftoptError",
    "FitWarning",
    "ModalModel",
    "NotIdentifiable",
    "PaperModel",
    "Solution",
    "Tracker",
    "identify",
    "load_model",
    "minimize",
    "read_log",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'driftopt' has no attribute {name!r}")
    return getattr(import_module(f"driftopt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
