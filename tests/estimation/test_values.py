"""Identification from the cost's value alone."""

import numpy as np
import pytest
from test_modal import PLANE, drifting, logged

from driftopt import DriftoptError, FitWarning, identify, load_model
from driftopt.solve.path import minimizer_path
from support import relative

T, LATER = np.arange(120.0), np.arange(120, 180)


def level(t):
    return 40 + 2 * np.sin(0.07 * t)


def valued(noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, (len(T), 2))
    y = level(T) + [PLANE.value(point, z) for point, z in zip(x, drifting(T))]
    return x, y + noise * rng.standard_normal(len(T))


def test_exact_values_are_forecast_exactly():
    x, y = valued()
    model = identify(PLANE, x, y, measures="value")
    assert relative(model.predict(LATER), drifting(LATER)) < 1e-10
    assert relative(model.level(LATER), level(LATER)) < 1e-10
    assert relative(model.fitted(x, T), y) < 1e-12
    assert "120 values" in model.summary() and "level" in model.summary()


def test_standard_errors_from_values_are_the_size_of_the_errors():
    optimum, scores = minimizer_path(PLANE, drifting(LATER), [0, 0]), []
    for seed in range(5):
        model = identify(PLANE, *valued(0.01, seed), measures="value")
        misses = [model.minimizer(LATER) - optimum, model.level(LATER) - level(LATER)]
        errors = [model.minimizer_std(LATER), model.level_std(LATER)]
        scores.append(np.column_stack(misses) / np.column_stack(errors))
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_a_maximum_is_found_named_and_saved(tmp_path):
    x, y = valued()
    identify(PLANE, x, -y, measures="value", maximize=True).save(tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    assert relative(model.predict(LATER), -drifting(LATER)) < 1e-10
    assert relative(model.minimizer(LATER), minimizer_path(PLANE, drifting(LATER), [0, 0])) < 1e-8
    assert "maximum" in model.summary() and model.measures == "value"


def test_a_missing_feature_shows_in_values():
    x, y = valued(0.01)
    with pytest.warns(FitWarning, match="feature may be missing"):
        identify(PLANE, x, y + x[:, 1] ** 3, measures="value")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"measures": "value", "method": "paper"}, "needs gradients"),
        ({"maximize": True, "method": "paper"}, "only minimises"),
        ({"measures": "values"}, "'gradient' or 'value'"),
        ({"measures": "value"}, "one number for each point"),
        ({"maximize": "no"}, "True or False"),
    ],
)
def test_what_does_not_go_together_is_refused(options, cause):
    with pytest.raises(DriftoptError, match=cause):
        identify(PLANE, *logged(PLANE, drifting), **options)


def test_gradients_give_no_level():
    with pytest.raises(DriftoptError, match="do not show the level"):
        identify(PLANE, *logged(PLANE, drifting)).level(0)
