"""Linear algebra in float64 or at a chosen number of digits, behind one interface.

High-precision arrays are NumPy object arrays of mpmath numbers, so `@`, slicing and `np.kron`
read the same at any precision.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, limits
from driftopt.arrays import Array
from driftopt.problem.cost import Cost

# mpmath has one precision for the whole process, so threads take turns. They lose no speed by it:
# its arithmetic holds the interpreter's lock anyway.
_MPMATH_LOCK = threading.RLock()


@dataclass(frozen=True)
class Precision:
    """float64 when `digits` is None. Compute inside `with precision.active():`."""

    digits: int | None = None

    def __post_init__(self) -> None:
        if self.digits is not None:
            arrays.whole_number(self.digits, "digits", 16, limits.DIGITS)

    def __str__(self) -> str:
        return "float64" if self.digits is None else f"{self.digits} digits"

    @property
    def eps(self) -> float:
        """The gap between 1 and the next larger number."""
        if self.digits is None:
            return arrays.EPS
        bits = mpmath.libmp.dps_to_prec(self.digits)
        return 2.0 ** (1 - bits)

    @contextmanager
    def active(self) -> Iterator[None]:
        if self.digits is None:
            yield
        else:
            with _MPMATH_LOCK, mpmath.workdps(self.digits):
                yield

    def array(self, values: ArrayLike) -> Array:
        """Numbers at this precision. A float is read as it prints: 0.98 is 98/100."""
        if self.digits is None:
            return np.array(values, dtype=float)
        read = np.frompyfunc(_as_printed, 1, 1)
        with self.active():
            return np.asarray(read(np.array(values, dtype=object)), dtype=object)

    def output_matrices(self, cost: Cost, x: Array) -> Array:
        """C at each row of x (samples, n): shape (samples, n, p)."""
        matrices = cost.output_matrices(x.astype(float))
        return matrices if self.digits is None else np.array([cost.C.precisely(row) for row in x])

    def left_singular_vectors(self, matrix: Array) -> Array:
        if self.digits is None:
            return np.linalg.svd(matrix, full_matrices=False)[0]
        return _from_mpmath(mpmath.svd_r(mpmath.matrix(matrix.tolist()))[0])

    def singular_values(self, matrix: Array) -> Array:
        """In descending order, as floats. With `digits`, even the smallest are accurate."""
        if matrix.size == 0:
            return np.zeros(0)
        if self.digits is None:
            return np.linalg.svd(matrix, compute_uv=False)
        from scipy.linalg.lapack import dgejsv

        # Pivoted QR leaves a well-conditioned matrix with scaled rows. Its singular values survive
        # rounding to float64, and Jacobi's method finds them to high relative accuracy.
        reduced, _ = _pivoted_qr(matrix, matrix.shape[1])
        triangle = reduced[: min(matrix.shape)].astype(float)
        values, _, _, scaling, _, _ = dgejsv(triangle.T, joba=0, jobu=3, jobv=3, jobr=0, jobp=0)
        return np.sort(values * scaling[0] / scaling[1])[::-1]

    def solve(self, matrix: Array, right: Array) -> Array:
        """matrix⁺ · right, for a matrix of full column rank."""
        if self.digits is None:
            return np.linalg.lstsq(matrix, right, rcond=arrays.EPS**2)[0]
        columns = matrix.shape[1]
        reduced, order = _pivoted_qr(np.column_stack([matrix, right]), columns)
        solution = reduced[:columns, columns:]
        for k in reversed(range(columns)):  # back substitution
            solution[k] /= reduced[k, k]
            solution[:k] -= np.outer(reduced[:k, k], solution[k])
        return solution[np.argsort(order)].reshape(columns, *right.shape[1:])

    def eigenvalues(self, matrix: Array) -> Array:
        if self.digits is None:
            return np.linalg.eigvals(matrix).astype(complex)
        if len(matrix) == 1:
            return np.array([mpmath.mpc(matrix[0, 0])], dtype=object)
        return np.array(mpmath.eig(mpmath.matrix(matrix.tolist()), right=False), dtype=object)


def _as_printed(number: object) -> mpmath.mpf:
    return mpmath.mpf(number if isinstance(number, mpmath.mpf) else str(number))


def _from_mpmath(matrix: mpmath.matrix) -> Array:
    return np.array(matrix.tolist(), dtype=object)


def _pivoted_qr(matrix: Array, columns: int) -> tuple[Array, list[int]]:
    """Householder reduction of the first `columns` columns: Qᵀ·matrix, and their pivot order.

    mpmath's own QR does not pivot, and its SVD takes ten times as long at the size of M.
    """
    work, order = matrix.T.copy(), list(range(columns))  # work[j] is column j
    for k in range(min(columns, len(matrix))):
        largest_entries = np.abs(work[k:columns, k:].astype(float)).max(axis=1)
        pivot = k + int(np.argmax(largest_entries))
        work[[k, pivot]] = work[[pivot, k]]
        order[k], order[pivot] = order[pivot], order[k]
        # Reflecting in v = a + ‖a‖e₁ maps a to −‖a‖e₁. With the sign of a₁, nothing cancels.
        reflector = work[k, k:].copy()
        length = mpmath.sqrt(mpmath.fdot(reflector, reflector)) * (1 if reflector[0] >= 0 else -1)
        if length == 0:
            break
        reflector[0] += length
        for column in work[k + 1 :, k:]:
            column -= reflector * (mpmath.fdot(reflector, column) / (length * reflector[0]))
        work[k, k] = -length
        work[k, k + 1 :] = mpmath.mpf(0)
    return work.T, order
