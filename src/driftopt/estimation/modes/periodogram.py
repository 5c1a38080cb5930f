"""Poles worth trying next: the peaks of the residual's damped periodogram, and a few real poles.

For a residual r and the row cⱼ of parameter j, the damped periodogram is

    P(decay, ω) = |Σ r·cⱼ·e^(−decay·s − iωs)|² / Σ (cⱼ·e^(−decay·s))²

It is about what a new mode with the exponent −decay + iω would take off the sum of squares.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from driftopt.arrays import Array
from driftopt.estimation.modes.fit import Fit

_PEAKS = 3  # of each of the two periodograms; each peak costs a score test
_MOST_NEIGHBOURS = 12  # known poles beside which another is tried
_WINDOW = 8.0  # e-foldings, after which a damped wave has no power left
_PADDING = 3  # transform length over signal length, so that a parabola locates a peak
_LARGEST_TRANSFORM = 1 << 23  # numbers in all, over the parameters
_STEPS_PER_SAMPLE = 50  # that are scanned at most, in a log with long gaps

_BAND = 21  # frequencies over which the spectrum's level is a median; a line covers four of them
_RAISED = 5.0  # times the lowest level; white noise stays below it
_LINE = 50.0  # times the level around it; noise, or the low end of a random walk, stays below it


class Pole(NamedTuple):
    """λ = exp(exponent) per step, with its conjugate if it is `paired`."""

    exponent: complex
    paired: bool


class _Peak(NamedTuple):
    power: float
    exponent: complex


def candidate_poles(fit: Fit) -> list[Pole]:
    structure, clock = fit.structure, fit.data.clock
    span = clock.span
    decays = np.geomspace(min(1.5 / span, 0.5), 1.0, max(3, min(8, int(np.log(span)))))
    hardly_any_decay, slow_growth = 0.1 / span, 0.7 / span
    reals = [slow_growth, *-decays]
    if clock.on_grid:  # a negative pole, which alternates in sign, has a meaning only there
        reals += [complex(-decay, np.pi) for decay in (hardly_any_decay, *decays[1::2])]
    slower_than_any_peak = complex(-0.3 / span, 2 / span)
    pairs = [slower_than_any_peak, *_peaks(fit, np.append(hardly_any_decay, decays[1:-1]))]

    # Beside a known pole the residual is projected away, so the periodogram is blind there.
    members = np.count_nonzero(structure.orders, axis=1)
    beside = structure.exponents - structure.widths(span) / 2
    for k in np.argsort(-members, kind="stable")[:_MOST_NEIGHBOURS]:
        if structure.paired[k]:
            pairs.append(beside[k])
        elif members[k] > 1:
            reals.append(beside[k])
    return [Pole(complex(real), False) for real in reals] + [Pole(pair, True) for pair in pairs]


def leaves_a_continuum(fit: Fit) -> bool:
    """Whether the residual's spectrum has a raised band, and no line left that stands out.

    Modes are lines, and random drift is a continuum. A long log shows the difference at once,
    while a search would go on adding modes to the band.
    """
    power = _Periodogram(fit).tapered()
    level = median_filter(power, _BAND, mode="mirror")
    raised = level.max() > _RAISED * np.quantile(level, 0.25)
    return bool(raised and (power < _LINE * level).all())


def _peaks(fit: Fit, decays: Array) -> list[complex]:
    """The exponents of the highest peaks for any one parameter, and for all parameters at once."""
    periodogram, p = _Periodogram(fit), fit.data.p
    of_one: list[_Peak] = []
    of_all: list[_Peak] = []
    for decay in decays:
        angles, power = periodogram.at(decay)
        of_one += _local_maxima(power[:p].max(axis=0), angles, decay)
        of_all += _local_maxima(power[p:].sum(axis=0), angles, decay)

    chosen: list[complex] = []
    for peaks in (of_one, of_all):
        quota = len(chosen) + _PEAKS
        for peak in sorted(peaks, key=lambda peak: -peak.power):
            resolved = all(
                abs(peak.exponent.imag - other.imag) > 1 / periodogram.span - other.real / 2
                for other in chosen
            )
            if resolved and len(chosen) < quota:
                chosen.append(peak.exponent)
    return chosen


class _Periodogram:
    """By FFT, with the rows summed into bins of time. Its first p rows are the parameters', and
    the other p are those of an orthonormal basis, whose powers add up."""

    def __init__(self, fit: Fit) -> None:
        data = fit.data
        rows = np.vstack([data.C, data.orthonormal_C])
        self.highest_angle = data.highest_angle
        self.bin_width = 1.0 if data.clock.on_grid else 0.5 / data.highest_angle
        # A log with long gaps, or a huge one, is scanned from its start as far as is affordable.
        affordable = self.bin_width * _LARGEST_TRANSFORM / len(rows) / _PADDING
        self.span = min(data.clock.span, _STEPS_PER_SAMPLE * len(data.steps), affordable)
        bin_of_row = np.round(data.s / self.bin_width).astype(int)
        first_rows = np.flatnonzero(np.diff(bin_of_row, prepend=-1))
        self.bins = bin_of_row[first_rows]
        self.products = np.add.reduceat(rows * fit.residual, first_rows, axis=1)
        self.energies = np.add.reduceat(rows * rows, first_rows, axis=1)

    def at(self, decay: float) -> tuple[Array, Array]:
        """Evenly spaced angles, and the power (2p, angles) at each."""
        reach = min(self.span, _WINDOW / decay)
        times = self.bins * self.bin_width
        window = np.exp(-decay * times[times <= reach])
        used = slice(len(window))
        norms = np.sqrt(self.energies[:, used] @ window**2) + 1e-150
        length = fft.next_fast_len(_PADDING * int(reach / self.bin_width) + 16, real=True)
        series = np.zeros((len(norms), length))
        series[:, self.bins[used]] = self.products[:, used] * window / norms[:, None]
        angles = 2 * np.pi * np.arange(length // 2 + 1) / (length * self.bin_width)
        spectrum = fft.rfft(series)[:, angles <= self.highest_angle]
        return angles[: spectrum.shape[1]], spectrum.real**2 + spectrum.imag**2

    def tapered(self) -> Array:
        """The power of all parameters at evenly spaced angles. Hann's window keeps lines narrow."""
        length = int(self.span / self.bin_width) + 1
        used = self.bins < length
        of_basis = self.products[len(self.products) // 2 :, used]
        series = np.zeros((len(of_basis), length))
        series[:, self.bins[used]] = of_basis * np.hanning(length)[self.bins[used]]
        spectrum = fft.rfft(series, fft.next_fast_len(length, real=True))
        return (spectrum.real**2 + spectrum.imag**2).sum(axis=0)


def _local_maxima(power: Array, angles: Array, decay: float) -> Iterator[_Peak]:
    """The highest ones, each placed by the parabola through it and its two neighbours."""
    maxima = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    for i in maxima[np.argsort(-power[maxima])[:_PEAKS]]:
        left, top, right = power[i - 1 : i + 2]
        shift = (right - left) / (2 * top - left - right) / 2
        yield _Peak(top, complex(-decay, angles[i] + shift * angles[1]))
