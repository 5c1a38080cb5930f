"""What a table's blanks and repeats mean, and so whether it is a stream of events.

A plain wide table has a sample in each row, and is left as it is. Any other layout becomes a
`Stream`, which `events.pair` turns into samples.
"""

from dataclasses import replace

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.io import order, repeats
from driftopt.io.events import Channel, Samples, Stream, pair
from driftopt.io.times import Stamps

LAYOUTS = ("wide", "events", "held", "polled")
_POLLED: dict[str | None, bool] = {"polled": True, "events": False}  # for others it is detected
_OUTER_JOIN = 0.5  # of the readings lack a setting in their row; above it, blanks are the rule
_WORTH_A_HINT = 0.1  # of the same
_LONG_STRETCH = 10  # rows
_OFTEN = 5  # times; fewer may be readings that are missing by chance
_MOSTLY_BLANK = 0.5  # of a setting's cells in a long table


def from_columns(
    stamps: Stamps, names: list[str], table: Array, n: int, layout: str | None
) -> Samples:
    """The samples of a wide table (rows, channels), whose first n columns are the settings."""
    x, y, rows = table[:, :n], table[:, n:], np.arange(len(table))
    by_time = order.by_time(stamps.t)
    unplaced = _share_without_point(x, y)
    sparse = unplaced > _OUTER_JOIN and not _is_outage(x[by_time], y[by_time])
    outer_join = layout == "events" or (sparse and layout != "wide")

    channels = [Channel(name, by_time, own[by_time]) for name, own in zip(names, table.T)]
    # A blank setting is unchanged in an outer join. Elsewhere it is unknown.
    settings = [own.known() for own in channels[:n]] if outer_join else channels[:n]
    stream = _stream(settings, channels[n:], stamps, layout)
    in_row_order = replace(stream, moments=np.argsort(by_time))
    if outer_join:
        # Times that are too coarse to order the events leave that to the rows.
        stream = in_row_order if _first_conflict(stream) else stream
        samples = pair(stream, "Read as an outer join, in which an empty setting is unchanged")
    elif layout != "wide" and _settings_have_own_rows(x[by_time], y[by_time]):
        stream = in_row_order
        samples = pair(stream, "Read as an outer join, with the settings repeated")
    else:
        stream, samples = in_row_order, Samples(rows, x, y, regular=rows)
        if layout is None and unplaced > _WORTH_A_HINT:
            samples.notes.append("If an empty setting means unchanged, give --layout events")
    return _without_held_readings(samples, stream, layout)


def from_channels(
    stamps: Stamps, names: list[str], values: list[Array], n: int, layout: str | None
) -> Samples:
    """The samples of channels with their own times, which stand among the stamps in turn."""
    if layout == "wide":
        raise DriftoptError("Each channel has its own times, so it is not wide. Drop --layout.")
    channels, start = [], 0
    for name, own in zip(names, values):
        by_time = order.by_time(stamps.t[start : start + len(own)])
        channel = Channel(name, start + by_time, own[by_time])
        # Where two exports overlap, events repeat both time and value.
        events = np.column_stack([stamps.t[channel.stamps], channel.values])
        channels.append(channel.where(repeats.changed(events)))
        start += len(own)
    # A query over windows gives a blank for each in which nothing changed. A rare one is a fault.
    settings = [
        own.known() if np.isnan(own.values).mean() >= _MOSTLY_BLANK else own for own in channels[:n]
    ]
    stream = _stream(settings, channels[n:], stamps, layout)
    if conflict := _first_conflict(stream):
        raise DriftoptError(
            f"{conflict} at the time of a reading. If the clock restarted, use one run. If another "
            "column tells two plants apart, give --long THAT,NAMES,NUMBERS and both parts of each "
            "name. Otherwise export finer times."
        )
    return _without_held_readings(pair(stream), stream, layout)


def _stream(
    settings: list[Channel], readings: list[Channel], stamps: Stamps, layout: str | None
) -> Stream:
    """The events in order of time. A blank reading is no event."""
    known = [own.known() for own in readings]
    return Stream(settings, known, stamps, moments=stamps.t, polled=_POLLED.get(layout))


def _share_without_point(x: Array, y: Array) -> float:
    """The share of the readings whose row lacks a setting, in the column of y where it is most."""
    measured = ~np.isnan(y)
    unplaced = measured & np.isnan(x).any(axis=1, keepdims=True)
    return float(np.max(unplaced.sum(axis=0) / np.maximum(measured.sum(axis=0), 1)))


def _is_outage(x: Array, y: Array) -> bool:
    """Whether whole rows come in long stretches, as when a logger loses a setting for a while."""
    whole = ~np.isnan(np.column_stack([x, y])).any(axis=1)
    stretches = np.count_nonzero(np.diff(whole.astype(int), prepend=0) == 1)
    return 0 < _LONG_STRETCH * stretches <= whole.sum()


def _settings_have_own_rows(x: Array, y: Array) -> bool:
    """Whether the settings change, again and again, only in rows that have no reading."""
    moved = repeats.changed(x)
    has_reading = np.asarray(~np.isnan(y).all(axis=1))
    answered = moved[:-1] & has_reading[1:]
    return bool(answered.sum() >= _OFTEN and not (moved & has_reading)[1:].any())


def _without_held_readings(samples: Samples, stream: Stream, layout: str | None) -> Samples:
    """The samples paired again from new readings alone, if the export repeats old ones."""
    if layout in ("wide", "events"):
        return samples
    if layout != "held":
        in_order = np.argsort(stream.moments[samples.stamps], kind="stable")
        share = repeats.held_share(samples.x[in_order], samples.y[in_order])
        if share <= repeats.SUSPECT_SHARE:
            return samples
        if share <= repeats.HELD_SHARE:
            doubt = (
                f"about {share:.0%} of the readings stay the same after a setting changes, as from "
                "a sensor that gets stuck. If the export repeats old values, give --layout held"
            )
            return replace(samples, doubts=[*samples.doubts, doubt])
    # A reading in the export's first row may have been taken long before.
    start = stream.moments.min()
    fresh = [own.changes() for own in stream.readings]
    fresh = [own.where(stream.moments[own.stamps] > start) for own in fresh]
    if not any(len(own.values) for own in fresh):
        raise DriftoptError("No reading ever changes, as from a stuck sensor. Check the column.")
    how = "Read as held values: a reading counts only in the row where it changes"
    remedy = "if every row is a measurement, give --layout events"
    return pair(replace(stream, readings=fresh), f"{how} ({remedy})")


def _first_conflict(stream: Stream) -> str | None:
    """Names a setting with two values at the moment of a reading, if there is one."""
    read_at = np.concatenate([stream.moments[own.stamps] for own in stream.readings])
    for setting in map(Channel.known, stream.settings):
        moments = stream.moments[setting.stamps]
        twice = (np.diff(moments) == 0) & (setting.values[1:] != setting.values[:-1])
        if len(found := np.flatnonzero(twice & np.isin(moments[1:], read_at))):
            first, second = (stream.stamps.column.rows[k] for k in setting.stamps[found[0] :][:2])
            return f"Rows {first} and {second} give {quoted(setting.name)} two values"
    return None
