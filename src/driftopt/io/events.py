"""Pair each reading with the settings that were in force when it was taken.

A plant historian records a channel when it changes. Its exports are long tables, outer joins with
blanks, or wide tables that repeat ("hold") the other channels. Each is a stream of events, in
which a setting stands until its next event: a zero-order hold, or "as-of join". `pair` turns any
such stream into samples. A plain wide table already has one sample in each row, and skips it.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError, quoted
from driftopt.io import order, repeats
from driftopt.io.times import Stamps

LAYOUTS = ("wide", "events", "held")
# Of the usual interval between readings. Entries of a gradient that are this close are one sample.
_SIMULTANEOUS = 0.02
_LONG_STRETCH = 10  # rows
_WORTH_A_HINT = 0.1  # share of the readings whose rows lack a setting


class Channel(NamedTuple):
    """One channel's events, oldest first: their indices among the stamps, and their values."""

    name: str
    stamps: Array
    values: Array

    def where(self, mask: Array) -> "Channel":
        return Channel(self.name, self.stamps[mask], self.values[mask])

    def known(self) -> "Channel":
        return self.where(~np.isnan(self.values))

    def changes(self) -> "Channel":
        """Without the events that repeat the value before them."""
        return self.where(repeats.changed(self.values[:, None]))


@dataclass(frozen=True)
class Stream:
    """Events happen in the order of `moments`, which has a number for each of the `stamps`.

    At one moment the settings change first. A setting of NaN is unknown until its next event.
    """

    settings: list[Channel]
    readings: list[Channel]
    stamps: Stamps
    moments: Array


@dataclass(frozen=True)
class Samples:
    """Points x (samples, n) and readings y (samples, n or 1), at these indices of the `stamps`.

    `regular` picks out the samples that show the log's pace: those of its busiest reading.
    """

    stamps: Array
    x: Array
    y: Array
    regular: Array
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def from_columns(
    stamps: Stamps, names: list[str], table: Array, n: int, layout: str | None
) -> Samples:
    """The samples of a wide table (rows, channels), whose first n columns are the settings."""
    x, y, rows = table[:, :n], table[:, n:], np.arange(len(table))
    by_time = order.by_time(stamps.t)
    unplaced = _share_without_point(x, y)
    outer_join = layout == "events"
    if layout in (None, "held"):
        outer_join = unplaced > 0.5 and not _is_outage(x[by_time], y[by_time])

    channels = [Channel(name, by_time, own[by_time]) for name, own in zip(names, table.T)]
    # A blank setting is unchanged in an outer join. Elsewhere it is unknown.
    settings = [own.known() for own in channels[:n]] if outer_join else channels[:n]
    stream = Stream(settings, [own.known() for own in channels[n:]], stamps, stamps.t)
    in_row_order = replace(stream, moments=np.argsort(by_time))
    if outer_join:
        # Times that are too coarse to order the events leave that to the rows.
        stream = in_row_order if _first_conflict(stream) else stream
        samples = pair(stream, "Read as an outer join, in which an empty setting is unchanged")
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
        channels.append(_without_copies(Channel(name, start + by_time, own[by_time]), stamps.t))
        start += len(own)
    # A query over windows gives a blank for each in which nothing changed. A rare one is a fault.
    settings = [own.known() if np.isnan(own.values).mean() >= 0.5 else own for own in channels[:n]]
    stream = Stream(settings, [own.known() for own in channels[n:]], stamps, stamps.t)
    if conflict := _first_conflict(stream):
        raise DriftoptError(
            f"{conflict} at the time of a reading. If the clock restarted, use one run. If another "
            "column tells two plants apart, give --long THAT,NAMES,NUMBERS and both parts of each "
            "name. Otherwise export finer times."
        )
    return _without_held_readings(pair(stream), stream, layout)


def pair(stream: Stream, how_read: str | None = None) -> Samples:
    """Each reading with the last value of each setting at or before it; NaN if there is none."""
    sources = np.concatenate([own.stamps for own in stream.readings])
    values = np.concatenate([own.values for own in stream.readings])
    counts = [len(own.values) for own in stream.readings]
    entries = np.repeat(np.arange(len(counts)), counts)
    in_order = np.argsort(stream.moments[sources], kind="stable")
    sources, values, entries = sources[in_order], values[in_order], entries[in_order]

    x = np.empty((len(sources), len(stream.settings)))
    for j, setting in enumerate(stream.settings):
        earlier = np.searchsorted(stream.moments[setting.stamps], stream.moments[sources], "right")
        x[:, j] = np.append(np.nan, setting.values)[earlier]

    busiest = int(np.argmax(counts))
    t = stream.stamps.t[sources]
    intervals = np.diff(t[entries == busiest])
    window = _SIMULTANEOUS * np.median(intervals) if len(intervals) else 0.0
    starts = _sample_starts(t, entries, repeats.changed(x), window)
    y = np.full((starts.sum(), len(counts)), np.nan)
    y[np.cumsum(starts) - 1, entries] = values

    regular = np.flatnonzero(~np.isnan(y[:, busiest]))
    paired = f"Paired each of {len(y):,} readings with the settings in force when it was taken"
    notes = [how_read, paired] if how_read else [paired]
    return Samples(sources[starts], x[starts], y, regular, notes, _silences(stream))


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


def _sample_starts(t: Array, entries: Array, moved: Array, window: float) -> Array:
    """A mask of the readings that start a sample, which has each entry of a gradient once."""
    starts = np.zeros(len(t), bool)
    began, taken = -np.inf, set[int]()
    for k, (time, entry) in enumerate(zip(t.tolist(), entries.tolist())):
        if moved[k] or entry in taken or time - began > window:
            starts[k], began, taken = True, time, set()
        taken.add(entry)
    return starts


def _without_held_readings(samples: Samples, stream: Stream, layout: str | None) -> Samples:
    """The samples paired again from new readings alone, if the export repeats old ones."""
    if layout in ("wide", "events"):
        return samples
    if layout is None:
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
    return pair(
        replace(stream, readings=fresh),
        "Read as held values: a reading counts only in the row where it changes (if every row is "
        "a measurement, give --layout events)",
    )


def _without_copies(channel: Channel, t: Array) -> Channel:
    """Without events that repeat both time and value, as where two exports overlap."""
    return channel.where(repeats.changed(np.column_stack([t[channel.stamps], channel.values])))


def _first_conflict(stream: Stream) -> str | None:
    """Names a setting with two values at the moment of a reading, if there is one."""
    read_at = np.concatenate([stream.moments[own.stamps] for own in stream.readings])
    for setting in map(Channel.known, stream.settings):
        moments = stream.moments[setting.stamps]
        twice = (np.diff(moments) == 0) & (np.diff(setting.values) != 0)
        if len(found := np.flatnonzero(twice & np.isin(moments[1:], read_at))):
            first, second = (stream.stamps.column.rows[k] for k in setting.stamps[found[0] :][:2])
            return f"Rows {first} and {second} give {quoted(setting.name)} two values"
    return None


def _silences(stream: Stream) -> list[str]:
    """A doubt for each reading that stops while the settings go on changing."""
    moves = np.concatenate([own.known().changes().stamps for own in stream.settings])
    moves = moves[np.argsort(stream.moments[moves], kind="stable")]
    doubts = []
    for reading in stream.readings:
        if not len(reading.values) or not len(moves):
            continue
        # For each reading, the moves and the time until the next reading, or the last move.
        before = np.searchsorted(stream.moments[moves], stream.moments[reading.stamps], "right")
        unanswered = np.diff(before, append=len(moves))
        waits = np.diff(stream.stamps.t[reading.stamps], append=stream.stamps.t[moves[-1]])
        silent = repeats.far_above_usual(unanswered) & repeats.far_above_usual(waits)
        if silent.any():
            k = int(np.argmax(unanswered * silent))
            doubts.append(
                f"{quoted(reading.name)} stays at {reading.values[k]:g} from row "
                f"{stream.stamps.column.rows[reading.stamps[k]]} through {unanswered[k]:,} changes "
                "of the settings, as from a stuck sensor. That stretch is not fitted"
            )
    return doubts
