"""End the first probing as soon as modes fit exactly, or either predictor knows the curvature."""

import numpy as np

from driftopt.arrays import Array
from driftopt.tracking.follower import Follower
from driftopt.tracking.history import History
from driftopt.tracking.predictors import FAVOURED, UNPROVED, Predictors
from driftopt.tracking.probes import Prober
from driftopt.tracking.refit import fit_filter
from driftopt.tracking.schedule import Schedule

_KNOWN = 0.03  # relative error of the curvature
_FEWEST_NOISY = 20  # samples from which noise and outliers are judged


def first_predictors(
    prober: Prober, history: History, schedule: Schedule, centre: Array
) -> tuple[Predictors, float] | None:
    """The predictors and their curvature's relative error at `centre`, or None to probe on."""
    now, n = history.count, schedule.n
    window = steps, _, y = history.since(0, schedule.window)
    samples = np.count_nonzero(~np.isnan(y)) / n
    if samples < max(3, min(schedule.shortest - 1, len(y) / 4 + 3)):
        return None
    modes, cleaned = fit_filter(prober, window, schedule.budget)
    if modes and (modes.exact or len(y) >= _FEWEST_NOISY):
        history.revise(steps, cleaned)
    guess = modes.parameters(now) if modes else np.zeros(schedule.p)
    found = Predictors(guess, np.zeros(n), modes)
    exact = bool(modes and modes.exact)
    if not exact:
        few = samples < max(2 * schedule.shortest, _FEWEST_NOISY)
        if few and now < 4 * schedule.longest_probing:
            return None
        found.follower = Follower.start(prober, history, int(steps[0]), guess)
        if modes:
            found.lead = FAVOURED if found.clear_win else UNPROVED
    doubt = prober.doubt(centre, *found.believed(now))
    return (found, doubt) if exact or doubt < _KNOWN or now >= schedule.longest_probing else None
