"""Linear algebra for inner loops, where SciPy's own checks would take most of the time.

Each wrapper of LAPACK reads its status. A singular matrix gives NaN, because trial fits are often
singular and must simply lose. A model with NaN in it is refused when it is assembled.
"""

import numpy as np
from scipy.linalg import lapack

from driftopt.arrays import Array

_WORKSPACE = 1 << 15  # numbers, which lets LAPACK use its blocked routines


class QR:
    """A = QR for A (m, k), with Q kept as Householder reflections."""

    def __init__(self, matrix: Array, overwrite: bool = False) -> None:
        self._factored, self._tau, _, info = lapack.dgeqrf(matrix, _WORKSPACE, overwrite)
        succeeded("dgeqrf", info)

    @property
    def R(self) -> Array:
        return np.triu(self._factored[: len(self._tau)])

    @property
    def Q(self) -> Array:
        """The first k columns of Q, shape (m, k)."""
        Q, _, info = lapack.dorgqr(self._factored, self._tau, _WORKSPACE)
        succeeded("dorgqr", info)
        return Q

    def rotate(self, columns: Array) -> Array:
        """Qᵀ·columns for the full Q (m, m) and columns (m, c)."""
        workspace = _WORKSPACE if columns.shape[1] > 1 else 1
        rotated, _, info = lapack.dormqr("L", "T", self._factored, self._tau, columns, workspace)
        succeeded("dormqr", info)
        return rotated

    def solve(self, y: Array) -> Array:
        """The x (k,) that minimises ‖Ax − y‖."""
        k = len(self._tau)
        return solve_upper(self._factored[:k], self.rotate(y[:, None])[:k, 0])


def least_squares(matrix: Array, y: Array) -> Array:
    """The x that minimises ‖matrix·x − y‖, for a small matrix of full column rank."""
    _, solution, info = lapack.dgels(matrix, y)
    solution = solution[: matrix.shape[1]]
    return solution if succeeded("dgels", info) else np.full_like(solution, np.nan)


def solve_upper(R: Array, b: Array, transposed: bool = False) -> Array:
    """R⁻¹b, or R⁻ᵀb, for the upper triangle of R."""
    solution, info = lapack.dtrtrs(R, b, trans=int(transposed))
    return solution if succeeded("dtrtrs", info) else np.full_like(solution, np.nan)


def invert_triangle(matrix: Array, lower: bool = False) -> Array:
    inverse, info = lapack.dtrtri(matrix, lower=int(lower))
    return inverse if succeeded("dtrtri", info) else np.full_like(inverse, np.nan)


def succeeded(routine: str, info: int) -> bool:
    """False if the matrix was singular. A negative status is a bug in the call."""
    if info < 0:
        raise RuntimeError(f"LAPACK's {routine} refused its argument {-info}.")
    return info == 0


def unit_rows(rows: Array) -> Array:
    """Each row at length 1. A row of zeros stays as it is."""
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)


def row_norms(rows: Array) -> Array:
    """The length of each row, safe from overflow in the squares."""
    return np.hypot.reduce(rows, axis=1, initial=0.0)
