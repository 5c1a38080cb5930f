"""What a sweep may set beside the methods: formulas without their guards, a fit that is told the
true poles, and Cramér-Rao bounds."""

import numpy as np

from cramer_rao import Mode, modes_of, tracking_limit
from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.estimation.modes.fit import refine
from driftopt.estimation.modes.measurements import Measurements
from driftopt.estimation.modes.structure import Structure
from driftopt.paper.identification import identify_unchecked
from driftopt.solve.path import minimizer_path
from schema.keys import Experiment


def forecast_path(method: str, e: Experiment, x: Array, y: Array) -> Array:
    """The points after the log (x, y), by "paper_unchecked" or "dense"."""
    cost, t = e.cost, np.arange(len(x), e.track_until + 1)
    z = _dense(e, x, y, t) if method == "dense" else identify_unchecked(cost, x, y).predict(t)
    if e.bounds or not cost.is_quadratic:
        return minimizer_path(cost, z, x[-1], e.bounds).filled(np.nan)
    # The stationary point, as the closed form gives it whether H ≻ 0 or not.
    inverses = np.linalg.pinv(np.einsum("ijk,tk->tij", cost.H.at(x[0]), z), rtol=0)
    return -np.einsum("tij,tj->ti", inverses, z @ cost.C.at(0 * x[0]).T)


def _dense(e: Experiment, x: Array, y: Array, t: Array) -> Array:
    """No selection of structure: every parameter in every mode, started at the true poles."""
    exponents = np.log([pole for pole, _ in _true_modes(e, dense=True)])
    everywhere = np.ones((len(exponents), e.cost.p), int)
    dense = Structure(exponents, exponents.imag != 0, np.zeros(len(exponents), bool), everywhere)
    data = Measurements.of(e.cost.output_matrices(x), y, np.arange(len(x), dtype=float))
    fit = refine(data, dense, polish=True)
    return fit.structure.evaluate(fit.amplitudes, t, data.clock.span).T * data.units


def bound(e: Experiment, x: Array, z: Array, optimum: Array, *, dense: bool) -> float:
    """The Cramér-Rao bound on the tracking error. If `dense`, the zeros of A are not known."""
    if e.bounds or any(e.process_noise) or np.isnan(optimum[e.first_scored :]).any():
        raise DriftoptError("The bound needs a free minimiser at each step, and no process noise.")
    modes = _true_modes(e, dense=dense)
    return e.noise * tracking_limit(e.cost, x, modes, z, optimum, e.first_scored)


def _true_modes(e: Experiment, *, dense: bool) -> list[Mode]:
    poles = np.linalg.eigvals(np.array(e.A))
    # A repeated eigenvalue comes out split by about the square root of rounding.
    if np.sum(np.abs(poles[:, None] - [*poles, 0]) < 1e-7) > len(poles):
        raise DriftoptError("It needs an A whose eigenvalues are distinct and not zero.")
    return modes_of(np.array(e.A), dense=dense)
