"""A column as a factor."""

import numpy as np

from app.engine.arrays import Floats
from app.engine.values import in_label_order
from app.tables.table import Column


def labels_of(column: Column, tokens: list[str]) -> tuple[tuple[str, ...], Floats]:
    """The labels, and each row's position among them. A cell among `tokens` is missing."""
    labels = in_label_order(column.texts.filter(~column.is_among(tokens)).to_pylist())
    position = {label: float(k) for k, label in enumerate(labels)}
    values = np.array([position.get(text, np.nan) for text in column.texts.to_pylist()])
    return tuple(labels), values.take(column.codes)
