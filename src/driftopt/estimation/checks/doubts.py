"""The checks that every finished fit goes through. A new check goes into `CHECKS`.

A check takes a `FittedLog`. It returns None, or a clause in lower case that names the trouble.
"""

from collections.abc import Callable

from driftopt.estimation.checks import (
    caps,
    holdout,
    identifiability,
    outliers,
    random_part,
    residuals,
    timing,
)
from driftopt.estimation.checks.fitted_log import FittedLog

Check = Callable[[FittedLog], str | None]

CHECKS: tuple[Check, ...] = (
    identifiability.poor_probes,
    identifiability.too_few_times,
    identifiability.too_few_readings,
    identifiability.unresolved_slow_modes,
    residuals.mostly_noise,
    residuals.correlated_in_time,
    residuals.varying_with_x_or_time,
    caps.levelling_off,
    timing.lagging_readings,
    timing.coarse_stamps,
    random_part.sudden_step,
    random_part.correlated_noise,
    random_part.abrupt_change,
    random_part.short_for_random_drift,
    holdout.mispredicted_end,
    holdout.modes_that_only_interpolate,
    outliers.left_out,
)


def find_doubts(fitted: FittedLog) -> list[str]:
    return [doubt for check in CHECKS if (doubt := check(fitted))]
