import io
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from driftopt.cli import extras
from driftopt.cli.main import main
from driftopt.cli.reproduce import write_artifact
from support import ROOT

FEATURES = "x1, x2, x1^2, 2*x1*x2, x2^2"


def optimum(t):
    return np.column_stack([np.sin(0.3 * t), np.cos(0.3 * t)])


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    t, x = np.arange(40), np.random.default_rng(0).uniform(-1, 1, (40, 2))
    rows = np.column_stack([t, x, (x - optimum(t)) * [2, 3]])
    np.savetxt("log.csv", rows, delimiter=",", header="t,x1,x2,y1,y2", comments="")


def table(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)


def test_fit_prints_the_forecast_and_saves_a_model_that_repeats_it(capsys, tmp_path):
    options = ["--features", FEATURES, "--save", "model.json", "--plot", "fit.png"]
    assert main(["fit", "log.csv", *options]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("t,x1,x2,x1_std,x2_std\n40,") and "20.944" in printed.err
    forecast = table(printed.out)
    assert np.array_equal(forecast[:, 0], np.arange(40, 140))
    assert np.allclose(forecast[:, 1:3], optimum(forecast[:, 0]), atol=1e-10)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    assert main(["forecast", "model.json", "--plot", "forecast.svg"]) == 0
    assert capsys.readouterr().out == printed.out


def test_a_maximum_is_forecast_from_values_and_remembered(capsys, tmp_path):
    t, x = np.arange(120), np.random.default_rng(0).uniform(-1, 1, (120, 2))
    rows = np.column_stack([t, x, 9 - (x - optimum(t)) ** 2 @ [1, 2]])
    rows[5, 3] = np.nan
    np.savetxt("rig.csv", rows, delimiter=",", header="t,Tilt,Pan (rad),power", comments="")
    options = ["--features", "quadratic", "--variables", "tilt, pan", "--values", "power"]
    saving = ["--maximize", "--save", "model.json", "--plot", "fit.svg"]
    assert main(["fit", "rig.csv", *options, *saving]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("t,tilt,pan,") and "without a value: row 7" in printed.err
    assert np.allclose(table(printed.out)[:, 1:3], optimum(np.arange(120, 220)), atol=1e-8)
    assert main(["forecast", "model.json"]) == 0
    again = capsys.readouterr()
    assert again.out == printed.out
    for text in (printed.err, again.err, (tmp_path / "fit.svg").read_text("utf-8")):
        assert "maxim" in text and "minim" not in text


@pytest.mark.parametrize(
    ("name", "options", "label", "x1"),
    [
        ("toa5.dat", ["--time", "TIMESTAMP"], "2024-05-05 00:00:00", 1),
        ("r_write_table.tsv", [], "96", 1),
        ("clock_times.csv", [], "10:36:00", 1),
        ("monthly_dates.csv", [], "2023-04-01", 1.5),
        ("dst_spring_local.csv", ["--timezone", "Europe/Berlin"], "2021-03-30 14:00:00", 0.741),
    ],
)
def test_logs_as_loggers_write_them(capsys, name, options, label, x1):
    """At sample k of each simulated log, the minimiser has x1 = 1 + sin(πk/12)."""
    assert main(["fit", str(ROOT / "tests/logs" / name), "--features", FEATURES, *options]) == 0
    printed = capsys.readouterr()
    forecast = dict(line.split(",")[:2] for line in printed.out.splitlines())
    assert float(forecast[label]) == pytest.approx(x1, abs=0.025) and "Warning" not in printed.err


def test_a_change_of_the_clocks_is_named_even_by_the_saved_model(capsys):
    log = str(ROOT / "tests/logs/dst_spring_local.csv")
    for words in (["fit", log, "--features", FEATURES, "--save", "m.json"], ["forecast", "m.json"]):
        assert main(words) == 0
        assert "Warning: the hour from 2021-03-28 02:00 is missing" in capsys.readouterr().err


def test_a_doubt_about_the_log_is_not_lost_when_the_command_fails(capsys):
    log = str(ROOT / "tests/logs/clock_restart.csv")
    for options in (["--features", "x1, x2, 2*x1"], ["--features", FEATURES, "--maximize"]):
        assert main(["fit", log, *options]) == 1
        assert "Warning: the time goes back at row 102" in capsys.readouterr().err


def test_a_model_of_version_1_keeps_its_times(capsys):
    """The figures are those that the release which saved it printed."""
    assert main(["forecast", str(ROOT / "tests/saved/modal_model_dated_v1.json")]) == 0
    label, x1, _, error, _ = capsys.readouterr().out.splitlines()[2].split(",")
    assert label == "2023-03-04"
    assert [float(x1), float(error)] == pytest.approx([1.27290833, 0.0040334268])


def test_a_name_that_the_console_cannot_show(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    options = ["--features", "quadratic", "--variables", "θ, b", "--points", "x1, x2"]
    assert main(["fit", "log.csv", *options]) == 0
    assert sys.stdout.buffer.getvalue().startswith(rb"t,\u03b8,b,")


@pytest.mark.parametrize("bounds", [["-0.5:0.5, :"], ["x1=-0.5:0.5"], ["-0.5:0.5", "x2=:"]])
def test_bounds(capsys, bounds):
    options = [word for each in bounds for word in ("--bounds", each)]
    assert main(["fit", "log.csv", "--features", FEATURES, *options]) == 0
    forecast = table(capsys.readouterr().out)
    expected = np.clip(optimum(forecast[:, 0]), [-0.5, -9], [0.5, 9])
    assert np.allclose(forecast[:, 1:3], expected)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--features", '__import__("os")'], "not allowed"),
        (["--features", "x1, x2, 9**9**9**9*x1"], "exponent"),
        (["--features", "x1, x2, foo(x1)"], "foo"),
        (["--features", "x1, x2, x1*q"], "no column 'q'"),
        (["--features", "x1, x2, log(x1)"], "Row 3: the feature 'log(x1)'"),
        (["--features", "x1, x2, 2*x1"], "cannot tell apart"),
        (["--features", "x1, x2"], "no minimiser"),
        (["--horizon", "1000000000"], "limit"),
        (["--features", "quadratic"], "needs the variables"),
        (["--features", "quadratic", "--variables", "x1, 2x"], "cannot name a variable"),
        (["--maximize"], "no maximiser"),
        (["--values", "y1", "--gradients", "y1, y2"], "both gradients and values"),
        (["--horizon", "0"], "horizon"),
        (["--bounds", "1:0"], "holds no point"),
        (["--bounds", "q=0:1"], "names 'q'"),
        (["--gradients", "y1"], "Name 2"),
        (["--plot", "nowhere/fit.png"], "Cannot write"),
        (["--plot", "fit.doc"], ".png"),
        (["--save", "log.csv"], "named twice"),
    ],
)
def test_bad_input_gives_one_line_and_no_output(capsys, options, cause):
    assert main(["fit", "log.csv", "--features", FEATURES, "--save", "model.json", *options]) == 1
    printed = capsys.readouterr()
    assert printed.out == "" and printed.err.count("\n") == 1 and cause in printed.err
    assert os.listdir() == ["log.csv"]


def test_a_newer_or_damaged_model_is_refused(capsys, tmp_path):
    main(["fit", "log.csv", "--features", FEATURES, "--save", "model.json"])
    saved = tmp_path / "model.json"
    newer = json.dumps(json.loads(saved.read_text()) | {"format_version": 99})
    for content, cause in ((newer, "Upgrade"), ("{", "damaged")):
        saved.write_text(content)
        assert main(["forecast", "model.json"]) == 1
        assert cause in capsys.readouterr().err


def test_a_missing_extra_is_named_with_its_command(capsys, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None if name == "typst" else name)
    assert main(["reproduce", "out"]) == 1
    assert "typst. Install with: pip install 'driftopt[workflow]'" in capsys.readouterr().err
    assert not os.path.exists("out")


def test_reproduce_overwrites_nothing(capsys, tmp_path):
    (tmp_path / "figures").mkdir()
    assert main(["reproduce", "."]) == 1
    assert "already holds 'figures'" in capsys.readouterr().err
    write_artifact(tmp_path / "out")
    edited = tmp_path / "out/workflow/experiments/cubic.yaml"
    edited.write_text("mine")
    write_artifact(tmp_path / "out")
    assert edited.read_text() == "mine"


def test_the_wheel_works_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall("site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def python(*words):
        done = subprocess.run(
            [sys.executable, *words], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert str(tmp_path) in python("-c", "import driftopt; print(driftopt.__file__)")
    assert len(table(python("-m", "driftopt", "fit", "log.csv", "--features", FEATURES))) == 100
    python("-m", "driftopt", "reproduce", "my papers", "results/quadratic/ranks.json")
    assert (tmp_path / "my papers/results/quadratic/ranks.json").exists()
