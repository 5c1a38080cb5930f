"""The times of a log, as numbers or dates, and how to write later ones in the same form."""

import calendar
import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from driftopt import limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.sampling import time_step

EPOCH = datetime(1970, 1, 1)
HOUR, DAY = 3600.0, 86400.0
MONTH = 365.2425 / 12 * DAY
_TOO_LATE = "The forecast passes the year 9999. Shorten the horizon."


@dataclass(frozen=True)
class Timeline:
    """The `last` time and the usual `step`. Dates count in seconds since 1970, UTC.

    For dates, `pattern` is their strftime form, in which {quarter} and the elapsed {days} and
    {hours} may stand too. `decimals` of a second follow it and then `zone`, which is `offset`
    seconds from UTC, unless the rules of a named `timezone` say otherwise. With a `day`, the step
    is in whole calendar months and falls on that day, or on the last of a shorter month.
    """

    last: float
    step: float
    pattern: str = ""
    decimals: int = 0
    zone: str = ""
    offset: float = 0.0
    timezone: str = ""
    day: int = 0

    def after(self, horizon: int) -> Array:
        """The `horizon` times that follow the log."""
        require_horizon(horizon)
        steps = range(1, horizon + 1)
        # Months differ in length, and so do the days of a zone with summer time.
        if not (self.day or (self.timezone and self.step % DAY == 0)):
            return self.last + self.step * np.array(steps)
        start = self.moment(self.last)
        try:
            return np.array([self.instant(self._later(start, k)) for k in steps])
        except (OverflowError, ValueError):
            raise DriftoptError(_TOO_LATE) from None

    def spell(self, t: float) -> str:
        """The time t as the log would write it."""
        if not self.pattern:
            return self._spell_number(t)
        if self.decimals < 6 and "%f" not in self.pattern:
            t += 0.5 * 10.0**-self.decimals  # so that cutting off the other digits rounds
        moment, zone = self.moment(t), self.zone
        text = (
            moment.strftime(self.pattern)
            .replace("{quarter}", str((moment.month + 2) // 3))
            .replace("{days}", f"{t // DAY:.0f}")
            .replace("{hours}", f"{t // HOUR:02.0f}")
        )
        if self.decimals:
            text += "." + f"{moment:%f}".ljust(self.decimals, "0")[: self.decimals]
        if zone and self.timezone:  # its offset may have changed since the log
            ahead = round(((moment - EPOCH).total_seconds() - t) / 60)
            hours, minutes = divmod(abs(ahead), 60)
            zone = f"{'-' if ahead < 0 else '+'}{hours:02}:{minutes:02}"
        return text + zone

    def moment(self, t: float) -> datetime:
        """What the log's clock shows at time t."""
        try:
            moment = EPOCH + timedelta(seconds=t)
            if self.timezone:
                local = moment.replace(tzinfo=UTC).astimezone(named_zone(self.timezone))
                return local.replace(tzinfo=None)
            return moment + timedelta(seconds=self.offset)
        except OverflowError:
            raise DriftoptError(_TOO_LATE) from None

    def instant(self, moment: datetime) -> float:
        """The time at which the log's clock shows `moment`."""
        if self.timezone:
            return moment.replace(tzinfo=named_zone(self.timezone)).timestamp()
        return (moment - EPOCH).total_seconds() - self.offset

    @property
    def dated(self) -> bool:
        """Whether the times are dates, and not numbers, times of day or durations."""
        return any(year in self.pattern for year in ("%Y", "%y", "%G"))

    @property
    def unit(self) -> tuple[str, float]:
        """A unit that suits the step, and its length."""
        if self.day:
            return "months", MONTH
        if not self.pattern:
            return "", 1.0
        units = {"days": DAY, "h": HOUR, "min": 60.0}
        return next((unit for unit in units.items() if unit[1] <= self.step), ("s", 1.0))

    def _spell_number(self, t: float) -> str:
        """Without the rounding error of adding steps: 0.3, and not 0.30000000000000004."""
        size = max(abs(t), abs(self.last), self.step)
        of_the_step = 10 - math.floor(math.log10(self.step))
        of_a_float = 14 - math.floor(math.log10(size))
        t = round(float(t), max(min(of_the_step, of_a_float), 0)) + 0.0  # −0 becomes 0
        return str(int(t)) if t.is_integer() else repr(t)

    def _later(self, start: datetime, steps: int) -> datetime:
        if not self.day:
            return start + timedelta(seconds=steps * self.step)
        years, months = divmod(start.month - 1 + steps * round(self.step / MONTH), 12)
        year, month = start.year + years, months + 1
        _, last_day = calendar.monthrange(year, month)
        return start.replace(year, month, min(self.day, last_day))


def require_horizon(horizon: int) -> None:
    if horizon < 1:
        raise DriftoptError(f"The horizon is {horizon}. Give 1 or more steps.")
    limits.require_at_most(horizon, limits.HORIZON, "steps", "Use a shorter horizon.")


def may_be_dates(t: float) -> bool:
    """Whether a number may be seconds since 1970: more than steps, and fewer than milliseconds."""
    return 1e8 < abs(t) < 1e10  # 3 to 300 years


def named_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, TypeError, OSError):
        remedy = "Give a name such as Europe/Berlin or UTC"
        raise DriftoptError(f"The time zone {quoted(name)} is unknown. {remedy}.") from None


def usual_step(t: Array) -> float:
    """The step of a forecast. Stamps may be rounded, and nine in ten may be missing."""
    return time_step(t, sparsest=10, jitter=1e-3).length
