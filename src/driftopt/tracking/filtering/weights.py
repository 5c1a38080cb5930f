"""How a bank of candidates learns from its errors. Leading axes stack independent banks.

This is multiple-model adaptive estimation (Magill, 1965), with a fading and tempered likelihood:

    scoreₘ ← memory·scoreₘ − tempering·|eₘ|²/s,    weightₘ ∝ exp(scoreₘ)

Here eₘ is candidate m's prediction error and s the error variance of the whole bank.
"""

import numpy as np

from driftopt.arrays import Array

_MEMORY = 0.985  # of the scores; it spans several periods of a daily drift
_SCORE_TAILS = 0.2  # the share of a squared error that is added to s, so that no one error decides
_PRIOR_SAMPLES = 3.0  # what the first guess of the noise counts for
_LARGEST_RATIO = 6.0  # of a squared error to its variance, unless the last was as large
_STUDENT_FREEDOM = 7.0  # of the t by which errors are weighted so that a jump hardly moves z

Number = Array | float


def rescored(
    scores: Array, squares: Array, variance: Number, mean_square: Number, tempering: float
) -> Array:
    """After each candidate's squared error, and the `mean_square` of the bank's own."""
    return _MEMORY * scores - tempering / (variance + _SCORE_TAILS * mean_square) * squares


def weights_of(scores: Array, floor: float) -> tuple[Array, Array]:
    """The scores, with none further behind than the `floor`, and their weights."""
    scores = np.maximum(scores - scores.max(axis=-1, keepdims=True), -floor)
    weights = np.exp(scores)
    return scores, weights / weights.sum(axis=-1, keepdims=True)


def noise_factors(ratios: Array, last_ratios: Array, updates: Number, rate: float) -> Array:
    """What each noise variance is multiplied by, from the ratios of squared error to variance."""
    share = np.maximum(rate, _PRIOR_SAMPLES / (updates + 1 + _PRIOR_SAMPLES))
    counted = np.minimum(ratios, np.maximum(last_ratios, _LARGEST_RATIO))
    return np.asarray(1 - share + share * counted)


def student_excess(nis: Number, channels: int) -> Number:
    """The share of its variance that is added for a large error, as Student's t would have it."""
    return np.maximum((_STUDENT_FREEDOM + channels * nis) / (_STUDENT_FREEDOM + channels) - 1, 0.0)


def student_log_density(errors: Array, variances: Array) -> Array:
    """Of that t, up to a constant."""
    tails = (_STUDENT_FREEDOM + 1) * np.log1p(errors**2 / variances / _STUDENT_FREEDOM)
    return np.asarray(-(np.log(variances) + tails) / 2)
