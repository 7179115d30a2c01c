"""The intermediates under `results/work`: frozen dataclasses in `.npz` files.

A file holds one JSON record and the arrays that it points to. Nothing is pickled. The reader's
type annotations drive the decoding, so a field added later, with a default, leaves old files good.
"""

import json
import types
import typing
import zipfile
from collections.abc import Callable, Collection, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from hsqcflow._atomic import atomic_path
from hsqcflow.errors import InputError

FORMAT_VERSION = 1
_RECORD = "record.json"
_T = TypeVar("_T")
_Decoder = Callable[[Any, zipfile.ZipFile], Any]


def save(value: object, path: str | Path) -> None:
    """Write a dataclass atomically. Equal values give equal bytes."""
    arrays: list[np.ndarray] = []

    def encode(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays.append(item)
            return f"{len(arrays) - 1}.npy"
        if isinstance(item, np.generic):
            return item.item()
        return {name: getattr(item, name) for name in _field_names(item.__class__)}

    record = {"version": FORMAT_VERSION, "kind": type(value).__name__, "value": value}
    text = json.dumps(record, default=encode, separators=(",", ":"))
    # A bare ZipInfo carries a fixed date, which keeps the clock out of the file.
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_RECORD), text)
        for index, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{index}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(kind: type[_T], path: str | Path, without: Collection[str] = ()) -> _T:
    """Read back a dataclass of type `kind`, leaving the fields in `without` at their defaults."""
    remedy = "Delete it and run the workflow again"
    try:
        with zipfile.ZipFile(path) as archive:
            record = json.loads(archive.read(_RECORD))
            if record["version"] > FORMAT_VERSION:
                raise InputError(path, "was written by a newer hsqcflow", "Upgrade hsqcflow")
            if record["kind"] != kind.__name__:
                raise InputError(path, f"holds a {record['kind']}, not a {kind.__name__}", remedy)
            hint: Any = kind
            wanted = {name: each for name, each in record["value"].items() if name not in without}
            return _decoder(hint)(wanted, archive)
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(path, f"cannot be read ({error})", remedy) from error


def load_optional(kind: type[_T], paths: Sequence[str | Path]) -> _T | None:
    """Load a rule's optional input, which comes as a list of one path or none."""
    return load(kind, paths[0]) if paths else None


@cache
def _field_names(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(kind))


def _as_is(value: Any, _: zipfile.ZipFile) -> Any:
    return value


def _array(name: str, archive: zipfile.ZipFile) -> np.ndarray:
    with archive.open(name) as member:
        return np.lib.format.read_array(member, allow_pickle=False)


@cache
def _decoder(hint: Any) -> _Decoder:
    """The function that turns JSON into a value of the type `hint`."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is np.ndarray or origin is np.ndarray:
        return _array
    if hasattr(origin or hint, "__value__"):  # made by a `type` statement, as NDArray may be
        return _decoder((origin or hint).__value__)
    if isinstance(hint, type) and is_dataclass(hint):
        return _dataclass_decoder(hint)
    if origin in (typing.Union, types.UnionType):
        inner = _decoder(next(a for a in arguments if a is not types.NoneType))
        return inner if inner is _as_is else lambda v, z: None if v is None else inner(v, z)
    if origin is dict:
        item = _decoder(arguments[1])
        return lambda v, z: {key: item(each, z) for key, each in v.items()}
    if origin is tuple and arguments[-1] is Ellipsis:
        item = _decoder(arguments[0])
        return lambda v, z: tuple([item(each, z) for each in v])
    if origin is tuple:
        items = [_decoder(argument) for argument in arguments]
        return lambda v, z: tuple(f(each, z) for f, each in zip(items, v, strict=True))
    return _as_is


def _dataclass_decoder(kind: type) -> _Decoder:
    decoders = {name: _decoder(hint) for name, hint in typing.get_type_hints(kind).items()}
    nested = [(name, decode) for name, decode in decoders.items() if decode is not _as_is]
    is_plain = not hasattr(kind, "__post_init__") and not hasattr(kind, "__slots__")

    def decode_fields(value: dict[str, Any], archive: zipfile.ZipFile) -> Any:
        for name, decode in nested:
            if name in value:
                value[name] = decode(value[name], archive)
        if not is_plain or value.keys() != decoders.keys():
            return kind(**value)
        # As pickle does it: a frozen class's constructor would take twice as long as all the rest.
        item: Any = object.__new__(kind)
        item.__dict__.update(value)
        return item

    return decode_fields
