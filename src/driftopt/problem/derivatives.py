"""The features g(x) and their derivatives as *tables*: arrays whose entries are functions of x.

A table is made of SymPy expressions, which are differentiated exactly, or of a user's callable.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy

from driftopt.arrays import Array
from driftopt.errors import DriftoptError

_REAL_FUNCTIONS = {"real_abs": abs, "real_sign": lambda u: (u > 0) * 1 - (u < 0) * 1}


class SymbolicTable:
    """An array of expressions in x, of which only the non-zero entries are kept and computed.

    `entries` maps a position in the flattened array to its expression.
    Where an entry is undefined the result holds NaN; the caller decides what that means.
    """

    def __init__(
        self, symbols: list[sympy.Symbol], shape: tuple[int, ...], entries: dict[int, sympy.Expr]
    ) -> None:
        self.symbols, self.shape, self.entries = symbols, shape, entries
        self._positions = np.array(list(entries), dtype=int)
        self._size = math.prod(shape)

    def derivative(self) -> "SymbolicTable":
        """The table with a new first axis that runs over ∂/∂xᵢ."""
        entries = {}
        for position, expression in self.entries.items():
            used = expression.free_symbols
            for i, symbol in enumerate(self.symbols):
                if symbol in used and (slope := expression.diff(symbol)) != 0:
                    entries[i * self._size + position] = slope
        return SymbolicTable(self.symbols, (len(self.symbols), *self.shape), entries)

    @cached_property
    def constant(self) -> bool:
        return not any(expression.free_symbols for expression in self.entries.values())

    def at(self, x: Array) -> Array:
        """The value at one point x of shape (n,). Plain floats are faster here than NumPy."""
        table = np.zeros(self._size)
        try:
            table[self._positions] = self._with_floats(*x.tolist())
        except (ArithmeticError, ValueError, TypeError):  # NumPy gives NaN where `math` raises
            return self.over(x[None])[0]
        return table.reshape(self.shape)

    def over(self, points: Array) -> Array:
        """The values at points of shape (samples, n), stacked along a new first axis."""
        table = np.zeros((len(points), self._size))
        with np.errstate(all="ignore"):
            for position, column in zip(self._positions, self._with_arrays(*points.T)):
                table[:, position] = column
        return table.reshape(len(points), *self.shape)

    def precisely(self, x: Array) -> Array:
        """The value at one point of mpmath numbers, at mpmath's current precision."""
        table = np.full(self._size, mpmath.mpf(0), dtype=object)
        table[self._positions] = [mpmath.mpf(value) for value in self._with_mpmath(*x)]
        return table.reshape(self.shape)

    def _compile(self, module: str) -> Callable[..., Any]:
        expressions = list(self.entries.values())
        return sympy.lambdify(
            self.symbols, expressions, [_REAL_FUNCTIONS, module], docstring_limit=0
        )

    @cached_property
    def _with_floats(self) -> Callable[..., Any]:
        return self._compile("math")

    @cached_property
    def _with_arrays(self) -> Callable[..., Any]:
        return self._compile("numpy")

    @cached_property
    def _with_mpmath(self) -> Callable[..., Any]:
        return self._compile("mpmath")

    def __getstate__(self) -> dict[str, Any]:
        """Generated functions cannot be pickled; a worker process compiles its own."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_with")}


class CallableTable:
    """A user's function of x, behind the interface of `SymbolicTable`."""

    constant = False

    def __init__(self, function: Callable[[Array], Any], shape: tuple[int, ...], name: str) -> None:
        if not callable(function):
            raise DriftoptError(f"{name} is not callable. Pass a function of x.")
        self.function, self.shape, self.name = function, shape, name

    def at(self, x: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                return self._shaped(np.asarray(self.function(x.copy()), dtype=float))
        except ArithmeticError:
            return np.full(self.shape, np.nan)

    def over(self, points: Array) -> Array:
        return np.array([self.at(x) for x in points]).reshape(len(points), *self.shape)

    def precisely(self, x: Array) -> Array:
        raise DriftoptError("Callables run in float64 only. Write the features as expressions.")

    def _shaped(self, table: Array) -> Array:
        if table.squeeze().shape != tuple(size for size in self.shape if size != 1):
            raise DriftoptError(f"{self.name} returned shape {table.shape}. Return {self.shape}.")
        return table.reshape(self.shape)
