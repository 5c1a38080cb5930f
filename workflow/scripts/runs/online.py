"""The methods that choose every point themselves: our tracker, and those of baselines.py."""

from pathlib import Path

import numpy as np

from baselines import METHODS
from driftopt import DriftoptError
from driftopt.errors import quoted
from problems.features import Benchmark
from runs.scores import Outcome
from schema.keys import OFFLINE, Experiment
from schema.text import suggestion

# In an experiment `gradient_descent` has the file's step size, so the baseline has another name.
_RENAMED = {"tuned_gradient_descent": "gradient_descent"}


def check_methods(path: Path, runs: list[Experiment]) -> None:
    """Refuse unknown names, methods that cannot take the delay, and files where none can run."""
    methods, known = runs[0].methods, list(dict.fromkeys([*OFFLINE, *METHODS, *_RENAMED]))
    for method in (method for method in methods if method not in known):
        hint = suggestion(method, known, f"Choose from {', '.join(known)}.")
        raise DriftoptError(f"{path}: key 'methods': {quoted(method)} is not a method. {hint}")
    for method in (method for method in methods if method not in OFFLINE):
        if any(e.delay for e in runs) and not METHODS[_RENAMED.get(method, method)].takes_delay:
            raise DriftoptError(
                f"{path}: key 'delay': {method} cannot take late readings. Delete it from "
                "`methods`, or delete `delay`."
            )
    if not any(e.measures in needs(method) for e in runs for method in methods):
        raise DriftoptError(
            f"{path}: key 'methods': none of them can run with `measures: {runs[0].measures}`. "
            "Use tracker or modal, or change what is measured."
        )


def needs(method: str) -> tuple[str, ...]:
    """What the method can work from."""
    if method in ("modal", "tracker"):
        return ("gradient", "value")
    return ("gradient" if method in OFFLINE else METHODS[_RENAMED.get(method, method)].measures,)


def outcome(method: str, problem: Benchmark) -> Outcome:
    if problem.measures not in needs(method):
        raise DriftoptError(
            f"It needs the {needs(method)[0]}, and the {problem.measures} is measured."
        )
    if method != "tracker" and np.isnan(problem.optimum).any():
        raise DriftoptError("A baseline is tuned on the true minimiser, which some steps lack.")
    run = METHODS[_RENAMED.get(method, method)].run(problem)
    if run.path is None:
        raise DriftoptError(run.note)
    if (run.path < problem.lower).any() or (run.path > problem.upper).any():
        raise DriftoptError("It does not keep within the bounds.")
    return Outcome(run.path, least_regret=run.best_for("regret", problem).path)
