"""Headers, comments and units: a table reads the same however its rows and columns are arranged."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftopt import Cost, DriftoptError, read_log
from driftopt.cli.main import main
from support import ROOT

COST = Cost.quadratic(["a", "b"])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log").write_text(content, "utf-8")
        return read_log(tmp_path / "log", COST, **{"values": "loss"} | options)

    return read


def table(log):
    return np.column_stack([log.t, log.x, log.y]).tolist()


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("joined_exports.tsv", ["--time", "Time"], ""),
        ("comments_time_not_first.csv", ["--time", "Time"], "as row 21 does, are left out"),
        ("temperature_named_T.csv", [], "The times are those in 'time'"),
        ("si_prefixes.csv", ["--time", "Time"], "'a' in 'V', 'b' in 'V'"),
        ("epics_held_values.tsv", ["--points", "RIG:A,RIG:B", "--values", "RIG:LOSS"], "'Time'"),
    ],
)
def test_the_command_finds_the_optimum(capsys, name, options, said):
    """Each simulated log has its optimum at (1, 0) in the hour after its end."""
    cost = ["--features", "quadratic", "--variables", "a,b", "--values", "loss"]
    assert main(["fit", str(ROOT / "tests/logs" / name), *cost, "--horizon", "1", *options]) == 0
    printed = capsys.readouterr()
    cells = printed.out.splitlines()[1].split(",")[1:]
    assert np.allclose(np.array(cells, float), [1, 0, 0, 0], atol=0.015)
    assert said in printed.err and "Warning" not in printed.err


COMMENTS = ["# tank refilled", "#", "#####", "# a, b: see the manual", '# pipe, "5 inch', "#1;2\t3"]


@settings(max_examples=150)
@given(st.randoms(use_true_random=True), st.sampled_from(",;\t "), st.booleans(), st.booleans())
def test_any_order_of_columns_any_joins_and_any_comments(read, random, delimiter, long, dated):
    truth = [[3600.0 * k, *(random.randint(-999, 999) / 100 for _ in "xyz")] for k in range(12)]
    records = []
    for t, *numbers in truth:
        time = f"1970-01-01T{t / 3600:02.0f}:00Z" if dated else t
        cells = dict(zip(["a", "b", "loss"], numbers))
        parts = [{"name": name, "value": cells[name]} for name in cells] if long else [cells]
        for part in parts:
            records.append({"Time": time, "run": "r1", "count": len(records)} | part)

    lines, starts = [], {0, *random.sample(range(len(records)), random.randint(0, 3))}
    for k, record in enumerate(records):
        if k in starts:
            names = [
                name for name in record if name not in ("run", "count") or random.random() < 0.7
            ]
            random.shuffle(names)
            lines.append(random.choice(["", "#", "# "]) + delimiter.join(names))
        lines.append(delimiter.join(str(record[name]) for name in names))
        if random.random() < 0.1:  # a row that is commented out
            lines.append(random.choice(["#", "# "]) + lines[-1])
    for _ in range(random.randint(0, 5)):
        lines.insert(random.randint(0, len(lines)), random.choice(COMMENTS))
    assert table(read("\n".join(lines) + "\n", time="Time")) == truth


def test_a_later_header_may_have_other_columns_and_its_own_row_of_units(read):
    first = "t,a,b,loss\ns,V,V,W\n0,1,2,3\n"
    later = ",result,loss [W],B,t,a\n,,W,V,s,V\n,,6,5,1,4\n"
    assert table(read(first + later)) == [[0, 1, 2, 3], [1, 4, 5, 6]]


def test_channels_side_by_side_in_joined_exports(read):
    text = "t,a,t,b,t,loss\n0,1,0,2,1,3\n# t,loss,t,b,t,a\n3,6,2,5,2,4\n"
    assert table(read(text)) == [[1, 1, 2, 3], [3, 4, 5, 6]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,a,b,loss\n0,1,2,3\nt,c,b,loss\n1,4,5,6\n", "Row 3 is a header without 'a'"),
        ("t,a,b,loss\n0,1,2,3\n# t,c,b,loss\n1,4,5,6\n", "Row 3 is a header without 'a'"),
        ("t,a,b,loss\n0,1,2,3\n# when,b,a,loss\n1,4,5,6\n", "Row 3 is a header without 't'"),
        ("t,a [V],b,loss\n0,1,2,3\nt,a [mV],b,loss\n1,4,5,6\n", "Row 3: 'a' is in 'mV'"),
        ("t,a,b,loss\ns,V,V,W\n0,1,2,3\nt,a,b,loss\ns,V,V,kW\n", "Row 5: 'loss' is in 'kW'"),
        ("t\ta Mean\tb Mean\tloss\n0\t1\t2\t3\n", "no column 'a', 'b'.*'a Mean'"),
        ("T [°C],a,b,loss\n20,1,2,3\n", "no column 't'"),
        ("Date,Time,a,b,loss\n2025-01-06,09:00,1,2,3\n", "may be in 'Date' or 'Time'"),
        ("t,a,b,loss\n0,1 mV,2,3\n1,1 mA,2,3\n", "Row 3.*not a number in 'V'"),
        ("t,a,b,loss\n0,1 in,2,3\n1,1 min,2,3\n", "Row 3.*not a number in 'in'"),
    ],
)
def test_what_would_be_misread_is_refused(read, content, message):
    with pytest.raises(DriftoptError, match=message):
        read(content)


def test_labels_that_start_with_a_hash_are_no_comments(read):
    log = read("run,t,a,b,loss\n#1,0,1,2,3\n# 2,1,0,0,0\n#3,2,4,5,6\n")
    assert table(log) == [[0, 1, 2, 3], [2, 4, 5, 6]] and "read as data" in log.notes[0]


def test_a_first_row_of_data_in_words_is_no_row_of_units(read):
    assert len(read("t,a,b,loss\nJan 2015,1 V,2 V,3 W\nFeb 2015,4 V,5 V,6 W\n").t) == 2


@pytest.mark.parametrize(
    ("taken", "other"),
    [
        ("time", "T"),
        ("Timestamp", "T (K)"),
        ("Time [s]", "t [mm]"),
        ("t", "time"),
        ("t (s)", "Date"),
        ("T", "p"),
    ],
)
def test_the_column_of_times_is_chosen_and_named(read, taken, other):
    for text in (f"{taken},{other},a,b,loss\n5,20,1,2,3", f"{other},{taken},a,b,loss\n20,5,1,2,3"):
        log = read(text)
        assert log.t == 5 and repr(taken) in log.notes[0]
    assert other == "t [mm]" or read(text, time=other).t == 20


def test_prefixes_are_multiplied_out_only_where_they_are_mixed(read):
    log = read("t;a;b;loss\n500 ms;-84 mV;2 mm;1,5e2 kW\n1 s;1,2 V;3 mm;2 MW\n2 s;7 µV;4 mm;3 mW\n")
    assert table(log) == [[0.5, -0.084, 2, 150e3], [1, 1.2, 3, 2e6], [2, 7e-6, 4, 0.003]]
    assert log.notes == ["Units in the cells: 'a' in 'V', 'b' in 'mm', 'loss' in 'W'"]


def test_undefined_is_a_gap_of_an_outer_join(read):
    text = "t,a,b,loss\n0,1,2,?\n1,?,?,3\n2,4,?,?\n3,?,?,6\n".replace("?", "undefined")
    assert table(read(text)) == [[1, 1, 2, 3], [3, 4, 2, 6]]


@pytest.mark.parametrize("order", [1, -1])
def test_rows_of_one_time_stay_in_the_order_of_measurement(read, order):
    rows = [f"{k // 3},{k},0,{7 * k % 5}\n" for k in range(9)]
    assert read("t,a,b,loss\n" + "".join(rows[::order])).x[:, 0].tolist() == list(range(9))
