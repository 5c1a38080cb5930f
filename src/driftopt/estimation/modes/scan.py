"""Poles worth trying next: peaks of the residual's damped periodogram, and some slow ones."""

import numpy as np
from scipy import fft

from driftopt.arrays import Array
from driftopt.estimation.modes.fit import Fit

_PEAKS = 3  # of each kind: each costs a score test
_WINDOW = 8.0  # e-foldings, after which a damped wave has no power left
_LARGEST_TRANSFORM = 1 << 23  # numbers in all, over the parameters


def candidate_poles(fit: Fit) -> list[tuple[complex, bool]]:
    """Each pole's exponent, and whether it is a pair."""
    data, structure = fit.data, fit.structure
    span = data.clock.span
    rungs = max(3, min(8, int(np.log(span))))
    decays = np.geomspace(min(1.5 / span, 0.5), 1.0, rungs)
    reals = [0.7 / span, *-decays]
    if data.clock.on_grid:
        reals += [complex(-decay, np.pi) for decay in (0.1 / span, *decays[1::2])]
    pairs = [complex(-0.3 / span, 2 / span), *_peaks(fit, np.append(0.1 / span, decays[1:-1]))]
    # Beside a known pole the residual is projected away, so the periodogram is blind there.
    shared = np.argsort(-np.count_nonzero(structure.orders, axis=1), kind="stable")[:12]
    for k, width in zip(shared, structure.widths(span)[shared]):
        if structure.paired[k]:
            pairs.append(structure.exponents[k] - width / 2)
        elif np.count_nonzero(structure.orders[k]) > 1:
            reals.append(structure.exponents[k] - width / 2)
    return [(complex(real), False) for real in reals] + [(pair, True) for pair in pairs]


def _peaks(fit: Fit, decays: Array) -> list[complex]:
    """The highest peaks of |Σ r·C·e^(−decay·s − iωs)|², for one parameter and for all at once."""
    data, span = fit.data, fit.data.clock.span
    rows = np.vstack([data.C, data.orthonormal_C])
    tick = 1.0 if data.clock.on_grid else 0.5 / data.highest_angle
    # A log with long gaps, or a huge one, is scanned from its start for as far as is affordable.
    span = min(span, 50 * len(data.steps), tick * _LARGEST_TRANSFORM / len(rows) / 3)
    ticks = np.round(data.s / tick).astype(int)
    starts = np.flatnonzero(np.diff(ticks, prepend=-1))
    at = ticks[starts] * tick
    products = np.add.reduceat(rows * fit.residual, starts, axis=1)
    energies = np.add.reduceat(rows * rows, starts, axis=1)
    found: tuple[list, list] = [], []
    for decay in decays:
        window = np.exp(-decay * at[at <= min(span, _WINDOW / decay)])
        size = fft.next_fast_len(3 * int(min(span, _WINDOW / decay) / tick) + 16, real=True)
        series = np.zeros((len(rows), size))
        scale = np.sqrt(energies[:, : len(window)] @ window**2) + 1e-150
        series[:, ticks[starts[: len(window)]]] = (
            products[:, : len(window)] * window / scale[:, None]
        )
        angles = 2 * np.pi * np.arange(size // 2 + 1) / (size * tick)
        spectrum = fft.rfft(series)[:, angles <= data.highest_angle]
        power = spectrum.real**2 + spectrum.imag**2
        for peaks, curve in zip(found, (power[: data.p].max(axis=0), power[data.p :].sum(axis=0))):
            summits = 1 + np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:]))
            for i in summits[np.argsort(-curve[summits])[:_PEAKS]]:
                left, top, right = curve[i - 1 : i + 2]
                shift = (right - left) / (2 * top - left - right) / 2
                peaks.append((top, complex(-decay, angles[i] + shift * angles[1])))
    chosen: list[complex] = []
    for peaks in found:
        quota = len(chosen) + _PEAKS
        for _, pole in sorted(peaks, key=lambda peak: -peak[0]):
            apart = all(abs(pole.imag - o.imag) > 1 / span - o.real / 2 for o in chosen)
            if apart and len(chosen) < quota:
                chosen.append(pole)
    return chosen
