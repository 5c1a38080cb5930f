"""A forecast of the optimum, and its text: CSV for standard output and a summary for people."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from driftopt.arrays import Array
from driftopt.cli.values import Bounds
from driftopt.estimation.model import ModalModel
from driftopt.io.reader import GradientLog
from driftopt.io.timeline import Timeline

_MOST_ROWS = 8  # that a note lists


@dataclass(frozen=True)
class Forecast:
    """The optimum `x` and its standard `errors` (steps, n), masked where the cost has none.

    t (steps,) goes on from the `timeline`. A saved model has no `log`.
    """

    model: ModalModel
    log: GradientLog | None
    bounds: Bounds
    timeline: Timeline
    t: Array
    x: np.ma.MaskedArray
    errors: np.ma.MaskedArray

    def csv_lines(self) -> Iterator[str]:
        names = self.model.cost.variables
        yield ",".join(["t", *names, *(f"{name}_std" for name in names)])
        for t, row in zip(self.t, np.ma.hstack([self.x, self.errors]).tolist()):
            cells = ["" if value is None else repr(value + 0.0) for value in row]  # −0 becomes 0
            yield ",".join([self.timeline.spell(t), *cells])

    def summary_lines(self) -> Iterator[str]:
        yield self.model.summary(*self.timeline.unit)
        if self.log:
            yield from pairing(self.log)
            yield from self.log.notes
            yield from self._outside_bounds(self.log)
            yield from _left_out(self.log, self.model.measures)
        for doubt in self.model.doubts_at(self.t):
            yield f"Warning: {doubt}"
        if gaps := np.ma.getmaskarray(self.x).any(axis=1).sum():
            yield f"Warning: no {optimum_name(self.model)} at {gaps} steps, whose cells are empty"

    def _outside_bounds(self, log: GradientLog) -> Iterator[str]:
        for name, points, (low, high) in zip(self.model.cost.variables, log.x.T, self.bounds):
            if np.nanmax(points) < low or np.nanmin(points) > high:
                yield f"Warning: no logged {name} is within its bounds, {low:g} to {high:g}"


def optimum_name(model: ModalModel) -> str:
    return "maximiser" if model.maximize else "minimiser"


def pairing(log: GradientLog) -> Iterator[str]:
    """A line on which column was taken for which entry of the gradient, for a log of gradients."""
    if log.pairs:
        yield "Gradient columns: " + ", ".join(f"{y} for {x}" for x, y in log.pairs)


def _left_out(log: GradientLog, measures: str) -> Iterator[str]:
    unmeasured = np.isnan(log.y.reshape(len(log.t), -1)).all(axis=1)
    if rows := sorted(log.rows[unmeasured]):
        listed = ", ".join(map(str, rows[:_MOST_ROWS])) + (", …" if len(rows) > _MOST_ROWS else "")
        yield (
            f"Left out: {len(rows)} of {len(log.t)} rows, without a whole point or without a "
            f"{measures}: {'rows' if len(rows) > 1 else 'row'} {listed}"
        )
