"""Each claim of the paper, with a verdict computed from the tables of evidence."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from files import Row, column, matching
from paper.verdicts import FALSE, HOLDS, MORE_DIGITS, NOT_REPRODUCED, Claim, verdict

# The ε of the rules. The paper's evidence is plots, on which a smaller share cannot be seen. Each
# verdict is also taken at the other tolerances, and the table says where that changes it.
TOLERANCE, OTHER_TOLERANCES = 1e-3, (1e-2, 1e-8)

EXAMPLES = {"quadratic": "quadratic", "cubic": "cubic", "nonpolynomial_scaled": "non-polynomial"}
STUDIES = ("initial_states", "inner_steps", "theorems", "assumptions")
WINDOW = 10  # steps over which a distance is averaged
_FLOAT64, _HIGH = 16, 50  # digits

Tables = dict[str, list[Row]]


def claims(tables: Tables) -> list[Row]:
    others = {tolerance: judge(tables, tolerance) for tolerance in OTHER_TOLERANCES}
    rows = []
    for k, claim in enumerate(judge(tables, TOLERANCE)):
        changed = [
            f"{other[k].verdict} at {_short(tolerance)}"
            for tolerance, other in others.items()
            if other[k].verdict != claim.verdict
        ]
        row = asdict(claim) | {"consequence": claim.consequence}
        del row["at_stake"]
        rows.append(row | {"tolerance": TOLERANCE, "otherwise": "; ".join(changed)})
    return rows


def judge(tables: Tables, tolerance: float) -> list[Claim]:
    parts = (_theory, _assumptions, _identification, _tracking, _descent, _formulas, _cubic)
    return [claim for part in parts for claim in part(tables, tolerance)]


def working_states(states: list[Row], tolerance: float = TOLERANCE) -> int:
    """For how many z(0) the non-polynomial example gives both z and x* in float64."""
    errors = [column(states, key, np.inf) for key in ("worst_entry", "distance")]
    return int(np.sum(np.maximum(*errors) < tolerance))


def _short(value: float) -> str:
    return f"{value:.2g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def _measured(tables: Tables, subject: str) -> Row:
    rows = matching(tables["measurements"], subject=subject)
    return {row["quantity"]: np.inf if row["value"] is None else row["value"] for row in rows}


def _recovery(tables: Tables, name: str, digits: int) -> list[float]:
    """The errors of A and of the worst entry of z."""
    rows = matching(tables["precision"], experiment=name, digits=digits)
    return [column(rows, key, np.inf).item() for key in ("A_error", "worst_entry")]


def _theory(tables: Tables, tolerance: float) -> Iterator[Claim]:
    systems, lemmas = tables["theorems"], _measured(tables, "lemmas")
    C, M, W = (column(systems, f"full_{name}") == 1 for name in "CMW")
    worst = column(systems, "A_error", np.inf)[M].max(initial=0)
    yield Claim(
        id="original_coordinates",
        source="Section III",
        claim="If M has full rank, finitely many gradients give A in its original coordinates.",
        verdict=verdict(M.any() and worst < tolerance),
        rule="The relative error of A is below ε wherever M has full rank.",
        evidence=f"M has full rank in {M.sum()} of {len(M)} random systems. On those the error "
        f"is at most {_short(worst)}, in high precision.",
    )
    theorem_1 = not (M & ~C).any() and not C.all()
    yield Claim(
        id="theorem_1",
        source="Theorem 1",
        claim="M has full rank only if the stacked C has.",
        verdict=verdict(theorem_1),
        rule="Some C lacks full rank, and then M always does.",
        evidence=f"The stacked C is rank deficient in {np.sum(~C)} systems; M has full rank in "
        f"{np.sum(M & ~C)} of them.",
    )
    yield Claim(
        id="theorem_2",
        source="Theorem 2",
        claim="M has full rank if and only if W has.",
        verdict=verdict((M == W).all() and M.any() and not M.all()),
        rule="They always agree, and both cases occur.",
        evidence=f"They agree in {np.sum(M == W)} of {len(M)} systems, {np.sum(~M)} of them "
        "deficient.",
    )
    trials = lemmas["trials"]
    yield Claim(
        id="kronecker_lemma",
        source="First lemma",
        claim="ker(A ⊗ B) is the union of ker(A ⊗ I) and ker(I ⊗ B).",
        verdict=verdict(
            lemmas["union_holds"] == trials, corrected=lemmas["sum_holds"] == trials and theorem_1
        ),
        rule="It is true in every trial. It is a slip if the sum is, and Theorem 1 holds.",
        evidence=f"True of {lemmas['union_holds']} of {trials} random singular pairs.",
        change=f"Read “sum”, which is true of {lemmas['sum_holds']}.",
        at_stake="Theorem 1",
    )
    yield Claim(
        id="second_lemma",
        source="Second lemma",
        claim="If K spans ker A, then K ⊗ I spans ker(A ⊗ I).",
        verdict=verdict(lemmas["basis_holds"] == trials),
        rule="It is true in every trial.",
        evidence=f"True of {lemmas['basis_holds']} of {trials} random singular matrices.",
    )


def _assumptions(tables: Tables, tolerance: float) -> Iterator[Claim]:
    systems = tables["assumptions"]
    same_gradients = column(systems, "twin_misfit") < tolerance
    twins = same_gradients & (column(systems, "twin_distance") > tolerance)
    yield Claim(
        id="needs_controllability",
        source="(A2)",
        claim="Identification needs (A, z(0)) to be controllable.",
        verdict=verdict(twins.all()),
        rule="Without it, an A that differs by over ε gives the same gradients to within ε.",
        evidence=f"So it is in {twins.sum()} of {len(systems)} uncontrollable systems.",
    )
    unobservable, observable = (
        column(systems, f"{point}_error", np.inf) < tolerance
        for point in ("unobservable", "observable")
    )
    yield Claim(
        id="needs_observability",
        source="(A3)",
        claim="The paper's identification needs (A, C(x₀)) to be observable.",
        verdict=verdict(observable.all() and not unobservable.any()),
        rule="The method finds A to within ε from every observable x₀, and from no other.",
        evidence=f"It finds A in {observable.sum()} of {len(systems)} systems from an observable "
        f"x₀, and in {unobservable.sum()} from an unobservable one.",
        change="It is needed by this method, and not by the problem.",
    )


def _identification(tables: Tables, tolerance: float) -> Iterator[Claim]:
    for (name, title), section in zip(EXAMPLES.items(), "ABC"):
        plain, high = (_recovery(tables, name, digits) for digits in (_FLOAT64, _HIGH))
        found = MORE_DIGITS if max(high) < tolerance else FALSE
        evidence = "They are {} and {} in float64".format(*map(_short, plain))
        if max(plain) < tolerance:
            found = HOLDS
        else:
            evidence += "; {} and {} in {} digits".format(*map(_short, high), _HIGH)
        note = ""
        if name == "nonpolynomial_scaled":
            states = tables["initial_states"]
            count = f"{working_states(states, tolerance)} of {len(states)}"
            note = f"z(0) is not given. The whole example runs in float64 for {count} choices."
        yield Claim(
            id=f"identify_{name.removesuffix('_scaled')}",
            source=f"Section IV-{section}",
            claim=f"A and z(t) of the {title} example are recovered.",
            verdict=found,
            rule="The relative errors of A and of every entry of z are below ε.",
            evidence=evidence + ".",
            change=note,
        )


def _tracking(tables: Tables, tolerance: float) -> Iterator[Claim]:
    for (name, title), figure in zip(EXAMPLES.items(), ("2a", "2b", "4b")):
        found = _measured(tables, name)
        vanishes = found["paper_last"] < tolerance * found["distance_at_N"]
        note = (
            f"It is {_short(found['distance_after_N'])} at N + 1, and ends at "
            f"{_short(100 * found['share_of_descent'])}% of gradient descent's."
        )
        yield Claim(
            id=f"error_vanishes_{name.removesuffix('_scaled')}",
            source=f"Figure {figure}",
            claim=f"On the {title} example the error decays to zero after N.",
            verdict=HOLDS if vanishes else NOT_REPRODUCED,
            rule=f"The mean |x − x*| of the last {WINDOW} steps is below ε times that at N.",
            evidence=f"It is {_short(found['distance_at_N'])} at N and "
            f"{_short(found['paper_last'])} at the end, where the relative error is "
            f"{_short(found['paper_relative'])}.",
            change="" if vanishes else note,
        )
    for name, section in (("cubic", "B"), ("nonpolynomial_scaled", "C")):
        rows = matching(tables["inner_steps"], experiment=name)
        errors, printed = column(rows, "error", np.inf), column(rows, "as_printed") == 1
        hedge = ", “up to the convergence of the gradient descent algorithm”" * (name == "cubic")
        steps = "the largest D" if hedge else "the paper's D"
        yield Claim(
            id=f"algorithm_1_{name.removesuffix('_scaled')}",
            source=f"Section IV-{section}",
            claim=f"Algorithm 1 reaches the minimiser of the {EXAMPLES[name]} example{hedge}.",
            verdict=verdict(errors[-1 if hedge else printed].item() < tolerance),
            rule=f"Given the true z, its tracking error is below ε at {steps}.",
            evidence=f"It is {_short(errors[printed].item())} at the paper's D, and "
            f"{_short(errors[-1])} at D = {rows[-1]['inner_steps']}.",
        )


def _descent(tables: Tables, tolerance: float) -> Iterator[Claim]:
    found = [_measured(tables, name) for name in EXAMPLES]
    finals = [each["gradient_descent_relative"] for each in found]
    yield Claim(
        id="descent_lags",
        source="Section IV",
        claim="Gradient descent at the paper's step size does not converge.",
        verdict=verdict(min(finals) > tolerance),
        rule="Its last relative error is above ε on all three examples.",
        evidence="It is {}, {} and {}.".format(*map(_short, finals)),
    )
    growths = [each["gradient_descent_last"] / each["gradient_descent_first"] for each in found[:2]]
    yield Claim(
        id="descent_diverges",
        source="Figure 2",
        claim="Its error grows on the quadratic and the cubic.",
        verdict=HOLDS if min(growths) > 1 + tolerance else NOT_REPRODUCED,
        rule=f"Its mean |x − x*| grows over 1 + ε times from the {WINDOW} steps after N to the "
        f"last {WINDOW}.",
        evidence="It grows {} and {} times.".format(*map(_short, growths)),
    )


def _formulas(tables: Tables, tolerance: float) -> Iterator[Claim]:
    found = _measured(tables, "quadratic")
    yield Claim(
        id="closed_form",
        source="Section IV-A",
        claim="x = −H⁻¹b minimises xᵀHx + bᵀx.",
        verdict=verdict(
            found["printed_slope"] < tolerance, corrected=found["halved_slope"] < tolerance
        ),
        rule="There |∇f|/|b| is below ε.",
        evidence=f"It is {_short(found['printed_slope'])}.",
        change="Read x = −½H⁻¹b.",
        at_stake="The quadratic example",
    )
    found = _measured(tables, "nonpolynomial_scaled")
    yield Claim(
        id="shift_equation",
        source="Section III",
        claim="A Hankel matrix of p block rows determines Ā.",
        verdict=verdict(
            found["printed_rank"] == found["p"], corrected=found["held_rank"] == found["p"]
        ),
        rule="Ō₁ has rank p on the non-polynomial example.",
        evidence=f"For n = 1 and p = {found['p']}, it has rank {found['printed_rank']}.",
        change=f"Use every held sample: the rank is then {found['held_rank']}.",
        at_stake="The method",
    )
    solved = list({row["experiment"]: row for row in tables["inner_steps"]}.values())  # largest D
    lagged, unlagged = (column(solved, key, np.inf) for key in ("lagged_error", "error"))
    yield Claim(
        id="algorithm_1_lag",
        source="Algorithm 1",
        claim="Its iterate x(t + 1) is the solution at time t + 1.",
        verdict=verdict(lagged.max() < tolerance, corrected=unlagged.max() < tolerance),
        rule="Its tracking error is below ε at the largest D.",
        evidence="It is {} and {} on its two examples.".format(*map(_short, lagged)),
        change="Read it as the solution at time t.",
        at_stake="Its convergence",
    )


def _cubic(tables: Tables, tolerance: float) -> Iterator[Claim]:
    found = _measured(tables, "cubic_as_printed")
    yield Claim(
        id="kronecker_cubic",
        source="Section IV-B",
        claim="The cubic in Kronecker form meets the assumptions.",
        verdict=verdict(
            found["eigenvalues"] == found["rank_of_C"] == found["p"],
            corrected=max(_recovery(tables, "cubic", _HIGH)) < tolerance,
        ),
        rule="A has p distinct eigenvalues and the stacked C rank p. It is a slip if the merged "
        "form is recovered.",
        evidence=f"For p = {found['p']}, they are {found['eigenvalues']} and {found['rank_of_C']}.",
        change="Merge equal monomials.",
        at_stake="Its recovery in high precision",
    )
    found = _measured(tables, "cubic")
    yield Claim(
        id="cubic_optimum",
        source="Figure 3",
        claim="The cubic has an optimal solution.",
        verdict=verdict(
            found["unbounded_times"] == found["times_without_minimiser"] == 0,
            corrected=found["last_time_without"] <= found["N"],
        ),
        rule="It is always bounded below, with a minimiser. It is a slip if a local one exists "
        "after N.",
        evidence=f"It is unbounded below at {found['unbounded_times']} of {found['times']} times.",
        change=f"Read “local minimiser”: there is one after t = {found['last_time_without']}, "
        f"and N = {found['N']}.",
        at_stake="The comparison with gradient descent",
    )
