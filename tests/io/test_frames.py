"""Series and frames of pandas and polars, against a plant whose optimum is known."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from driftopt import Cost, DriftoptError, FitWarning, identify

HOURS = pd.date_range("2021-02-12", periods=41, freq="h")


def plant(n):
    """The cost is Σ (xᵢ − i)²."""
    x = np.random.default_rng(0).uniform(-2, 2, (40, n))
    offsets = x - np.arange(1, n + 1)
    columns = {f"x{i + 1}": x[:, i] for i in range(n)} | {"loss": (offsets**2).sum(axis=1)}
    return pd.DataFrame(columns | {f"y{i + 1}": 2 * offsets[:, i] for i in range(n)})


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize(
    ("x", "y"),
    [
        (["x1", "x2"], "loss"),
        (["x2", "x1"], "loss"),
        (["x1", "x2"], ["loss"]),
        (["x2", "x1"], ["y1", "y2"]),
        ("x1", "y1"),
        (["x1"], "y1"),
        ("x1", ["y1"]),
        ("x1", "loss"),
    ],
    ids=str,
)
def test_series_and_frames(library, dated, x, y):
    n = 2 if "x2" in x else 1
    frame, t = plant(n), None
    if library == "polars":
        frame, t = pl.DataFrame(frame.to_dict("list")), pl.Series(HOURS[:40].to_numpy())
    elif dated:
        frame = frame.set_index(HOURS[:40])
        t = frame.index
    measures = "value" if "loss" in y else "gradient"
    model = identify(Cost.quadratic(n), frame[x], frame[y], t if dated else None, measures=measures)
    assert np.allclose(model.minimizer(HOURS[40] if dated else 40), np.arange(1, n + 1))


def test_an_index_that_says_otherwise_than_the_positions_is_warned_of():
    frame, cost = plant(1), Cost.quadratic(1)
    with pytest.warns(FitWarning) as caught:
        identify(cost, frame["x1"], frame["y1"][::-1])
    assert "indices differ in order" in str(caught[0].message)
    even, uneven = frame.set_index(HOURS[:40]), frame.set_index(HOURS.delete(7))
    assert np.allclose(identify(cost, even["x1"], even["y1"]).minimizer(40), 1)
    with pytest.warns(FitWarning, match="Pass it as t"):
        identify(cost, uneven["x1"], uneven["y1"])


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6, 1e9])
def test_only_numbers_that_can_be_seconds_since_1970_are_taken_for_dates(per_second):
    frame, seconds = plant(1), HOURS[0].timestamp() + 3 * 3600 * np.arange(40)
    model = identify(Cost.quadratic(1), frame["x1"], frame["y1"], per_second * seconds)
    assert model.unseen is None
    if per_second == 1:
        assert np.allclose(model.minimizer(HOURS[40]), 1)
        return
    with pytest.raises(DriftoptError, match="times were numbers"):
        model.minimizer(HOURS[40])
    dated = identify(Cost.quadratic(1), frame["x1"], frame["y1"], HOURS[:40])
    with pytest.raises(DriftoptError, match="huge numbers"):
        dated.minimizer(per_second * seconds[-1])
