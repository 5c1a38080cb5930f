"""Times in files and in Python, against the standard library's calendar and zones."""

import datetime as dt
from dataclasses import asdict
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftopt import Cost, DriftoptError, FitWarning, identify, read_log
from driftopt.io import frames
from driftopt.io.timeline import Timeline
from support import ROOT

COST = Cost.quadratic(1)


@pytest.fixture
def read(tmp_path):
    def read(times, **options):
        rows = "".join(f"{t};{k};2\n" for k, t in enumerate(times))
        (tmp_path / "log").write_text("t;x1;y1\n" + rows, "utf-8")
        return read_log(tmp_path / "log", COST, **options)

    return read


def following(log, count):
    return [log.timeline.spell(t) for t in log.timeline.after(count)]


@pytest.mark.parametrize(
    "text",
    [
        "0.1|0.2 > 0.3",
        "1700000000|1700000060 > 1700000120",
        "200099|200100 > 200101",
        "2024-02-28|2024-02-29 > 2024-03-01",
        "2024-03-01 23:00|2024-03-01 23:30 > 2024-03-02 00:00",
        "2024-03-01 23:00|2024-03-01 24:00 > 2024-03-02 01:00",
        "2024-03-01T00:00:00.100Z|2024-03-01T00:00:00.200Z > 2024-03-01T00:00:00.300Z",
        "2024-03-31T01:00:00+01:00|2024-03-31T03:00:00+02:00 > 2024-03-31T04:00:00+02:00",
        "2024-03-31 01:00 CET|2024-03-31 03:00 CEST > 2024-03-31 04:00 CEST",
        "12/01/2024|13/01/2024 > 14/01/2024",
        "1/12/2024 11:30 PM|1/13/2024 12:00 AM > 01/13/2024 00:30",
        "30.01.24|31.01.24 > 01.02.24",
        "30-Apr-2024|01-May-2024 > 02-May-2024",
        "March 30, 2024|March 31, 2024 > April 01, 2024",
        "2024年2月28日|2024年2月29日 > 2024年03月01日",
        "20240330|20240331 > 20240401",
        "20240330.0|20240331.0 > 20240401",
        "2024033122|2024033123 > 2024040100",
        "202403312300|202403312330 > 202404010000",
        "20240331235958|20240331235959 > 20240401000000",
        "20240331T230000Z|20240331T233000Z > 20240401T000000Z",
        "20240331_2300|20240331_2330 > 20240401_0000",
        "201511|201512 > 201601|201602",
        "2015-11|2015-12 > 2016-01|2016-02|2016-03",
        "11/2015|12/2015 > 01/2016",
        "Nov 2015|Dec 2015 > Jan 2016",
        "2015M11|2015M12 > 2016M01",
        "2015Q3|2015Q4 > 2016Q1",
        "2020-W52|2020-W53 > 2021-W01",
        "2023-12-01|2024-01-01 > 2024-02-01|2024-03-01|2024-04-01",
        "2023-09-30|2023-11-30|2023-12-31 > 2024-01-31|2024-02-29|2024-03-31",
        "2023-07-15 06:00|2023-10-15 06:00 > 2024-01-15 06:00",
        "2022-01-01|2023-01-01 > 2024-01-01|2025-01-01",
        "2024-01-01|2024-01-29 > 2024-02-26",
        "23:58:00|23:59:00|00:00:00 > 00:01:00",
        "00:01|00:00|23:59 > 00:02",
        "00:00|12:00|00:00|12:00 > 00:00|12:00",
        "09:02|09:00|09:03|09:01|09:04 > 09:05",
        "23:30:00|24:30:00|25:30:00 > 26:30:00",
        "0 days 22:00:00|0 days 23:00:00 > 1 days 00:00:00",
    ],
)
def test_times_go_on_in_their_own_form(read, text):
    times, later = (side.split("|") for side in text.split(" > "))
    assert following(read(times), len(later)) == later


@given(
    st.datetimes(dt.datetime(1970, 1, 1), dt.datetime(2060, 1, 1)),
    st.sampled_from([1, 60, 3600, 40_000]),
    st.sampled_from(["%Y%m%d%H%M%S", "%d %b %Y %H:%M:%S", "%d.%m.%Y %I:%M:%S %p", "%H:%M:%S"]),
)
def test_any_even_log_is_read_as_even(read, start, step, form):
    times = [f"{start + dt.timedelta(seconds=step * k):{form}}" for k in range(30)]
    log = read(times, **({"timezone": "UTC"} if "Y" in form else {}))
    assert np.array_equal(np.diff(log.t), [step] * 29) and np.array_equal(log.x[:, 0], range(30))


@pytest.mark.parametrize(
    ("times", "options", "message"),
    [
        ("01/02/24|02/02/24", {}, 'Row 2.*--time-format "%d/%m/%y" or "%m/%d/%y"'),
        ("|".join(f"202402{day}" for day in range(15, 31)), {}, "Row 17.*not in the calendar"),
        ("15:00|16:00|17:00|08:00|09:00", {}, "Row 5.*day is unknown"),
        ("09:00|09:61", {}, "Row 3.*not a time of day"),
        ("09:00|2024-01-01", {}, "Row 3.*both have a date"),
        ("09:00|Total", {}, "Row 3.*delete the row"),
        ("2021-03-28 02:30", {"timezone": "Europe/Berlin"}, "Row 2.*does not exist"),
        ("2021-03-28 02:30", {"timezone": "Berlin"}, "zone 'Berlin' is unknown"),
        ("2025-01-06 06:00 IST", {}, "Row 2.*IST, which needs its zone.*--timezone"),
        ("2025-01-06 06:00 CST", {"timezone": "UTC"}, "Row 2.*CST, which is no time of UTC"),
        ("0|1", {"timezone": "UTC"}, "no time zone applies"),
        ("1|2", {"time_format": "%Y-%m"}, "Row 2.*does not have the form"),
        (
            "2021-10-31 01:00|2021-10-31 02:00|2021-10-31 03:00",
            {"timezone": "Europe/Berlin"},
            "Row 3.*passes twice",
        ),
    ],
)
def test_doubtful_times_are_located(read, times, options, message):
    with pytest.raises(DriftoptError, match=message):
        read(times.split("|"), **options)


def test_a_format_settles_what_is_ambiguous(read):
    assert following(read(["01/02/24", "02/02/24"], time_format="%d/%m/%y"), 1) == ["03/02/24"]
    assert following(read([20240130, 20240131], time_format="number"), 1) == ["20240132"]
    fine = read(["9.30.00.25", "9.30.00.50"], time_format="%H.%M.%S.%f")
    assert following(fine, 1) == ["09.30.00.750000"]
    packed = [95800, 95900, 100000, 100100]
    with pytest.warns(FitWarning, match='--time-format "%H%M%S"'):
        read(packed)
    assert np.array_equal(np.diff(read(packed, time_format="%H%M%S").t), [60] * 3)
    assert not read([*range(60), *range(100, 120)]).doubts


@pytest.mark.parametrize("minutes", [10, 60, 180])
@pytest.mark.parametrize(
    ("zone", "day", "words"),
    [
        ("Europe/Berlin", "2021-03-27", "2021-03-28 02:00 is missing"),
        ("Europe/London", "2021-10-30", "2021-10-31 0.:00 is repeated"),
        ("America/Denver", "2024-11-02", "2024-11-03 01:00 is repeated"),
        ("Australia/Sydney", "2023-09-30", "2023-10-01 02:00 is missing"),
    ],
)
def test_a_change_of_the_clocks(read, zone, day, words, minutes):
    t = dt.datetime.fromisoformat(f"{day}T00:00Z").timestamp() + 60 * np.arange(0, 2880, minutes)
    times = [f"{dt.datetime.fromtimestamp(each, ZoneInfo(zone)):%Y-%m-%d %H:%M}" for each in t]
    for order in (1, -1):
        with pytest.warns(FitWarning, match=words + ".*--timezone"):
            read(times[::order])
        log = read(times[::order], timezone=zone)
        assert np.array_equal(log.t, t) and np.array_equal(log.x[::order, 0], range(len(t)))
    assert following(read(times[:3], timezone=zone), len(t) - 3) == times[3:]


def test_an_hour_missing_on_another_day_is_only_a_gap(read):
    assert not read([f"2021-03-21 0{hour}:00" for hour in (0, 1, 3, 4, 5)]).doubts
    seconds = np.random.default_rng(0).integers(60, 9000, 8000).cumsum()
    assert not read(np.datetime64("2020-01-01T00:00:00") + seconds).doubts


@pytest.mark.parametrize("stray", ["1970-01-01", "2042-01-05"])
def test_a_stray_date_is_named(read, stray):
    with pytest.warns(FitWarning, match="row 6 is far from the rest"):
        read([stray if day == 5 else f"2024-01-{day:02}" for day in range(1, 20)])


def test_daily_local_times_keep_their_hour(read):
    log = read(["2021-03-26 08:00", "2021-03-27 08:00"], timezone="Europe/Berlin")
    assert following(log, 1) == ["2021-03-28 08:00"]


def test_dates_and_times_of_day_in_two_columns_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "x1", "y1"])
    for day, hour in ((1, 23), (2, 0)):
        book.active.append([dt.date(1970, 1, day), dt.time(hour), 1, 2])
    book.save(tmp_path / "log.xlsx")
    for time in (["Date", "Time"], "Time"):
        assert read_log(tmp_path / "log.xlsx", COST, time=time).t.tolist() == [82800, 86400]


def test_a_timeline_of_version_1_goes_on_as_it_did():
    line = Timeline(1.7e9, 2678400.0, "%Y-%m-%d %H:%M", 0, "+01:00", 3600.0)
    assert line.spell(line.after(2)[1]) == "2024-01-15 23:13+01:00"
    assert Timeline(**asdict(line)) == line


HOURS = pd.date_range("2024-05-01", periods=4, freq="h")


@pytest.mark.parametrize(
    "t",
    [
        HOURS,
        HOURS.to_series(),
        HOURS.to_numpy().astype("datetime64[ns]"),
        list(HOURS.to_numpy()),
        list(HOURS.to_pydatetime()),
        HOURS.astype(str),
        HOURS.to_period("h"),
        HOURS.tz_localize("UTC").tz_convert("Asia/Kolkata"),
    ],
    ids=lambda t: type(t).__name__,
)
def test_datetimes_are_seconds_since_1970(t):
    seconds, line = frames.log_times(t, 4)
    assert np.array_equal(seconds, 1714521600 + 3600 * np.arange(4)) and line.step == 3600
    assert np.array_equal(frames.model_times(t, line, seconds[0]), seconds)
    assert np.array_equal(frames.model_times(t, None, seconds[0]), seconds)


def test_durations_are_seconds():
    for t in (pd.to_timedelta([-1.5, 0, 90_000], "s"), np.array([-1500, 0, 90_000_000], "m8[ms]")):
        assert frames.log_times(t, 3)[0].tolist() == [-1.5, 0, 90_000]


def test_a_model_takes_times_on_the_clock_of_its_log():
    seconds, line = frames.log_times(HOURS.tz_localize("Europe/Berlin"), 4)
    winter = dt.datetime(2024, 12, 1, tzinfo=ZoneInfo("Europe/Berlin"))
    assert frames.model_times("2024-12-01", line, seconds[0]) == winter.timestamp()
    naive = frames.log_times(HOURS, 4)[1]
    for t, timeline, origin, message in (
        (HOURS, None, 0.0, "were numbers"),
        (HOURS - HOURS[0], naive, seconds[0], "were dates"),
        ([4, 5], naive, seconds[0], "small numbers"),
        (winter, naive, seconds[0], "time zone"),
        ([HOURS[0], pd.NaT], naive, seconds[0], "Row 1"),
    ):
        with pytest.raises(DriftoptError, match=message):
            frames.model_times(t, timeline, origin)


def test_doubtful_times_in_python_are_warned_of():
    with pytest.warns(FitWarning, match="%Y%m%d"):
        frames.log_times([20240130, 20240131, 20240201, 20240202], 4)
    local = pd.date_range("2021-03-28", periods=6, freq="h", tz="Europe/Berlin").tz_localize(None)
    with pytest.warns(FitWarning, match="02:00 is missing"):
        frames.log_times(local, 6)


@pytest.mark.parametrize(
    ("abbreviation", "zone", "hours"),
    [
        ("CST", "Asia/Shanghai", 8),
        ("CST", "America/Chicago", -6),  # in July, from a logger that keeps standard time
        ("CDT", "America/Havana", -4),
        ("IST", "Asia/Kolkata", 5.5),
        ("IST", "Europe/Dublin", 1),
        ("BST", "Asia/Dhaka", 6),
        ("SGT", "Asia/Singapore", 8),
        ("NZST", "Pacific/Auckland", 12),
        ("MSK", "Europe/Moscow", 3),
        ("JST", None, 9),
        ("CEST", "UTC", 2),
    ],
)
def test_an_abbreviation_is_that_of_the_given_zone(read, abbreviation, zone, hours):
    text = f"2025-07-06 06:00 {abbreviation}"
    log = read([text], timezone=zone)
    assert log.t == dt.datetime(2025, 7, 6, 6, tzinfo=dt.UTC).timestamp() - 3600 * hours
    assert frames.model_times(text, log.timeline, log.t[0]) == log.t


def test_cst_without_a_zone_is_doubted_unless_summer_time_settles_it(read):
    with pytest.warns(FitWarning, match="CST.*Chicago.*China.*--timezone"):
        read(["2025-01-06 06:00 CST"])
    for zone in (None, "America/Chicago"):
        log = read(["2024-11-03 01:00 CDT", "2024-11-03 01:00 CST"], timezone=zone)
        assert np.diff(log.t) == 3600


def test_polars_and_pyarrow_keep_their_zone():
    t = list(HOURS.tz_localize("Asia/Shanghai").to_pydatetime())
    for given_as in (pl.Series(t), pl.DataFrame({"t": t}), pa.array(t), pa.table({"t": t})["t"]):
        seconds, line = frames.log_times(given_as, 4)
        assert seconds.tolist() == [each.timestamp() for each in t]
        assert frames.model_times("2024-05-01 02:00", line, seconds[0]) == seconds[2]
        assert np.array_equal(frames.model_times(given_as, line, seconds[0]), seconds)


def test_a_clock_that_restarts_is_named_in_a_file_and_in_arrays():
    path, cost = ROOT / "tests/logs/clock_restart.csv", Cost.quadratic(2)
    with pytest.warns(FitWarning, match="goes back at row 102"):
        read_log(path, cost)
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    with pytest.warns(FitWarning, match="goes back at row 100"):
        model = identify(cost, table[:, 1:3], table[:, 3:], table[:, 0])
    assert "goes back at row 100" in model.summary()


@pytest.mark.parametrize(
    ("times", "row"),
    [
        (np.r_[0:50, 0.3:20], 52),
        (np.r_[0:50, 44:70], 52),
        (np.r_[30:0:-1, 50:0:-1], 31),
        (np.arange(100) % 24, 26),
        (np.r_[50:100, 0:50], None),
        (np.r_[0:100:2, 1:100:2], None),
        (np.r_[0:20, 21, 20, 22:50] ** 1.5, None),
        (np.random.default_rng(0).permutation(np.arange(100) // 2), None),
    ],
)
def test_only_a_span_that_is_covered_twice_is_a_restart(read, times, row):
    if row:
        with pytest.warns(FitWarning, match=f"goes back at row {row} "):
            read(times)
    else:
        assert np.array_equal(read(times).t, np.sort(times))


@pytest.mark.parametrize("epoch", [dt.datetime(1899, 12, 30), dt.datetime(1904, 1, 1)])
@pytest.mark.parametrize("form", ["h:mm", "[$-x-systime]h:mm:ss AM/PM"])
def test_a_workbooks_times_of_day_run_past_midnight(tmp_path, epoch, form):
    book, hours = openpyxl.Workbook(), np.arange(22, 75, 0.5)
    book.epoch = epoch
    book.active.append(["t", "x1", "y1"])
    for hour in hours:
        book.active.append([hour / 24, hour, 2])
        book.active.cell(book.active.max_row, 1).number_format = form
    book.save(tmp_path / "log.xlsx")
    assert np.array_equal(read_log(tmp_path / "log.xlsx", COST).t, 3600 * hours)
