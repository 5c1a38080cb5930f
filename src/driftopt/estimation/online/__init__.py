"""All that the tracker uses of the estimator: `fit_modes` on a window, and its result."""

from driftopt.estimation.centring import find_centre
from driftopt.estimation.model import ModalModel
from driftopt.estimation.online.estimate import ModeEstimate
from driftopt.estimation.online.window import Guess, Window, fit_modes

__all__ = ["Guess", "ModalModel", "ModeEstimate", "Window", "find_centre", "fit_modes"]
