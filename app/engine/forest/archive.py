"""A forest as one file: a zip of JSON and plain arrays. docs/formats.md describes it."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import IO, Any

import numpy as np

from ..base.arrays import Array, narrow
from ..base.errors import InvalidInputError, require
from ..data.features import Conventions, Feature, described
from ..data.life_table import Timeline
from ..prediction.blending import Blend
from ..trees.flat import Trees
from .ensemble import Forest
from .validation import check_forest

File = str | PathLike[str] | IO[bytes]

FORMAT, VERSION = "rsf-forest", 2
_MANIFEST = "manifest.json"
_COUNTS, _FLAGS, _FLOATS = ("|u1", "<u2", "<u4"), ("|b1",), ("<f8",)
_DTYPES = {
    **dict.fromkeys(("n_nodes", "feature", "n_words", "n_rows", "n_steps"), _COUNTS),
    **dict.fromkeys(("time", "events", "at_risk", "cause_events"), _COUNTS),
    **dict.fromkeys(("training_events", "training_at_risk"), _FLOATS + _COUNTS),
    **dict.fromkeys(("threshold", "event_times", "weights", "follow_up"), _FLOATS),
    **dict.fromkeys(("training_cause_events", "blend"), _FLOATS),
    **dict.fromkeys(("missing_left", "guided"), _FLAGS),
    **{"kind": ("|u1",), "words": ("<u4",), "statistic": ("<f4",)},
}
_OPTIONAL = {"follow_up", "cause_events", "training_cause_events", "blend"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


@dataclass(frozen=True)
class Archive:
    forest: Forest
    about: dict[str, Any]  # whatever was saved beside it


def save_forest(forest: Forest, file: File, about: Mapping[str, Any] | None = None) -> None:
    """The same forest always gives the same bytes."""
    line = forest.timeline
    given = forest.trees.arrays() | {
        "event_times": line.times,
        "training_events": line.events,
        "training_at_risk": line.at_risk,
        "weights": np.zeros(0) if forest.weights is None else forest.weights,
    }
    if line.cause_events is not None:
        given["training_cause_events"] = line.cause_events
    if forest.blend:
        given["blend"] = forest.blend.packed()
    arrays = {name: _in_stored_type(array.ravel(), _DTYPES[name]) for name, array in given.items()}
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "features": list(map(described, forest.features)),
        "last_time": line.last_time,
        "scaled": forest.scaled,
        "causes": forest.causes,
        "has_entry": forest.has_entry,
        "arrays": {name: {"dtype": a.dtype.str, "length": len(a)} for name, a in arrays.items()},
        "about": about or {},
    }
    if conventions := forest.features[0].conventions:
        durations = sorted(conventions.durations)
        manifest["conventions"] = {"missing": conventions.missing, "durations": durations}
    if forest.record:
        manifest["record"] = forest.record
    with zipfile.ZipFile(file, "w") as archive:
        options: Any = {"compress_type": zipfile.ZIP_DEFLATED, "compresslevel": 1}
        archive.writestr(
            zipfile.ZipInfo(_MANIFEST),
            json.dumps(manifest, allow_nan=False, default=_item),
            **options,
        )
        for name, array in arrays.items():
            archive.writestr(zipfile.ZipInfo(f"arrays/{name}"), array.tobytes(), **options)


def _item(value: object) -> object:
    if not isinstance(value, np.generic):
        raise TypeError(f"A {type(value).__name__} cannot be saved as JSON.")
    return value.item()


def _in_stored_type(array: Array, dtypes: tuple[str, ...]) -> Array:
    dtype = narrow(array).dtype.newbyteorder("<") if dtypes is _COUNTS else dtypes[0]
    return array.astype(dtype, copy=False)


def load_forest(file: File) -> Forest:
    """A saved or exported forest, fully checked."""
    return read_archive(file).forest


def read_archive(file: File) -> Archive:
    try:
        with zipfile.ZipFile(file) as archive:
            manifest = json.loads(_member(archive, _MANIFEST))
            require(manifest["format"] == FORMAT, "The file is no exported rsf model.")
            require(
                manifest["version"] in range(1, VERSION + 1),
                f"The file has the unknown version {manifest['version']!r:.20}; this rsf reads "
                f"versions up to {VERSION}. A newer rsf may read it.",
            )
            listed = _typed(manifest["arrays"], dict)
            # An array that is not understood might change every curve.
            require(listed.keys() <= _DTYPES.keys(), "The file has arrays that need a newer rsf.")
            names = [name for name in _DTYPES if name in listed or name not in _OPTIONAL]
            arrays = {name: _array(archive, name, listed[name]) for name in names}
        forest = _assemble(manifest, arrays)
        about = _typed(manifest["about"], dict)
    except InvalidInputError:
        raise
    except (KeyError, TypeError, OSError, *_DAMAGE) as error:
        if getattr(error, "errno", None) not in (None, 22):  # a fault of the disk, not of the file
            raise
        cause = f"{type(error).__name__}: {error!s:.100}"
        raise InvalidInputError(
            f"The file is cut short, damaged or no rsf model ({cause})."
        ) from error
    check_forest(forest)
    return Archive(forest, about)


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    info = archive.getinfo(name)
    is_plain = info.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    require(is_plain, "Members must be stored or deflated.")  # others unpack without a bound
    with archive.open(info) as member:
        return member.read(info.file_size + 1)


def _array(archive: zipfile.ZipFile, name: str, layout: dict[str, Any]) -> Array:
    require(layout["dtype"] in _DTYPES[name], f"The array {name} has a wrong type.")
    array = np.frombuffer(_member(archive, f"arrays/{name}"), layout["dtype"])
    require(len(array) == layout["length"], f"The array {name} has a wrong length.")
    require(array.dtype != bool or (array.view("u1") <= 1).all(), f"{name} must be 0 or 1.")
    return array


def _assemble(manifest: dict[str, Any], arrays: dict[str, Array]) -> Forest:
    conventions = _conventions(manifest)
    features = tuple(
        Feature(
            _typed(each["name"], str),
            _tuple(each["labels"], str),
            _tuple(each["cut_points"], float),
            _typed(each["has_missing"], bool),
            None if each.get("min") is None else _typed(each["min"], float),
            None if each.get("max") is None else _typed(each["max"], float),
            conventions,
        )
        for each in manifest["features"]
    )
    counts = (arrays[name].astype(np.float64) for name in ("training_events", "training_at_risk"))
    times, causes = arrays["event_times"], _tuple(manifest.get("causes", []), str) or ()
    by_cause = arrays["training_cause_events"].reshape(len(times), len(causes)) if causes else None
    last_time = _typed(manifest["last_time"], float)
    if causes or "cause_events" in arrays:
        arrays["cause_events"] = arrays["cause_events"].reshape(len(arrays["time"]), len(causes))
    require(features, "There are no features.")
    return Forest(
        features,
        Timeline(times, next(counts), next(counts), last_time, by_cause),
        Trees.from_arrays(arrays),
        arrays["weights"] if len(arrays["weights"]) else None,
        _typed(manifest["scaled"], bool),
        causes,
        _typed(manifest.get("has_entry", False), bool),
        Blend.unpack(arrays["blend"], features, len(times)) if "blend" in arrays else None,
        _typed(manifest.get("record", {}), dict) or None,
    )


def _conventions(manifest: dict[str, Any]) -> Conventions | None:
    """A server's export has them in its description of the model."""
    given, about = manifest.get("conventions"), _typed(manifest["about"], dict)
    if given is None:
        roles, reading = about.get("roles"), about.get("reading")
        if not (isinstance(roles, dict) and "missing" in roles):
            return None
        durations = reading.get("durations", []) if isinstance(reading, dict) else []
        given = {"missing": roles["missing"], "durations": durations}
    missing, durations = (_tuple(given[key], str) or () for key in ("missing", "durations"))
    return Conventions(missing, frozenset(durations))


def _typed(value: Any, kind: type) -> Any:
    if kind is float and type(value) is int:
        return float(value)
    if type(value) is not kind:
        raise TypeError(f"expected {kind.__name__}")
    if isinstance(value, str):
        value.encode()  # refuses half of a surrogate pair
    return value


def _tuple(values: Any, kind: type) -> tuple[Any, ...] | None:
    return None if values is None else tuple(_typed(each, kind) for each in _typed(values, list))
