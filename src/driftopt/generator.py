"""The tracker as a generator of the gest-api standard, for libEnsemble, Xopt and optimas."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, FitWarning, quoted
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
_PATIENCE = 10  # results without the objective, after which its name is likely to be wrong


class TrackingGenerator(Generator):
    """Suggests one point at a time, and takes each result as one step of time.

    The names, bounds, constraints, constants and direction come from `vocs`; other keywords go to
    `tracker`. By default the cost is quadratic, x0 is each variable's `default_value` or else the
    middle of its range, and `probe_radius` a tenth of its range. Those with one number for each
    variable may be mappings by name.
    """

    def __init__(self, vocs: standard.VOCS, cost: Cost | None = None, **settings: Any) -> None:
        super().__init__(vocs)
        if fixed := settings.keys() & {"bounds", "maximize", "measures", "output_bounds"}:
            raise DriftoptError(f"{min(fixed)} follows from the VOCS. Leave out the keyword.")
        self.vocs, self._names = vocs, vocs.variable_names
        self._results, self._objective_seen = 0, False
        cost = _quadratic(self._names) if cost is None else cost
        require_cost(cost)
        if cost.n != len(self._names):
            raise DriftoptError(f"cost has {cost.n} variables. Give it {len(self._names)}.")
        if set(cost.variables) == set(self._names):
            self._names = cost.variables
        variables = {name: vocs.variables[name] for name in self._names}
        settings = {"x0": {}, "probe_radius": {}} | settings
        for key, default in (("x0", _start), ("probe_radius", _radius), ("max_step", _range)):
            if isinstance(given := settings.get(key), Mapping):
                if unknown := [name for name in given if name not in variables]:
                    raise DriftoptError(
                        f"{key} names {quoted(unknown[0])}. Use the VOCS's variables."
                    )
                settings[key] = [given.get(name, default(own)) for name, own in variables.items()]
        self._tracker = Tracker(
            cost,
            bounds=[variable.domain for variable in variables.values()],
            measures="value",
            maximize=self._maximizes,
            output_bounds=self._output_bounds,
            **settings,
        )
        self._tracker.labels = list(self._names)

    @property
    def tracker(self) -> Tracker:
        """To read or save. One that takes its place gets its `max_step` and the VOCS's limits."""
        return self._tracker

    @tracker.setter
    def tracker(self, tracker: Tracker) -> None:
        if not isinstance(tracker, Tracker):
            raise DriftoptError(f"tracker is {quoted(tracker)}. Give a Tracker.")
        if tracker.measures != "value":
            raise DriftoptError("The tracker measures gradients. Give one that measures values.")
        if tracker.maximize != self._maximizes:
            raise DriftoptError(
                f"The tracker has maximize={tracker.maximize}, unlike the VOCS's objective. Use "
                "the direction that it was made with."
            )
        names, old, new = self._names_in(tracker), tracker.output_bounds, self._output_bounds
        if old is not None and not (isinstance(old, Mapping) and old.keys() <= new.keys()):
            raise DriftoptError(
                "The tracker keeps limits on outputs that are no constraints of the VOCS. Add "
                "those, or set its output_bounds to None first."
            )
        if self._tracker.max_step is not None:
            steps = dict(zip(self._names, self._tracker.max_step))
            tracker.max_step = [steps[name] for name in names]
        tracker.bounds = [self.vocs.variables[name].domain for name in names]
        if old is not None and old.keys() != new.keys():
            tracker.output_bounds = None  # the outputs are learnt anew
        tracker.output_bounds, tracker.labels = new, list(names)
        self._tracker, self._names = tracker, names

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """The next point, with the constants. It is the same until a result is ingested."""
        if num_points not in (None, 0, 1):
            raise DriftoptError(
                f"{quoted(num_points)} points were asked for, but each point depends on the result "
                "at the last. Use one worker, and batches of 1."
            )
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        point = dict(zip(self._names, self.tracker.ask().tolist())) | constants
        return [] if num_points == 0 else [point]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Results in the order of time, from any points. If one is refused, none is taken.

        A failed evaluation is a miss: its objective is absent, None, NaN or infinite. The same
        goes for a constraint.
        """
        if isinstance(results, Mapping):
            raise DriftoptError("results is one mapping. Give a list of them.")
        (objective,) = self.vocs.objective_names
        steps = []
        for k, result in enumerate(results):
            x = self._point(result, f"results[{k}]")
            value = _reading(result, objective, f"results[{k}]")
            outputs = {
                name: _reading(result, name, f"results[{k}]") for name in self.vocs.constraints
            }
            steps.append((value, x, outputs or None, objective in result))
        for value, x, told, has_objective in steps:
            self.tracker.tell(value, x=x, outputs=told)
            self._objective_seen |= has_objective
            self._results += 1
            if self._results == _PATIENCE and not self._objective_seen:
                warnings.warn(
                    f"None of the first {_PATIENCE} results has the objective {quoted(objective)}. "
                    "Check its name, and why the evaluations fail.",
                    FitWarning,
                    stacklevel=2,
                )

    def add_data(self, data: Any) -> None:
        """Ingest the rows of a pandas frame, oldest first. `Xopt(data=…)` calls this."""
        if data is not None:
            self.ingest(data.to_dict(orient="records"))

    @property
    def _maximizes(self) -> bool:
        (objective,) = self.vocs.objectives.values()
        return isinstance(objective, standard.MaximizeObjective)

    @property
    def _output_bounds(self) -> dict[str, tuple[float | None, float | None]]:
        return {name: _limits(name, own) for name, own in self.vocs.constraints.items()}

    def _names_in(self, tracker: Tracker) -> list[str]:
        """The VOCS's variables in the tracker's order."""
        ours, theirs = list(self._names), list(tracker.labels or tracker.cost.variables)
        if set(theirs) == set(ours):
            return theirs
        # Without labels, only the bounds can show that its variables are in our order.
        domains = [self.vocs.variables[name].domain for name in ours]
        bounds = [(-np.inf, np.inf)] * len(theirs) if tracker.bounds is None else tracker.bounds
        if not tracker.labels and set(theirs).isdisjoint(ours) and np.array_equal(bounds, domains):
            return ours
        raise DriftoptError(
            f"The tracker's variables are {', '.join(map(quoted, theirs))}, and the VOCS's are "
            f"{', '.join(map(quoted, ours))}. If they are the same, first set tracker.labels to "
            "the VOCS's names, in the tracker's order."
        )

    def _point(self, result: Mapping[str, Any], label: str) -> Array:
        for name in self._names:
            if not isinstance(result, Mapping) or name not in result:
                raise DriftoptError(f"{label} lacks {quoted(name)}. Give each variable.")
        entries = [arrays.vector(result[n], 1, f"{label}[{quoted(n)}]") for n in self._names]
        x = np.concatenate(entries)
        self.tracker.cost.output_matrix(x)  # names a feature that is undefined there
        return x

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
        for kind, fields in (
            ("variable", vocs.variables),
            ("objective", vocs.objectives),
            ("constraint", vocs.constraints),
        ):
            for name, field in fields.items():
                if not _is_real(field.dtype):
                    raise _refusal(kind, name, f"has dtype {field.dtype}. Make it one float")
        for name in vocs.constants.keys() & vocs.variables.keys():
            raise _refusal("variable", name, "is also a constant. Make it one or the other")


def _quadratic(names: list[str]) -> Cost:
    try:
        return Cost.quadratic(names)
    except DriftoptError:  # a control system's names, such as QUAD:01, cannot stand in a feature
        return Cost.quadratic(len(names))


def _limits(name: str, constraint: Any) -> tuple[float | None, float | None]:
    if isinstance(constraint, standard.LessThanConstraint):
        return None, constraint.value
    if isinstance(constraint, standard.GreaterThanConstraint):
        return constraint.value, None
    if isinstance(constraint, standard.BoundsConstraint):
        return constraint.range[0], constraint.range[1]
    raise _refusal("constraint", name, "has no limit. Use LESS_THAN, GREATER_THAN or BOUNDS")


def _start(variable: standard.ContinuousVariable) -> float:
    if variable.default_value is not None:
        return float(variable.default_value)
    low, high = variable.domain
    return float((low + high) / 2 if high - low < np.inf else np.clip(0, low, high))


def _radius(variable: standard.ContinuousVariable) -> float:
    low, high = variable.domain
    return float(_PROBE_SHARE * (high - low)) if high - low < np.inf else 1.0


def _range(variable: standard.ContinuousVariable) -> float:
    low, high = variable.domain
    return float(min(high - low, _NO_LIMIT))


def _is_real(dtype: Any) -> bool:
    try:
        return np.dtype(dtype).kind == "f"  # None is float64, and an array's kind is V
    except TypeError:
        return False


def _reading(result: Mapping[str, Any], name: str, label: str) -> float:
    """An objective or a constraint, or NaN for a miss. optimas marks the trials to ignore."""
    value = result.get(name)
    infinite = isinstance(value, float | np.floating) and np.isinf(value)
    if value is None or infinite or result.get("_ignored"):
        return np.nan
    return float(arrays.vector(value, 1, f"{label}[{quoted(name)}]", missing=True)[0])


def _refusal(kind: str, name: str, problem: str) -> DriftoptError:
    return DriftoptError(f"The {kind} {quoted(name)} {problem}.")
