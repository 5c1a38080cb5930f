"""Residual analysis: what is left should be small, white, and the same at every x and time."""

import numpy as np

from driftopt.arrays import Array
from driftopt.estimation.checks.fitted_log import FittedLog
from driftopt.estimation.checks.outliers import studentised
from driftopt.estimation.checks.significance import FALSE_ALARM, f_test, regressors_test
from driftopt.estimation.modes.whiteness import serial_correlation

_MOSTLY_NOISE = 0.5  # residual over y
_CORRELATED = 4.0  # standard deviations, whose chance is about FALSE_ALARM
_SMALL = 1e-4  # residual over y, below which its spread is usually that of rounded digits
_UNEVEN = 0.1  # share of the ranks' variance, below which uneven noise hardly matters
_POWERS = range(5)  # of x or of time, on which residuals are regressed
_FEW_VARIABLES = 6  # with more, products of two variables are too many to test


def mostly_noise(fitted: FittedLog) -> str | None:
    """Shocks count as noise here, since a random part can follow any readings after the fact."""
    if fitted.noisy and fitted.unexplained_share * fitted.prediction_factor > _MOSTLY_NOISE:
        return "most of each reading is left as noise"
    return None


def correlated_in_time(fitted: FittedLog) -> str | None:
    if fitted.noisy and serial_correlation(fitted.fit.data, fitted.noise) > _CORRELATED:
        return "the residuals are correlated in time, from the noise or from drift that modes miss"
    return None


def varying_with_x_or_time(fitted: FittedLog) -> str | None:
    """A missing feature changes the residuals' size too, so it is looked for first."""
    if not fitted.noisy:
        return None
    if any(regressors_test(fitted.fit, rows) < FALSE_ALARM for rows in _polynomials_of_x(fitted)):
        return "the residuals depend on x, so a feature may be missing"
    if fitted.unexplained_share > _SMALL and _size_varies(fitted):
        return "the size of the residuals varies with time or with x"
    return None


def _polynomials_of_x(fitted: FittedLog) -> list[Array]:
    """Two sets of regressors (count, m), each with its own coefficients in each channel.

    The first has the powers of a channel's own variable, and the second the products with other
    variables. A single channel, such as a value, belongs to every variable.
    """
    x, channel = fitted.x, fitted.fit.data.channel
    variables = ((x - x.mean(axis=0)) / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)).T
    in_channel = channel == np.unique(channel)[:, None]
    single = len(in_channel) == 1
    owns = variables if single else [variables[channel, np.arange(len(channel))]]

    sets = [[own**power for own in owns for power in _POWERS]]
    if 1 < len(variables) <= _FEW_VARIABLES:
        products = [*variables, *variables**2, *(u * own for u in variables for own in owns)]
        if single:
            products += [u * own**2 for u in variables for own in owns]
        sets.append(products)
    return [np.vstack([in_channel * term for term in terms]) for terms in sets]


def _size_varies(fitted: FittedLog) -> bool:
    """A rank version of the Breusch-Pagan test, on time and the distance from the mean point.

    That distance is taken in each variable in turn and, for gradients, in each entry's own.
    """
    data, centred = fitted.fit.data, fitted.x - fitted.x.mean(axis=0)
    ranks = np.argsort(np.argsort(np.abs(studentised(fitted.fit))))
    ranks = ranks - ranks.mean()
    of_time = [(data.s / data.clock.span) ** power for power in _POWERS]
    distances = list(centred.T)
    if fitted.log.channels > 1:
        distances.append(centred[np.arange(data.m), data.channel])
    return any(_follows(ranks, [*of_time, each, np.abs(each)]) for each in distances)


def _follows(ranks: Array, trends: list[Array]) -> bool:
    """Whether the trends, of which the first is constant, explain much of the centred ranks."""
    explained = ranks @ np.linalg.qr(np.transpose(trends))[0][:, 1:]
    part, total, freedom = float(explained @ explained), float(ranks @ ranks), len(ranks) - 1
    chance = f_test(part=part, part_freedom=len(explained), total=total, total_freedom=freedom)
    return part > _UNEVEN * total and chance < FALSE_ALARM
