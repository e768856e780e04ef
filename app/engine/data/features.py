"""Features, and the matrix of numbers that stands for their values.

A feature matrix is float64 [row, feature]. NaN is a missing value. A factor's value is the
position of its label in `Feature.labels`, or UNSEEN for any other label.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.caching import cached
from .labels import format_number
from .texts import parse_one, spellings


@dataclass(frozen=True)
class Conventions:
    """What the cells of a model's training file meant, where a server read it."""

    missing: tuple[str, ...]  # besides the blank
    durations: frozenset[str] = frozenset()  # the columns that were read as days
    units: Mapping[str, str] = field(default_factory=dict)  # by column
    decimal: str = "."  # of the numbers that had a unit
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column, code

    @classmethod
    def of(cls, missing: object, reading: Mapping[str, Any]) -> "Conventions":
        """From JSON values. `reading` has the keys of a data set's `detected`, or some of them."""
        labels = _mapping(reading.get("value_labels", {}), dict)
        decimal = reading.get("decimal", ".")
        if decimal not in (".", ","):
            raise TypeError("The decimal mark is unknown.")
        return cls(
            _texts(missing),
            frozenset(_texts(reading.get("durations", []))),
            _mapping(reading.get("units", {}), str),
            decimal,
            {name: _mapping(each, str) for name, each in labels.items()},
        )

    def reading(self) -> dict[str, Any]:
        """As `of` takes it."""
        found: dict[str, Any] = {"durations": sorted(self.durations)}
        if self.units:
            found |= {"units": self.units, "decimal": self.decimal}
        return found | ({"value_labels": self.value_labels} if self.value_labels else {})

    @cached
    def missing_texts(self) -> frozenset[str]:
        return frozenset(spellings(self.missing))

    @cached
    def missing_numbers(self) -> list[float]:
        """Such as -99."""
        values = {value for value in map(parse_one, self.missing_texts) if value is not None}
        return [value for value in values if format_number(value) in self.missing_texts]


def _texts(given: object) -> tuple[str, ...]:
    if not (isinstance(given, list) and all(isinstance(each, str) for each in given)):
        raise TypeError("Expected a list of texts.")
    return tuple(given)


def _mapping(given: object, kind: type) -> dict[str, Any]:
    if not (isinstance(given, dict) and all(isinstance(each, kind) for each in given.values())):
        raise TypeError(f"Expected an object of {kind.__name__} values.")
    return given


@dataclass(frozen=True)
class Feature:
    """A numeric feature, or a factor if it has `labels`.

    A numeric feature that is split as a factor, under `Params.granularity`, has both `labels` and
    `cut_points`. Label k then holds the values above cut point k - 1, up to and including cut point
    k.
    """

    name: str
    """The name of its column."""
    labels: tuple[str, ...] | None = None
    """The labels of a factor."""
    cut_points: tuple[float, ...] | None = None
    """The bounds between the labels of a numeric feature that is split as a factor."""
    has_missing: bool = False
    """Whether any value was missing in training."""
    min: float | None = field(default=None, compare=False)
    """A numeric feature's least value in training. Models of format 1 do not hold it."""
    max: float | None = field(default=None, compare=False)
    """A numeric feature's greatest value in training. Format 1 does not hold it."""
    conventions: Conventions | None = field(default=None, compare=False, repr=False)

    @property
    def kind(self) -> Literal["numeric", "factor"]:
        """The kind of feature. A number that is split as a factor is still numeric."""
        return "factor" if self.labels is not None and self.cut_points is None else "numeric"


def discretise(feature: Feature, values: Floats, most: int) -> Feature:
    """A numeric feature as at most `most` labels: its own values, or intervals at quantiles."""
    present = values[~np.isnan(values)]
    distinct = np.unique(present)
    if feature.kind == "factor" or not len(distinct):
        return feature
    if len(distinct) <= most:
        middle = distinct[:-1] / 2 + distinct[1:] / 2
        cuts = np.where(middle < distinct[1:], middle, distinct[:-1])
        labels = [format_number(value) for value in distinct]
    else:
        quantiles = np.quantile(present, np.arange(1, most) / most, method="inverted_cdf")
        # A cut at the largest value would leave the last label empty.
        cuts = np.unique(np.minimum(quantiles, distinct[-2]))
        edges = ["-inf", *map(format_number, cuts)]
        labels = [f"({low}, {high}]" for low, high in pairwise(edges)] + [f"({edges[-1]}, inf)"]
    return replace(feature, labels=tuple(labels), cut_points=tuple(cuts.tolist()))


def described(feature: Feature) -> dict[str, Any]:
    """Its own fields, without what it shares with the other features."""
    return {name: value for name, value in vars(feature).items() if name != "conventions"}


def name_order(features: Sequence[Feature]) -> Ints:
    """So that the order of a table's columns does not change its model. x2 comes before x10."""
    keys = [(re.sub("[0-9]+", lambda n: n[0].zfill(20), each.name), each.name) for each in features]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))
