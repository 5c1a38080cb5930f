"""The keys of one run, their types and their defaults. docs/experiments.md explains them."""

from functools import cache, cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from driftopt import limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.io.reader import GradientLog, read_log
from driftopt.problem.cost import Cost
from driftopt.simulation import Log, Oracle
from driftopt.solve.constraints import Polyhedron
from schema.dynamics import rows_of
from schema.text import ABSENT, blaming, listed, suggestion

HIGH_PRECISION = 50  # digits of simulated data, and of the paper's method when float64 fails
MOST_RUNS = 100_000
# Methods that start from the log, and of those the ones that are told the true A.
REFERENCES = ("dense", "cramer_rao", "cramer_rao_dense")
FROM_THE_LOG = ("paper", "modal", "paper_unchecked", *REFERENCES)
# Any other method is run by runs/online.py.
OFFLINE = ("gradient_descent", *FROM_THE_LOG)


def _bound(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return None if value in (*ABSENT, "None", "none") else value.lower().replace(".inf", "inf")


def _pairs(value: Any) -> Any:
    """The one pair of a single variable needs no outer brackets."""
    return [value] if isinstance(value, list) and value and isinstance(value[0], str) else value


Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Deviation = Annotated[Number, Field(ge=0)]
Step = Annotated[int, Field(ge=0, le=limits.HORIZON)]
Names = Annotated[list[str], BeforeValidator(listed)]
Numbers = Annotated[list[Number], BeforeValidator(listed)]
AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
Bound = Annotated[float | None, BeforeValidator(_bound)]


class Experiment(BaseModel):
    """A simulated system (A, z0) or a measured `log`, and the methods to run on it."""

    model_config = ConfigDict(extra="forbid")

    format_version: int = Field(1, ge=1)
    variables: Names
    features: Names
    A: list[Numbers] | None = None
    z0: Numbers | None = None
    x0: Numbers = []
    bounds: Annotated[list[tuple[Bound, Bound]], BeforeValidator(_pairs)] | None = None
    measures: Annotated[Literal["gradient", "value"], AnyCase] = "gradient"
    noise: Deviation = 0.0
    delay: Annotated[int, Field(ge=0, le=limits.DELAY)] = 0
    process_noise: Annotated[list[Deviation], BeforeValidator(listed)] = [0.0]
    probes: Annotated[Literal["paper", "random"], AnyCase] = "paper"
    probe_radius: Annotated[list[Positive], BeforeValidator(listed)] = [1.0]
    hold_until: Step = 0
    collect_until: Step = 0
    track_until: int = 0
    score_from: Step | None = None
    methods: Names = ["gradient_descent", "paper", "modal"]
    digits: Literal["auto", "float64"] | Annotated[int, Field(ge=16, le=limits.DIGITS)] = "auto"
    step_size: Positive = 1e-3
    inner_step_size: Positive = 1e-2
    inner_steps: Annotated[Step, Field(ge=1)] = 500
    seed: int = Field(0, ge=0)
    seeds: int = Field(1, ge=1, le=MOST_RUNS)
    jobs: int | None = Field(None, ge=1)
    log: str | None = None
    horizon: Annotated[Step, Field(ge=1)] = 100
    time_column: str = "t"
    point_columns: Names | None = None
    gradient_columns: Names | None = None
    value_column: str = "y"
    time_format: str | None = None
    timezone: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    layout: str | None = None
    long: Names | None = None

    @property
    def cost(self) -> Cost:
        return _cost(tuple(self.features), tuple(self.variables))

    @cached_property
    def box(self) -> Polyhedron:
        return Polyhedron.of(self.cost.n, self.bounds)

    @property
    def data_digits(self) -> int:
        return max(HIGH_PRECISION, self.digits if isinstance(self.digits, int) else 0)

    @property
    def simulated_digits(self) -> int | None:
        """Only the paper's method has a use for more than float64."""
        wanted = "paper" in self.methods and self.measures == "gradient"
        return self.data_digits if wanted else None

    @property
    def exact_digits(self) -> int | None:
        """The digits to which the log is exact, if it is."""
        return None if self.log or self.noise or any(self.process_noise) else self.data_digits

    @property
    def first_scored(self) -> int:
        return self.collect_until + 1 if self.score_from is None else self.score_from

    @property
    def uses_log(self) -> bool:
        return any(method in FROM_THE_LOG for method in self.methods)

    @property
    def runs_online(self) -> bool:
        return any(method not in OFFLINE for method in self.methods)

    def oracle(self, digits: int | None = None, *, exact: bool = False) -> Oracle:
        assert self.A is not None and self.z0 is not None
        v, w = (0.0, 0.0) if exact else (self.noise, np.squeeze(self.process_noise))
        return Oracle(
            self.cost, self.A, self.z0, noise=v, process_noise=w, seed=self.seed, digits=digits
        )

    def collect(self, oracle: Oracle) -> Log:
        """The log at t = 0 … collect_until. For values, y has shape (samples, 1)."""
        if self.probes == "paper" and self.measures == "gradient":
            schedule = self.hold_until, self.collect_until
            return oracle.collect(self.x0, *schedule, self.step_size, self.bounds)
        x = self._random_probes()
        if self.measures == "gradient":
            return oracle.measure(x)
        return Log(x, np.array([[oracle.value(point, t)] for t, point in enumerate(x)]))

    def _random_probes(self) -> Array:
        """Uniform in the ball around x0, and projected onto the bounds."""
        # The first n of n + 2 coordinates on a sphere are uniform in the ball.
        rng, n = np.random.default_rng([self.seed, 0, 2]), self.cost.n
        normal = rng.standard_normal((self.collect_until + 1, n + 2))
        ball = normal[:, :n] / np.linalg.norm(normal, axis=1, keepdims=True)
        return self.box.clip(self.x0 + ball * self.probe_radius)

    def measured(self) -> GradientLog:
        assert self.log
        return read_log(
            self.log,
            self.cost,
            time=self.time_column,
            points=self.point_columns,
            gradients=self.gradient_columns,
            values=self.value_column if self.measures == "value" else None,
            time_format=self.time_format,
            timezone=self.timezone,
            decimal=self.decimal,
            encoding=self.encoding,
            sheet=self.sheet,
            layout=self.layout,
            long=self.long,
        )


@cache
def _cost(features: tuple[str, ...], variables: tuple[str, ...]) -> Cost:
    return Cost(features, variables)


_ELSEWHERE = {
    "constraints": "Limits on x are written as `bounds`.",
    "blocks": "Write it under A, as `A: {blocks: […]}`.",
    "poles": "Write it under A, as `A: {poles: […]}`.",
}


def require_known(keys: Any) -> None:
    known = [*Experiment.model_fields, "vary"]
    for key in (key for key in keys if key not in known):
        hint = _ELSEWHERE.get(key) or suggestion(key, known, "Delete it.")
        raise DriftoptError(f"unknown key {quoted(key)}. {hint}")


def typed(given: dict[str, Any]) -> Experiment:
    """The experiment for these values of the file."""
    given = {key: value for key, value in given.items() if value not in ABSENT}
    if "A" in given:
        with blaming("A"):
            given["A"] = rows_of(given["A"])
    if "log" in given:
        given.setdefault("methods", ["paper", "modal"])
    try:
        return Experiment(**given)
    except ValidationError as error:
        first = error.errors()[0]
        key, *place = first["loc"]
        where = "".join(f"[{index}]" for index in place if isinstance(index, int))
        where = where if isinstance(given.get(str(key)), list) else ""
        raise DriftoptError(f"key {quoted(key)}{where}: {first['msg']}. Correct it.") from None
