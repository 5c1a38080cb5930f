"""The paper's theorems and assumptions on random systems: dense A, with complex poles."""

import numpy as np
from scipy.linalg import block_diag, null_space

from driftopt.arrays import Array
from driftopt.errors import NotIdentifiable
from driftopt.paper.identification import identify_paper, identify_unchecked, steps_for
from driftopt.problem.cost import Cost
from driftopt.simulation import Oracle
from files import Row, run, write_csv
from paper.precision_study import A_error

COSTS = [
    Cost(["x", "x**2"]),
    Cost(["x", "x**2", "sin(3*x)"]),
    Cost(["x", "y", "x*y"]),
    Cost(["x**2", "x*y", "y**2", "exp(x)"]),
    Cost(["x", "y", "x**2", "2*x*y", "y**2"]),
    Cost(["x*y", "y*w", "x*w", "x**2", "cos(w)"]),
]
_TRIALS, _ASSUMPTION_TRIALS = 8, 3  # for each cost
_DIGITS = 40
_ZERO = 1e-25  # share of the largest singular value; the table shows the gap around it


def main(theorems: str, assumptions: str) -> None:
    write_csv(theorems, [ranks(cost, seed) for cost in COSTS for seed in range(_TRIALS)])
    seeds = range(_ASSUMPTION_TRIALS)
    write_csv(assumptions, [necessity(cost, seed) for cost in COSTS for seed in seeds])


def modal_blocks(rng: np.random.Generator, p: int) -> Array:
    """Block diagonal (p, p): a real pole if p is odd, and then damped rotations."""
    angles = (np.arange(p // 2) + rng.uniform(0.2, 0.8, p // 2)) * np.pi / max(p // 2, 1)
    turns = [np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]]) for a in angles]
    return block_diag(*(rng.uniform(0.85, 1) * block for block in [np.eye(1)] * (p % 2) + turns))


def _probes(rng: np.random.Generator, cost: Cost, points: int, moving: int) -> Array:
    """2p held samples, and then `moving` samples that cycle through `points` random points."""
    x = rng.uniform(-1, 1, (points + 1, cost.n))
    return x[np.r_[[points] * 2 * cost.p, np.arange(moving) % points]]


def ranks(cost: Cost, seed: int) -> Row:
    """Whether the stacked C, M and W have full rank. Few points or samples make them lose it."""
    rng, p = np.random.default_rng([seed, cost.n, cost.p]), cost.p
    basis, enough = rng.standard_normal((p, p)), -(-p * p // cost.n)
    A = basis @ modal_blocks(rng, p) @ np.linalg.inv(basis)
    points = (1, 2, p, 2 * enough)[seed % 4]
    oracle = Oracle(cost, A, rng.standard_normal(p), digits=_DIGITS)
    log = oracle.measure(_probes(rng, cost, points, enough + int(rng.integers(-1, 5))))
    steps = steps_for(cost, log.x, log.y, _DIGITS)
    row: Row = {"n": cost.n, "p": p, "seed": seed}
    shares = []
    with steps.precision.active():
        for name, matrix in (
            ("C", steps.C[2 * p :].reshape(-1, p)),
            ("M", steps.M),
            ("W", steps.W),
        ):
            values = steps.precision.singular_values(matrix)
            shares += list(values / values[0])
            row[f"full_{name}"] = int(np.sum(values > _ZERO * values[0]) == matrix.shape[1])
    model = identify_unchecked(cost, log.x, log.y, _DIGITS) if row["full_M"] else None
    return row | {
        "A_error": A_error(model, oracle) if model else None,
        "largest_zero": max((share for share in shares if share <= _ZERO), default=0.0),
        "least_nonzero": min(share for share in shares if share > _ZERO),
    }


def necessity(cost: Cost, seed: int) -> Row:
    """One system without (A2), and one without (A3)."""
    rng, p = np.random.default_rng([seed, cost.n, cost.p]), cost.p
    x = _probes(rng, cost, 2 * p * p, 2 * p * p)
    blocks = block_diag(0.8, modal_blocks(rng, p - 1))

    # z(0) leaves out the first mode, so its pole can change without changing any gradient.
    basis = rng.standard_normal((p, p))
    A, z0 = basis @ blocks @ np.linalg.inv(basis), basis[:, 1:] @ rng.uniform(1, 2, p - 1)
    twin = A + 0.1 * np.outer(basis[:, 0], np.linalg.inv(basis)[0])
    y, twin_y = (Oracle(cost, each, z0).measure(x).y for each in (A, twin))

    # The first mode lies in the null space of C(x0). As a control, the method is also run on the
    # tail of the log, which starts with a hold at an observable point.
    first = np.tile(rng.uniform(-1, 1, cost.n), (2 * p, 1))
    basis[:, 0] = null_space(cost.output_matrix(first[0]))[:, 0]
    oracle = Oracle(cost, basis @ blocks @ np.linalg.inv(basis), basis @ rng.uniform(1, 2, p))
    log = oracle.measure(np.vstack([first, x]))
    errors: Row = {}
    for key, start in (("unobservable_error", 0), ("observable_error", len(first))):
        try:
            errors[key] = A_error(identify_paper(cost, log.x[start:], log.y[start:]), oracle)
        except NotIdentifiable:
            errors[key] = None
    return {
        "n": cost.n,
        "p": p,
        "seed": seed,
        "twin_distance": np.linalg.norm(twin - A) / np.linalg.norm(A),
        "twin_misfit": np.linalg.norm(twin_y - y) / np.linalg.norm(y),
    } | errors


if __name__ == "__main__":
    run(main)
