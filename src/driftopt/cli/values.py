"""The text of options as values: lists of names, a cost, bounds and a point."""

import math

from driftopt import arrays
from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.problem.cost import Cost
from driftopt.solve.constraints import Polyhedron

Bounds = list[tuple[float, float]]


def items(text: str | None) -> list[str]:
    """The parts of a list with commas; none if the option was not given."""
    return [item.strip() for item in (text or "").split(",") if item.strip()]


def cost(features: str, variables: str | None) -> Cost:
    names = None if variables is None else items(variables)
    if [name.lower() for name in items(features)] != ["quadratic"]:
        return Cost(items(features), names)
    if not names:
        raise DriftoptError('--features quadratic needs the variables, as --variables "x1, x2".')
    return Cost.quadratic(names)


def point(text: str | None, n: int) -> Array | None:
    if not text:
        return None
    return arrays.vector([_number(part, "--x0") for part in text.split(",")], n, "--x0")


def bounds(given: list[str] | None, variables: list[str]) -> Bounds:
    """From one range for all, or one for each in order; then any given by name replace these."""
    parts = items(",".join(given or []))
    unnamed = [part for part in parts if "=" not in part] or [":"]
    if len(unnamed) == 1:
        unnamed *= len(variables)
    if len(unnamed) != len(variables):
        raise DriftoptError(
            f"--bounds has {len(unnamed)} ranges. Give 1 or {len(variables)}, as -1:1."
        )
    ranges = dict(zip(variables, unnamed))
    for name, text in (part.split("=", 1) for part in parts if "=" in part):
        if name.strip() not in variables:
            raise DriftoptError(
                f"--bounds names {quoted(name)}. Use one of: {', '.join(variables)}."
            )
        ranges[name.strip()] = text
    pairs = [_range(text) for text in ranges.values()]
    Polyhedron.of(len(variables), pairs)  # refuses a range that holds no point
    return pairs


def _range(text: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise DriftoptError(f"--bounds holds {quoted(text)}. Write LOW:HIGH; either may be empty.")
    low, high = (side.strip() for side in text.split(":"))
    return (
        _number(low, "--bounds") if low else -math.inf,
        _number(high, "--bounds") if high else math.inf,
    )


def _number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise DriftoptError(f"{option} holds {quoted(text)}. Give a number.") from None
