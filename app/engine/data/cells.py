"""What a feature makes of one value. The service and Python callers share this reading."""

import math
from collections.abc import Sequence
from enum import IntEnum

from .features import Conventions, Feature
from .labels import TRUTH_AS_NUMBER, UNSEEN, Codes, Labels, Scalar, as_text, value_of
from .texts import (
    DEFAULT_MISSING,
    SPREADSHEET_ERRORS,
    days,
    is_same_unit,
    parse_one,
    parse_with_mark,
    split_unit,
)


class CellWarning(IntEnum):
    """In the order of their gravity. From AMBIGUOUS on, a cell is always refused."""

    NONE = 0
    MISSING = 1  # in a feature that had no missing value in training
    SPREADSHEET_ERROR = 2
    FRACTION = 3  # such as 0.135, where training had 13.5%
    UNSEEN = 4
    AMBIGUOUS = 5
    NO_NUMBER = 6
    NO_SCALAR = 7
    OTHER_UNIT = 8


def conventions_of(features: Sequence[Feature]) -> Conventions:
    """For a forest that no server trained: the usual missing tokens, unless they are labels."""
    if features[0].conventions:
        return features[0].conventions
    labels = {label for feature in features for label in feature.labels or ()}
    return Conventions(tuple(token for token in DEFAULT_MISSING if token not in labels))


class CellReader:
    def __init__(self, feature: Feature, conventions: Conventions) -> None:
        self.labels = Labels(feature.labels or ()) if feature.kind == "factor" else None
        self.is_duration = self.labels is None and feature.name in conventions.durations
        self.is_flag = self.labels is None and {feature.min, feature.max} <= {0, 1}
        self.unit = conventions.units.get(feature.name, "") if self.labels is None else ""
        self.codes = Codes(conventions.value_labels.get(feature.name, {}))
        # A plain number between 0 and this is likelier a fraction than a percentage.
        is_percentage = self.unit == "%" and (feature.max or 0) > 1
        self.fractions_below = min(max(feature.min or 0, 0), 1) if is_percentage else 0
        self.takes_any_number = not (
            self.labels is not None or conventions.missing_numbers or self.fractions_below
        )
        self.if_missing = CellWarning.NONE if feature.has_missing else CellWarning.MISSING
        self._missing = conventions.missing_texts
        self._decimal = conventions.decimal

    def read(self, cell: object) -> tuple[float, CellWarning]:
        """The value for the feature matrix."""
        if not (cell is None or isinstance(cell, str | float | int)):
            return math.nan, CellWarning.NO_SCALAR
        text = as_text(cell)
        if self.codes and text not in self._missing and (label := self.codes.label(text)) != text:
            cell = text = label
        if text in self._missing and not (self.labels and cell in self.labels):
            return math.nan, self.if_missing
        if self.labels is not None:
            return self.read_label(cell)
        value = cell if isinstance(cell, float) else parse_one(text)
        if value is None and self.is_duration:
            value = days(text)
        if value is None:
            return self.read_text(text)
        return self._read_number(value, 0 < value < self.fractions_below)

    def _read_number(self, value: float, is_fraction: bool = False) -> tuple[float, CellWarning]:
        if as_text(value) in self._missing:  # as a float, `9.999e3` meets the missing token `9999`
            return math.nan, self.if_missing
        return value, CellWarning.FRACTION if is_fraction else CellWarning.NONE

    def read_label(self, cell: Scalar) -> tuple[float, CellWarning]:
        found = self.labels.find(cell) if self.labels else []
        if len(found) == 1:
            return found[0], CellWarning.NONE
        if cell in SPREADSHEET_ERRORS:
            return math.nan, CellWarning.SPREADSHEET_ERROR
        return UNSEEN, CellWarning.AMBIGUOUS if found else CellWarning.UNSEEN

    def read_text(self, text: str) -> tuple[float, CellWarning]:
        """What is no plain number, in a numeric feature. One from 0 to 1 takes true and false."""
        if text in SPREADSHEET_ERRORS:
            return math.nan, CellWarning.SPREADSHEET_ERROR
        number, unit = split_unit(text)
        if unit and self.unit:
            if not is_same_unit(unit, self.unit):
                return math.nan, CellWarning.OTHER_UNIT
            for mark in (self._decimal, "."):
                if (value := parse_with_mark(number, mark)) is not None:
                    return self._read_number(value)
        truth = TRUTH_AS_NUMBER.get(value_of(text)) if self.is_flag else None
        return (
            (math.nan, CellWarning.NO_NUMBER) if truth is None else (float(truth), CellWarning.NONE)
        )
