"""Fit modes to a window of the history, and start a filter from the fit."""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack, qr

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.modal.identification import measurements, quiet_single_thread, require_determined
from driftopt.modal.robust import fit_robustly
from driftopt.modal.structure import Structure
from driftopt.tracking.filter import STEEP, ModeFilter, start_filter
from driftopt.tracking.history import without_gross_outliers
from driftopt.tracking.probes import Prober


def fit_filter(
    prober: Prober,
    window: tuple[Array, Array, Array],
    budget: float,
    known: ModeFilter | None = None,
    static: Array | None = None,
) -> tuple[ModeFilter | None, Array]:
    """A filter, if the window (steps, x, y) determines one, and y without its outliers.

    Samples taken at the optimum say little about curvature. Given a `static` z (p,), each is
    moved to a random probe with the gradient that z predicts there, which lends them z's curvature.
    """
    cost, (steps, x, y) = prober.cost, window
    y = without_gross_outliers(y)
    C, targets = cost.C.over(x), y
    if static is not None:
        moved = cost.C.over(prober.scatter(x, int(steps[-1])))
        C, targets = moved, y + (moved - C) @ static
    with quiet_single_thread():
        survey = prober.survey(x[-1])
        used = _independent(survey[:, ~np.isnan(y).all(axis=0)].reshape(-1, cost.p))
        names = [cost.features[j] for j in np.flatnonzero(used)]
        try:
            data = measurements(names, C[:, :, used], targets, steps.astype(float))
            start = _start(known, used, data.clock.step)
            found = fit_robustly(data, cost.n, budget, start, total=1.5 * budget)
            require_determined(names, found)
        except DriftoptError:
            return None, y
        fit, cleaned = found.fit, y.copy()
        cleaned[tuple(index[found.outliers] for index in np.nonzero(~np.isnan(y)))] = np.nan
        orders = np.zeros((len(fit.structure), cost.p), int)
        orders[:, used] = fit.structure.orders
        structure, units = (
            replace(fit.structure, orders=orders),
            data.units[fit.structure.columns.feature],
        )
        root, singular = lapack.dtrtri(fit.jacobian[1])
        root[: len(units)] *= units[:, None]
        rash = structure.unknowns > data.m / 2 or structure.exponents.real.max() > STEEP
        if singular or (rash and not fit.exact) or not np.isfinite(root).all():
            return None, cleaned
        # Curvature that has been constant is left so: near the optimum nothing would hold it.
        flat = np.ptp(survey, axis=0).max(axis=0) == 0
        columns = structure.columns
        loose = flat[columns.feature] | ~structure.is_constant[columns.mode] | ~flat.any()
        started = start_filter(
            structure,
            fit.amplitudes * units,
            root / data.y_unit,
            data.clock,
            weights=found.weights,
            loose=loose * units / data.y_unit / cost.n**0.5 / 4.0**columns.power,
            variance=fit.variance * data.y_unit**2,
        )
        started.note_rounding(C[-1], started.parameters(int(steps[-1]) + 1), len(steps))
    return started, cleaned


def _independent(rows: Array) -> Array:
    """A mask of columns that span the rest: repeated features and fixed variables add none."""
    used = np.zeros(rows.shape[1], bool)
    if rows.any() and np.isfinite(rows).all():
        triangle, order = qr(rows / (np.abs(rows).max(axis=0) + 1e-300), mode="r", pivoting=True)
        sizes = np.abs(triangle.diagonal())
        used[order[: np.count_nonzero(sizes > 1e-11 * sizes[0])]] = True
    return used if used.any() else ~used


def _start(known: ModeFilter | None, used: Array, tick: float) -> Structure | None:
    if known is None or known.tick != tick or not np.isfinite(known.structure.exponents).all():
        return None
    return replace(known.structure, orders=known.structure.orders[:, used]).tidy()
