"""A forest as one file. docs/reference/formats.md describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..data.features import Conventions, Feature, described
from ..model.state import typed, typed_tuple
from .codec import forest_of, state_of
from .forest import Forest
from .state_file import File, read_state, refusing_damage, write_state
from .validation import check_forest


@dataclass(frozen=True)
class Archive:
    forest: Forest
    about: dict[str, Any]  # whatever was saved beside it


def save_forest(forest: Forest, file: File, about: Mapping[str, Any] | None = None) -> None:
    """Write a forest as one file, which `load_forest` reads and a server imports.

    The same forest always gives the same bytes.

    Args:
        forest: The model.
        file: A path, or a binary file that is open for writing.
        about: Any further values that JSON can hold, to be stored with the forest.
    """
    state = state_of(forest)
    values = {
        "features": list(map(described, forest.features)),
        **state.values,
        "about": about or {},
    }
    if conventions := forest.features[0].conventions:
        values["conventions"] = {"missing": conventions.missing, **conventions.reading()}
    if forest.record:
        values["record"] = forest.record
    write_state(replace(state, values=values), file)


def load_forest(file: File) -> Forest:
    """Read a forest that was saved or exported in any released format, and check it fully.

    Args:
        file: A path, or a binary file that is open for reading.
    """
    return read_archive(file).forest


def read_archive(file: File) -> Archive:
    with refusing_damage():
        state = read_state(file)
        about, record = typed(state.values["about"], dict), state.values.get("record", {})
        forest = forest_of(state, _features(state.values))
        forest = replace(forest, record=typed(record, dict) or None)
    check_forest(forest)
    return Archive(forest, about)


def _features(values: Mapping[str, Any]) -> tuple[Feature, ...]:
    conventions = _conventions(values)
    return tuple(
        Feature(
            typed(each["name"], str),
            typed_tuple(each["labels"], str),
            typed_tuple(each["cut_points"], float),
            typed(each["has_missing"], bool),
            None if each.get("min") is None else typed(each["min"], float),
            None if each.get("max") is None else typed(each["max"], float),
            conventions,
        )
        for each in values["features"]
    )


def _conventions(values: Mapping[str, Any]) -> Conventions | None:
    """A server's export has them in its description of the model."""
    given, about = values.get("conventions"), values["about"]
    if given is None:
        roles, reading = about.get("roles"), about.get("reading")
        if not (isinstance(roles, dict) and "missing" in roles):
            return None
        return Conventions.of(roles["missing"], reading if isinstance(reading, dict) else {})
    return Conventions.of(given["missing"], given)
