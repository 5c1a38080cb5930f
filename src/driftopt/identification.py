"""One entry point for both estimators."""

import warnings
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, storage
from driftopt.errors import DriftoptError, FitWarning, quoted
from driftopt.estimation.identification import identify_modal
from driftopt.estimation.model import ModalModel
from driftopt.io import frames, order
from driftopt.paper.identification import identify_paper
from driftopt.paper.model import PaperModel
from driftopt.problem.cost import Cost, require_cost
from driftopt.progress import progress_line


@overload
def identify(
    cost: Cost,
    x: ArrayLike,
    y: ArrayLike,
    t: ArrayLike | None = None,
    method: Literal["modal"] = "modal",
    *,
    measures: str = "gradient",
    maximize: bool = False,
    rows: ArrayLike | None = None,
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
    measures: str = "gradient",
    maximize: bool = False,
    rows: ArrayLike | None = None,
) -> Any:
    """A model of z(t) from gradients y (samples, n) measured at points x (samples, n).

    With measures="value", y (samples,) holds the cost itself. With `maximize`, the model's optimum
    is the maximum. Messages name each sample by its number in `rows`, by default its index.

    "modal" is our estimator: it takes any times t (samples,), by default 0, 1, …, noise, and NaN
    for entries not measured. "paper" is the paper's, in float64 or with `digits` digits.
    """
    require_cost(cost)
    if method not in ("modal", "paper"):
        raise DriftoptError(f"method is {quoted(method)}. Use 'modal' or 'paper'.")
    measures = arrays.kind_of_reading(measures)
    maximize = arrays.true_or_false(maximize, "maximize")
    if method == "paper" and measures == "value":
        raise DriftoptError("The paper's method needs gradients, not values. Use method='modal'.")
    if method == "paper" and maximize:
        raise DriftoptError("The paper's method only minimises. Negate y, or use method='modal'.")
    if doubt := arrays.index_doubt(x, y, t):
        warnings.warn(f"{doubt}.", FitWarning, stacklevel=2)
    x, y = frames.by_name(cost.variables, x, y)
    points, readings = arrays.log_samples(x, y, cost.n, measures)
    regular = np.arange(len(points), dtype=float)
    times, timeline = frames.log_times(t, len(points))
    if method == "paper":
        if not np.array_equal(times, regular):
            raise DriftoptError("The paper's method needs t = 0, 1, 2, …. Use method='modal'.")
        return identify_paper(cost, x, y, digits)
    if digits is not None:
        raise DriftoptError("digits is for method='paper'; the modal estimator needs only float64.")
    numbers = (regular if rows is None else arrays.vector(rows, len(points), "rows")).astype(int)
    with progress_line() as progress:
        model = identify_modal(
            cost, points, readings, times, measures=measures, rows=numbers, progress=progress
        )
    model = replace(model, maximize=maximize, timeline=timeline)
    if restart := order.restart(times, np.column_stack([points, readings]), numbers):
        model.quality.doubts.insert(0, restart)
    if model.quality.doubts:
        reasons = "; ".join(model.quality.doubts)
        warnings.warn(
            f"The model may not fit the log: {reasons}. Check the log against "
            "model.summary(), or use Tracker.",
            FitWarning,
            stacklevel=2,
        )
    return model


def load_model(path: storage.FilePath, cost: Cost | None = None) -> ModalModel | PaperModel:
    """The model that `model.save` wrote. `cost` is needed only if it was made of callables."""
    return storage.load_any(path, [ModalModel, PaperModel], cost)
