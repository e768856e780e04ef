"""Matching a value to a label."""

import decimal
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping

from ..base.caching import cached
from .texts import in_narrow_digits

UNSEEN = -1.0  # stands for a label that a feature does not have
# Spaces of every kind, and the invisible marks that copying leaves around a cell.
SPACES = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\u200e\u200f\ufeff"
Scalar = str | float | int | bool | None
Value = decimal.Decimal | str
_PLAIN_NUMBER = re.compile("[-+]?(?:[0-9]+[.]?[0-9]*|[.][0-9]+)(?:[eE][-+]?[0-9]{1,4})?")
_TRUTH = {"true": "true", "false": "false"}
TRUTH_AS_NUMBER: dict[Value | None, Value | None] = {
    "true": decimal.Decimal(1),
    "false": decimal.Decimal(0),
}


def format_number(value: float) -> str:
    """The shortest text that reads back as the value, with no `.0` on a whole number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def format_rounded(value: float) -> str:
    """For people. A short number is given whole, and any other to about four digits.

    A rounded number keeps a decimal and its trailing zeros, so that it does not look exact.
    """
    value = float(f"{value:.15g}") if abs(value) < 1e15 else value  # without a sum's noise
    if value == float(f"{value:.6g}") or (abs(value) < 1e15 and value == round(value, 2)):
        return format_number(value)
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:.3e}"
    return f"{value:.{max(1, 3 - math.floor(math.log10(abs(value))))}f}"


def clean(text: str) -> str:
    """A cell or name as it is compared: trimmed, with composed accents."""
    return unicodedata.normalize("NFC", text.strip(SPACES))


def as_text(cell: Scalar) -> str:
    """A JSON value as the cell of a file."""
    if isinstance(cell, str):
        return clean(cell)
    if isinstance(cell, float):
        return format_number(cell)
    return "" if cell is None else str(cell).lower()


def value_of(text: str) -> Value | None:
    """The number or truth value that a text stands for. Long codes keep every digit."""
    text = in_narrow_digits(text)
    return decimal.Decimal(text) if _PLAIN_NUMBER.fullmatch(text) else _TRUTH.get(text.lower())


def meaning(text: str) -> Value:
    """Equal for texts that are one value, such as `1` and `1.0`."""
    value = value_of(text)
    return text if value is None else value


def in_label_order(texts: Iterable[str]) -> list[str]:
    """Numbers by value, and then other texts by code point."""

    def key(text: str) -> tuple[bool, decimal.Decimal, str]:
        is_number = _PLAIN_NUMBER.fullmatch(text)
        return not is_number, decimal.Decimal(text if is_number else 0), text

    return sorted(texts, key=key)


class Codes:
    """The value labels of an SPSS or Stata column, by which a code means its label."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._labels = {meaning(code): label for code, label in labels.items()}
        # Where 1 is labelled "0" and 2 is labelled "1", a 1 could be either. It is then the label.
        if any(self._labels.get(meaning(each), each) != each for each in labels.values()):
            self._labels = {}

    def __bool__(self) -> bool:
        return bool(self._labels)

    def label(self, text: str) -> str:
        """Any text that is no code stays as it is."""
        return self._labels.get(meaning(text), text)


class Labels:
    """A factor's labels, found by the values that may mean them."""

    def __init__(self, labels: Iterable[str]) -> None:
        self._position = {label: k for k, label in enumerate(labels)}

    def __iter__(self) -> Iterator[str]:
        return iter(self._position)

    def __contains__(self, text: object) -> bool:
        return text in self._position

    @cached
    def are_numbers(self) -> bool:
        """Whether most are, as in a column of numbers that was named in `factors`."""
        return 2 * sum(map(bool, map(_PLAIN_NUMBER.fullmatch, self))) > len(self._position)

    @cached
    def _by_value(self) -> dict[Value | None, list[int]]:
        positions: dict[Value | None, list[int]] = {}
        for label, position in self._position.items():
            positions.setdefault(value_of(label), []).append(position)
        positions.pop(None, None)
        for meant in (
            TRUTH_AS_NUMBER,
            {number: truth for truth, number in TRUTH_AS_NUMBER.items()},
        ):
            if positions.keys() <= meant.keys():  # a flag, as true and false or as 1 and 0
                return positions | {meant[value]: found for value, found in positions.items()}
        return positions

    def find(self, cell: Scalar) -> list[int]:
        """The labels that a cell may mean: its exact text, or else those of equal value."""
        text = cell if isinstance(cell, str) and cell in self._position else as_text(cell)
        # JSON has dropped the digits that would tell 250.1 from 250.10, so a fraction has no text.
        if text in self._position and not isinstance(cell, float):
            return [self._position[text]]
        return self._by_value.get(value_of(text), [])
