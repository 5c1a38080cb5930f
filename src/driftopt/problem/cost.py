"""The cost f(x, z) = g(x)ᵀz, with known features g and hidden parameters z.

Its gradient ∇f = C(x)z is linear in z. The paper calls C(x) = ∂gᵀ/∂x the output matrix.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftopt import arrays, limits
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.problem import expressions
from driftopt.problem.derivatives import CallableTable, SymbolicTable

Table = SymbolicTable | CallableTable


class Cost:
    """p features of n variables, with exact derivatives.

    `features` are expressions such as "2*x1*x2". `variables` fixes the order of x; by default it
    is the order in which the names first appear, except that x1, x2, … go by number.

    `g` (p,), `C` (n, p) and `H` (n, n, p) are the features and their first and second derivatives.
    They skip the checks that the methods make, for use in inner loops.
    """

    g: Table
    C: Table

    def __init__(self, features: Sequence[str], variables: Sequence[str] | None = None) -> None:
        self.features = _names(features, "features", limits.PARAMETERS)
        if variables is None:
            variables = expressions.variables_in(self.features)
            if not variables:  # let the parser say what is wrong with the text, if anything is
                expressions.parse(self.features[0], {})
        self.variables = _names(variables, "variables", limits.VARIABLES)
        symbols = expressions.symbols_for(self.variables)
        parsed = {j: expressions.parse(text, symbols) for j, text in enumerate(self.features)}
        self.g = SymbolicTable(list(symbols.values()), (self.p,), parsed)
        self.C = self.g.derivative()

    @classmethod
    def polynomial(cls, n: int | Sequence[str], degree: int) -> "Cost":
        """Every monomial of degree 1 to `degree`, times its multinomial coefficient.

        `n` is the number of variables x1 … xn, or a list of their names.
        With these weights z holds the distinct entries of symmetric tensors, lowest degree first.
        """
        if isinstance(n, Iterable) and not isinstance(n, str):
            variables = _names(n, "variables", limits.VARIABLES)
            expressions.symbols_for(variables)  # refuses what is no name
        else:
            size = arrays.whole_number(n, "n", 1, limits.VARIABLES)
            variables = [f"x{i + 1}" for i in range(size)]
        degree = arrays.whole_number(degree, "degree", 1, limits.EXPONENT)
        count = math.comb(len(variables) + degree, degree) - 1
        limits.require_at_most(count, limits.PARAMETERS, "features", "Lower n or the degree.")
        return cls(
            [
                _monomial(Counter(factors))
                for order in range(1, degree + 1)
                for factors in combinations_with_replacement(variables, order)
            ],
            variables,
        )

    @classmethod
    def quadratic(cls, n: int | Sequence[str]) -> "Cost":
        """bᵀx + xᵀHx, with z = (b, the upper triangle of H row by row)."""
        return cls.polynomial(n, 2)

    @classmethod
    def from_callables(
        cls,
        features: Callable[[Array], ArrayLike],
        output_matrix: Callable[[Array], ArrayLike],
        hessians: Callable[[Array], ArrayLike],
        *,
        n: int,
        p: int,
    ) -> "Cost":
        """A cost from functions of x (n,): g (p,), C = ∂gᵀ/∂x (n, p) and ∂²g/∂x² (n, n, p)."""
        n = arrays.whole_number(n, "n", 1, limits.VARIABLES)
        p = arrays.whole_number(p, "p", 1, limits.PARAMETERS)
        cost = cls.__new__(cls)
        cost.features = [f"g{j + 1}" for j in range(p)]
        cost.variables = [f"x{i + 1}" for i in range(n)]
        cost.g = CallableTable(features, (p,), "features")
        cost.C = CallableTable(output_matrix, (n, p), "output_matrix")
        cost.H = CallableTable(hessians, (n, n, p), "hessians")
        return cost

    @cached_property
    def H(self) -> Table:
        assert isinstance(self.C, SymbolicTable)
        return self.C.derivative()

    @property
    def n(self) -> int:
        return len(self.variables)

    @property
    def p(self) -> int:
        return len(self.features)

    @property
    def is_quadratic(self) -> bool:
        """Whether the Hessian is known not to depend on x."""
        return self.H.constant

    def value(self, x: ArrayLike, z: ArrayLike) -> float:
        """f(x, z) = g(x)ᵀz."""
        return float(self._checked(self.g, x) @ arrays.vector(z, self.p, "z"))

    def output_matrix(self, x: ArrayLike) -> Array:
        """C(x) = ∂gᵀ/∂x, shape (n, p)."""
        return self._checked(self.C, x)

    def output_matrices(self, x: ArrayLike) -> Array:
        """C at each row of x (samples, n): shape (samples, n, p)."""
        points = arrays.samples(x, self.n, "x", names=self.variables)
        matrices = self.C.over(points)
        defined = np.isfinite(matrices).all(axis=1) & np.isfinite(self.g.over(points))
        if not defined.all():
            row, feature = np.argwhere(~defined)[0]
            raise self._undefined(feature, points[row], f" (sample {row + 1})")
        return matrices

    def gradient(self, x: ArrayLike, z: ArrayLike) -> Array:
        """∇f = C(x)z, shape (n,)."""
        return self.output_matrix(x) @ arrays.vector(z, self.p, "z")

    def hessian(self, x: ArrayLike, z: ArrayLike) -> Array:
        """∇²f = Σⱼ zⱼ ∇²gⱼ(x), shape (n, n)."""
        return self._checked(self.H, x) @ arrays.vector(z, self.p, "z")

    def defined_at(self, x: Array) -> bool:
        """Whether every feature and its slope is finite at x (n,)."""
        return bool(np.isfinite(self.g.at(x)).all() and np.isfinite(self.C.at(x)).all())

    def to_dict(self) -> dict[str, Any]:
        symbolic = isinstance(self.g, SymbolicTable)
        return {"features": self.features, "variables": self.variables, "symbolic": symbolic}

    @classmethod
    def from_dict(cls, saved: dict[str, Any], given: "Cost | None" = None) -> "Cost":
        """The saved cost. Callables cannot be saved, so such a cost must be `given` again."""
        if given is None:
            if not saved["symbolic"]:
                raise DriftoptError("The saved cost was made of callables. Pass it as cost=.")
            return cls(saved["features"], saved["variables"])
        if not isinstance(given, Cost) or given.to_dict() != saved:
            raise DriftoptError("cost is not the cost that was saved. Pass the same features.")
        return given

    def __repr__(self) -> str:
        return f"Cost({self.features}, variables={self.variables})"

    def _checked(self, table: Table, x: ArrayLike) -> Array:
        """The table at x, or an error that names the feature which is undefined there."""
        point = arrays.vector(x, self.n, "x", names=self.variables)
        values = table.at(point)
        defined = np.isfinite(values).reshape(-1, self.p).all(axis=0)
        defined &= np.isfinite(self.g.at(point))
        if not defined.all():
            raise self._undefined(int(np.argmin(defined)), point)
        return values

    def _undefined(self, feature: int, x: Array, where: str = "") -> DriftoptError:
        return DriftoptError(
            f"The feature {quoted(self.features[feature])} or its derivative is undefined at "
            f"x = {x.tolist()}{where}. Keep x inside the feature's domain."
        )


def require_cost(cost: object) -> None:
    if not isinstance(cost, Cost):
        raise DriftoptError(f"cost is {quoted(cost)}. Pass a Cost, such as Cost(['x', 'x**2']).")


def _names(given: Iterable[str], what: str, limit: int) -> list[str]:
    if isinstance(given, str) or not isinstance(given, Iterable) or not (names := list(given)):
        raise DriftoptError(f"{what} is {quoted(given)}. Give a list of one or more strings.")
    limits.require_at_most(len(names), limit, what, "Use fewer.")
    return names


def _monomial(powers: Counter[str]) -> str:
    """The text of a product of powers times its multinomial coefficient, such as 3*x1**2*x2."""
    weight = math.factorial(powers.total()) // math.prod(map(math.factorial, powers.values()))
    factors = [name if power == 1 else f"{name}**{power}" for name, power in powers.items()]
    return "*".join(([str(weight)] if weight > 1 else []) + factors)
