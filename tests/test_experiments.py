import numpy as np
import pytest

from driftopt import DriftoptError
from experiment import find_experiments, load_experiment, shipped
from files import read_csv, write_csv

TEXT = shipped("quadratic").read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_people_save_it(tmp_path, encoding):
    typed = (TEXT.replace("**", "^").replace("0.98,", "98e-2,") + "noise: 1e-3\n").replace(
        "\n", "\r\n"
    )
    (tmp_path / "mine.yaml").write_bytes(typed.encode(encoding))
    found, clean = load_experiment(tmp_path / "mine.yaml"), load_experiment(shipped("quadratic"))
    assert found.noise == 0.001 and found.A == clean.A
    assert np.array_equal(found.cost.output_matrix([2, 3]), clean.cost.output_matrix([2, 3]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hold_until", "hold_untill", "unknown key 'hold_untill'. Did you mean 'hold_until'"),
        ("hold_until: 8", "", "'hold_until': it is missing"),
        ("hold_until: 8", "hold_until: 8\nhold_until: 9", "'hold_until' is given twice"),
        ("hold_until: 8", "hold_until: 80", "'hold_until': it must not exceed"),
        ("  - [-1, 0, 0, 0, 0]\n", "", "'A': give 5 rows of 5"),
        ("1047, ", "", "'z0': it has 4 numbers"),
        ("1047", "inf", r"'z0'\[2\]"),
        ("x2**2]", "x3**2]", "'features'.*unknown name 'x3'"),
        ("x2**2]", "'__import__(1)']", "'features'.*not allowed"),
        ("0.95", "1e3", "'A': z overflows"),
        (
            "track_until: 150",
            "track_until: 150\nlog: log.csv",
            "'A': it is for experiments without",
        ),
        ("track_until: 150", "track_until: 150\nformat_version: 2", "'format_version'.*Upgrade"),
        ("[x1, x2]", "[x1, x2", "not valid YAML"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, old, new, message):
    (tmp_path / "mine.yaml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(DriftoptError, match=f"mine.yaml: .*{message}"):
        load_experiment(tmp_path / "mine.yaml")


def test_a_name_that_cannot_be_a_folder_is_refused(tmp_path):
    (tmp_path / "{a}.yaml").touch()
    with pytest.raises(DriftoptError, match="Rename the file"):
        find_experiments(tmp_path)


def test_text_in_a_table_cannot_become_a_formula(tmp_path):
    write_csv(tmp_path / "table.csv", [{"a": "=1+1", "b": "-1.5", "c": float("nan")}])
    assert read_csv(tmp_path / "table.csv") == [{"a": "'=1+1", "b": -1.5, "c": None}]
