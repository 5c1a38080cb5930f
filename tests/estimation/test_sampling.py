import numpy as np
import pytest

from driftopt.sampling import time_step


@pytest.mark.parametrize(
    ("t", "options", "expected"),
    [
        ([7, 0, 1, 1, 4], {}, (1, True)),
        (0.1 * np.arange(1000) + 1e6, {}, (0.1, True)),
        ([0, 2, 5, 8, 10], {}, (2, False)),
        ([0, 2, 5, 8, 10], {"subdivisions": 2}, (1, True)),
        ([0, 1, 101, 201], {}, (100, False)),
        ([0, 0.3333, 0.6667, 1], {"jitter": 1e-3}, (1 / 3, True)),
        ([5], {}, (1, True)),
    ],
)
def test_the_step_is_the_grids_or_else_the_median_gap(t, options, expected):
    length, on_grid = time_step(np.array(t, float), sparsest=10, **options)
    assert length == pytest.approx(expected[0], rel=1e-9) and on_grid == expected[1]
