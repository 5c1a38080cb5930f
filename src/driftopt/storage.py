"""Versioned JSON for models and trackers, written whole or not at all."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import UnionType
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from driftopt import limits
from driftopt.errors import DriftoptError, quoted

if TYPE_CHECKING:
    from driftopt.problem.cost import Cost

FilePath = str | os.PathLike[str]
Part = TypeVar("Part")


class Saved(ABC):
    """`save` and `load` for an object that has a cost and can give its state as plain data."""

    FORMAT: ClassVar[str]
    VERSION: ClassVar[int] = 1
    cost: Cost

    def to_json(self) -> str:
        content = _plain({"cost": self.cost.to_dict(), "state": self._state()})
        header = {"format": self.FORMAT, "format_version": self.VERSION}
        return json.dumps(header | {"sha256": _digest(content)} | content, allow_nan=False) + "\n"

    def save(self, path: FilePath) -> None:
        """Write versioned JSON. A failure leaves any earlier file as it was."""
        text = self.to_json()
        limits.require_at_most(len(text), limits.FILE_BYTES, "bytes to save", "Use fewer features.")
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")

    @classmethod
    def from_json(cls, text: str | bytes, cost: Cost | None = None, name: str = "The text") -> Self:
        from driftopt.problem.cost import (
            Cost,  # SymPy is slow to import, and writing files needs none
        )

        damaged = DriftoptError(
            f"{name} is damaged, or is not a {cls.FORMAT} file. Use a saved one."
        )
        try:
            document = json.loads(text)
            kind, version = document["format"], document["format_version"]
            if kind != cls.FORMAT:
                raise DriftoptError(f"{name} holds a {quoted(kind)}. Open a {cls.FORMAT} file.")
            if version > cls.VERSION:
                raise DriftoptError(
                    f"{name} has format version {version}, newer than version {cls.VERSION}, "
                    "which this release reads. Upgrade driftopt."
                )
            content = {key: document[key] for key in ("cost", "state")}
            if version < 1 or document["sha256"] != _digest(content):
                raise damaged
            return cls._restore(Cost.from_dict(content["cost"], cost), content["state"])
        except DriftoptError:
            raise
        except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
            raise damaged from None

    @classmethod
    def load(cls, path: FilePath, cost: Cost | None = None) -> Self:
        """Read what `save` wrote. `cost` is needed only if it was made of callables."""
        return cls.from_json(read_bytes(path), cost, quoted(path, 200))

    @abstractmethod
    def _state(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def _restore(cls, cost: Cost, state: dict[str, Any]) -> Self: ...


def load_any(path: FilePath, kinds: Sequence[type[Saved]], cost: Cost | None = None) -> Any:
    """What a file holds, if it is of these kinds. If not, the first kind says what is wrong."""
    text = read_bytes(path)
    try:
        name = json.loads(text)["format"]
    except (ValueError, LookupError, TypeError, RecursionError):
        name = None
    kind = next((each for each in kinds if name == each.FORMAT), kinds[0])
    return kind.from_json(text, cost, quoted(path, 200))


def fields_of(part: Any, without: Collection[str] = ()) -> Any:
    """A record's fields, and theirs in turn, but for those named in `without`.

    A part that has `to_dict` describes itself.
    """

    def described(value: Any) -> Any:
        return value.to_dict() if hasattr(value, "to_dict") else fields_of(value, without)

    if dataclasses.is_dataclass(part):
        names = [field.name for field in dataclasses.fields(part) if field.name not in without]
        return {name: described(getattr(part, name)) for name in names}
    return [described(item) for item in part] if isinstance(part, list) else part


def restored(kind: type[Part], saved: dict[str, Any], **given: Any) -> Part:
    """The record that `fields_of` described, rebuilt from the types of its fields.

    Fields with the names in `given`, at any depth, take those values.
    """

    def rebuilt(own: Any, value: Any) -> Any:
        if type(None) in get_args(own):
            return None if value is None else rebuilt(get_args(own)[0], value)
        if isinstance(own, UnionType):  # of records, which their fields tell apart
            own = next(
                each for each in get_args(own) if value.keys() <= get_type_hints(each).keys()
            )
        if get_origin(own) is list:
            return [rebuilt(get_args(own)[0], item) for item in value]
        if hasattr(own, "from_dict"):
            return own.from_dict(value)
        if isinstance(own, type) and dataclasses.is_dataclass(own):
            return restored(own, value, **given)
        if hasattr(own, "_fields"):  # a named tuple, which JSON holds as a list
            return own(*map(rebuilt, get_type_hints(own).values(), value))
        if own is float:
            return math.nan if value is None else float(value)
        is_scalar = isinstance(own, type) and issubclass(own, int | str)
        return own(value) if is_scalar else np.array(value, float)

    types = get_type_hints(kind)
    parts = {
        name: rebuilt(types[name], value) for name, value in saved.items() if name not in given
    }
    return kind(**parts | {name: value for name, value in given.items() if name in types})


def read_bytes(path: FilePath) -> bytes:
    try:
        with open(path, "rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise DriftoptError(
            f"Cannot read {quoted(path, 200)}: {error.strerror}. Check the path."
        ) from None
    if len(content) > limits.FILE_BYTES:
        raise DriftoptError(
            f"{quoted(path, 200)} is over the limit of {limits.FILE_BYTES:,} bytes. Use a part."
        )
    return content


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """A draft beside `path` that takes its place only if the block succeeds."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{os.getpid()}-{target.name}"
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not a regular file")
        draft.touch()
        try:
            yield draft
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise DriftoptError(
            f"Cannot write {quoted(path, 200)}: {error.strerror}. Choose another path."
        ) from None


def _plain(value: Any) -> Any:
    """Lists, dictionaries and scalars only. JSON lacks NaN and ∞: they become null and 1e308."""
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else math.copysign(1e308, value)
    return value


def _digest(content: dict[str, Any]) -> str:
    """A checksum of the values, which survives reformatting such as 1.0 becoming 1."""

    def number(text: str) -> float:
        return float(text) + 0.0  # also turns −0 into 0

    values = json.loads(json.dumps(content), parse_int=number, parse_float=number)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
