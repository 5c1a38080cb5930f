"""Each claim of the paper, with a verdict computed from the results."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from driftopt.cost import Cost
from driftopt.paper.identification import steps_for
from driftopt.paper.solvers import closed_form
from driftopt.simulation import Oracle
from experiment import load_experiment, shipped
from files import Row, matching, read_digits, read_json, read_paths
from tracks import distances

# "Recovers" and "converges" mean an error below this: half of the digits of float64.
EXACT = 1e-8
_TRIALS = 60


def claims(results: Path) -> list[Row]:
    return [*_identification(results), *_solving(results), *_theory()]


def _claim(
    key: str, text: str, printed: bool, evidence: str, change: str = "", changed: bool = False
) -> Row:
    verdict = "holds" if printed else "holds with the stated change" if changed else "does not hold"
    change = change if changed and not printed else ""
    return {"id": key, "claim": text, "verdict": verdict, "change": change, "evidence": evidence}


def _scores(results: Path, name: str, table: str, method: str) -> list[Row]:
    return matching(read_json(results / name / "scores.json")[table], method=method)


def _error(row: Row, key: str) -> float:
    return np.inf if row[key] is None else row[key]


def _identification(results: Path) -> Iterator[Row]:
    recovered = {}
    for name, title in (
        ("quadratic",) * 2,
        ("cubic", "cubic (p = 9)"),
        ("nonpolynomial", "non-polynomial"),
    ):
        attempts = _scores(results, name, "identification", "paper")
        errors = [_error(attempt, "z_error") for attempt in attempts]
        recovered[name] = errors[-1] < EXACT
        found = "; ".join(
            f"{error:.1e} ({_error(attempt, 'worst_entry'):.1e}) in {attempt['precision']}"
            for error, attempt in zip(errors, attempts)
        )
        yield _claim(
            f"identify_{name}",
            f"z(t) of the {title} example is recovered.",
            errors[0] < EXACT,
            f"Relative error of z (and of its worst entry): {found}.",
            f"Data and arithmetic in {attempts[-1]['precision']}.",
            recovered[name],
        )

    last = _scores(results, "cubic_as_printed", "identification", "paper")[-1]
    conditions = read_json(results / "cubic_as_printed" / "ranks.json")["conditions"]
    failed = matching(conditions, precision=last["precision"], status="cannot be identified")
    yield _claim(
        "kronecker_cubic",
        "The cubic in Kronecker form (p = 14) meets the assumptions.",
        not failed and _error(last, "z_error") < EXACT,
        "; ".join(f"{each['name']}: {each['rank']} of {each['required']}" for each in failed) + ".",
        "Merge equal monomials, which leaves p = 9.",
        recovered["cubic"],
    )

    experiment = load_experiment(shipped("nonpolynomial"))
    oracle, p, ranks = experiment.oracle(), experiment.cost.p, []
    for held in (2 * p - 2, experiment.hold_until):
        log = oracle.collect(experiment.x0, held, experiment.collect_until)
        ranks.append(np.linalg.matrix_rank(steps_for(experiment.cost, log.x, log.y).O_bar[:-1]))
    yield _claim(
        "shift_equation",
        "A Hankel matrix of p block rows determines A.",
        ranks[0] == p,
        f"For n = 1 and p = {p}, O₁ has rank {ranks[0]}; with every held sample, {ranks[1]}.",
        "For n = 1, at least p + 1 block rows.",
        ranks[1] == p,
    )


def _solving(results: Path) -> Iterator[Row]:
    cost = load_experiment(shipped("quadratic")).cost
    z = read_digits(results / "quadratic" / "truth.csv").astype(float)[-1]
    printed, halved = (
        np.linalg.norm(cost.gradient(x, z)) / np.linalg.norm(z[:2])
        for x in (-np.linalg.solve([z[2:4], z[3:5]], z[:2]), closed_form(cost, z))
    )
    error = _error(_scores(results, "quadratic", "tracking", "paper")[0], "error")
    yield _claim(
        "closed_form",
        "x = −H⁻¹b tracks the quadratic's minimiser.",
        bool(printed < EXACT and error < EXACT),
        f"There |∇f|/|b| is {printed:.2g}, not 0. With the ½ the tracking error is {error:.1e}.",
        "x = −½H⁻¹b.",
        bool(halved < EXACT and error < EXACT),
    )

    cubic = load_experiment(shipped("cubic"))
    z = read_digits(results / "cubic" / "truth.csv").astype(float)
    optimum = read_paths(results / "cubic" / "paper_paths.csv")["optimum"]
    exists, far = ~np.isnan(optimum[:, 0]), np.array([-1e12, 0.0])
    lower = sum(
        cubic.cost.value(far, z[t]) < cubic.cost.value(optimum[t], z[t])
        for t in np.flatnonzero(exists)
    )
    since = int(np.flatnonzero(~exists).max(initial=-1)) + 1
    yield _claim(
        "cubic_optimum",
        "The cubic has an optimal solution.",
        bool(exists.all() and lower == 0),
        f"No local minimiser was found at {np.sum(~exists)} of {len(z)} times, all before "
        f"t = {since}. At {lower} of the other {exists.sum()}, a far point is lower.",
        "Track a local minimiser, after the data are collected.",
        since <= cubic.collect_until + 1,
    )

    for name, title in (("cubic", "cubic"), ("nonpolynomial", "non-polynomial")):
        lagged, unlagged, exact = (
            _error(_scores(results, name, "tracking", method)[0], "final_error")
            for method in ("paper_lagged", "paper", "paper_exact_solver")
        )
        yield _claim(
            f"algorithm_1_{name}",
            f"Algorithm 1 converges to the optimum of the {title} example.",
            lagged < EXACT,
            f"Relative error at the last step: {lagged:.2g} as printed, {unlagged:.2g} without "
            f"the lag, {exact:.2g} solved exactly.",
            "Solve the predicted cost of the same step to convergence.",
            exact < EXACT,
        )

    names, finals, growths = ("quadratic", "cubic", "nonpolynomial"), [], []
    for name in names:
        finals.append(
            _error(_scores(results, name, "tracking", "gradient_descent")[0], "final_error")
        )
        paths = read_paths(results / name / "paper_paths.csv")
        after = distances(paths["gradient_descent"], paths["optimum"])
        after = after[len(read_digits(results / name / "log.csv")) :]
        growths.append(after[-10:].mean() / after[:10].mean())
    yield _claim(
        "descent_lags",
        "Static gradient descent, at the paper's step size, does not converge.",
        min(finals) > 0.1,
        "Relative error at the last step: "
        + ", ".join(f"{e:.2g} ({n})" for e, n in zip(finals, names))
        + ".",
    )
    yield _claim(
        "descent_diverges",
        "Its error grows on the quadratic and the cubic.",
        min(growths[:2]) > 2,
        f"Between the first and last ten steps, {growths[0]:.1f} and {growths[1]:,.0f} times.",
    )


def _theory() -> Iterator[Row]:
    rank, row, identity = np.linalg.matrix_rank, np.array([[1.0, 0.0]]), np.eye(2)
    product, sides = np.kron(row, row), (np.kron(row, identity), np.kron(identity, row))
    v = np.array([0.0, 1.0, 1.0, 0.0])
    refuted = not (product @ v).any() and all((side @ v).any() for side in sides)
    of_sum = sum(4 - rank(side) for side in sides) - (4 - rank(np.vstack(sides)))
    yield _claim(
        "kronecker_lemma",
        "The null space of A ⊗ B is the union of those of A ⊗ I and I ⊗ B.",
        not refuted,
        f"For A = B = [1 0], (0, 1, 1, 0) is in the first and in neither other. Their sum has "
        f"dimension {of_sum}, and the first {4 - rank(product)}.",
        "The sum of the two subspaces, not their union.",
        bool(of_sum == 4 - rank(product)),
    )

    stacked, M, W = np.array([_full_ranks(seed) for seed in range(_TRIALS)]).T
    yield _claim(
        "theorem_1",
        "Theorem 1: M has full rank only if the stacked C has.",
        bool(not (M & ~stacked).any() and not stacked.all()),
        f"Of {_TRIALS} random systems, C lost rank in {np.sum(~stacked)}, and M had full rank in "
        f"{np.sum(M & ~stacked)} of those.",
    )
    yield _claim(
        "theorem_2",
        "Theorem 2: M has full rank if and only if W has.",
        bool((M == W).all() and M.any() and not M.all()),
        f"Of {_TRIALS} random systems, {np.sum(~M)} lost rank and {np.sum(M != W)} disagreed.",
    )


def _full_ranks(seed: int) -> list[bool]:
    """Whether the stacked C, M and W have full rank, with probes drawn from one to nine points."""
    rng, cost = np.random.default_rng(seed), Cost.polynomial(1, 3)
    A = np.diag(rng.uniform(-0.04, 0.04, 3) + np.array([0.95, -0.8, 0.6]))
    points = rng.uniform(-2, 2, 1 + seed % 9)
    x = np.r_[np.ones(7), np.resize(points, rng.integers(6, 16))]
    log = Oracle(cost, A, rng.uniform(1, 2, 3), digits=40).measure(x)
    steps = steps_for(cost, log.x, log.y, 40)
    with steps.precision.active():
        matrices = (steps.C[7:, 0], steps.M, steps.W)
        values = [steps.precision.singular_values(matrix) for matrix in matrices]
    return [np.sum(s > 1e-25 * s[0]) == matrix.shape[1] for s, matrix in zip(values, matrices)]
