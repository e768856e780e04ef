"""Prometheus counters by model, whose label sets are bounded in each process."""

import threading
from collections.abc import Iterable

from prometheus_client import Counter

from app.runtime import metrics

MOST_MODELS, MOST_FEATURES = 200, 2000  # the features of all models together
OVERFLOW = "(other)"  # which no model can be named

Labels = tuple[str, str, str]  # project, model and version


class ModelCounts:
    """It keeps its labelled counters, as finding one costs more than adding to it."""

    def __init__(self, labels: Labels, owner: "PredictionCounts") -> None:
        self._labels, self._owner = labels, owner
        self._rows = metrics.PREDICTIONS.labels(*labels)
        self._warnings, self._missing = dict[str, Counter](), dict[str, Counter]()

    def add(self, n_rows: int, codes: Iterable[str], missing: Iterable[tuple[str, int]]) -> None:
        self._rows.inc(n_rows)
        for code in codes:
            if code not in self._warnings:
                self._warnings[code] = metrics.PREDICTION_WARNINGS.labels(*self._labels, code)
            self._warnings[code].inc()
        for name, count in missing:
            (self._missing.get(name) or self._of_feature(name)).inc(count)

    def _of_feature(self, name: str) -> Counter:
        with self._owner.lock:
            if name not in self._missing:
                if self._labels[1] == OVERFLOW or self._owner.n_features >= MOST_FEATURES:
                    name = OVERFLOW
                else:
                    self._owner.n_features += 1
            if name not in self._missing:
                self._missing[name] = metrics.MISSING_VALUES.labels(*self._labels, name)
            return self._missing[name]


class PredictionCounts:
    def __init__(self) -> None:
        self.lock, self.n_features = threading.Lock(), 0
        self._models = dict[Labels, ModelCounts]()

    def of(self, project: str, name: str, version: int) -> ModelCounts:
        labels = (project, name, str(version))
        if found := self._models.get(labels):
            return found
        with self.lock:
            if labels not in self._models and len(self._models) >= MOST_MODELS:
                labels = (project, OVERFLOW, OVERFLOW)  # the project says who may see it
            if labels not in self._models:
                self._models[labels] = ModelCounts(labels, self)
            return self._models[labels]


COUNTS = PredictionCounts()
