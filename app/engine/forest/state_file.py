"""A state as a zip of JSON and plain arrays. docs/reference/formats.md describes it."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from typing import IO, Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import InvalidInputError, require
from ..model.state import State, typed

File = str | PathLike[str] | IO[bytes]

FORMAT, VERSION = "rsf-forest", 3
_MANIFEST = "manifest.json"
_DTYPES = ("|b1", "|u1", "<u2", "<u4", "<f4", "<f8")
_LAYOUT = ("kind", "arrays", "children")  # the keys of a manifest that are no values
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


def write_state(state: State, file: File) -> None:
    """The same state always gives the same bytes."""
    members: dict[str, Array] = {}
    manifest = {"format": FORMAT, "version": VERSION} | _listed(state, "arrays", members)
    with zipfile.ZipFile(file, "w") as archive:
        options: Any = {"compress_type": zipfile.ZIP_DEFLATED, "compresslevel": 1}
        text = json.dumps(manifest, allow_nan=False, default=_item)
        archive.writestr(zipfile.ZipInfo(_MANIFEST), text, **options)
        for name, array in members.items():
            archive.writestr(zipfile.ZipInfo(name), array.tobytes(), **options)


def _listed(state: State, folder: str, members: dict[str, Array]) -> dict[str, Any]:
    """Its part of the manifest. Its arrays are added to `members`."""
    layouts = {}
    for name, array in state.arrays.items():
        stored = members[f"{folder}/{name}"] = array.astype(
            array.dtype.newbyteorder("<"), copy=False
        )
        layouts[name] = {"dtype": stored.dtype.str, "length": array.size}
        if array.ndim != 1:
            layouts[name]["shape"] = array.shape
    children = [_listed(each, f"{folder}/{k}", members) for k, each in enumerate(state.children)]
    return {"kind": state.kind, **state.values, "arrays": layouts, "children": children}


def _item(value: object) -> object:
    if not isinstance(value, np.generic):
        raise TypeError(f"A {type(value).__name__} cannot be saved as JSON.")
    return value.item()


def read_state(file: File) -> State:
    """Call it, and use its values, within `refusing_damage`."""
    with zipfile.ZipFile(file) as archive:
        manifest = json.loads(_member(archive, _MANIFEST))
        require(manifest["format"] == FORMAT, "The file is no exported rsf model.")
        require(
            manifest["version"] in range(1, VERSION + 1),
            f"The file has the unknown version {manifest['version']!r:.20}; this rsf reads "
            f"versions up to {VERSION}. A newer rsf may read it.",
        )
        return _state(archive, {"kind": "forest"} | manifest, "arrays")


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except InvalidInputError:
        raise
    except (KeyError, TypeError, OSError, *_DAMAGE) as error:
        if getattr(error, "errno", None) not in (None, 22):  # a fault of the disk, not of the file
            raise
        cause = f"{type(error).__name__}: {error!s:.100}"
        raise InvalidInputError(
            f"The file is cut short, damaged or no rsf model ({cause})."
        ) from error


def _state(archive: zipfile.ZipFile, manifest: Mapping[str, Any], folder: str) -> State:
    layouts, children = typed(manifest["arrays"], dict), typed(manifest.get("children", []), list)
    return State(
        typed(manifest["kind"], str),
        {key: value for key, value in manifest.items() if key not in _LAYOUT},
        {name: _array(archive, folder, name, typed(each, dict)) for name, each in layouts.items()},
        tuple(
            _state(archive, typed(each, dict), f"{folder}/{k}") for k, each in enumerate(children)
        ),
    )


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    info = archive.getinfo(name)
    is_plain = info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    require(is_plain, "Members must be stored or deflated.")  # others unpack without a bound
    with archive.open(info) as member:
        return member.read(info.file_size + 1)


def _array(archive: zipfile.ZipFile, folder: str, name: str, layout: Mapping[str, Any]) -> Array:
    require(layout["dtype"] in _DTYPES, f"The array {name} has a wrong type.")
    array = np.frombuffer(_member(archive, f"{folder}/{name}"), layout["dtype"])
    shape = [typed(size, int) for size in layout.get("shape", [len(array)])]
    require(
        len(array) == layout["length"] == math.prod(shape), f"The array {name} has a wrong length."
    )
    require(array.dtype != bool or (array.view("u1") <= 1).all(), f"{name} must be 0 or 1.")
    return array.reshape(shape)
