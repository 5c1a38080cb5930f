"""A long table: each row holds a time, a channel's name and a number.

InfluxDB, SQL historians and Grafana's "series to rows" export this layout. The column of names is
the one that holds the wanted channels, and the column of numbers is known by its heading.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, product

from driftopt import limits
from driftopt.arrays import matching
from driftopt.errors import DriftoptError, quoted
from driftopt.io.body import Body
from driftopt.io.columns import Column, LogCells, Wanted, clock_column, is_blank, places_in
from driftopt.io.formats.rows import Row, Table
from driftopt.io.numbers import is_number, unit_of
from driftopt.io.wide import require_aligned

# Usual headings, in which case and underscores do not matter.
_VALUE_HEADINGS = ("value", "val", "floatval")
_NAME_HEADINGS = ("field", "name", "channel", "pv", "tag", "tagname", "metric", "variable")
_UNIT_HEADINGS = ("unit", "units")
# Columns that differ within one channel without making it two.
_NO_TAGS = ("status", "severity", "quality", "alarm", "_start", "_stop")
_MOST_NAMES = 20_000  # in one column; more are times or numbers
_MOST_TAGS = 20  # in one column; more are counters or comments
_RARE = 0.25  # of a channel's rows; a name like it with more rows is another channel
_LISTED = 8  # names in a message


class ChannelsNotFound(DriftoptError):
    """The table is a long one, but lacks a wanted channel."""


@dataclass(frozen=True)
class _LongTable:
    """The `body` below a `header`. The cells in the `name_places` together name a row's channel."""

    body: Body
    header: Row
    clock_places: list[int]
    name_places: list[int]

    @property
    def name_headings(self) -> str:
        return " and ".join(quoted(self.heading(place)) for place in self.name_places)

    @property
    def other_places(self) -> list[int]:
        return sorted({*range(len(self.header.cells))} - {*self.clock_places, *self.name_places})

    def heading(self, place: int) -> str:
        return str(self.header.cells[place] or "")

    def headed(self, names: tuple[str, ...]) -> list[int]:
        """The columns that have one of these headings."""
        return [place for name in names for place in matching(name, self.header.cells)]

    def name_in(self, row: Row) -> str:
        return " ".join(str(row.at(place) or "").strip() for place in self.name_places)

    def rows(self) -> Iterator[Row]:
        """The rows of data, with their cells in the order of the first header."""
        for header, row in self.body:
            if header.row is not self.header:
                surplus = row.cells[len(header.row.cells) :]
                row = Row(row.number, header.pick(row)[len(self.clock_places) :] + surplus)
            yield row


def collect(table: Table, heading: list[Row], wanted: Wanted) -> LogCells | None:
    """The wanted channels of the table, or None if it does not seem to be a long one."""
    header = heading[-1]
    body = Body(table, heading, wanted.clock + [str(cell or "") for cell in header.cells])
    given = places_in(header, wanted.clock + wanted.long)[len(wanted.clock) :]
    source = _LongTable(body, header, places_in(header, wanted.clock), name_places=given[:-1])
    if not given:
        source = replace(source, name_places=_name_places(source, wanted.channels))
    if not source.name_places:
        return None
    labels = Counter(map(source.name_in, source.rows()))
    own_labels = _labels_of(wanted.channels, list(labels), source)
    count = sum(labels[label] for label in own_labels)
    limits.require_at_most(count, limits.EXPORT_ROWS, "rows", "Use a part of the log.")
    channels: list[list[Row]] = [[] for _ in own_labels]
    for row in source.rows():
        if (label := source.name_in(row)) in own_labels:
            channels[own_labels.index(label)].append(row)
    rows = list(chain.from_iterable(channels))
    value = given[-1] if given else _value_place(source, channels)
    if table.delimiter:
        require_aligned(rows, header, max(value, *source.clock_places))
    _require_one_unit(source, channels)
    names, numbers = source.name_headings, quoted(source.heading(value))
    note = f"Read as a long table, with the channels' names in {names} and numbers in {numbers}"
    return LogCells(
        clock=clock_column(wanted.clock, source.clock_places, rows),
        channels=[Column.of(name, value, own) for name, own in zip(wanted.channels, channels)],
        own_times=True,
        notes=[note, *body.notes.values()],
        doubts=_misspellings(own_labels, labels) + _mixed_series(source, channels, value),
    )


def _name_places(source: _LongTable, channels: list[str]) -> list[int]:
    """The column that holds most of the channels' names, as a list; empty if none holds any."""
    texts: dict[int, set[str]] = {place: set() for place in source.other_places}
    for row in source.rows():
        for place, seen in texts.items():
            if len(seen) < _MOST_NAMES and isinstance(cell := row.at(place), str):
                seen.add(cell)
    found = {
        place: sum(bool(matching(name, list(seen))) for name in channels)
        for place, seen in texts.items()
        if len(seen) < _MOST_NAMES and not all(map(is_number, seen))
    }
    most = max(found.values(), default=0)
    best = [place for place, count in found.items() if count == most]
    if most == 0:
        # The names are wrong, but a message can list the right ones if their column is plain.
        return source.headed(_NAME_HEADINGS)[:1] if source.headed(_VALUE_HEADINGS) else []
    differing = (len({row.at(place) for place in best}) > 1 for row in source.rows())
    if len(best) > 1 and most == len(channels) and any(differing):
        both = " and ".join(quoted(source.heading(place)) for place in best[:2])
        raise DriftoptError(f"Both {both} hold the channels' names. Give --long NAMES,NUMBERS.")
    return best[:1]


def _labels_of(channels: list[str], labels: list[str], source: _LongTable) -> list[str]:
    """Each wanted channel's name as the table spells it."""
    matches = [[labels[k] for k in matching(name, labels)] for name in channels]
    where = source.name_headings
    if missing := [name for name, own in zip(channels, matches) if not own]:
        present = [quoted(label, 40) for label in labels if label.strip()]
        raise ChannelsNotFound(
            f"It has no channel {', '.join(map(quoted, missing[:_LISTED]))}; the names in {where} "
            f"are {', '.join(present[:_LISTED])}{', …' * (len(present) > _LISTED)}. Say which to "
            "use with --points, and --gradients or --values."
        )
    for name, own in zip(channels, matches):
        if len(own) > 1:
            either = f"{quoted(own[0])} or {quoted(own[1])} in {where}"
            raise DriftoptError(f"The channel {quoted(name)} may be {either}. Give its exact name.")
        if matches.count(own) > 1:
            raise DriftoptError(f"The channel {quoted(name)} is wanted twice. Name each once.")
    return [label for (label,) in matches]


def _require_one_unit(source: _LongTable, channels: list[list[Row]]) -> None:
    for place, rows in product(source.headed(_UNIT_HEADINGS), channels):
        units = Column.of(source.heading(place), place, rows)
        stated = [k for k, cell in enumerate(units.cells) if not is_blank(cell)]
        if odd := [k for k in stated if units.cells[k] != units.cells[stated[0]]]:
            raise units.refusal(odd[0], "is not the unit of the channel's first row. Use only one")


def _value_place(source: _LongTable, channels: list[list[Row]]) -> int:
    """The column headed "value" or the like, or else the only other column of numbers."""
    others = source.other_places
    places = [place for place in source.headed(_VALUE_HEADINGS) if place in others]
    if not places:
        cells = {place: [row.at(place) for row in channels[-1][-100:]] for place in others}
        places = [p for p in others if any(is_number(c) or unit_of(c) for c in cells[p])]
    if len(places) == 1:
        return places[0]
    example = quoted(f"{source.heading(source.name_places[0])},COLUMN")
    either = " or ".join(quoted(source.heading(place)) for place in places[:_LISTED]) or "no column"
    raise DriftoptError(f"The channels' numbers may be in {either}. Say where: --long {example}.")


def _misspellings(wanted: list[str], labels: Counter[str]) -> list[str]:
    """A doubt for each rare name that differs from a wanted one only in case or punctuation."""

    def letters(label: str) -> str:
        return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label)).casefold()

    by_letters = {letters(label): label for label in wanted}
    return [
        f"the name {quoted(label)}, in {count:,} of the rows, is not read as {quoted(meant)}. If "
        "it is the same channel, correct it"
        for label, count in labels.items()
        if label not in wanted
        and (meant := by_letters.get(letters(label)))
        and count < _RARE * labels[meant]
    ]


def _mixed_series(source: _LongTable, channels: list[list[Row]], value: int) -> list[str]:
    """A doubt if a column such as `host` divides every channel, as when two rigs share names."""
    for place in sorted({*source.other_places} - {value, *source.headed(_NO_TAGS)}):
        tags = [{row.at(place) for row in own if not is_blank(row.at(place))} for own in channels]
        if 1 < len(tags[0]) <= _MOST_TAGS and all(own == tags[0] for own in tags):
            first, second = sorted(map(str, tags[0]))[:2]
            columns = ",".join(map(source.heading, [place, *source.name_places, value]))
            example = f"{first} {source.name_in(channels[0][0])}"
            return [
                f"each channel has rows with {quoted(first)} and with {quoted(second)} in the "
                f"column {quoted(source.heading(place))}. If these are separate plants, give "
                f"--long {quoted(columns)} and name the channels like {quoted(example)}"
            ]
    return []
