"""The form in which any part of a model is saved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..base.arrays import Array


@dataclass(frozen=True)
class State:
    kind: str
    values: Mapping[str, Any] = field(default_factory=dict)  # that JSON can hold
    arrays: Mapping[str, Array] = field(default_factory=dict)
    children: tuple["State", ...] = ()

    @property
    def nbytes(self) -> int:
        own = sum(array.nbytes for array in self.arrays.values())
        return own + sum(child.nbytes for child in self.children)


def typed(value: Any, kind: type) -> Any:
    """A value of a file, if it is of this type."""
    if kind is float and type(value) is int:
        return float(value)
    if type(value) is not kind:
        raise TypeError(f"expected {kind.__name__}")
    if isinstance(value, str):
        value.encode()  # refuses half of a surrogate pair
    return value


def typed_tuple(values: Any, kind: type) -> tuple[Any, ...] | None:
    return None if values is None else tuple(typed(each, kind) for each in typed(values, list))
