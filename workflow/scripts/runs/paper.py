"""The paper's method on one log, and the gradient descent that the paper compares it with."""

import warnings
from typing import Any

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.paper import solvers
from driftopt.paper.identification import identify_paper, identify_unchecked
from driftopt.problem.cost import Cost
from driftopt.problem.precision import Precision
from driftopt.solve.path import minimizer_path
from files import Row
from schema.keys import Experiment
from tracks import attempt_record

_MOST_FOR_AUTO = 12  # parameters; the time in high precision grows as p⁶


def attempts(cost: Cost, cells: Array, digits: Any, exact_digits: int | None) -> list[Row]:
    """Identify from x and y, side by side in `cells`: in float64, and then with more digits."""
    found = [_attempt(cost, cells, None)]
    if digits == "auto" and found[0]["outcome"] != "returned" and cost.p <= _MOST_FOR_AUTO:
        digits = exact_digits
    return [*found, _attempt(cost, cells, digits)] if isinstance(digits, int) else found


def _attempt(cost: Cost, cells: Array, digits: int | None) -> Row:
    """A refused attempt keeps what the bare formulas give, to show how they fail."""
    precision, model = Precision(digits), None
    x, y = np.hsplit(precision.array(cells), 2)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            model = identify_paper(cost, x, y, digits)
        outcome, message = ("warned", str(caught[0].message)) if caught else ("returned", "")
    except DriftoptError as error:
        outcome, message = "refused", str(error)
        if "cannot be identified" not in message:
            try:
                model = identify_unchecked(cost, x, y, digits)
            except DriftoptError:
                model = None
    return attempt_record(precision, outcome, message, model)


def solved(e: Experiment, z: Array, start: Array) -> Array:
    """x (times, n) for z (times, p): the closed form for a quadratic, otherwise Algorithm 1.

    Neither takes bounds, so with bounds it is the constrained minimiser by Newton's method.
    """
    if e.bounds:
        return minimizer_path(e.cost, z, start, e.bounds).filled(np.nan)
    if not e.cost.is_quadratic:
        return solvers.algorithm_1(e.cost, z, start, e.inner_step_size, e.inner_steps)
    path = np.full((len(z), e.cost.n), np.nan)
    for k, parameters in enumerate(z):
        try:
            path[k] = solvers.closed_form(e.cost, parameters)
        except DriftoptError:
            continue  # no minimiser: a gap
    return path


def gradient_descent(e: Experiment) -> Array:
    """With the file's step size, after the hold if there is one. It ends early if it diverges."""
    schedule = e.hold_until if e.probes == "paper" else 0, e.track_until, e.step_size
    if e.bounds:
        return e.oracle().collect(e.x0, *schedule, e.bounds).x
    return solvers.static_gradient_descent(e.oracle(), e.x0, *schedule)
