"""The tracker as a generator of the gest-api standard, for libEnsemble, Xopt and optimas."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from driftopt import arrays
from driftopt.errors import DriftoptError, quoted
from driftopt.problem.cost import Cost, require_cost
from driftopt.tracking.tracker import Tracker

try:
    from gest_api import vocs as standard
    from gest_api.generator import Generator
except ImportError as error:
    raise ImportError("This needs gest-api. Install with: pip install 'driftopt[gest]'") from error

# Of each variable's range. A VOCS has no other scale, and a radius of 1 would suit few units.
_PROBE_SHARE = 0.1
_NO_LIMIT = 1e100


class TrackingGenerator(Generator):
    """Suggests one point at a time, and takes each result as one step of time.

    The names, bounds, constants and direction come from `vocs`; other keywords go to `tracker`.
    By default the cost is quadratic, x0 is each variable's `default_value` or else the middle of
    its range, and `probe_radius` a tenth of its range. Those with one number for each variable may
    be mappings by name.
    """

    def __init__(self, vocs: standard.VOCS, cost: Cost | None = None, **settings: Any) -> None:
        super().__init__(vocs)
        for key in sorted(settings.keys() & {"bounds", "maximize", "measures"}):
            raise DriftoptError(f"{key} follows from the VOCS. Leave out the keyword.")
        self.vocs, self._names = vocs, vocs.variable_names
        cost = _quadratic(self._names) if cost is None else cost
        require_cost(cost)
        if cost.n != len(self._names):
            raise DriftoptError(f"cost has {cost.n} variables. Give it {len(self._names)}.")
        if set(cost.variables) == set(self._names):
            self._names = cost.variables
        variables = [vocs.variables[name] for name in self._names]
        bounds = [variable.domain for variable in variables]
        defaults = {
            "x0": [_start(variable) for variable in variables],
            "probe_radius": [_radius(variable) for variable in variables],
            "max_step": [min(high - low, _NO_LIMIT) for low, high in bounds],
        }
        for key, default in defaults.items():
            if isinstance(given := settings.get(key), Mapping):
                for name in given.keys() - set(self._names):
                    raise DriftoptError(f"{key} names {quoted(name)}. Use the VOCS's variables.")
                settings[key] = [given.get(*pair) for pair in zip(self._names, default)]
        self.tracker = Tracker(
            cost,
            bounds=bounds,
            measures="value",
            maximize=isinstance(
                vocs.objectives[vocs.objective_names[0]], standard.MaximizeObjective
            ),
            **{key: defaults[key] for key in ("x0", "probe_radius")} | settings,
        )

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """The next point, with the constants. It is the same until a result is ingested."""
        if num_points not in (None, 0, 1):
            raise DriftoptError(
                f"{quoted(num_points)} points were asked for, but each point depends on the result "
                "at the last. Use batches of 1."
            )
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        point = dict(zip(self._names, self.tracker.ask().tolist())) | constants
        return [] if num_points == 0 else [point]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Results in the order of time, from any points. An objective of NaN or None is a miss.

        If one result is refused, none is taken.
        """
        if isinstance(results, Mapping):
            raise DriftoptError("results is one mapping. Give a list of them.")
        (objective,) = self.vocs.objective_names
        steps = []
        for k, result in enumerate(results):
            x = np.array([_number(result, name, k) for name in self._names])
            self.tracker.cost.output_matrix(x)  # names a feature that is undefined there
            steps.append((_number(result, objective, k, missing=True), x))
        for value, x in steps:
            self.tracker.tell(value, x=x)

    def _validate_vocs(self, vocs: standard.VOCS) -> None:
        if not isinstance(vocs, standard.VOCS):
            raise DriftoptError(f"vocs is {quoted(vocs)}. Pass a gest_api.vocs.VOCS.")
        if not vocs.variables:
            raise DriftoptError("The VOCS has no variables. Give one or more.")
        for name, variable in vocs.variables.items():
            if isinstance(variable, standard.ContextualVariable):
                raise _refusal("variable", name, "is contextual. Make it an observable")
            if not isinstance(variable, standard.ContinuousVariable):
                raise _refusal("variable", name, "is discrete. Give it a range")
        if len(vocs.objectives) != 1:
            names = ", ".join(map(quoted, vocs.objectives)) or "none"
            raise DriftoptError(f"The VOCS's objectives are {names}. Give exactly one.")
        for name, objective in vocs.objectives.items():
            if not isinstance(objective, standard.MinimizeObjective | standard.MaximizeObjective):
                raise _refusal("objective", name, "has no direction. Use MINIMIZE or MAXIMIZE")
        for kind, fields in (("variable", vocs.variables), ("objective", vocs.objectives)):
            for name, field in fields.items():
                if not _is_real(field.dtype):
                    raise _refusal(kind, name, f"has dtype {field.dtype}. Make it one float")
        for name in vocs.constraints:
            raise _refusal("constraint", name, "cannot be kept. Use bounds, or add a penalty")
        for name in vocs.constants.keys() & vocs.variables.keys():
            raise _refusal("variable", name, "is also a constant. Make it one or the other")


def _quadratic(names: list[str]) -> Cost:
    try:
        return Cost.quadratic(names)
    except DriftoptError:  # a control system's names, such as QUAD:01, cannot stand in a feature
        return Cost.quadratic(len(names))


def _start(variable: standard.ContinuousVariable) -> float:
    if variable.default_value is not None:
        return float(variable.default_value)
    low, high = variable.domain
    return float((low + high) / 2 if high - low < np.inf else np.clip(0, low, high))


def _radius(variable: standard.ContinuousVariable) -> float:
    low, high = variable.domain
    return float(_PROBE_SHARE * (high - low)) if high - low < np.inf else 1.0


def _is_real(dtype: Any) -> bool:
    try:
        return np.dtype(dtype).kind == "f"  # None is float64, and an array's kind is V
    except TypeError:
        return False


def _number(result: Mapping[str, Any], name: str, k: int, missing: bool = False) -> float:
    if not isinstance(result, Mapping) or name not in result:
        raise DriftoptError(f"results[{k}] lacks {quoted(name)}. Give each variable and objective.")
    value = np.nan if result[name] is None else result[name]
    return float(arrays.vector(value, 1, f"results[{k}][{quoted(name)}]", missing=missing)[0])


def _refusal(kind: str, name: str, problem: str) -> DriftoptError:
    return DriftoptError(f"The {kind} {quoted(name)} {problem}.")
