"""The times of a log, as numbers or dates, and how to write later ones in the same form."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from driftopt import limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Timeline:
    """The `last` time and the usual `step`. Dates count in seconds since 1970, UTC.

    For dates, `pattern` is their strftime form, with `decimals` of a second and then `zone`,
    which is `offset` seconds from UTC.
    """

    last: float
    step: float
    pattern: str = ""
    decimals: int = 0
    zone: str = ""
    offset: float = 0.0

    def after(self, horizon: int) -> Array:
        """The `horizon` times that follow the log."""
        if horizon < 1:
            raise DriftoptError(f"The horizon is {horizon}. Give 1 or more steps.")
        limits.require_at_most(horizon, limits.HORIZON, "steps", "Use a shorter horizon.")
        return self.last + self.step * np.arange(1, horizon + 1)

    def spell(self, t: float) -> str:
        if self.pattern:
            # Half of the last digit written, so that cutting the rest off rounds.
            moment = self.moment(t + 0.5 * 10.0**-self.decimals * (self.decimals < 6))
            fraction = f".{moment:%f}".ljust(20, "0")[: self.decimals + 1] if self.decimals else ""
            return moment.strftime(self.pattern) + fraction + self.zone
        size = max(abs(t), abs(self.last), self.step)
        digits = min(10 - math.floor(math.log10(self.step)), 14 - math.floor(math.log10(size)))
        t = round(float(t), max(digits, 0)) + 0.0
        return str(int(t)) if t.is_integer() else repr(t)

    def moment(self, t: float) -> datetime:
        try:
            return (EPOCH + timedelta(seconds=t + self.offset)).replace(tzinfo=None)
        except OverflowError:
            raise DriftoptError("The forecast passes the year 9999. Shorten the horizon.") from None

    @property
    def unit(self) -> tuple[str, float]:
        """A unit that suits the step, and its length."""
        units = [("days", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0)]
        return next(u for u in units if u[1] <= max(self.step, 1)) if self.pattern else ("", 1.0)


def usual_step(t: Array) -> float:
    """The shortest gap if every gap is a multiple of it; otherwise the median gap."""
    gaps = np.sort(np.diff(np.unique(t)))
    if len(gaps) == 0:
        return 1.0
    multiples = gaps / gaps[0]
    if np.abs(multiples - np.round(multiples)).max() < 1e-3 and np.median(multiples) < 10:
        return float(np.ptp(t) / np.round(multiples).sum())
    return float(gaps[(len(gaps) - 1) // 2])
