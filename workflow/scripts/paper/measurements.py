"""Single numbers that the verdicts rest on: of the paper's examples, formulas and lemmas."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.linalg import matrix_rank, norm
from scipy.linalg import null_space

from driftopt.arrays import Array
from driftopt.paper.identification import steps_for
from driftopt.paper.solvers import closed_form
from driftopt.problem.cost import Cost
from experiment import Experiment, load_experiment, shipped
from files import Row, matching, read_json, read_paths
from paper.claims import EXAMPLES, WINDOW
from paper.identifiability import samples_for_uniqueness
from tracks import distances, relative_errors

_LEMMA_TRIALS = 100
_METHODS = ("paper", "gradient_descent")


def measurements(results: Path) -> list[Row]:
    """Rows of subject, quantity and value."""
    examples = {name: load_experiment(shipped(name)) for name in EXAMPLES}
    paths = {name: read_paths(results / name / "paper_paths.csv") for name in EXAMPLES}
    found = {name: errors(paths[name], examples[name].collect_until) for name in EXAMPLES}
    z = {name: each.oracle().parameters(each.track_until) for name, each in examples.items()}
    found["quadratic"] |= closed_forms(examples["quadratic"].cost, z["quadratic"][-1])
    found["quadratic"] |= sample_counts(examples["quadratic"])
    found["cubic"] |= minimisers(examples["cubic"].cost, z["cubic"], paths["cubic"]["optimum"])
    found["nonpolynomial_scaled"] |= shift_ranks(examples["nonpolynomial_scaled"])
    conditions = read_json(results / "cubic_as_printed" / "ranks.json")["conditions"]
    found["cubic_as_printed"] = kronecker_form(conditions)
    found["lemmas"] = first_lemma() | second_lemma()
    return [
        {"subject": subject, "quantity": quantity, "value": value}
        for subject, values in found.items()
        for quantity, value in values.items()
    ]


def errors(paths: dict[str, Array], N: int) -> Row:
    """Mean distances from the optimum over the first and the last steps after N."""
    found: Row = {}
    for method in _METHODS:
        after = distances(paths[method], paths["optimum"])[N + 1 :]
        found |= {
            f"{method}_first": after[:WINDOW].mean(),
            f"{method}_last": after[-WINDOW:].mean(),
        }
        found[f"{method}_relative"] = relative_errors(paths[method], paths["optimum"])[-1]
    paper, descent = (distances(paths[key], paths["optimum"]) for key in _METHODS)
    return found | {
        "N": N,
        "distance_at_N": paper[N],
        "distance_after_N": paper[N + 1],
        "share_of_descent": paper[-1] / descent[-1],
        "distance_from_true_z": distances(paths["paper"], paths["paper_true_z"])[-WINDOW:].mean(),
    }


def sample_counts(example: Experiment) -> Row:
    """The samples that the example uses, and those that our proposition asks for."""
    p = example.cost.p
    needed = samples_for_uniqueness(modes=p, parameters=p)
    return {"samples": example.collect_until + 1, "proposition_samples": needed}


def closed_forms(cost: Cost, z: Array) -> Row:
    """|∇f|/|b| at the printed x = −H⁻¹b, and at x = −½H⁻¹b."""
    points = {"printed": -np.linalg.solve([z[2:4], z[3:5]], z[:2]), "halved": closed_form(cost, z)}
    return {f"{key}_slope": norm(cost.gradient(x, z)) / norm(z[:2]) for key, x in points.items()}


def minimisers(cost: Cost, z: Array, optimum: Array) -> Row:
    """The times at which f keeps falling far out along −x₁, and those with no local minimiser."""
    far = -1e12 * np.eye(cost.n)[0]
    gaps = np.flatnonzero(np.isnan(optimum[:, 0]))
    return {
        "times": len(z),
        "unbounded_times": sum(
            int(cost.value(10 * far, now) < 100 * cost.value(far, now) < 0) for now in z
        ),
        "times_without_minimiser": len(gaps),
        "last_time_without": int(gaps.max(initial=-1)),
    }


def shift_ranks(example: Experiment) -> Row:
    """The rank of Ō₁ with p block rows, and with every sample that the example holds."""
    cost, found = example.cost, {"p": example.cost.p}
    for key, held in (("printed_rank", 2 * cost.p - 2), ("held_rank", example.hold_until)):
        log = example.oracle().collect(example.x0, held, example.collect_until)
        found[key] = int(matrix_rank(steps_for(cost, log.x, log.y).O_bar[: -cost.n]))
    return found


def kronecker_form(conditions: list[Row]) -> Row:
    """Of the rank conditions in the highest precision tried."""
    finest = matching(conditions, precision=conditions[-1]["precision"])
    distinct, stacked = (
        next(row for row in finest if row["name"].startswith(name))
        for name in ("(A1)", "Theorem 1")
    )
    return {
        "p": distinct["required"],
        "eigenvalues": distinct["rank"],
        "rank_of_C": stacked["rank"],
    }


def _singular_matrix(rng: np.random.Generator) -> Array:
    rows, columns = rng.integers(2, 5, 2)
    rank = rng.integers(1, min(rows, columns))
    return rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, columns))


def _kernel(matrix: Array) -> Array:
    return null_space(matrix, rcond=1e-10)


def _spans_kernel(basis: Array, matrix: Array) -> bool:
    inside = norm(matrix @ basis) < 1e-10 * norm(matrix)
    return bool(inside and matrix_rank(basis, tol=1e-10) == _kernel(matrix).shape[1])


def first_lemma(draw: Callable[[np.random.Generator], Array] = _singular_matrix) -> Row:
    """How often ker(A ⊗ B) is the union of ker(A ⊗ I) and ker(I ⊗ B), and how often their sum.

    A union of two subspaces is a subspace only if one holds the other, so is the larger one.
    """
    rng, unions, sums = np.random.default_rng(0), 0, 0
    for _ in range(_LEMMA_TRIALS):
        A, B = draw(rng), draw(rng)
        sides = [_kernel(np.kron(A, np.eye(B.shape[1]))), _kernel(np.kron(np.eye(A.shape[1]), B))]
        unions += any(_spans_kernel(side, np.kron(A, B)) for side in sides)
        sums += _spans_kernel(np.hstack(sides), np.kron(A, B))
    return {"trials": _LEMMA_TRIALS, "union_holds": unions, "sum_holds": sums}


def second_lemma(basis: Callable[[Array, Array], Array] = np.kron) -> Row:
    """How often K ⊗ I spans ker(A ⊗ I), where K spans ker A."""
    rng, holds = np.random.default_rng(1), 0
    for _ in range(_LEMMA_TRIALS):
        A, identity = _singular_matrix(rng), np.eye(int(rng.integers(2, 5)))
        holds += _spans_kernel(basis(_kernel(A), identity), np.kron(A, identity))
    return {"basis_holds": holds}
