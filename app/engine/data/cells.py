"""What a feature makes of one value. The service and Python callers share this reading."""

import math
from collections.abc import Sequence
from enum import IntEnum

from .features import Conventions, Feature
from .labels import TRUTH_AS_NUMBER, UNSEEN, Labels, Scalar, as_text, value_of
from .texts import DEFAULT_MISSING, days, parse_one


class CellWarning(IntEnum):
    NONE = 0
    MISSING = 1  # in a feature that had no missing value in training
    UNSEEN = 2
    AMBIGUOUS = 3
    NO_NUMBER = 4
    NO_SCALAR = 5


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
        self.takes_any_number = self.labels is None and not conventions.missing_numbers
        self.if_missing = CellWarning.NONE if feature.has_missing else CellWarning.MISSING
        self._missing = conventions.missing_texts

    def read(self, cell: object) -> tuple[float, CellWarning]:
        """The value for the feature matrix."""
        if not (cell is None or isinstance(cell, str | float | int)):
            return math.nan, CellWarning.NO_SCALAR
        text = as_text(cell)
        if text in self._missing and not (self.labels and cell in self.labels):
            return math.nan, self.if_missing
        if self.labels is not None:
            return self.read_label(cell)
        if isinstance(cell, float):
            return cell, CellWarning.NONE
        value = parse_one(text)
        if value is None and self.is_duration:
            value = days(text)
        if value is None:
            return self.read_truth(text)
        return self.read(value)  # as a float, `9.999e3` meets the missing token `9999`

    def read_label(self, cell: Scalar) -> tuple[float, CellWarning]:
        found = self.labels.find(cell) if self.labels else []
        if len(found) == 1:
            return found[0], CellWarning.NONE
        return UNSEEN, CellWarning.AMBIGUOUS if found else CellWarning.UNSEEN

    def read_truth(self, text: str) -> tuple[float, CellWarning]:
        """A numeric feature that ran from 0 to 1 takes true and false."""
        value = TRUTH_AS_NUMBER.get(value_of(text)) if self.is_flag else None
        return (
            (math.nan, CellWarning.NO_NUMBER) if value is None else (float(value), CellWarning.NONE)
        )
