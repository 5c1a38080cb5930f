"""An experiment file: its keys, their defaults, and errors that name the file and the key."""

import difflib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from driftopt import limits, storage
from driftopt.cost import Cost
from driftopt.errors import DriftoptError, quoted
from driftopt.expressions import symbols_for
from driftopt.logs.reader import GradientLog, read_log
from driftopt.simulation import Oracle

FOLDER = Path(__file__).parent.parent / "experiments"
HIGH_PRECISION = 50  # digits of simulated data, and of the paper's method when float64 fails
NAME = r"[^\W_][\w .+-]*"


def _listed(value: Any) -> Any:
    return [item.strip() for item in value.split(",")] if isinstance(value, str) else value


Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Step = Annotated[int, Field(ge=0, le=limits.HORIZON)]
Names = Annotated[list[str], BeforeValidator(_listed)]
Numbers = Annotated[list[Number], BeforeValidator(_listed)]


class Experiment(BaseModel):
    """A simulated system (A, z0) or a measured `log`. docs/formats.md explains the keys."""

    model_config = ConfigDict(extra="forbid")

    format_version: int = Field(1, ge=1)
    variables: Names
    features: Names
    A: list[Numbers] | None = None
    z0: Numbers | None = None
    x0: Numbers = []
    hold_until: Step = 0
    collect_until: Step = 0
    track_until: int = 0
    noise: Annotated[Number, Field(ge=0)] = 0.0
    seed: int = Field(0, ge=0)
    digits: Literal["auto", "float64"] | Annotated[int, Field(ge=16, le=limits.DIGITS)] = "auto"
    step_size: Positive = 1e-3
    inner_step_size: Positive = 1e-2
    inner_steps: Annotated[Step, Field(ge=1)] = 500
    log: str | None = None
    horizon: Annotated[Step, Field(ge=1)] = 100
    time_column: str = "t"
    point_columns: Names | None = None
    gradient_columns: Names | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None

    @cached_property
    def cost(self) -> Cost:
        return Cost(self.features, self.variables)

    @property
    def data_digits(self) -> int:
        return max(HIGH_PRECISION, self.digits if isinstance(self.digits, int) else 0)

    def oracle(self, digits: int | None = None, *, exact: bool = False) -> Oracle:
        assert self.A is not None and self.z0 is not None
        noise = 0.0 if exact else self.noise
        return Oracle(self.cost, self.A, self.z0, noise=noise, seed=self.seed, digits=digits)

    def collect(self, oracle: Oracle) -> Any:
        return oracle.collect(self.x0, self.hold_until, self.collect_until, self.step_size)

    def measured(self) -> GradientLog:
        assert self.log
        return read_log(
            self.log,
            self.cost,
            time=self.time_column,
            points=self.point_columns,
            gradients=self.gradient_columns,
            decimal=self.decimal,
            encoding=self.encoding,
            sheet=self.sheet,
        )


_SIMULATED = {"A", "z0", "noise", "seed"}
_MEASURED = {"horizon", "time_column", "point_columns", "gradient_columns"}
_MEASURED |= {"decimal", "encoding", "sheet"}


def shipped(name: str) -> Path:
    return FOLDER / f"{name}.yaml"


def find_experiments(folder: Path) -> dict[str, Path]:
    """Each experiment's name and file."""
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() in (".yaml", ".yml") and not path.name.startswith((".", "~")):
            if not re.fullmatch(NAME, path.stem) or path.stem.lower() in map(str.lower, found):
                raise DriftoptError(
                    f"{quoted(path, 200)}: the name is taken, or is not letters, digits, spaces "
                    "and _ . + - starting with a letter or digit. Rename the file."
                )
            found[path.stem] = path
    return found


def load_experiment(path: str | Path) -> Experiment:
    """The checked experiment. Its `log` is found from the file's folder, or else the project's."""
    try:
        experiment = _parse(storage.read_bytes(path))
        if experiment.log:
            beside = Path(path).parent / experiment.log
            experiment.log = str(beside if beside.exists() else Path(experiment.log))
        _check(experiment)
    except DriftoptError as error:
        raise DriftoptError(f"{path}: {error}") from None
    return experiment


class _Loader(yaml.BaseLoader):
    """Reads every value as text, so that pydantic and not YAML 1.1 decides what 1e-3 is."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        keys = [key.value for key, _ in node.value]
        for key in keys:
            if keys.count(key) > 1:
                raise DriftoptError(f"the key {quoted(key)} is given twice. Delete one.")
        return super().construct_mapping(node, deep)


def _parse(content: bytes) -> Experiment:
    try:
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeError:
        text = content.decode("cp1252", errors="replace")
    try:
        given = yaml.load(text.expandtabs(2).replace("\xa0", " ").replace("−", "-"), _Loader)
    except (yaml.YAMLError, RecursionError) as error:
        raise DriftoptError(f"it is not valid YAML: {' '.join(str(error).split())[:300]}") from None
    if not isinstance(given, dict):
        raise DriftoptError("it holds no keys. Write lines such as `variables: [x1, x2]`.")
    if given.get("format_version", "1") != "1":
        raise DriftoptError("key 'format_version': this release reads version 1. Upgrade driftopt.")
    try:
        return Experiment(**{k: v for k, v in given.items() if v not in ("", "null", "~")})
    except ValidationError as error:
        first = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        key, *place = first["loc"]
        if first["type"] == "extra_forbidden":
            close = difflib.get_close_matches(str(key), Experiment.model_fields, 1, 0.4)
            hint = f"Did you mean {close[0]!r}?" if close else "Delete it."
            raise DriftoptError(f"unknown key {quoted(key)}. {hint}") from None
        where = "".join(f"[{index}]" for index in place if isinstance(index, int))
        raise DriftoptError(f"key {quoted(key)}{where}: {first['msg']}. Correct it.") from None


@contextmanager
def _key(name: str) -> Iterator[None]:
    try:
        yield
    except DriftoptError as error:
        raise DriftoptError(f"key {name!r}: {error}") from None


def _require(condition: object, key: str, problem: str) -> None:
    if not condition:
        raise DriftoptError(f"key {key!r}: {problem}.")


def _check(e: Experiment) -> None:
    given = e.model_fields_set
    with _key("variables"):
        symbols_for(e.variables)
    _require(not {"t", "method"} & {*e.variables}, "variables", "t and method are taken. Rename it")
    with _key("features"):
        n, p = e.cost.n, e.cost.p
    for key in sorted(given & (_SIMULATED if e.log else _MEASURED)):
        _require(False, key, f"it is for experiments {'without' if e.log else 'with'} a log")
    if not e.log:
        for key in ("A", "z0", "x0", "hold_until", "collect_until", "track_until"):
            _require(key in given, key, "it is missing. Add it, or name a measured `log`")
    if "x0" in given:
        _require(len(e.x0) == n, "x0", f"it has {len(e.x0)} numbers. Give {n}, one per variable")
        with _key("x0"):
            e.cost.output_matrix(e.x0)
    if e.log:
        _require(not {"horizon", "track_until"} <= given, "horizon", "give it or track_until")
        with _key("log"):
            e.measured()
        return
    assert e.A is not None and e.z0 is not None
    _require([p] * p == [*map(len, e.A)], "A", f"give {p} rows of {p} numbers, as for {p} features")
    _require(len(e.z0) == p, "z0", f"it has {len(e.z0)} numbers. Give {p}, one per feature")
    _require(e.hold_until <= e.collect_until, "hold_until", "it must not exceed collect_until")
    _require(e.collect_until < e.track_until, "track_until", "it must exceed collect_until")
    _require(e.track_until <= limits.HORIZON, "track_until", f"the limit is {limits.HORIZON:,}")
    with _key("A"):
        e.oracle().parameters(e.track_until)
    with _key("step_size"):
        e.collect(e.oracle())
