import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from driftopt import Cost, DriftoptError, read_log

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
    ],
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


@pytest.mark.parametrize(
    "times",
    [
        ("0.1", "0.2", "0.3"),
        ("1700000000", "1700000060", "1700000120"),
        ("2024-02-28", "2024-02-29", "2024-03-01"),
        ("2024-03-01 23:00", "2024-03-01 23:30", "2024-03-02 00:00"),
        ("2024-03-01T00:00:00.100Z", "2024-03-01T00:00:00.200Z", "2024-03-01T00:00:00.300Z"),
        ("2024-03-31T01:00:00+01:00", "2024-03-31T03:00:00+02:00", "2024-03-31T04:00:00+02:00"),
        ("12/01/2024", "13/01/2024", "14/01/2024"),
    ],
)
def test_times_come_back_in_their_own_form(read, times):
    timeline = read("t,x1,y1\n" + "".join(f"{t},1,2\n" for t in times[:2])).timeline
    assert timeline.spell(timeline.after(1)[0]) == times[2]


def test_gradient_columns_follow_the_variables(read):
    log = read("t,speed,angle,y1,y2\n0,1,2,10,20\n", Cost(["angle*speed"]))
    assert log.pairs == [("angle", "y2"), ("speed", "y1")]
    assert read("t,x1,x2,y1,y2\n0,1,2,10,20\n", Cost(["x2"])).y == 20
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
    st.sampled_from(["2024-03-01", "2024-03-01T25:00", "0000-01-01", "1e-400", "nan", "9" * 400]),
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
