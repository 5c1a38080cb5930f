"""One entry point for both estimators."""

import json
import warnings
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, storage
from driftopt.cost import Cost, require_cost
from driftopt.errors import DriftoptError, FitWarning, quoted
from driftopt.modal.identification import identify_modal
from driftopt.modal.model import ModalModel
from driftopt.paper.identification import identify_paper
from driftopt.paper.model import PaperModel
from driftopt.progress import progress_line


@overload
def identify(
    cost: Cost,
    x: ArrayLike,
    y: ArrayLike,
    t: ArrayLike | None = None,
    method: Literal["modal"] = "modal",
) -> ModalModel: ...
@overload
def identify(
    cost: Cost,
    x: ArrayLike,
    y: ArrayLike,
    t: ArrayLike | None = None,
    *,
    method: Literal["paper"],
    digits: int | None = None,
) -> PaperModel: ...
def identify(
    cost: Cost,
    x: ArrayLike,
    y: ArrayLike,
    t: ArrayLike | None = None,
    method: str = "modal",
    *,
    digits: int | None = None,
) -> Any:
    """A model of z(t) from gradients y (samples, n) measured at points x (samples, n).

    "modal" is our estimator: it takes any times t (samples,), by default 0, 1, …, noise, and NaN
    for entries not measured. "paper" is the paper's, in float64 or with `digits` digits.
    """
    require_cost(cost)
    if method not in ("modal", "paper"):
        raise DriftoptError(f"method is {quoted(method)}. Use 'modal' or 'paper'.")
    points, gradients = arrays.gradient_log(x, y, cost.n)
    regular = np.arange(len(points), dtype=float)
    times = regular if t is None else arrays.vector(t, len(points), "t")
    if method == "paper":
        if not np.array_equal(times, regular):
            raise DriftoptError("The paper's method needs t = 0, 1, 2, …. Use method='modal'.")
        return identify_paper(cost, x, y, digits)
    if digits is not None:
        raise DriftoptError("digits is for method='paper'; the modal estimator needs only float64.")
    with progress_line() as progress:
        model = identify_modal(cost, points, gradients, times, progress=progress)
    if model.quality.doubts:
        reasons = "; ".join(model.quality.doubts)
        warnings.warn(
            f"The model may not fit the log: {reasons}. Check the features and the log, or follow "
            "the drift with Tracker.",
            FitWarning,
            stacklevel=2,
        )
    return model


def load_model(path: storage.FilePath, cost: Cost | None = None) -> ModalModel | PaperModel:
    """The model that `model.save` wrote. `cost` is needed only if it was made of callables."""
    text = storage.read_bytes(path)
    try:
        is_papers = json.loads(text)["format"] == PaperModel.FORMAT
    except (ValueError, LookupError, TypeError, RecursionError):
        is_papers = False  # `from_json` says what is wrong
    kind = PaperModel if is_papers else ModalModel
    return kind.from_json(text, cost, quoted(path, 200))
