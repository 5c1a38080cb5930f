import datetime
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

from driftopt import (
    Cost,
    DriftoptError,
    FitWarning,
    arrays,
    identify,
    load_model,
    minimize,
    read_log,
)
from driftopt.io import frames

COST = Cost.quadratic(1)
CLEAN = "t,x1,y1\n0,1.5,-2.25\n1,0.5,\n2,-1,1e-3\n"
EXPECTED = [[0, 1.5, -2.25], [1, 0.5, np.nan], [2, -1, 1e-3]]


@pytest.fixture
def read(tmp_path):
    def read(content, cost=COST, **options):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(path, cost, **options)

    return read


def values(log):
    return np.column_stack([log.t, log.x, log.y])


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("Prüfstand 3, 20 °C\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("t,x1,y1", " T (s) , X 1 ,Y_1"),
        CLEAN.replace("-", "−").replace(",\n", ",N/A\n"),
        'note,y1,x1,t\n"a, b",1e-3,-1,2\n,"-2,25","1,5",0\n#2,,"0,5",1',
        "# t x1 y1\n0  1.5 -2.25\n1  0.5 nan\n2 -1 0.001\n",
        CLEAN.replace("y1\n", "y1\ns,1,N/m^2\n,Smp,Avg\n[s]\n"),
        "Rig,3\nt,x1,y1\ns,m,N\n0,1.5,-2.25\nRig,3\nt,x1,y1\ns,m,N\n1,0.5,\n2,-1,1e-3\n",
        '"t" "x1" "y1"\n"1" 0 1.5 -2.25\n"2" 1 0.5 NA\n"4" 2 -1 0.001\n',
        "t,x1,y1,\n1,0,1.5,-2.25,\n2,1,0.5,,\n3,2,-1,1e-3,\n",
        't,x1,y1,note\n"1",0,1.5,-2.25,\n"2",1,0.5,,\n"3",2,-1,1e-3,\n',
        "t,x1,y1,note\nc,2,-1,1e-3,\nb,1,0.5,,\na,0,1.5,-2.25,\n",
        "id,t,x1,y1\na,0,1.5,-2.25,\nb,1,0.5,,\nc,2,-1,1e-3,\n",
        "```csv\n" + CLEAN.replace("-2.25", "2.25-") + "```\n",
        "t,x1,y1\nc,2,-1,1e-3\na,0,1.5,-2.25\nb,1,0.5,\n",
        CLEAN.replace("\n1,", "\n#####\n# Recalibrated!, twice\n#7,1,1\n1,"),
        't,x1,y1,note\n0,1.5,-2.25,"' + "a long note, " * 20_000 + '"\n1,0.5,\n2,-1,1e-3',
        't,x1,y1,note\n0,1.5,-2.25,"' + "a line\n" * 50 + '"\n1,0.5,\n2,-1,1e-3',
    ],
    ids=lambda content: repr(content[:24]),
)
def test_every_dialect_gives_the_same_log(read, content):
    assert np.array_equal(values(read(content)), EXPECTED, equal_nan=True)


def test_workbooks_with_a_title_dates_and_another_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("log")
    for row in (["Rig 3"], [], ["t", "x1", "y1"]):
        sheet.append(row)
    for day, x, y in ((1, 1.5, "-2,25"), (2, 0.5, None), (3, -1, 1e-3)):
        sheet.append([datetime.date(1970, 1, day), x, y])
    book.save(tmp_path / "log.xlsx")
    log = read_log(tmp_path / "log.xlsx", COST)
    assert np.array_equal(values(log) / [86400, 1, 1], EXPECTED, equal_nan=True)
    assert log.timeline.spell(log.timeline.after(1)[0]) == "1970-01-04"

    book.copy_worksheet(sheet)
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(DriftoptError, match="--sheet"):
        read_log(tmp_path / "log.xlsx", COST)
    assert len(read_log(tmp_path / "log.xlsx", COST, sheet="log").t) == 3


def test_a_workbooks_formulas_and_styling(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "log.xlsx"
    for row in (["t", "x1", "y1"], [0, 1.5, "=2*B2"]):
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def saved_with(value):
        styling = b'<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"/></extLst>'
        with zipfile.ZipFile(path, "w") as archive:
            for name, part in parts.items():
                part = re.sub(rb"<v ?/>|<v></v>", b"<v>%s</v>" % value, part)
                archive.writestr(name, part.replace(b"</worksheet>", styling + b"</worksheet>"))
        return path

    for placeholder in (b"", b"0"):
        with pytest.raises(DriftoptError, match=r"Row 2, column 'y1': '=2\*B2' .* no saved value"):
            read_log(saved_with(placeholder), COST)
    with warnings.catch_warnings(action="error"):
        assert read_log(saved_with(b"3"), COST).y == 3


def test_a_log_of_values_with_its_rows(read):
    log = read("Rig\nt,x1,power\n1,0.5,7\n\n0,1.5,\n2,,9\n", values="power")
    assert np.array_equal(log.y, [np.nan, 7, np.nan], equal_nan=True)
    assert log.rows.tolist() == [5, 3, 6]


@pytest.mark.parametrize(
    ("points", "gradients"),
    [
        ("x2 x1", "y2 y1"),
        ("x2 x1", "y1 y2"),
        ("x1 x2", "df/dx2 df/dx1"),
        ("X_2 x3 X_1", "x1 x2"),
    ],
)
def test_frames_are_matched_by_name(points, gradients):
    x, y = (
        pd.DataFrame({name: [int(name[-1])] for name in names.split()})
        for names in (points, gradients)
    )
    others = [
        [library(frame.to_dict("list") | {"t": [datetime.date.min]}) for frame in (x, y)]
        for library in (pl.DataFrame, pa.table, pa.record_batch)
    ]
    for pair in ((x, y), (x.to_records(index=False), y.to_dict("list")), *others):
        assert np.array_equal(frames.by_name(["x1", "x2"], *pair), [[[1, 2]], [[1, 2]]])


def test_frames_whose_names_leave_a_doubt():
    x = pd.DataFrame({"flow": [2], "heat": [1]})
    with pytest.warns(FitWarning, match="order of those of x: flow, heat"):
        assert np.array_equal(frames.by_name(["heat", "flow"], x, [[2, 1]]), [[[1, 2]], [[1, 2]]])
    with pytest.warns(FitWarning, match="not the variables"):
        frames.by_name(["air", "flow"], x, [[2, 1]])
    assert frames.by_name(["x1", "x2"], x, x)[0] is x
    assert Cost(["heat", "flow"]).value(x.iloc[0], [1, 0]) == 1


def test_the_missing_value_of_pandas():
    y = pd.DataFrame({"a": [1.5, pd.NA], "b": [pd.NA, 2]}).convert_dtypes()
    expected = [[1.5, np.nan], [np.nan, 2]]
    assert np.array_equal(arrays.samples(y, 2, "y", missing=True), expected, equal_nan=True)


def test_constraints_take_numpy_matrices():
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        line, box = LinearConstraint(np.matrix([[1, 1]]), lb=2), np.matrix([[0, 5], [0, 5]])
    found = minimize(Cost.quadratic(2), [0, 0, 1, 0, 1], [3, 0], bounds=box, constraints=line)
    assert np.allclose(found.x, [1, 1])


def test_gradient_columns_follow_the_variables(read):
    log = read("t,speed,angle,y1,y2\n0,1,2,10,20\n", Cost(["angle*speed"]))
    assert log.pairs == [("angle", "y2"), ("speed", "y1")]
    assert read("t,x1,x2,y1,y2\n0,1,2,10,20\n", Cost(["x2"])).y == 20
    assert read(",x1,y1\n5,1,2\n", time="").t == 5
    named = read("s,a,g\n0,1,7\n", time="s", points=["a"], gradients=["g"])
    assert values(named).tolist() == [[0, 1, 7]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t,x1,y1\n0,1,inf\n", "Row 2, column 'y1': 'inf' is infinite"),
        ("t,x1,y1\n0,1,1e999\n", "is infinite"),
        ("t,x1,y1\n\n0,one,2\n", "Row 3, column 'x1': 'one' is not a number"),
        ('t,x1,y1\n0,"1,234",2\n', "Row 2, column 'x1'.* a decimal or a thousand"),
        ("t;x1;y1\n0;1,5;2.5\n", "Row 2, column 'y1'.* decimal mark"),
        ("t,x1,y1\n0,1,5,2,5\n", "Row 2, column 4.* more cells"),
        ("t,x1,y1\n0,1\n", "Row 2, column 3.* has 2 cells"),
        ("t,x1,y1\n01/02/2024,1,2\n", "Row 2, column 't'.* day or the month"),
        ("t,x1,y1\n2024-02-30,1,2\n", "not in the calendar"),
        ("t,x1,y1\n,1,2\n", "Row 2, column 't'.* not a time"),
        ("t,x1,y1,y1\n0,1,2,3\n", "columns 3 and 4 are both 'y1'"),
        ("t,x1,gradient\n0,1,2\n", "no column 'y1'.*'gradient'"),
        ("t,x1,y1\n0,1,2\n#REF!,1,2\n", "Row 3, column 't': '#REF!' is a spreadsheet's error"),
        ("t,x1,y1\n#BEZUG!,#NV,#NV\n0,1,2\n", "Row 2.* spreadsheet's error"),
        ("t,x1,y1\n2024-01-01,1,2\n#####,1,2\n", "Row 3.* spreadsheet's error"),
        ("t,x1,y1\n0,1,#DIV/0!\n", "Row 2, column 'y1'.* spreadsheet's error"),
        ("t,x1,y1\n0,1,2\ns,m,N\n", "Row 3"),
        ("t,x1,y1\n1,3,1,0\n2,1,2,0\n3,2,1,0\n", "Row 2, column 4.* heading"),
        ("t,x1,y1,note\n1,0,5,2,\n2,1,3,2,\n3,2,4,2,\n", "Row 2.* R's row name"),
        ('t,x1,y1,note\n0,1,2,"a\n1,1,2,b\n', "Row 2: a cell never ends"),
        ('t,x1,y1,note\n0,1,2,"a\n1,1,2,b\n2,1,2,"c\n', "Row 2: a cell never ends"),
        ("t,x1,y1\n0,,2\n", "column 'x1' is empty"),
        (",x1,y1\n0,1,2\n", 'no column .t.*--time ""'),
        ("", "no column"),
        (b"PK\x03\x04 not a workbook", "damaged"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_located(read, content, message):
    with pytest.raises(DriftoptError, match=message):
        read(content)


def test_too_many_rows(read):
    with pytest.raises(DriftoptError, match="Too many rows"):
        read("t,x1,y1\n" + "0,1,2\n" * 200_001)


CELLS = st.one_of(
    st.text("0123456789.,;e-+ \t\"'/:TZ(", max_size=12),
    st.sampled_from(
        [
            "2024-03-01",
            "2024-03-01T25:00",
            "0000-01-01",
            "1e-400",
            "nan",
            "9" * 400,
            "9:30",
            "201502",
        ]
    ),
)


@settings(max_examples=300)
@given(
    st.one_of(
        st.binary(max_size=60),
        st.binary(max_size=40).map(lambda tail: CLEAN.encode() + tail),
        st.lists(st.lists(CELLS, min_size=3, max_size=3).map(",".join), max_size=4).map(
            lambda rows: "\n".join(["t,x1,y1", *rows])
        ),
    )
)
def test_any_file_gives_a_log_or_one_clear_line(read, content):
    try:
        log = read(content)
        log.timeline.spell(log.timeline.after(1)[0])
    except DriftoptError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(log.t).all() and not np.isinf(values(log)).any()


@given(st.lists(st.floats(-1e150, 1e150), min_size=2, max_size=2), st.sampled_from(",;\t"))
def test_numbers_are_read_exactly(read, pair, delimiter):
    text = f"t,x1,y1\n0.5,{pair[0]!r},{pair[1]!r}\n".replace(",", delimiter)
    assert values(read(text if delimiter == "," else text.replace(".", ","))).tolist() == [
        [0.5, *pair]
    ]


def test_a_frame_with_datetimes_is_fitted_and_forecast_at_datetimes(tmp_path):
    t, k = pd.date_range("2024-03-29", periods=90, freq="h", tz="Europe/Berlin"), np.arange(90)
    best = pd.DataFrame({"x1": np.sin(0.3 * k), "x2": 2.0}, index=t)
    x = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (80, 2)), t[:80], ["x2", "x1"])
    y = (x - best[:80])[["x2", "x1"]].add_prefix("df/d").convert_dtypes()
    y.iloc[7, 0] = pd.NA
    for times in (t, t - t[0]):
        identify(Cost.quadratic(2), x, y, times[:80]).save(tmp_path / "model.json")
        model = load_model(tmp_path / "model.json")
        assert np.allclose(model.minimizer(times[80:]), best[80:]) and "20.944 h" in model.summary()
        assert model.minimizer_std(times[-1]).max() < 1e-8
