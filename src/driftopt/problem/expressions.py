"""Parse a feature such as `2*x1*x2` into SymPy against a whitelist.

The text is never evaluated. Its syntax tree is rebuilt node by node from symbols of our own, so
no character of it reaches the code that SymPy later generates.
"""

import ast
import keyword
import operator
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy

from driftopt import limits
from driftopt.errors import DriftoptError, quoted

# Constants are floats with digits to spare: exact powers of rationals can take for ever.
_DIGITS = limits.DIGITS + 20
_LARGEST_EXACT = 10_000
_SYMPY_FUNCTIONS = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh"


class real_sign(sympy.Function):
    """The sign of a real number, flat wherever it has a slope."""

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.S.Zero


class real_abs(sympy.Function):
    """|u| for real u; SymPy's own would differentiate it as a complex modulus."""

    @classmethod
    def eval(cls, argument: sympy.Expr) -> sympy.Expr | None:
        return abs(argument) if argument.is_number else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return real_sign(self.args[0])


FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(sympy, name) for name in _SYMPY_FUNCTIONS.split()
} | {"abs": real_abs, "ln": sympy.log, "arctan": sympy.atan}
CONSTANTS = {"pi": sympy.pi, "e": sympy.E}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def parse(text: str, symbols: Mapping[str, sympy.Symbol]) -> sympy.Expr:
    """The expression that `text` spells, in the given symbols. `^` is a power."""
    source, tree = _syntax_tree(text)

    def build(node: ast.expr, depth: int) -> sympy.Expr:
        if depth > limits.EXPRESSION_NESTING:
            problem = f"nests functions and powers more than {limits.EXPRESSION_NESTING} deep"
            raise _refusal(text, f"{problem}. Simplify it")
        match node:
            case ast.Constant(value=value) if type(value) in (int, float):
                if not abs(value) <= limits.CONSTANT:  # type: ignore[arg-type]
                    raise _refusal(text, f"holds a number above {limits.CONSTANT:g}. Rescale it")
                return sympy.Float(repr(value), _DIGITS)
            case ast.Name(id=name) if name in symbols:
                return symbols[name]
            case ast.Name(id=name) if name in CONSTANTS:
                return CONSTANTS[name].evalf(_DIGITS)
            case ast.Name(id=name):
                known = ", ".join(symbols)
                raise _refusal(text, f"uses the unknown name {quoted(name)}. Use one of: {known}")
            case ast.BinOp(left, ast.Pow(), right):
                result = _power(build(left, depth + 1), build(right, depth + 1), text)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                result = _OPERATORS[type(op)](build(left, depth), build(right, depth))
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                result = _OPERATORS[type(sign)](build(operand, depth))
            case ast.Call(ast.Name(id=name), [argument], []) if name in FUNCTIONS:
                result = FUNCTIONS[name](build(argument, depth + 1))
            case _:
                raise _refusal(
                    text,
                    f"holds {quoted(ast.get_source_segment(source, node))}, which is not allowed. "
                    f"Use numbers, variables, + - * / ^ and the functions {', '.join(FUNCTIONS)}",
                )
        return _bounded(result, text)

    try:
        return build(tree, 0)
    except ArithmeticError:
        raise _refusal(text, "divides by zero or overflows. Check its constants") from None


def variables_in(features: Iterable[str]) -> list[str]:
    """The names that the features use as variables, as they first appear, but x2 before x10."""
    names: dict[str, None] = {}
    for text in features:
        nodes = list(ast.walk(_syntax_tree(text)[1]))
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        used = [node for node in nodes if isinstance(node, ast.Name) and node not in called]
        names |= dict.fromkeys(node.id for node in sorted(used, key=lambda node: node.col_offset))
    families: dict[str, list[str]] = {}  # the names that differ only in a final number
    for name in names:
        if name not in CONSTANTS | FUNCTIONS:
            families.setdefault(name.rstrip("0123456789"), []).append(name)
    return [name for own in families.values() for name in sorted(own, key=lambda n: (len(n), n))]


def symbols_for(variables: list[str]) -> dict[str, sympy.Symbol]:
    """One symbol of our own naming for each variable."""
    symbols: dict[str, sympy.Symbol] = {}
    for name in variables:
        if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
            raise DriftoptError(f"{quoted(name)} cannot name a variable. Use a name such as x1.")
        # Python's parser applies this normalisation to the names inside a feature.
        spelling = unicodedata.normalize("NFKC", name)
        if spelling in symbols or spelling in FUNCTIONS:
            raise DriftoptError(f"The variable name {quoted(name)} is taken. Choose another.")
        symbols[spelling] = sympy.Symbol(f"v{len(symbols):02d}")
    return symbols


def _syntax_tree(text: str) -> tuple[str, ast.expr]:
    """The text in Python's spelling, and its syntax tree."""
    if not isinstance(text, str):
        raise _refusal(text, "is not text. Write it as a string such as 'x1**2'")
    if len(text) > limits.EXPRESSION_CHARACTERS:
        raise _refusal(text, f"is over {limits.EXPRESSION_CHARACTERS} characters. Shorten it")
    source = " ".join(text.split()).replace("^", "**").replace("−", "-")
    try:
        if "#" in source:  # the parser would drop the rest as a comment
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _refusal(text, "is not an expression. Write it like 2*x1*x2 or x1^2") from None
    operations = sum(isinstance(n, ast.BinOp | ast.UnaryOp | ast.Call) for n in ast.walk(tree))
    if operations > limits.EXPRESSION_OPERATIONS:
        raise _refusal(text, f"has over {limits.EXPRESSION_OPERATIONS} operations. Shorten it")
    return source, tree


def _power(base: sympy.Expr, power: sympy.Expr, text: str) -> sympy.Expr:
    """base ** power. A whole power is made exact, so that it is defined for a negative base."""
    if not power.is_number:
        if base.is_number and not base.is_positive:
            raise _refusal(text, "raises a number ≤ 0 to a variable power. Use a positive base")
        return base**power
    if abs(power) > limits.EXPONENT:
        raise _refusal(text, f"has an exponent above {limits.EXPONENT}. Use a smaller one")
    whole = sympy.Integer(int(power))
    return base ** (whole if (power - whole).is_zero else power)


def _bounded(expression: sympy.Expr, text: str) -> sympy.Expr:
    """Refuse a step that left the reals or made a number too large to go on from."""
    if expression.is_number:
        expression = expression.evalf(_DIGITS)
    if expression.has(sympy.I, sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.AccumBounds):
        raise _refusal(text, "is not a finite real number. Check its constants")
    for number in expression.atoms(sympy.Number):
        if number.is_Rational:
            fits = max(abs(number.p), number.q) <= _LARGEST_EXACT
        else:
            fits = number.is_zero or 1 / limits.CONSTANT <= abs(number) <= limits.CONSTANT
        if not fits:
            raise _refusal(text, "works out to a number too large or too small. Rescale it")
    return expression


def _refusal(text: object, problem: str) -> DriftoptError:
    return DriftoptError(f"The feature {quoted(text)} {problem}.")
