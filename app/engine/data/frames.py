"""Columns from numpy, pandas, polars and Arrow, known by their methods and never imported."""

import datetime
import decimal
import math
from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array, Floats, Ints
from ..base.errors import InvalidInputError, require

_DAY = np.timedelta64(1, "D")
_CHOSEN_UNITS = ("Y", "M", "W", "h", "m")  # which no frame has
_AS_LIST = ("to_pylist", "tolist", "to_list")
_DATES_CURE = "Subtract a start from them, which gives durations that are read as days."


class Frame(Protocol):
    @property
    def columns(self) -> Any: ...

    def __getitem__(self, name: Any, /) -> Any: ...


Columns = Mapping[str, ArrayLike] | Frame


def by_name(table: Any) -> Mapping[str, Any] | None:
    """None for what has no names, such as a matrix."""
    if isinstance(table, np.ndarray):
        names = table.dtype.names
    elif hasattr(table, "keys"):
        names = table.keys()
    else:
        require(not hasattr(type(table), "collect"), "The frame is lazy. Call its `collect`.")
        names = getattr(table, "column_names", None) or getattr(table, "columns", None)
    return None if names is None else {str(name): table[name] for name in names}


def is_categorical(values: Any) -> bool:
    return _type_name(values).startswith(("categor", "enum", "dictionary"))


def _type_name(values: Any) -> str:
    return str(getattr(values, "dtype", None) or getattr(values, "type", "")).lower()


def cells_of(values: Any, name: str, is_in_days: bool = False) -> Array:
    """An array of numbers or booleans, or else of Python's plain values, with None if missing.

    Durations become days. A numpy array in a unit that someone chose, such as hours, counts that
    unit, unless `is_in_days`.
    """
    kind = _type_name(values)
    is_typed = bool(kind) and not is_categorical(values) and type(values).__name__ != "MaskedArray"
    cells = np.asarray(values) if is_typed else None
    # Whole numbers with gaps would come as floats, which lose the digits of a long code.
    if cells is None or cells.dtype.kind not in "biufm" or ("int" in kind and cells.dtype == float):
        require(cells is None or cells.dtype.kind != "M", f"{name} holds dates. {_DATES_CURE}")
        cells = _objects(values)
    require(cells.ndim == 1, f"A column must be one-dimensional, unlike {name}.")
    if cells.dtype.kind == "m":
        is_counted = np.datetime_data(cells.dtype)[0] in _CHOSEN_UNITS and not is_in_days
        return cells / np.ones(1, cells.dtype) if is_counted else _days(cells, name)
    if cells.dtype != object:
        return cells
    plain = [c if type(c) in (str, int, bool) else _plain(c, name) for c in cells.tolist()]
    return np.fromiter(plain, object, len(plain))


def _objects(values: Any) -> Array:
    method = next((each for each in _AS_LIST if hasattr(values, each)), None)
    return np.asarray(getattr(values, method)() if method else values, object)


def _plain(cell: Any, name: str) -> Any:
    if isinstance(cell, float):
        return None if math.isnan(cell) else float(cell)
    if type(cell).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(days=1)
    if isinstance(cell, np.timedelta64):
        return _plain(_days(np.array([cell]), name)[0], name)
    if isinstance(cell, np.floating):
        return _plain(float(cell), name)
    require(
        not isinstance(cell, datetime.date | np.datetime64), f"{name} holds dates. {_DATES_CURE}"
    )
    if isinstance(cell, decimal.Decimal):
        return int(cell) if cell.is_finite() and cell == int(cell) else _plain(float(cell), name)
    return _plain(cell.item(), name) if isinstance(cell, np.generic) else cell


def _days(cells: Array, name: str) -> Floats:
    unit, _ = np.datetime_data(cells.dtype)
    require(unit not in ("Y", "M"), f"{name} is in months or years, which vary. Give numbers.")
    found: Floats = cells / _DAY
    return found


def numbers_of(values: Any, name: str) -> Floats:
    """NaN where a value is missing."""
    try:
        return cells_of(values, name).astype(np.float64)
    except InvalidInputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidInputError(f"{name} must hold numbers: {error}.") from error


def as_decimals(cells: Array) -> Array:
    """A narrow float as the shortest decimal that gives it, which is how a file would hold it."""
    if cells.dtype.kind != "f" or cells.dtype.itemsize >= 8:
        return cells
    distinct, place = np.unique(cells, return_inverse=True)
    return distinct.astype(str).astype(np.float64).take(place)


def distinct_cells(cells: Array) -> tuple[list[Any], Ints]:
    """With each row's place among them. 1, 1.0 and True are three."""
    if cells.dtype != object:
        distinct, place = np.unique(as_decimals(cells), return_inverse=True)
        return [None if cell != cell else cell for cell in distinct.tolist()], place
    places: dict[tuple[type, Any], int] = {}
    try:
        found = [places.setdefault((type(cell), cell), len(places)) for cell in cells.tolist()]
    except TypeError as error:
        raise InvalidInputError(f"A cell must be a single value: {error}.") from error
    return [cell for _, cell in places], np.array(found, np.intp)


def number_groups(values: ArrayLike) -> Ints:
    """Equal values get equal numbers, in the order met. Each missing one is a group of its own."""
    cells, numbers = _objects(values), dict[object, int]()
    require(cells.ndim == 1, "A column must be one-dimensional.")
    keys = (object() if _is_missing(cell) else cell for cell in cells.tolist())
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp)


def number_labels(values: ArrayLike) -> tuple[Ints, list[object]]:
    """Each value's place among the distinct ones, in the order met. All missing ones are None."""
    numbers = dict[object, int]()
    keys = (None if _is_missing(cell) else cell for cell in _objects(values).tolist())
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.intp), list(numbers)


def _is_missing(cell: Any) -> bool:
    return cell is None or type(cell).__name__ == "NAType" or cell != cell
