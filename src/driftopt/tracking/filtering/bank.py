"""The filter bank: candidate models of the drift, weighted by how well they have predicted.

Each candidate also estimates its own noise variance. `weights.py` has the equations of both.
"""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.drift import models
from driftopt.tracking.filtering.stack import FITTED_RATIO, Stack
from driftopt.tracking.filtering.weights import noise_factors, rescored, weights_of
from driftopt.tracking.history import Samples
from driftopt.tracking.measurement.model import Forecast, MeasurementModel

_FITTED_SCORE = -3.0  # a new autoregression must predict well for a few steps before it counts
_LEAST_GAIN = 0.97  # the share of a random walk's error variance that it may leave
_RECENT_ERRORS = 32  # from which its noise is first estimated


class Gaps(NamedTuple):
    """After partial readings: each channel's `errors` (channels,), which grew over `steps`.

    The errors are 0 for the channels that are `missing` now.
    """

    errors: Array
    steps: Array
    missing: Array


class Prediction(NamedTuple):
    """Every candidate's prediction of one reading, set against it.

    `innovations` (candidates, width) are of the augmented measurement. `errors` (candidates,
    channels) follow from them and z, and should have the `variances` (candidates,). `error` and
    `variance` are the weighted means, and `rows` (channels, p) the regressors of z in `error`.
    `move` (n,) is the part of our own move that the candidates did not predict.
    """

    innovations: Array
    errors: Array
    variances: Array
    error: Array
    variance: float
    rows: Array
    move: Array
    gaps: Gaps | None


@dataclass
class FilterBank:
    """The first of the `stacks` holds the fixed candidates, and a second the fitted autoregression.

    `scores`, `noise` variances and the `last_ratios` of squared error to variance have one entry
    for each candidate. `centre` (n,) is our estimate of the optimum at the last reading. If a
    channel has been skipped, `missed` counts each one's misses in a row, and `gap_variance` is the
    square of its recent errors after a gap.
    """

    sensor: MeasurementModel
    stacks: list[Stack]
    scores: Array
    noise: Array
    last_ratios: Array
    centre: Array
    missed: Array | None = None
    gap_variance: Array | None = None
    updates: int = 0

    def __post_init__(self) -> None:
        self._weigh()

    @classmethod
    def start(cls, sensor: MeasurementModel, u: Array, y: Array, curvature: float) -> "FilterBank":
        """The bank after its first reading, for a cost of about this curvature."""
        stack, noise = Stack.fixed(sensor, u, y)
        return cls(
            sensor,
            stacks=[stack],
            scores=np.zeros(stack.count),
            noise=curvature * curvature * noise,
            last_ratios=np.ones(stack.count),
            centre=u,
        )

    def compare(self, u: Array, y: Array, centre: Array, z: Array) -> Prediction:
        """Set a reading y at u against the candidates, while our estimate was `centre`."""
        sensor, fixed, weights, missing = self.sensor, self.stacks[0], self.weights, np.isnan(y)
        partial = bool(np.count_nonzero(missing))
        fixed.recentre(centre - self.centre, u - centre)
        self.centre = centre

        measurement = sensor.augmented(u, np.where(missing, 0.0, y) if partial else y)
        by_stack = [stack.innovations(measurement) for stack in self.stacks]
        innovations, variances = (np.concatenate(parts) for parts in zip(*by_stack))
        variances = variances * self.noise
        mean = weights.dot(innovations)
        errors, rows, gaps = sensor.errors(innovations, z), sensor.regressors(mean), None

        if partial or self.missed is not None:
            # Channels share their gains, which suit one step. So a missing entry is taken to be as
            # predicted, and an error that grew over several steps is spread over them.
            steps = np.ones(len(y)) if self.missed is None else 1 + self.missed
            share, whole = ~missing / steps, weights.dot(errors)
            innovations[:, : len(y)] -= whole * (1 - share)
            errors, rows = errors - whole * (1 - share), rows * share[:, None]
            gaps = Gaps(whole * ~missing, steps, missing)
        return Prediction(
            innovations=innovations,
            errors=errors,
            variances=variances,
            error=weights.dot(errors),
            variance=float(weights.dot(variances)),
            rows=rows,
            move=sensor.unexplained_move(u, mean, fixed.state, weights),
            gaps=gaps,
        )

    def allow_jump(self, variance: float) -> None:
        """Let the drift jump, but not in the autoregression, which may learn to predict jumps."""
        fixed = self.stacks[0]
        fixed.allow_jump(variance / self.noise[: fixed.count])

    def update(self, prediction: Prediction, mean_square: float, least_variance: float) -> None:
        """Correct every candidate, rescore it, and predict the next step.

        `mean_square` is that of the bank's error. No candidate expects less than `least_variance`.
        """
        gaps, first, measured = prediction.gaps, 0, self.sensor.channels
        for stack in self.stacks:
            stack.update(prediction.innovations[first : first + stack.count])
            if gaps:
                stack.catch_up(gaps.errors, gaps.steps)
            stack.predict()
            first += stack.count
        if gaps:
            measured -= int(gaps.missing.sum())
            self._note_gaps(gaps)
        squares = np.vecdot(prediction.errors, prediction.errors)
        least = least_variance * self.noise / prediction.variances
        self._learn_noise(squares / (measured * prediction.variances), least)
        tempering = self.sensor.tuning.tempering
        self.scores = rescored(self.scores, squares, prediction.variance, mean_square, tempering)
        self._weigh()

    def skip(self) -> None:
        """Predict the next step without a reading."""
        for stack in self.stacks:
            stack.predict()

    def forecast(self, ahead: int) -> Forecast:
        """For the step that is `ahead` steps after the next reading's."""
        states = [stack.ahead(ahead) for stack in self.stacks]
        gap_variance = None if self.missed is None else self.gap_variance
        return Forecast(states, self.weights, self.noise, gap_variance)

    @property
    def variance(self) -> float:
        """Of the error in one channel of the next reading."""
        of_drift = np.concatenate([stack.state.cov[:, 0, 0] for stack in self.stacks])
        return float(self.weights @ (self.noise * (1 + of_drift)))

    def refit(self, samples: Samples, z: Array) -> None:
        """Replace the autoregression by one that is fitted to the drift in these samples."""
        sensor, fixed = self.sensor, self.stacks[0].count
        drift = samples.y - sensor.design(samples.u) @ z
        fit = models.autoregression(np.diff(drift, axis=0), sensor.tuning.autoregression_order)
        score = max([_FITTED_SCORE, *self.scores[fixed:]])
        self.stacks, self.scores = self.stacks[:1], self.scores[:fixed]
        self.noise, self.last_ratios = self.noise[:fixed], self.last_ratios[:fixed]
        errors = fit.errors[np.isfinite(fit.errors)][-_RECENT_ERRORS:]
        if fit.unexplained < _LEAST_GAIN and errors.any():
            whole = np.flatnonzero(np.isfinite(drift).all(axis=1))
            first = whole[-2 * len(fit.coefficients) - 1 :][0]
            warm_up = Samples(*(column[first:] for column in samples))
            # A pole that grows would carry the forecast far away during a gap in the readings.
            self.stacks.append(Stack.fitted(sensor, models.stabilised(fit.coefficients), warm_up))
            self.scores = np.append(self.scores, score)
            self.noise = np.append(self.noise, errors.mean() / FITTED_RATIO)
            self.last_ratios = np.append(self.last_ratios, 1.0)
        self._weigh()

    def copy(self) -> "FilterBank":
        """A bank that can go on apart. No method changes a shared array in place."""
        twin = copy(self)
        twin.stacks = [copy(stack) for stack in self.stacks]
        return twin

    def _note_gaps(self, gaps: Gaps) -> None:
        missed = gaps.steps * gaps.missing
        self.missed = missed if missed.any() else None
        before = np.zeros(len(missed)) if self.gap_variance is None else self.gap_variance
        squares = gaps.errors**2 * (gaps.steps > 1)
        faded = np.maximum(squares, (1 - self.sensor.tuning.noise_rate) * before)
        self.gap_variance = np.where(gaps.missing, before, faded)

    def _learn_noise(self, ratios: Array, least: Array) -> None:
        """Move each noise variance by the ratio of the squared error to its expected value."""
        self.updates += 1
        factors = noise_factors(
            ratios, self.last_ratios, self.updates, self.sensor.tuning.noise_rate
        )
        self.noise, self.last_ratios = np.maximum(self.noise * factors, least), ratios

    def _weigh(self) -> None:
        self.scores, self.weights = weights_of(self.scores, self.sensor.tuning.score_floor)
