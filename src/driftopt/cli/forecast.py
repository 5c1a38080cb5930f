"""`driftopt fit` and `driftopt forecast`. Nothing is written until everything is computed."""

import math
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from driftopt import arrays, storage
from driftopt.cli.extras import require_extra
from driftopt.errors import DriftoptError, FitWarning, quoted
from driftopt.estimation.model import ModalModel
from driftopt.identification import identify
from driftopt.io.reader import GradientLog, read_log
from driftopt.io.timeline import Timeline
from driftopt.problem.cost import Cost
from driftopt.progress import progress_line
from driftopt.solve.constraints import Polyhedron

Bounds = list[tuple[float, float]]
_MOST_ROWS = 8  # that a note lists


@contextmanager
def _without_warnings() -> Iterator[None]:
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the summary has them
        yield


@_without_warnings()
def fit(options: Namespace) -> None:
    _check(options, options.log, options.save)
    cost = _cost(_items(options.features) or [], _items(options.variables))
    bounds = _bounds(options.bounds, cost.variables)
    log = read_log(
        options.log,
        cost,
        time=options.time or "t",
        time_format=options.time_format,
        timezone=options.timezone,
        points=_items(options.points),
        gradients=_items(options.gradients),
        values=options.values,
        decimal=options.decimal,
        encoding=options.encoding,
        sheet=options.sheet,
        layout=options.layout,
        long=_items(options.long),
    )
    measures = "value" if options.values else "gradient"
    model = identify(
        cost, log.x, log.y, log.t, measures=measures, maximize=options.maximize, rows=log.rows
    )
    model.quality.doubts[:0] = log.doubts
    _report(replace(model, timeline=log.timeline), options, bounds, log, options.save)


def forecast(options: Namespace) -> None:
    _check(options, options.model, None)
    model = ModalModel.load(options.model)
    _report(model, options, _bounds(options.bounds, model.cost.variables), None, None)


def _cost(features: list[str], variables: list[str] | None) -> Cost:
    if [name.lower() for name in features] != ["quadratic"]:
        return Cost(features, variables)
    if not variables:
        raise DriftoptError('--features quadratic needs the variables, as --variables "x1, x2".')
    return Cost.quadratic(variables)


def _check(options: Namespace, source: str, save: str | None) -> None:
    """Refuse before the fit what would be refused after it."""
    Timeline(0.0, 1.0).after(options.horizon)
    if options.step is not None and not 0 < options.step < 1e100:
        raise DriftoptError(f"--step is {options.step}. Give a positive number.")
    paths = [Path(path).resolve() for path in (source, save, options.plot) if path]
    if len(set(paths)) < len(paths):
        raise DriftoptError("One file is named twice, and would be overwritten. Use another name.")
    if options.plot:
        if Path(options.plot).suffix.lower() not in (".png", ".pdf", ".svg"):
            raise DriftoptError(
                f"Cannot draw {quoted(options.plot)}. End it in .png, .pdf or .svg."
            )
        require_extra("plot")


def _report(
    model: ModalModel, options: Namespace, bounds: Bounds, log: GradientLog | None, save: str | None
) -> None:
    clock = model.clock
    line = model.timeline or Timeline(clock.origin + clock.span * clock.step, clock.step)
    if options.step:
        line = replace(line, step=options.step, day=0)
    t = line.after(options.horizon)
    labels = [line.spell(each) for each in t]
    # With a fixed offset, since an hour that passes twice may share its labels.
    if any(a == b for a, b in pairwise(map(replace(line, timezone="").spell, t))):
        raise DriftoptError("The step is finer than the log's times can show. Use a longer --step.")
    start = None
    if options.x0:
        start = arrays.vector(
            [_number(v, "--x0") for v in options.x0.split(",")], len(bounds), "--x0"
        )
    with progress_line() as progress:
        path = model.minimizer(t, start, bounds, progress)
    gaps = np.ma.getmaskarray(path).any(axis=1)
    paired = ", ".join(f"{y} for {x}" for x, y in log.pairs) if log else ""
    pairs = [f"Gradient columns: {paired}"] if paired else []
    optimum = "maximiser" if model.maximize else "minimiser"
    if gaps.all():
        raise DriftoptError(
            f"The fitted cost has no {optimum} at any step of the forecast. Check the features and "
            f"the {model.measures}s' sign, {'drop' if model.maximize else 'fit with'} --maximize, "
            f"or set --bounds. {''.join(pairs)}".strip()
        )
    errors = model.minimizer_std(t, path, bounds)
    with ExitStack() as drafts:
        if save:
            drafts.enter_context(storage.replacing(save)).write_text(model.to_json(), "utf-8")
        if options.plot:
            from driftopt.cli.plot import draw

            draw(
                drafts.enter_context(storage.replacing(options.plot)),
                model,
                log,
                line,
                t,
                path,
                errors,
            )

    notes = [model.summary(*line.unit), *pairs]
    if log:
        notes += log.notes
        for name, points, (low, high) in zip(model.cost.variables, log.x.T, bounds):
            if np.nanmax(points) < low or np.nanmin(points) > high:
                notes.append(f"Warning: no logged {name} is within its bounds, {low:g} to {high:g}")
        if missing := sorted(log.rows[np.isnan(log.y.reshape(len(log.t), -1)).all(axis=1)]):
            rows = ", ".join(map(str, missing[:_MOST_ROWS])) + ", …" * (len(missing) > _MOST_ROWS)
            notes.append(
                f"Left out: {len(missing)} of {len(log.t)} rows, without a whole point or without "
                f"a {model.measures}: row{'s' * (len(missing) > 1)} {rows}"
            )
    if gaps.any():
        notes.append(f"Warning: no {optimum} at {gaps.sum()} steps, whose cells are empty")
    print(*notes, sep="\n", file=sys.stderr)
    names = model.cost.variables
    print("t", *names, *(f"{name}_std" for name in names), sep=",")
    for label, row in zip(labels, np.ma.hstack([path, errors]).tolist()):
        print(label, *("" if value is None else repr(value + 0.0) for value in row), sep=",")
    sys.stdout.flush()


def _items(text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def _bounds(given: list[str] | None, variables: list[str]) -> Bounds:
    items = _items(",".join(given or [])) or []
    unnamed = [item for item in items if "=" not in item]
    if len(unnamed) not in (0, 1, len(variables)):
        raise DriftoptError(
            f"--bounds has {len(unnamed)} ranges. Give 1 or {len(variables)}, as -1:1."
        )
    ranges = dict(zip(variables, unnamed * len(variables) or [":"] * len(variables)))
    for name, _, text in (item.partition("=") for item in items if "=" in item):
        if name.strip() not in variables:
            raise DriftoptError(
                f"--bounds names {quoted(name)}. Use one of: {', '.join(variables)}."
            )
        ranges[name.strip()] = text
    bounds = []
    for text in ranges.values():
        if text.count(":") != 1:
            raise DriftoptError(
                f"--bounds holds {quoted(text)}. Write LOW:HIGH; either may be empty."
            )
        low, high = (side.strip() for side in text.split(":"))
        bounds.append(
            (_number(low or -math.inf, "--bounds"), _number(high or math.inf, "--bounds"))
        )
    Polyhedron.of(len(variables), bounds)
    return bounds


def _number(text: str | float, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DriftoptError(f"{option} holds {quoted(text)}. Give a number.") from None
