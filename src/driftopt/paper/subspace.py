"""The paper's identification, step for step. It checks nothing: see `conditions` for that.

Symbols are the paper's, with `_bar` for quantities in the coordinates that the SVD happens to give.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from driftopt.arrays import Array
from driftopt.problem.precision import Precision


@dataclass
class Steps:
    """Each step as a property, computed on first use inside `with precision.active():`.

    C (N+1, n, p) and y (N+1, n) are the output matrices and gradients at t = 0 … N, and x is
    held for t ≤ N0.
    """

    C: Array
    y: Array
    N0: int
    precision: Precision

    @property
    def n(self) -> int:
        return self.C.shape[1]

    @property
    def p(self) -> int:
        return self.C.shape[2]

    @cached_property
    def hankel(self) -> Array:
        """Y_h, with block (i, j) = y(i + j): p columns, and block rows for every held sample.

        At N0 = 2p − 2 that is the paper's p block rows.
        """
        block_rows = self.N0 + 2 - self.p
        return np.column_stack([self.y[j : j + block_rows].ravel() for j in range(self.p)])

    @cached_property
    def O_bar(self) -> Array:
        """Ō = Ū from Y_h = UΣVᵀ: the observability matrix, up to the unknown T."""
        return self.precision.left_singular_vectors(self.hankel)[:, : self.p]

    @cached_property
    def A_bar(self) -> Array:
        """The shift equation Ā = Ō₁⁺Ō₂, shape (p, p)."""
        return self.precision.solve(self.O_bar[: -self.n], self.O_bar[self.n :])

    @cached_property
    def z_bar(self) -> Array:
        """z̄(0) … z̄(N), shape (N+1, p): the first p from Ō⁺Y_h, the rest by z̄(t+1) = Āz̄(t)."""
        z_bar = list((self.O_bar.T @ self.hankel).T)
        while len(z_bar) < len(self.y):
            z_bar.append(self.A_bar @ z_bar[-1])
        return np.array(z_bar)

    @cached_property
    def M(self) -> Array:
        """Block rows z̄(t)ᵀ ⊗ C(t) for t = N0+1 … N: shape (n(N − N0), p²)."""
        return np.vstack([np.kron(self.z_bar[t][None], self.C[t]) for t in self._moving])

    @cached_property
    def W(self) -> Array:
        """Theorem 2's block rows (1ᵀ ⊗ C(t))·(D ⊗ I)^(t − N0 − 1), with D the eigenvalues of Ā.

        A conjugate pair of columns is replaced by √2 times its real and imaginary parts. That
        change is unitary, so this real matrix has the singular values of the paper's W.
        """
        eigenvalues = self.precision.eigenvalues(self.A_bar)
        root_two = self.precision.array([2])[0] ** 0.5

        def real_power(eigenvalue: complex, k: int) -> float:
            power = eigenvalue**k
            if abs(eigenvalue.imag) <= self.precision.eps**0.5 * abs(eigenvalue):
                return power.real
            return root_two * (power.real if eigenvalue.imag > 0 else power.imag)

        return np.vstack(
            [
                np.kron([[real_power(eigenvalue, k) for eigenvalue in eigenvalues]], self.C[t])
                for k, t in enumerate(self._moving)
            ]
        )

    @cached_property
    def T_inverse(self) -> Array:
        """T⁻¹ = vec⁻¹(M⁺Y_v), shape (p, p)."""
        stacked = self.precision.solve(self.M, self.y[self.N0 + 1 :].ravel())
        return stacked.reshape(self.p, self.p, order="F")

    @cached_property
    def A(self) -> Array:
        """A = T⁻¹ĀT, in the original coordinates."""
        return self.precision.solve(self.T_inverse.T, (self.T_inverse @ self.A_bar).T).T

    @cached_property
    def z0(self) -> Array:
        """z(0) = T⁻¹z̄(0)."""
        return self.T_inverse @ self.z_bar[0]

    @property
    def _moving(self) -> range:
        return range(self.N0 + 1, len(self.y))


def last_held_time(x: Array) -> int:
    """N0: the last t with x(t) = x(0) throughout."""
    moved = np.flatnonzero((x != x[0]).any(axis=1))
    return int(moved[0]) - 1 if len(moved) else len(x) - 1
