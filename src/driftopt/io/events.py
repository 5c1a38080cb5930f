"""Pair each reading with the settings that were in force when it was taken.

A plant historian records a channel when it changes. Its exports are long tables, outer joins with
blanks, or wide tables that repeat ("hold") the other channels. Each is a stream of events, in
which a setting stands until its next event: a zero-order hold, or "as-of join". `pair` turns any
such stream into samples.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import quoted
from driftopt.io import repeats
from driftopt.io.times import Stamps

# Of the usual interval between readings. Events this close together may belong to one sample.
_SIMULTANEOUS = 0.02
_NEARLY_ALL = 0.8  # of the changes of a setting
_SOME = 0.15  # of them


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
    `polled` says whether all channels are logged together, one just after another; None to detect.
    """

    settings: list[Channel]
    readings: list[Channel]
    stamps: Stamps
    moments: Array
    polled: bool | None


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


def pair(stream: Stream, how_read: str | None = None) -> Samples:
    """Each reading with the last value of each setting at or before it; NaN if there is none."""
    # The events of all readings in order, with their `entries`, which are their columns in y.
    stamps = np.concatenate([own.stamps for own in stream.readings])
    values = np.concatenate([own.values for own in stream.readings])
    entries = np.concatenate([np.full(len(own.values), j) for j, own in enumerate(stream.readings)])
    in_order = np.argsort(stream.moments[stamps], kind="stable")
    stamps, values, entries = stamps[in_order], values[in_order], entries[in_order]
    t = stream.stamps.t[stamps]
    busiest = int(np.argmax(np.bincount(entries)))
    read_at = t[entries == busiest]
    window = _SIMULTANEOUS * np.median(np.diff(read_at)) if len(read_at) > 1 else 0.0

    notes = [how_read] if how_read else []
    just_before, just_after = _timing_of_moves(stream, read_at, window)
    # Changes fall on both sides of the readings when channels are polled in no fixed order.
    straddle = min(just_before, just_after) > _SOME and just_before + just_after > _NEARLY_ALL
    if stream.polled or (stream.polled is None and straddle):
        x = _in_force(stream.settings, stream.stamps.t, at=t + window)
        notes.append("Read as polled: a setting stamped just after a reading belongs to it")
    else:
        x = _in_force(stream.settings, stream.moments, at=stream.moments[stamps])
        if stream.polled is None and just_after > _NEARLY_ALL:
            remedy = "If they were polled together with it, give --layout polled"
            notes.append(f"The settings change just after each reading. {remedy}")

    starts = _sample_starts(t, entries, repeats.changed(x), window)
    y = np.full((starts.sum(), len(stream.readings)), np.nan)
    y[np.cumsum(starts) - 1, entries] = values
    notes.append(f"Paired each of {len(y):,} readings with the settings in force when it was taken")
    regular = np.flatnonzero(~np.isnan(y[:, busiest]))
    return Samples(stamps[starts], x[starts], y, regular, notes, doubts=_silences(stream))


def _in_force(settings: list[Channel], moments: Array, at: Array) -> Array:
    """The settings (len(at), n) at these moments: each one's last value until then, or NaN."""
    x = np.empty((len(at), len(settings)))
    for j, setting in enumerate(settings):
        events_so_far = np.searchsorted(moments[setting.stamps], at, "right")
        x[:, j] = np.append(np.nan, setting.values)[events_so_far]
    return x


def _timing_of_moves(stream: Stream, read_at: Array, window: float) -> tuple[float, float]:
    """The shares of the settings' changes that come just before a reading, and just after one.

    A setting that changes on both sides of one reading was a probe, and counts for neither.
    """
    before = after = total = 0
    for setting in stream.settings:
        moves = stream.stamps.t[setting.known().changes().stamps]
        early, at, late = np.searchsorted(moves, read_at + np.c_[[-window, 0, window]], "right")
        before += int(np.sum((at > early) & (late == at)))
        after += int(np.sum((at == early) & (late > at)))
        total += len(moves)
    return before / max(total, 1), after / max(total, 1)


def _sample_starts(t: Array, entries: Array, moved: Array, window: float) -> Array:
    """A mask of the readings that start a sample, which has each entry of a gradient once."""
    starts = np.zeros(len(t), bool)
    began, taken = -np.inf, set[int]()
    for k, (time, entry) in enumerate(zip(t.tolist(), entries.tolist())):
        if moved[k] or entry in taken or time - began > window:
            starts[k], began, taken = True, time, set()
        taken.add(entry)
    return starts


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
