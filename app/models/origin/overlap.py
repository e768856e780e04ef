"""Telling whether rows are a model's own training rows, by their features."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from app.common.errors import (
    ConflictError,
    InvalidError,
    NotFoundError,
    TooLargeError,
)
from app.common.schemas import Notice
from app.datasets import service as datasets
from app.engine import Feature
from app.engine.arrays import Bools, Floats, Ints, slices
from app.models.loaded import Loaded
from app.models.origin.in_use import ModelInUse
from app.models.training import training_rows
from app.runtime.context import Context

_LEAST_ROWS, _LEAST_SHARE, _LEAST_DISTINCT = 10, 0.1, 20
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class _Known:
    """Arrays are [distinct row of features]."""

    keys: Ints  # rising
    count: Ints
    time: Floats  # of one of those rows

    @classmethod
    def of(cls, keys: Ints, time: Floats) -> "_Known":
        distinct, first, count = np.unique(keys, return_index=True, return_counts=True)
        return cls(distinct, count, time[first])

    @property
    def nbytes(self) -> int:
        return 3 * self.keys.nbytes

    def find(self, x: Floats, elapsed: Floats | None) -> tuple[Ints, Bools]:
        """[row] its place, and whether it is there. What it does after its time there is new."""
        if not len(self.keys):
            return np.zeros(len(x), np.intp), np.zeros(len(x), bool)
        keys = _keys(x)
        place = self.keys.searchsorted(keys).clip(max=len(self.keys) - 1)
        return place, (self.keys[place] == keys) & (elapsed is None or self.time[place] > elapsed)


@dataclass(frozen=True)
class _Index:
    by_features: _Known
    with_times: _Known

    @property
    def nbytes(self) -> int:
        return self.by_features.nbytes + self.with_times.nbytes


def seen_datasets(model: Loaded) -> list[str | None]:
    """The ids of all whose outcomes shaped it. None stands for an imported model's."""
    later = [model.card.weights_fitted_on, *(k.dataset_id for k in model.card.recalibrations)]
    return [model.dataset_id, *filter(None, later)]


class Overlap:
    """It knows the rows of all `seen_datasets`, and finds nothing of those that are gone."""

    def __init__(self, context: Context, model: Loaded, with_times: bool = False) -> None:
        """`with_times`, a row's time follows its features, which tells coarse rows apart."""
        self._source, self._n_rows, self._with_times = ModelInUse(context, model), 0, with_times
        self._seen: tuple[_Known, Ints] | None = None

    def add(self, x: Floats, elapsed: Floats | None = None) -> None:
        self._n_rows += len(x)
        if self._seen is None and self._n_rows >= _LEAST_ROWS:
            known = self._known()
            self._seen = known, np.zeros(len(known.keys), np.intp)
        if self._seen is not None:
            place, is_known = self._seen[0].find(x, elapsed)
            np.add.at(self._seen[1], place[is_known], 1)

    def is_reused(self, x: Floats, elapsed: Floats | None) -> Bools:
        """[row] once all rows are added."""
        if self._seen is None or not self._count:
            return np.zeros(len(x), bool)
        return self._seen[0].find(x, elapsed)[1]

    def warnings(self, cure: str) -> list[Notice]:
        if not (count := self._count):
            return []
        message = (
            f"{count:,} of these {self._n_rows:,} rows have the very features of training rows. "
            "The model has seen their outcomes, so it seems far better there than it is. "
            f"{cure}"
        )
        return [Notice(code="training_rows_reused", message=message, count=count)]

    @property
    def is_whole(self) -> bool:
        """Whether these are all the known rows, and few others."""
        if self._seen is None or len(self._seen[1]) < _LEAST_DISTINCT:
            return False
        known, seen = self._seen
        return bool((seen >= known.count).all() and self._n_rows <= 1.25 * known.count.sum())

    @cached_property
    def _count(self) -> int:
        """0 if new rows might match as well, as they do where the features are few and coarse."""
        if self._seen is None or not len(self._seen[1]):
            return 0
        known, seen = self._seen
        n_trained, is_single = known.count.sum(), known.count == 1
        # Good and Turing's estimate of the chance that a new row equals one that was seen once.
        by_chance = 2 * np.count_nonzero(known.count == 2) / n_trained * self._n_rows
        least = max(_LEAST_ROWS, _LEAST_SHARE * self._n_rows, 3 * by_chance + 5)
        is_plain = np.count_nonzero(seen[is_single]) >= least
        return int(seen.sum()) if is_plain or self.is_whole else 0

    def _known(self) -> _Known:
        """It asks each time which data sets there are, as none is there for a predict key."""
        context, model = self._source.context, self._source.model
        if not (sources := sorted(datasets.existing(context, seen_datasets(model)))):
            return _Known(np.zeros(0, np.uint64), np.zeros(0, np.intp), np.zeros(0))
        index: _Index = context.known_rows.get(" ".join([model.identity.id, *sources]), self._read)
        return index.with_times if self._with_times else index.by_features

    def _read(self) -> _Index:
        source, card = self._source, self._source.model.card
        readers = [source.training_rows]
        if card.weights_fitted_on:  # found only if it has the columns of training
            readers.append(partial(training_rows, source.context, card.weights_fitted_on, card))
        for each in card.recalibrations:
            pairs = zip(card.features, each.columns, strict=False)
            features = [feature.model_copy(update={"name": name}) for feature, name in pairs]
            own = card.model_copy(update={"roles": each.roles, "features": features})
            readers.append(partial(training_rows, source.context, each.dataset_id, own))
        keys, times = [np.zeros(0, np.uint64)], [np.zeros(0)]
        timed = keys.copy()
        for read in readers:
            with suppress(ConflictError, InvalidError, NotFoundError, TooLargeError):
                data = read()
                uncut = [
                    Feature(read_as.name, each.labels if each.kind == "factor" else None)
                    for each, read_as in zip(
                        source.model.forest.features, data.features, strict=True
                    )
                ]
                x = data.x_for(uncut)
                keys.append(_keys(x)[data.is_original])
                timed.append(_keys(np.column_stack((x, data.time)))[data.is_original])
                times.append(data.time[data.is_original])
        return _Index(*(_Known.of(np.hstack(each), np.hstack(times)) for each in (keys, timed)))


def _keys(x: Floats) -> Ints:
    """[row] a hash of its values."""
    odd = np.random.default_rng(0).integers(1 << 63, size=x.shape[1], dtype=np.uint64) | 1
    keys = np.empty(len(x), np.uint64)
    for rows in slices(len(x), _CELLS_AT_ONCE // x.shape[1]):
        bits = np.where(np.isnan(x[rows]), np.inf, x[rows] + 0.0).view(np.uint64)
        keys[rows] = (bits ^ bits >> 31) @ odd
    return keys
