"""Each figure of the README is that of a committed table."""

import re

import numpy as np

from files import column, matching, read_csv
from paper.claims import working_states
from paper.verdicts import HOLDS, MORE_DIGITS, NOT_REPRODUCED, SLIP
from support import ROOT

README = " ".join((ROOT / "README.md").read_text("utf-8").split())
PEERS = {
    "washout_seeker": "extremum seeking",
    "extremum_seeking": "CERN's extremum seeking",
    "spgd": "SPGD",
    "pi": "PI update",
    "gradient_descent": "gradient descent",
}


def rows(table, **wanted):
    return matching(read_csv(ROOT / f"benchmarks/{table}.csv"), **wanted)


def one(table, **wanted):
    (row,) = rows(table, **wanted)
    return row


def short(value):
    """Two significant digits. A half goes up, as it does in the report."""
    value = float(f"{value * (1 + 1e-9):.2g}")
    return f"{value:,g}" if value >= 1e-3 else f"{value:.1e}".replace("e-0", "e-")


def in_words(ratio):
    if ratio >= 1e6:
        return f"{short(ratio / 1e6)} million times as much"
    if ratio >= 2:
        return f"{short(ratio)} times as much"
    if abs(ratio - 1) < 0.005:
        return "as much"
    return f"{abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'}"


def table_row(problem, peer, typical, worst, guided):
    mark = "yes" if guided else "only other seeds"
    return f"| {problem} | {peer} | {in_words(typical)} | {in_words(worst)} | {mark} |"


def assert_quoted(*statements):
    missing = [each for each in statements if each not in README]
    assert not missing, "The README should say:\n" + "\n".join(missing)


def test_the_verdicts_on_the_paper():
    claims = read_csv(ROOT / "paper/tables/claims.csv")
    words = HOLDS, MORE_DIGITS, SLIP, NOT_REPRODUCED
    count = {word: len(matching(claims, verdict=word)) for word in words}
    assert sum(count.values()) == len(claims)
    measured = matching(read_csv(ROOT / "paper/tables/measurements.csv"), subject="cubic")
    cubic = {row["quantity"]: row["value"] for row in measured}
    assert_quoted(
        f"Of {len(claims)} claims, {count[HOLDS]} hold as printed",
        f"{count[MORE_DIGITS]} holds only in high precision",
        f"{count[SLIP]} are false as printed, but no conclusion falls",
        f"{count[NOT_REPRODUCED]} is not reproduced",
        f"falls from {short(cubic['distance_at_N'])} to {short(cubic['distance_after_N'])}",
        f"ends at {cubic['share_of_descent']:.1%} of gradient descent's",
        "runs in float64 for about a quarter",
    )
    states = read_csv(ROOT / "paper/tables/initial_states.csv")
    assert 0.2 < working_states(states) / len(states) < 0.3


def test_the_table_of_the_tracker_and_its_peers():
    expected = []
    for problem, plant, delay in (
        ("wind farm, slow made-up wind", "wind_slow", 0),
        ("wind farm, measured wind", "wind_measured", 0),
        ("the same, readings two steps late", "wind_measured", 2),
        ("power grid with a voltage limit", "feeder", 0),
        ("the same, readings two steps late", "feeder", 2),
    ):
        row = one("wind_and_feeder", plant=plant, delay=delay, method="tracker")
        shares = row["share_of_best_peer"], row["share_of_best_peer_most"]
        expected.append(table_row(problem, PEERS[row["best_peer"]], *shares, row["guided"]))
    for measures in ("gradient", "value"):
        row = one("family", measures=measures, peer="best", group="all")
        others = [e for e in rows("family", measures=measures, group="all") if e["peer"] != "best"]
        usual = max(others, key=lambda each: each["regret_mean"])["peer"]
        problem = f"{row['problems']} simulated costs, from {measures}s"
        shares = row["regret_mean"], row["regret_worst"]
        expected.append(table_row(problem, f"mostly {PEERS[usual]}", *shares, row["guided"]))
    soak = rows("soak")
    counts = column(soak, "problems")
    mean = np.exp(np.average(np.log(column(soak, "regret_mean")), weights=counts))
    problem = f"{counts.sum():,.0f} stress tests"
    worst = column(soak, "regret_worst").max()
    expected.append(table_row(problem, "varies", mean, worst, soak[0]["guided"]))
    assert_quoted(*expected)
    assert len(re.findall(r"\| (?:yes|only other seeds) \|", README)) == len(expected)


def test_the_limits_of_the_tracker():
    soak, troubles = rows("soak"), rows("troubles")
    pi = one("family", peer="pi", group="all")
    ours = [row for row in rows("wind_and_feeder", plant="feeder") if "tracker" in row["method"]]
    nothing = one("wind_and_feeder", plant="feeder", delay=0, method="fixed")
    pauses = column(rows("timings"), "longest_pause_ms", empty=0)
    assert_quoted(
        f"at worst {short(pi['regret_worst'])} times the PI update's",
        f"never lost over {short(column(soak, 'regret_worst_of_larger').max())} times",
        f"up to {short(column(ours, 'overvoltage').max())}% beyond its limit",
        f"doing nothing gave {short(nothing['overvoltage'])}%",
        f"at most {short(column(soak, 'worst_excursion').max())} probe radii",
        f"strayed up to {short(column(troubles, 'furthest').max())} radii",
        f"up to {short(pauses.max() / 1000)} s",
    )


def test_the_figures_of_the_estimator():
    def error(sweep, method):
        return short(one("sweeps", sweep=sweep, noise=1e-6, method=method)["rms"])

    forecasts = rows("forecasts")
    ratios, coverage = column(forecasts, "ratio"), 100 * column(forecasts, "coverage")
    assert_quoted(
        f"the paper's method is off by {error('noise', 'paper')}",
        f"ours by {error('noise', 'modal')}",
        f"ours is off by {error('dense_A', 'modal')}",
        f"{short(ratios.min())} to {short(ratios.max())} times",
        f"hold {coverage.min():.0f} to {coverage.max():.0f}% of the time",
    )
