"""A log in the user's units: what was measured, where and when."""

from dataclasses import dataclass, replace

import numpy as np

from driftopt.arrays import Array
from driftopt.problem.cost import Cost

LEVEL = "level"
_MOST_RUNS = 12  # of rows named in one message


@dataclass(frozen=True)
class Log:
    """Samples: points x (samples, n), readings y (samples, channels) and times t.

    A gradient has n channels and a value one. NaN in y is "not measured". `rows` (samples,) are
    the numbers by which messages name the samples.
    """

    cost: Cost
    measures: str
    x: Array
    y: Array
    t: Array
    rows: Array

    def part(self, samples: Array) -> "Log":
        x, y, t, rows = (column[samples] for column in (self.x, self.y, self.t, self.rows))
        return replace(self, x=x, y=y, t=t, rows=rows)

    def in_order(self) -> "Log":
        """By ascending time. Samples of one time go by their row numbers."""
        return self.part(np.lexsort((self.rows, self.t)))

    def without(self, entries: Array) -> "Log":
        """With these entries, a mask like y, not measured."""
        return replace(self, y=np.where(entries, np.nan, self.y))

    @property
    def channels(self) -> int:
        return self.y.shape[1]

    @property
    def measured(self) -> Array:
        return ~np.isnan(self.y)

    @property
    def used(self) -> Array:
        """The mask of the samples that have a reading."""
        return self.measured.sum(axis=1) > 0

    @property
    def samples(self) -> Array:
        """The sample of each measured entry."""
        return np.nonzero(self.measured)[0]

    @property
    def C(self) -> Array:
        """The rows (samples, channels, parameters) that turn the parameters into readings."""
        return output_rows(self.cost, self.measures, self.x)

    @property
    def features(self) -> list[str]:
        return parameter_names(self.cost, self.measures)

    def numbers(self, samples: Array) -> list[int]:
        """The user's numbers for some samples, each once and in order."""
        return np.unique(self.rows[samples]).astype(int).tolist()

    def left_out(self, count: int) -> str:
        """A phrase such as "3 values were left out"."""
        verb = "was" if count == 1 else "were"
        return f"{count} {entry_name(self.measures, count)} {verb} left out"

    def name(self, samples: Array) -> str:
        """Some samples in words, such as "rows 3, 17 to 20"."""
        rows = np.array(self.numbers(samples))
        runs = np.split(rows, 1 + np.flatnonzero(np.diff(rows) > 1))
        shown = [f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs[:_MOST_RUNS]]
        more = sum(map(len, runs[_MOST_RUNS:]))
        return f"row{'s' * (len(rows) > 1)} {', '.join(shown)}" + f" and {more} more" * (more > 0)


def output_rows(cost: Cost, measures: str, x: Array) -> Array:
    """The matrices (samples, channels, parameters) that turn the parameters into readings at x.

    A gradient has the rows C(x). A value has the one row [g(x)ᵀ, 1], which ends with the level.
    """
    if measures == "gradient":
        return cost.C.over(x)
    return np.column_stack([cost.g.over(x), np.ones(len(x))])[:, None]


def parameter_names(cost: Cost, measures: str) -> list[str]:
    return cost.features + [LEVEL] * (measures == "value")


def entry_name(measures: str, count: int = 2) -> str:
    one, many = (
        ("value", "values") if measures == "value" else ("gradient entry", "gradient entries")
    )
    return one if count == 1 else many
