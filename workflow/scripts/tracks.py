"""What the scripts that identify, solve, score and plot an experiment share."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.io.timeline import Timeline
from driftopt.problem.precision import Precision
from driftopt.storage import Saved
from files import Row, read_csv, read_json

Model = TypeVar("Model", bound=Saved)


def attempt_record(precision: Precision, outcome: str, message: str, model: Saved | None) -> Row:
    """An attempt at identification, as paper.json and modal.json hold it."""
    saved = json.loads(model.to_json()) if model else None
    return {"precision": str(precision), "outcome": outcome, "message": message, "model": saved}


def model_in(attempt: Mapping[str, Any], kind: type[Model]) -> Model | None:
    return kind.from_json(json.dumps(attempt["model"])) if attempt["model"] else None


def accepted_model(path: str | Path, kind: type[Model]) -> Model | None:
    """The model of the last attempt at identification, unless that was refused."""
    last = read_json(path)["attempts"][-1]
    return None if last["outcome"] == "refused" else model_in(last, kind)


def times_of(problem_file: str | Path, log_file: str | Path) -> tuple[list[str], Array]:
    """All times as text, those of the log and then of the forecast, and the latter as numbers."""
    problem = read_json(problem_file)
    timeline = Timeline(**problem["timeline"])
    ahead = timeline.after(problem["horizon"])
    return [timeline.spell(t) for t in [*(row["t"] for row in read_csv(log_file)), *ahead]], ahead


def path_rows(
    method: str, times: Sequence[str], path: Array, variables: Sequence[str]
) -> list[Row]:
    """A row for every time. Cells are empty where there is no point, or the path has ended."""
    points = np.full((len(times), len(variables)), np.nan)
    points[: len(path)] = np.ma.filled(path, np.nan)
    return [{"method": method, "t": t, **dict(zip(variables, x))} for t, x in zip(times, points)]


def distances(path: Array, optimum: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.hypot.reduce(path - optimum, axis=1, initial=0.0)


def relative_errors(path: Array, optimum: Array) -> Array:
    """|x − x*|/|x*| where there is an x* other than 0; infinite where there is no x."""
    sizes = distances(optimum, 0 * optimum)
    errors = distances(path, optimum)[sizes > 0] / sizes[sizes > 0]
    return np.where(np.isnan(errors), np.inf, errors)


def parameter_errors(model: Any, truth: Array) -> Row:
    """The largest relative error of z(t) as a vector, and of any one entry that is not zero."""
    errors: Row = {"z_error": None, "worst_entry": None}
    if model is None or len(truth) == 0:
        return errors
    precision, t = Precision(100), np.arange(len(truth))
    try:
        with precision.active(), np.errstate(all="ignore"):
            z = getattr(model, "predict_precisely", model.predict)(t)
            misses = np.abs((z - precision.array(truth)).astype(float))
            sizes = np.abs(truth.astype(float))
            lengths = np.linalg.norm(sizes, axis=1)
            errors["z_error"] = np.max(
                np.linalg.norm(misses, axis=1)[lengths > 0] / lengths[lengths > 0]
            )
            errors["worst_entry"] = np.max(misses[sizes > 0] / sizes[sizes > 0])
    except (DriftoptError, ValueError):  # an overflow, or a z that is zero throughout
        return errors
    return {key: finite(value) for key, value in errors.items()}


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
