"""Exports of plant historians, against the samples from which each was written."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from driftopt import Cost, DriftoptError, FitWarning, identify, read_log
from driftopt.cli.main import main
from support import ROOT

COST = Cost.quadratic(["a", "b"])
START = np.datetime64("2025-01-06T00:00:00.000")
V = ["--features", "quadratic", "--variables", "a,b", "--horizon", "2"]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "log").write_text(content, "utf-8")
        readings = {} if "y1" in content else {"values": "loss"}
        return read_log(tmp_path / "log", COST, **{"time": "Time"} | readings | options)

    return read


def plant(count=60, readings=("loss",), every=(1, 1), seed=0):
    """Hourly points and readings, and their events. Setting j moves in every[j]-th hour."""
    rng, hours = np.random.default_rng(seed), np.arange(count)
    x = np.column_stack([rng.uniform(-2, 2, count).round(5)[hours // k * k] for k in every])
    y = rng.uniform(0, 20, (count, len(readings))).round(5)
    events = []
    for k in hours:
        moves = [(j, name) for j, name in enumerate("ab") if k % every[j] == 0]
        events += [(3600_000 * k + 10 * j, name, x[k, j]) for j, name in moves]
        events += [(3600_000 * k + 2000 + 7 * j, name, y[k, j]) for j, name in enumerate(readings)]
    frame = pd.DataFrame(events, columns=["Time", "name", "value"])
    frame["Time"] = (START + frame["Time"].to_numpy().astype("m8[ms]")).astype(str)
    return x, y, frame


def long(events):
    return events.to_csv(index=False)


def by_channel(events):
    return long(events.sort_values("name", kind="stable", ascending=False))


def newest_first(events):
    return long(events[::-1])


def shuffled(events):
    return long(events.sample(frac=1, random_state=0))


def overlapping(events):
    return long(events[:100]) + long(events[70:])


def influx(events):
    """A table for each field, with annotations. The readings' tables have another schema."""
    text = ""
    for table, (name, own) in enumerate(events.groupby("name")):
        own = pd.DataFrame(
            {"": "", "result": "", "table": table, "_time": own["Time"] + "Z"}
        ).assign(
            **({} if name in "ab" else {"sensor": "s1"}),
            _value=own["value"],
            _field=name,
            _measurement="rig",
        )
        text += "#group,false,false,true\n#datatype,string,long\n#default,_result,,\n"
        text += long(own) + "\n"
    return text


def by_measurement(events):
    own = events.rename(columns={"name": "_measurement", "value": "_value"})
    return long(own.assign(_field="value", severity=np.where(events.index % 2, "MINOR", "OK")))


def with_units(events):
    units = events["name"].map({"a": " mV", "b": "°C"}).fillna(" W")
    own = events.assign(value=events["value"].astype(str) + units)
    return long(own.rename(columns={"name": "Metric", "value": "Reading"}))


def joined(events):
    return events.pivot(index="Time", columns="name", values="value")


def outer_join(events):
    return joined(events).to_csv()


def held(events):
    return joined(events).ffill().to_csv(sep="\t", na_rep="#N/A")


def held_among_others(events):
    """A channel that is not wanted adds rows in which nothing else changes."""
    times = (events["Time"].to_numpy().astype("M8[ms]") + 60_000).astype(str)
    return held(pd.concat([events, pd.DataFrame({"Time": times, "name": "air", "value": 1.0})]))


def settings_repeated(events):
    table = joined(events)
    return table.assign(a=table["a"].ffill(), b=table["b"].ffill()).to_csv()


def held_newest_first(events):
    return joined(events).ffill()[::-1].to_csv()


def side_by_side(events):
    parts = [
        own[["Time", "value"]].rename(columns={"value": name}).reset_index(drop=True)
        for name, own in events.groupby("name")
    ]
    return long(pd.concat(parts, axis=1))


LONG = [long, by_channel, newest_first, shuffled, overlapping, influx, by_measurement, with_units]
WIDE = [outer_join, settings_repeated, held, held_among_others, held_newest_first, side_by_side]


@pytest.mark.parametrize("export", LONG + WIDE)
@pytest.mark.parametrize("readings", [["loss"], ["y1", "y2"]], ids=["values", "gradients"])
@pytest.mark.parametrize("every", [(1, 1), (2, 5)], ids=["each hour", "seldom"])
def test_every_export_gives_the_samples_it_was_written_from(read, export, readings, every):
    x, y, events = plant(readings=readings, every=every)
    log = read(export(events))
    assert np.array_equal(log.x, x) and np.array_equal(log.y.reshape(y.shape), y)
    assert np.array_equal(log.t, START.astype(int) / 1000 + 3600 * np.arange(60) + 2)
    assert log.timeline.spell(log.timeline.after(1)[0]).startswith("2025-01-08T12:00:02.000")
    assert any("settings in force" in note for note in log.notes)


@given(st.lists(st.sampled_from(["a", "b", "loss"]), max_size=40), st.sampled_from(LONG[:4]))
def test_pairing_is_the_as_of_join_of_pandas(read, names, export):
    names = ["a", "b", "loss", *names]
    events = pd.DataFrame({"Time": range(len(names)), "name": names})
    events["value"] = np.random.default_rng(0).normal(size=len(names))
    expected = events[events["name"] == "loss"]
    for name in "ab":
        own = events[events["name"] == name].rename(columns={"value": name})
        expected = pd.merge_asof(expected, own[["Time", name]], on="Time")
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # of long silences
        log = read(export(events))
    assert np.array_equal(np.column_stack([log.x, log.y]), expected[["a", "b", "value"]])


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("influx_long.csv", ["--time", "_time"], "names in '_field'"),
        ("grafana_outer_join.csv", [], "outer join"),
        ("epics_held_values.tsv", ["--points", "RIG:A Value,RIG:B Value"], "held values"),
        ("grafana_units.csv", [], "'a' in 'V', 'b' in 'V', 'loss' in 'W'"),
        ("half_written_last_row.csv", [], "the last row, 98, which is only half written"),
    ],
)
def test_the_command_forecasts_from_each_kind(capsys, name, options, said):
    """Each simulated log has its optimum at (1, 0) on 2025-01-10 at 00:00."""
    values = ["--values", "RIG:LOSS Value" if "epics" in name else "loss"]
    time = [] if "--time" in options else ["--time", "Time"]
    assert main(["fit", str(ROOT / "tests/logs" / name), *V, *values, *time, *options]) == 0
    printed = capsys.readouterr()
    label, *cells = printed.out.splitlines()[1].split(",")
    assert label.replace("T", " ").startswith("2025-01-10 00:00")
    assert np.allclose(np.array(cells, float), [1, 0, 0, 0], atol=0.015)
    assert said in printed.err and "Warning" not in printed.err


def test_settings_that_change_at_the_time_of_a_reading(read):
    x, y, events = plant(every=(2, 3))
    events["Time"] = events["Time"].str[:16]
    for export in (by_channel, outer_join):
        log = read(export(events))
        assert np.array_equal(log.x, x) and np.array_equal(log.y, y[:, 0])


def delayed(events, milliseconds):
    times = events["Time"].str[:13].to_numpy().astype("M8[ms]") + np.asarray(milliseconds)
    return events.assign(Time=times.astype(str)).sort_values("Time")


@pytest.mark.parametrize("export", [long, outer_join])
def test_channels_that_are_polled_one_after_another(read, export):
    x, _, events = plant()
    any_order = np.random.default_rng(0).permuted(np.tile([0, 9, 18], (60, 1)), axis=1).ravel()
    assert np.array_equal(read(export(delayed(events, any_order))).x, x)
    # A loop that reads and then moves on at once writes the same stamps as this logger.
    reading_first = export(delayed(events, np.tile([9, 18, 0], 60)))
    log = read(reading_first)
    assert np.array_equal(log.x[1:], x[:-1]) and "--layout polled" in " ".join(log.notes)
    assert np.array_equal(read(reading_first, layout="polled").x, x)


def test_a_probe_that_is_undone_after_its_reading(read):
    x, _, events = plant()
    undone = delayed(events[events["name"] != "loss"].assign(value=0.0), 4000)
    assert np.array_equal(read(long(pd.concat([events, undone]))).x, x)


def test_times_too_coarse_to_order_the_events(read):
    x, _, events = plant()
    table = joined(events).rename(index=lambda time: time[:10])
    for text in (table.to_csv(), table.ffill().to_csv()):
        log = read(text)
        assert np.array_equal(log.x[np.argsort(log.rows)], x)
    with pytest.raises(DriftoptError, match=r"Rows 2 and 5 give 'a' two values.*finer times"):
        read(long(events.assign(Time=events["Time"].str[:10])))


def test_each_channel_passes_midnight_and_a_change_of_the_clocks_by_itself(read):
    x, _, events = plant()
    assert np.array_equal(read(by_channel(events.assign(Time=events["Time"].str[11:]))).x, x)
    times = pd.date_range("2024-10-26", periods=60, freq="h", tz="Europe/Berlin")
    events["Time"] = times.tz_localize(None).repeat(3)
    log = read(long(events), timezone="Europe/Berlin")
    assert np.array_equal(log.x, x) and np.all(np.diff(log.t) == 3600)


def test_a_setting_that_is_unknown_is_not_held(read):
    x, _, events = plant()
    table = joined(events).ffill()
    table.iloc[30:36, 0] = np.nan  # disconnected for two hours
    assert np.flatnonzero(np.isnan(read(table.to_csv()).y)).tolist() == [10, 11]
    assert np.array_equal(read(table[3:].to_csv()).x[0], x[1])  # its first reading is an old one
    events.loc[30, "value"] = np.nan
    assert np.flatnonzero(np.isnan(read(long(events[1:])).y)).tolist() == [0, 10]


def wide(x, y):
    return pd.DataFrame({"Time": range(len(x)), "a": x[:, 0], "b": x[:, 1], "loss": y})


@pytest.mark.parametrize("every", [(1, 1), (4, 4), (1, 30)])
@pytest.mark.parametrize("fault", ["none", "stuck", "clipped", "rounded", "slow", "gaps"])
def test_a_wide_table_is_read_row_by_row_whatever_repeats(read, fault, every):
    x, y, _ = plant(300, every=every)
    hours, y = np.arange(300), y[:, 0]
    y = {
        "stuck": np.where(hours > 60, y[60], y),
        "clipped": np.clip(y, 8, 12),
        "rounded": (y / 10).round(),
        "slow": (10 * np.sin(hours / 60)).round(),
    }.get(fault, y)
    if fault == "gaps":
        x[::4, 0] = y[::4] = np.nan
    log = read(long(wide(x, y)))
    assert np.array_equal(log.x, x, equal_nan=True) and np.array_equal(log.y, y, equal_nan=True)
    assert not log.notes


@pytest.mark.parametrize("export", [held, long, outer_join])
@pytest.mark.parametrize("until", [35, 60])
def test_a_stuck_sensor_is_named_though_its_repeats_are_not_recorded(read, export, until):
    _, y, events = plant(120)
    events = events[: 360 if until < 60 else 3 * 35]
    silent = (events["name"] == "loss") & (events.index > 3 * 28) & (events.index < 3 * until)
    with pytest.warns(FitWarning, match=f"'loss' stays at {y[27, 0]:g} from row 85.*stuck sensor"):
        read(export(events[~silent]))


def test_a_stuck_sensor_that_goes_on_reporting_is_named_by_the_fit(read):
    x, _, events = plant(120)
    loss = (x**2).sum(axis=1) + np.random.default_rng(1).normal(0, 0.01, 120)
    loss[50:70] = loss[50]
    events.loc[events["name"] == "loss", "value"] = loss
    for text in (long(events), long(wide(x, loss))):
        log = read(text)
        with pytest.warns(FitWarning, match="stuck"):
            identify(COST, log.x, log.y, log.t, measures="value")


def test_a_setting_that_is_lost_for_most_of_a_wide_table_is_not_filled_in(read):
    x, y, _ = plant(90)
    x[30:, 0] = np.nan
    assert np.isnan(read(long(wide(x, y[:, 0]))).y[30:]).all()


def test_what_is_unclear_names_the_option_that_settles_it(read):
    x, y, _ = plant(90)
    y[1::4] = y[::4]
    text = long(wide(x, y[:, 0]))
    with pytest.warns(FitWarning, match="stay the same after a setting changes.*--layout held"):
        assert len(read(text).t) == 90
    assert len(read(text, layout="wide").t) == 90 and len(read(text, layout="held").t) == 66

    x, y, _ = plant(90)
    x[2::3, 0] = np.nan
    text = long(wide(x, y[:, 0]))
    assert "--layout events" in read(text).notes[0] and np.isnan(read(text).y).sum() == 30
    assert np.array_equal(read(text, layout="events").x[2::3, 0], x[1::3, 0])


def test_a_name_that_is_spelt_otherwise_in_one_row_is_doubted(read):
    events = plant()[2]
    events.loc[30, "name"] = "A."
    with pytest.warns(FitWarning, match="'A.', in 1 of the rows, is not read as 'a'"):
        read(long(events))


def test_two_plants_in_one_long_table(read):
    (x, _, first), (_, _, second) = plant(), plant(seed=1)
    both = pd.concat([first.assign(host="east"), second.assign(host="west")])
    with pytest.raises(DriftoptError, match=r"two values.*--long"):
        read(long(both.assign(Time=both["Time"].str[:16])))
    both["Time"] = [*first["Time"], *second["Time"].str.replace(":00:0", ":20:0")]
    with pytest.warns(FitWarning, match="'host'.*--long 'host,name,value'.*'east a'"):
        read(long(both.sort_values("Time")))
    names = {"points": ["east a", "east b"], "values": "east loss"}
    assert np.array_equal(read(long(both), long=["host", "name", "value"], **names).x, x)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Time,tag,min,max\n0,a,1,2\n0,b,1,2\n0,loss,1,2\n", {}, "'min' or 'max'.*--long 'tag,"),
        ("Time,tag,value\n0,a,1\n0,B:SET,1\n0,loss,1\n", {}, "no channel 'b'.*'B:SET'.*--points"),
        ("Time,pv,value\n0,R:A,1\n", {}, "no channel 'a', 'b', 'loss'.*'R:A'"),
        ("Time,tag,value\n0,a,1\n0,b,1\n0,loss,Bad\n", {}, "Row 4.*'Bad' is not a number"),
        ("Time,tag,value\n0,a,1,5\n0,b,1\n0,loss,1\n", {}, "Row 2.*more cells"),
        ("Time,tag,value\n0,a,1\n0,b,1\n0,loss,1\n", {"layout": "wide"}, "not wide"),
        ("Time,tag,value,unit\n0,a,1,V\n0,b,1,\n0,loss,1,W\n1,a,9,mV\n", {}, "Row 5.*'mV'"),
        ("Time,tag,value\n", {"long": ["tag", "number"]}, "no column 'number'"),
        ("", {"long": "tag"}, "names one column"),
        ("", {"layout": "tall"}, "wide, events, held"),
        ("Time,a,b,loss\n0,1,1,2\n1,2,1,2\n", {"layout": "held"}, "No reading ever changes"),
        ("Time,a,b,loss\n0,1,1,2 m²\n1,1,1,2 mm²\n", {}, "Row 3.*'2 mm²' is not a number in 'm²'"),
        ("Time,a,b,loss\n0,1,1,1.2 K\n1,1,1,900\n", {}, "Row 3.*one unit throughout"),
        ("Time,a,b,loss\n0,1,1,900\n1,1,1,1.2 K\n", {}, "Row 3.*one unit throughout"),
        ("Time,a,b,loss\n0,1,1,1.5D+03\n", {}, "Row 2.*not a number"),
    ],
)
def test_what_cannot_be_read_is_explained(read, content, options, message):
    with pytest.raises(DriftoptError, match=message):
        read(content, **options)


def test_units_with_decimal_commas_exponents_and_gaps(read):
    log = read("Time;a;b;loss\n0 s;1,5 µm;2e-3 m/s²;\n0,5 s;-1 µm;1 m/s²;98,5%\n")
    assert log.t.tolist() == [0, 0.5] and log.x.tolist() == [[1.5, 2e-3], [-1, 1]]
    assert log.y[1] == 98.5


@pytest.mark.parametrize("form", ["{:.3f}", "{:.3g} W", "{:.4e}", '"{:.3f}"'])
@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_last_row_cut_anywhere_is_left_out(read, form, layout):
    x, y, events = plant(30)
    if layout == "wide":
        rows = [f"{k},{a},{b},{form.format(y[k, 0])}" for k, (a, b) in enumerate(x)]
    else:
        rows = [f"{t},{name},{form.format(value)}" for t, name, value in events.to_numpy()]
    above = "\n".join(["Time,a,b,loss" if layout == "wide" else "Time,name,value", *rows[:-1], ""])
    whole = read(above + rows[-1])
    assert len(whole.t) == 30
    for end in range(1, len(rows[-1])):
        log = read(above + rows[-1][:end])
        assert np.array_equal(log.y[~np.isnan(log.y)], whole.y[:29]), rows[-1][:end]
        assert rows[-1][end - 1] == "," or "half written" in " ".join(log.notes)
