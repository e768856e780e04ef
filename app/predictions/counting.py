"""Counting a prediction for `/metrics`."""

from collections.abc import Sequence

import numpy as np

from app.common.schemas import Notice
from app.engine.arrays import Floats, Ints
from app.models.loaded import Loaded
from app.runtime import prediction_counts


def count_rows(model: Loaded, x: Floats, warnings: Sequence[Notice]) -> None:
    is_missing = np.isnan(x)
    count(model, len(x), is_missing[0] if len(x) == 1 else is_missing.sum(axis=0), warnings)


def count(model: Loaded, n_rows: int, n_missing: Ints, warnings: Sequence[Notice]) -> None:
    """`n_missing` is [feature]."""
    features, identity = model.forest.features, model.identity
    missing = [(features[j].name, int(n_missing[j])) for j in n_missing.nonzero()[0].tolist()]
    own = prediction_counts.COUNTS.of(model.project, identity.name, identity.version)
    own.add(n_rows, {each.code for each in warnings}, missing)
