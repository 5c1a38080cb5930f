"""`driftopt fit` and `driftopt forecast`. Nothing is written until everything is computed."""

import sys
import warnings
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from itertools import pairwise

import numpy as np

from driftopt import storage
from driftopt.arrays import Array
from driftopt.cli import values
from driftopt.cli.files import check_files
from driftopt.cli.result import Forecast, optimum_name, pairing
from driftopt.errors import DriftoptError, FitWarning
from driftopt.estimation.model import ModalModel
from driftopt.identification import identify
from driftopt.io.reader import GradientLog, read_log
from driftopt.io.timeline import Timeline, require_horizon
from driftopt.problem.cost import Cost
from driftopt.progress import progress_line


def fit(options: Namespace) -> None:
    _check_early(options, files=[options.log, options.save])
    cost = values.cost(options.features, options.variables)
    bounds = values.bounds(options.bounds, cost.variables)
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the summary has them
        log = _read(cost, options)
        result = _predict(_fit(cost, log, options), log, bounds, options)
        _write(result, model_file=options.save, plot_file=options.plot)


def forecast(options: Namespace) -> None:
    _check_early(options, files=[options.model])
    model = ModalModel.load(options.model)
    bounds = values.bounds(options.bounds, model.cost.variables)
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        _write(_predict(model, None, bounds, options), model_file=None, plot_file=options.plot)


def _check_early(options: Namespace, files: list[str | None]) -> None:
    """Refuse before the fit what would be refused after it."""
    require_horizon(options.horizon)
    if options.step is not None and not 0 < options.step < 1e100:
        raise DriftoptError(f"--step is {options.step}. Give a positive number.")
    check_files(files, options.plot)


def _read(cost: Cost, options: Namespace) -> GradientLog:
    return read_log(
        options.log,
        cost,
        time=options.time or "t",
        time_format=options.time_format,
        timezone=options.timezone,
        points=values.items(options.points),
        gradients=values.items(options.gradients),
        values=options.values,
        decimal=options.decimal,
        encoding=options.encoding,
        sheet=options.sheet,
        layout=options.layout,
        long=values.items(options.long),
    )


def _fit(cost: Cost, log: GradientLog, options: Namespace) -> ModalModel:
    """The model, which keeps the log's form of times and the reader's doubts when it is saved."""
    measures = "value" if options.values else "gradient"
    try:
        model = identify(
            cost, log.x, log.y, log.t, measures=measures, maximize=options.maximize, rows=log.rows
        )
    except DriftoptError as error:  # no summary will be printed, and the cause may be among these
        raise type(error)(f"{error}{_as_warnings(log.doubts)}") from None
    model.quality.doubts[:0] = log.doubts
    return replace(model, timeline=log.timeline)


def _predict(
    model: ModalModel, log: GradientLog | None, bounds: values.Bounds, options: Namespace
) -> Forecast:
    timeline, t = _times(model, options)
    start = values.point(options.x0, model.cost.n)
    with progress_line() as progress:
        x = model.minimizer(t, start, bounds, progress)
    if np.ma.getmaskarray(x).all():
        raise _no_optimum(model, log)
    errors = model.minimizer_std(t, x, bounds)
    return Forecast(model=model, log=log, bounds=bounds, timeline=timeline, t=t, x=x, errors=errors)


def _times(model: ModalModel, options: Namespace) -> tuple[Timeline, Array]:
    clock = model.clock
    timeline = model.timeline or Timeline(clock.origin + clock.span * clock.step, clock.step)
    if options.step:
        timeline = replace(timeline, step=options.step, day=0)
    t = timeline.after(options.horizon)
    # Labels are compared at a fixed offset, since an hour that passes twice may share them.
    labels = map(replace(timeline, timezone="").spell, t)
    if any(earlier == later for earlier, later in pairwise(labels)):
        raise DriftoptError("The step is finer than the log's times can show. Use a longer --step.")
    return timeline, t


def _no_optimum(model: ModalModel, log: GradientLog | None) -> DriftoptError:
    how_read = "".join(f" {line}." for line in [*pairing(log), *log.notes]) if log else ""
    return DriftoptError(
        f"The fitted cost has no {optimum_name(model)} at any step of the forecast."
        f"{_as_warnings(model.quality.doubts)} Check the features and the {model.measures}s' sign, "
        f"{'drop' if model.maximize else 'fit with'} --maximize, or set --bounds.{how_read}"
    )


def _as_warnings(doubts: list[str]) -> str:
    return "".join(f" Warning: {doubt}." for doubt in doubts)


def _write(result: Forecast, model_file: str | None, plot_file: str | None) -> None:
    with ExitStack() as drafts:  # if one file fails, neither is written
        if model_file:
            draft = drafts.enter_context(storage.replacing(model_file))
            draft.write_text(result.model.to_json(), "utf-8")
        if plot_file:
            from driftopt.cli.plot import draw

            draw(drafts.enter_context(storage.replacing(plot_file)), result)
    print(*result.summary_lines(), sep="\n", file=sys.stderr)
    print(*result.csv_lines(), sep="\n", flush=True)
