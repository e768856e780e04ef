"""What the length of follow-up may depend on."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints
from ..data.features import Feature, name_order
from ..scores.cohorts import Cohort

_START = "the time from which a row is scored"


@dataclass(frozen=True)
class Covariates:
    """Columns of several feature matrices. They are copied only for the rows that are needed."""

    features: tuple[Feature, ...]
    columns: tuple[Floats, ...]  # each [row]

    @classmethod
    def of(cls, tables: Iterable[tuple[Iterable[Feature], Floats]]) -> "Covariates":
        """Where tables share a name, the first counts. The columns' order does not."""
        found: dict[str, tuple[Feature, Floats]] = {}
        for features, x in tables:
            for feature, column in zip(features, x.T, strict=True):
                found.setdefault(feature.name, (feature, column))
        given = cls(*zip(*found.values(), strict=True))
        return given.pick(name_order(given.features))

    def take(self, rows: Ints) -> "Covariates":
        return Covariates(self.features, tuple(column[rows] for column in self.columns))

    def pick(self, places: Ints) -> "Covariates":
        return Covariates(
            tuple(self.features[j] for j in places), tuple(self.columns[j] for j in places)
        )

    def matrix(self, rows: Ints | slice = slice(None)) -> Floats:
        """[row, column]"""
        return np.array([column[rows] for column in self.columns]).T

    def at_start(self, cohort: Cohort) -> "Covariates":
        """Of its subjects, with their entry or elapsed time if that differs."""
        is_all = np.array_equal(cohort.rows, np.arange(len(self.columns[0])))
        own, start = self if is_all else self.take(cohort.rows), cohort.start.times.clip(0)
        if not (start != start[:1]).any():
            return own
        return Covariates((*own.features, Feature(_START)), (*own.columns, start))

    def named(self, place: int) -> str:
        name = self.features[place].name
        return name if name == _START else repr(name)
