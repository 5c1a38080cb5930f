"""The tracker's fallback, for drift that no modes describe: y(t) = C(x)z + d(t).

z is static and gives the curvature. The tilt d is forecast by an autoregression. The two are
fitted in turn: z from the probes alone, whitened by the autoregression. The rest of the motion of
x follows d, so it cannot tell the two apart.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from driftopt import storage
from driftopt.arrays import EPS, Array, rms
from driftopt.cost import Cost
from driftopt.modal.identification import quiet_single_thread
from driftopt.tracking import static
from driftopt.tracking.autoregression import Autoregression, fit_autoregression
from driftopt.tracking.history import History, without_gross_outliers
from driftopt.tracking.probes import Prober

_TRIAL = 64  # steps for which a forecaster from before a change may defend its place


@dataclass
class Follower:
    """z (p,) has covariance root·rootᵀ; `prior_z` and `prior_root` are from before step `absorbed`.

    `tilt` is fitted to the samples from step `first` on, and has outlived the change at `epoch`.
    `variance` is the recent mean square error, `expected` what the fit at step `fitted_at`
    promised, and `rounding` their floor. `last` is the latest d, `losses` are the running losses
    of `tilt` and of repeating d, and `unseen` counts steps without a gradient.
    """

    z: Array
    root: Array
    prior_z: Array
    prior_root: Array
    tilt: Autoregression
    last: Array
    losses: Array
    absorbed: int
    first: int
    epoch: int
    fitted_at: int = 0
    variance: float = 1e290
    expected: float = 0.0
    rounding: float = 1e-290
    unseen: int = 0

    def __post_init__(self) -> None:
        self._forecast()

    @classmethod
    def start(
        cls, prober: Prober, history: History, first: int, z: Array, errors: Array | None = None
    ) -> "Follower":
        """From a z with covariance errors·errorsᵀ, or from a mere guess and the probes."""
        known = errors is not None
        if errors is None:
            _, x, y = history.since(first)
            size = rms(np.nan_to_num(without_gross_outliers(y))) or 1.0
            root = np.diag(1e3 * size * static.per_unit_of_gradient(prober.survey(x[-1])))
        else:
            root = static.square_root(errors)
        tilt, absorbed = (
            Autoregression.persistence(prober.cost.n),
            history.count if known else first,
        )
        follower = cls(
            z, root, z * known, root, tilt, tilt.level, np.zeros(2), absorbed, first, first
        )
        follower.refit(prober, history, first, rounds=1 if known else 8)
        follower.variance = follower.expected
        return follower

    def compare(self, C: Array, y: Array, measured: Array | None) -> tuple[Array, float]:
        """The prediction error (n,), and how surprising it is: 1 is usual. `correct` may follow."""
        miss, count = y - C @ self.z - self.forecast, len(y)
        if measured is not None:
            miss, count = np.where(measured, miss, 0.0), int(measured.sum())
        self._pending = miss, float(miss @ miss) / count
        return miss, self._pending[1] / (self.variance + self.negligible)

    @property
    def negligible(self) -> float:
        """A squared error that is no sign of change: rounding, or 0.3% of a step of the drift.

        Short windows fit smooth drift almost exactly. Restarting whenever such a fit wore off would
        keep the window short for ever.
        """
        return 1e6 * self.rounding + 1e-5 * float(self.losses[1]) / len(self.last)

    @property
    def sees_motion(self) -> bool:
        """Whether the drift stands out from the noise within about ten steps."""
        return bool(self.tilt.memory.min() < 0.9)

    def surprise_of_minimum(self, C: Array) -> float:
        """How surprising a zero gradient would be at a point with this output matrix."""
        gradient = C @ self.z + self.forecast
        return float(gradient @ gradient) / len(C) / (self.variance + 1e6 * self.rounding)

    def correct(self) -> None:
        miss, size = self._pending
        self.variance += (
            min(size, 25 * (self.variance + 1e6 * self.rounding)) - self.variance
        ) / 25
        value, self.unseen = self.forecast + miss, 0
        for k, guess in enumerate((self.own_forecast, self.last)):
            error = value - guess
            self.losses[k] += (min(error @ error, 1e290) - self.losses[k]) / 3
        self._advance(value)

    def skip(self) -> None:
        """Pass a step without a gradient. Left to itself, an autoregression may run away."""
        self.unseen += 1
        if self.unseen > 10:
            self.tilt.recent = self.tilt.recent / 2
        self._advance(self.forecast)

    def jump(self, miss: Array) -> None:
        """Take a prediction error as a shift of level, which says nothing of what comes next."""
        value = self.forecast + miss
        self.tilt.jump(value - self.own_forecast)
        self.variance = max(self.variance, min(float(miss @ miss), 1e290) / len(miss) / 4)
        self._advance(value)

    def revise(self, survey: Array, now: int, factor: float, doubt: float) -> None:
        """Multiply z by a `factor`, and add a relative `doubt` to each entry."""
        self.z = factor * self.z
        self.root = static.square_root(
            np.hstack([self.root, np.diag(doubt * static.parameter_sizes(self.z, survey))])
        )
        self.prior_z, self.prior_root, self.absorbed = self.z, self.root, now

    def catch_up(self, cost: Cost, history: History) -> None:
        """Forecast from the samples as they were measured, not from what was assumed for them."""
        _, x, y = history.since(self.first, self.tilt.order + 200)
        log = _filled(cost.C.over(x), y)
        series = log[..., -1] - log[..., :-1] @ self.z
        self.tilt, self.last = self.tilt.primed(series), series[-1].copy()
        self._forecast()

    def _advance(self, value: Array) -> None:
        self.tilt.update(value)
        self.last = value
        self._forecast()

    def _forecast(self) -> None:
        """The autoregression's, unless it leaps, or has lately done far worse than repeating d."""
        self.own_forecast, (own, plain) = self.tilt.forecast(), self.losses.tolist()
        usual, leap = max(plain, len(self.last) * self.expected), self.own_forecast - self.last
        failing = not (own <= 4 * usual and leap @ leap <= 40 * usual)
        self.forecast = self.last if failing else self.own_forecast

    @quiet_single_thread()
    def refit(self, prober: Prober, history: History, epoch: int, rounds: int = 1) -> None:
        """Fit the samples up to now, given that the dynamics last changed at step `epoch`."""
        cost, now = prober.cost, history.count
        on_trial = self.tilt if self.epoch < epoch else None
        steps, x, y = history.since(epoch - self.tilt.order - 1 if on_trial else self.first)
        y, self.fitted_at = without_gross_outliers(y), now
        C = cost.C.over(x)
        if self.expected:  # interpolation cannot fill the newest sample, but the forecast can
            y[-1] = np.where(np.isnan(y[-1]), C[-1] @ self.z + self.last, y[-1])
        log = _filled(C, y)
        if np.sum(steps >= epoch) < 3 or np.isnan(y).all() or not np.isfinite(log).all():
            return
        if epoch > self.absorbed:  # keep what the last epoch taught, before its samples are dropped
            self.prior_z, self.prior_root, self.absorbed = self.z, self.root, epoch
        most = _most_rows(cost.n, cost.p)
        fresh = min(int(np.sum(steps >= max(self.absorbed, epoch + 1))), most)
        tail = slice(-fresh - 240, None)
        slots = steps[tail] % len(history.centres)
        at_centres = cost.C.over(history.centres[slots])
        moves = np.diff(at_centres, axis=0, prepend=at_centres[:1])
        forced = np.cumsum(moves * history.curbed[slots, None, None], axis=0)
        probes = _filled(C[tail] - at_centres + forced, y[tail])[..., :-1]
        survey = prober.survey(x[-1])
        for turn in range(rounds + 1):
            series = log[..., -1] - log[..., :-1] @ self.z
            size = (np.abs(log[-1, :, :-1]) @ np.abs(self.z)).max() + np.abs(series[-1]).max()
            self.rounding = float(10 * EPS * size) ** 2 + 1e-290
            if rounds > 1 or turn == rounds:
                hessian = cost.H.at(x[-1]) @ self.z
                self._fit_tilt(hessian, series, int(np.sum(steps >= epoch)), on_trial)
            if turn < rounds and fresh and len(probes) > self.tilt.order + 1:
                targets = series[tail] + probes @ self.z
                rows = self.tilt.whiten(np.dstack([probes, targets]))[-fresh:]
                spread = static.error_spread(
                    rows[..., -1] - rows[..., :-1] @ self.z, self.tilt.variance
                )
                rows = (rows / spread[..., None]).reshape(-1, cost.p + 1)
                self.z, self.root = static.absorb(self.prior_z, self.prior_root, rows, survey)
        if fresh >= min(_TRIAL, most // 2) or not self.prior_z.any():
            self.prior_z, self.prior_root, self.absorbed = self.z, self.root, now
        if on_trial and self.tilt.taps is not on_trial.taps:
            self.first = self.epoch = epoch
        elif on_trial and now - epoch > _TRIAL:
            self.epoch = epoch
        self.expected = float(self.tilt.variance.mean())
        self.variance = min(self.variance, 2 * self.expected)
        self.last = series[-1].copy()
        if not (on_trial and self.tilt.taps is on_trial.taps):
            self.losses[1] = max(self.losses[1], np.sum(np.diff(series[-4:], axis=0) ** 2) / 3)
            self.losses[0] = min(self.losses[0], 2 * self.losses[1])
        self._forecast()

    def _fit_tilt(
        self, hessian: Array, series: Array, new: int, on_trial: Autoregression | None
    ) -> None:
        """A forecaster on trial stays unless one fitted to the `new` samples is clearly better."""
        directions = np.ascontiguousarray(np.linalg.eigh(np.nan_to_num(hessian))[1])
        own = series[-new:] if on_trial else series
        weights = self.tilt.sample_weights(own)
        if not on_trial and (rough := _rough_start(weights[self.tilt.order :])):
            own, weights = own[rough:], weights[rough:]
            self.first = self.fitted_at - len(own)
        self.tilt, unknowns = fit_autoregression(
            own, directions, self.rounding, weights, self.tilt.order
        )
        if on_trial and len(series) > on_trial.order + 2:
            errors = on_trial.whiten(series[..., None])[-new:, :, 0][2:]
            variance = (
                np.mean((errors * weights[-len(errors) :, None]) ** 2, axis=0) + self.rounding
            )
            handicap = 1.2 * math.exp((4 * unknowns + 6) / errors.size)
            if variance.sum() < handicap * self.tilt.variance.sum():
                self.tilt = replace(on_trial.primed(series), variance=variance)

    def errors(self) -> Array:
        """E (n, n) such that the forecast tilt has about covariance EEᵀ. A share θ is noise."""
        tilt = self.tilt
        scale = self.variance / (self.expected + 1e-300)
        return tilt.directions * np.sqrt(tilt.variance * scale * (1 - tilt.memory))

    def to_dict(self) -> dict[str, Any]:
        return storage.fields_of(self) | {"tilt": storage.fields_of(self.tilt)}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Follower":
        return storage.restored(cls, saved, tilt=storage.restored(Autoregression, saved["tilt"]))


def _filled(C: Array, y: Array) -> Array:
    """[C, y] (samples, n, p + 1), with unmeasured rows interpolated in time, C and y alike."""
    log = np.concatenate([C, y[..., None]], axis=2)
    for i in np.flatnonzero(np.isnan(y).any(axis=0)):
        known = np.flatnonzero(~np.isnan(y[:, i]))
        if len(known) == 0:
            log[:, i] = 0.0
            continue
        place = np.interp(np.arange(len(y)), known, np.arange(len(known)))
        share = (place % 1)[:, None]
        below, above = known[np.floor(place).astype(int)], known[np.ceil(place).astype(int)]
        log[:, i] = (1 - share) * log[below, i] + share * log[above, i]
    return log


def _rough_start(weights: Array) -> int:
    """How many of the first samples are unlike the rest: those taken far from the minimiser show
    every change of curvature as drift."""
    excess = np.cumsum(0.5 - weights[: len(weights) // 2])
    return int(np.argmax(excess)) + 1 if excess.max(initial=0) > 3 else 0


def _most_rows(n: int, p: int) -> int:
    return max(8 * p // n, int(3e7 / (n * p * p)))
