"""What a cell means: the same in training, in JSON prediction and in file prediction."""

import decimal
import re
from collections.abc import Iterable, Iterator
from functools import cached_property

from app.datasets.table import clean
from app.engine.features import format_number

DEFAULT_MISSING = ("NA", "N/A", "n/a", "#N/A", "<NA>", ".", "NaN", "nan", "NULL", "null", "\\N")
Scalar = str | float | int | bool | None
Value = decimal.Decimal | str

_PLAIN_NUMBER = re.compile("[-+]?(?:[0-9]+[.]?[0-9]*|[.][0-9]+)(?:[eE][-+]?[0-9]{1,4})?")
_MOST_DECIMALS = 38  # to which warehouses pad a number
_TRUTH = {"true": "true", "false": "false"}


def as_text(cell: Scalar) -> str:
    """A JSON value as the cell of a file."""
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, float):
        return format_number(cell)
    return "" if cell is None else str(cell).lower()


def value_of(text: str) -> Value | None:
    """The number or truth value that a text stands for. Long codes keep every digit."""
    return decimal.Decimal(text) if _PLAIN_NUMBER.fullmatch(text) else _TRUTH.get(text.lower())


def spellings(missing: Iterable[str]) -> list[str]:
    """Every text that is missing: the blank, the tokens, and `-99.0` where `-99` is one."""
    texts = ["", *missing]
    for token in texts.copy():
        # Three digits after a comma might be thousands.
        if found := re.fullmatch("(-?[0-9]+)(?:(?:[.]|,(?![0-9]{3}$))([0-9]+))?", token):
            whole, fraction = found[1], (found[2] or "").rstrip("0")
            sizes = range(len(fraction), _MOST_DECIMALS + 1)
            texts += [f"{whole}.{fraction.ljust(size, '0')}".rstrip(".") for size in sizes]
    return texts


def in_label_order(texts: Iterable[str]) -> list[str]:
    """Numbers by value, and then other texts by code point."""

    def key(text: str) -> tuple[bool, decimal.Decimal, str]:
        is_number = _PLAIN_NUMBER.fullmatch(text)
        return not is_number, decimal.Decimal(text if is_number else 0), text

    return sorted(texts, key=key)


class Labels:
    """Finds the labels that a cell may mean: its exact text, or else those of equal value."""

    def __init__(self, labels: Iterable[str]) -> None:
        self._position = {label: k for k, label in enumerate(labels)}

    def __iter__(self) -> Iterator[str]:
        return iter(self._position)

    @cached_property
    def are_numbers(self) -> bool:
        """Whether most are, as in a column of numbers that was named in `factors`."""
        return 2 * sum(map(bool, map(_PLAIN_NUMBER.fullmatch, self))) > len(self._position)

    @cached_property
    def _by_value(self) -> dict[Value | None, list[int]]:
        positions: dict[Value | None, list[int]] = {}
        for label, position in self._position.items():
            positions.setdefault(value_of(label), []).append(position)
        positions.pop(None, None)
        return positions

    def find(self, cell: Scalar) -> list[int]:
        text = as_text(cell)
        # JSON has dropped the digits that would tell 250.1 from 250.10, so a fraction has no text.
        if text in self._position and not isinstance(cell, float):
            return [self._position[text]]
        return self._by_value.get(value_of(text), [])
