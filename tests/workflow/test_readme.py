"""Each figure of the README is that of a committed table."""

from files import column, matching, read_csv
from paper.claims import working_states
from paper.verdicts import HOLDS, MORE_DIGITS, NOT_REPRODUCED, SLIP
from support import ROOT

README = " ".join((ROOT / "README.md").read_text("utf-8").split())
TUNINGS = ("transferred", "hindsight")


def rows(table, **wanted):
    return matching(read_csv(ROOT / f"benchmarks/{table}.csv"), **wanted)


def one(table, **wanted):
    (row,) = rows(table, **wanted)
    return row


def short(value):
    """Two significant digits. A half goes up, as it does in the report."""
    value = float(f"{value * (1 + 1e-9):.2g}")
    return f"{value:,g}" if value >= 1e-3 else f"{value:.1e}".replace("e-0", "e-")


def times(ratio):
    """A table leaves an infinite ratio empty."""
    if ratio is None:
        return "∞"
    if 0.1 <= ratio < 10:
        return f"{ratio * (1 + 1e-9):.{2 if ratio < 2 else 1}f}"  # a half goes up
    return short(ratio)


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


def table_of_the_tracker():
    """The rows of the README's table."""
    for problem, table, case in (
        ("simulated costs, from gradients", "family", {"measures": "gradient", "group": "all"}),
        ("simulated costs, from values", "family", {"measures": "value", "group": "all"}),
        ("wind farm, slow made-up wind", "wind_and_feeder", {"plant": "wind_slow", "delay": 0}),
        ("wind farm, measured wind", "wind_and_feeder", {"plant": "wind_measured", "delay": 0}),
        ("power grid, voltage as a penalty", "wind_and_feeder", {"plant": "feeder", "delay": 0}),
        ("solar panel's tilt, from values", "plants", {"plant": "solar_value"}),
        ("solar module's voltage", "plants", {"plant": "power_point"}),
        ("stress tests", "soak", {"case": "all"}),
    ):
        user, best = (one(table, peer="best", tuning=each, **case) for each in TUNINGS)
        ratios = [user[key] for key in ("regret_share", "rest_share", "regret_share_most")]
        cells = [problem, f"{user['runs']:,}", *map(times, [*ratios, best["regret_share"]])]
        yield f"| {' | '.join(cells)} |"
    limited = {"title": "feeder with a voltage limit", "jacobian_error": 0}
    user, best = (one("limits", tuning=each, **limited) for each in TUNINGS)
    ratios = map(times, (user["regret_share"], user["regret_share_most"], best["regret_share"]))
    yield "| power grid, voltage as a measured limit | {} | {} | | {} | {} |".format(
        user["runs"], *ratios
    )


def limits_of_the_tracker():
    """The README's sentences on them."""
    small, large = (
        [short(row["regret_share"]) for row in rows("probe_radii", factor=each)]
        for each in (0.1, 10)
    )
    feeder = rows("wind_and_feeder", plant="feeder", peer="fixed")
    pauses = column(rows("timings"), "longest_pause_ms", empty=0)
    steps = [row["ratio"] for row in rows("timings") if row["case"].startswith("longest step")]
    return [
        f"took {short(max(steps))} times the usual one",
        "gave {} times the loss from gradients, and {} times from values".format(*small),
        "that radius gave {} and {} times".format(*large),
        f"up to {short(column(feeder, 'overvoltage').max())}% beyond its limit",
        f"doing nothing gave {short(column(feeder, 'peer_overvoltage').max())}%",
        f"at most {short(column(rows('soak'), 'worst_excursion').max())} probe radii",
        f"strayed up to {short(column(rows('troubles'), 'furthest').max())} radii",
        f"up to {short(pauses.max() / 1000)} s with",
    ]


def test_the_table_of_the_tracker_and_its_peers():
    assert_quoted(*table_of_the_tracker())


def test_the_limits_of_the_tracker():
    assert_quoted(*limits_of_the_tracker())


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
