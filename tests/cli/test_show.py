import numpy as np
import pytest
from matplotlib.image import imread

from driftopt import Cost, Tracker, load_model
from driftopt.cli.main import main
from driftopt.tracking.tracker import recent_outputs, recent_samples
from support import ROOT

SAVED = ROOT / "tests" / "saved"


@pytest.mark.parametrize("steps", [0, 30])
def test_a_tracker_is_summarised_and_drawn(steps, tmp_path, capsys):
    tracker = Tracker(Cost.quadratic(2), [5, 0], probe_radius=0.5, measures="value", maximize=True)
    asks, told = [], []
    for step in range(steps):
        asks.append(tracker.ask())
        told.append(np.nan if step == 20 else -np.sum((asks[-1] - [5.5, 0.2]) ** 2))
        tracker.tell(told[-1])
    tracker.save(tmp_path / "t.json")
    assert main(["show", str(tmp_path / "t.json"), "--plot", str(tmp_path / "t.png")]) == 0
    assert capsys.readouterr().out == tracker.summary() + "\n"
    assert imread(tmp_path / "t.png").std() > 0
    drawn = recent_samples(tracker, 500)
    assert np.allclose(drawn.u.ravel(), np.ravel(asks))
    assert np.array_equal(drawn.y.ravel(), told, equal_nan=True)


@pytest.mark.parametrize("count", [1, 9])
def test_outputs_are_drawn_with_their_bounds(count, tmp_path, capsys):
    bounds = {f"bus ${j}": (-9, 1 + j) for j in range(count)}
    tracker, told = Tracker(Cost.quadratic(2), [0, 0], output_bounds=bounds), []
    for step in range(40):
        x = tracker.ask()
        told.append(np.full(count, np.nan if step == 20 else x.sum()))
        tracker.tell(x - 1 - np.sin(0.05 * step), outputs=told[-1])
    tracker.save(tmp_path / "t.json")
    assert main(["show", str(tmp_path / "t.json"), "--plot", str(tmp_path / "t.png")]) == 0
    assert "bus $0 = " in capsys.readouterr().out and imread(tmp_path / "t.png").std() > 0
    first = recent_outputs(tracker, 500)[0]
    assert np.array_equal(first.readings, np.array(told)[:, 0], equal_nan=True)
    assert first.bounds.tolist() == [-9, 1]


def test_models_are_summarised(capsys):
    assert main(["show", str(SAVED / "modal_model_v2.json")]) == 0
    assert capsys.readouterr().out == load_model(SAVED / "modal_model_v2.json").summary() + "\n"
    assert main(["show", str(SAVED / "paper_model_v1.json")]) == 0
    assert "-0.95" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("file", "picture", "cause"),
    [
        ("modal_model_v1.json", "p.png", "holds a model"),
        ("tracker_v2.json", "p.gif", ".png, .pdf or .svg"),
        ("extending_v1.md", "p.png", "damaged"),
        ("absent.json", "p.png", "Cannot read"),
    ],
)
def test_what_cannot_be_shown(file, picture, cause, tmp_path, capsys):
    assert main(["show", str(SAVED / file), "--plot", str(tmp_path / picture)]) == 1
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())
