"""Large groups with too few events to have a leaf of their own."""

import math
from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats
from ..base.warnings import Caution
from ..data.features import Feature
from ..data.params import Params
from ..data.rows import SurvivalData

_LEAST_SURPRISE = 10  # -ln of the chance of so few events, over all the groups that are tried
_MOST_VALUES = 10  # a number with more can be cut one event further on, at little cost


def blocked_splits(data: SurvivalData, params: Params) -> Iterator[Caution]:
    """Only groups that one value of one feature marks are seen."""
    if (params.eventless_leaves and params.min_events == 1) or params.max_depth == 0:
        return
    outcomes = data.outcomes
    weight = outcomes.weight / outcomes.weight.mean()  # as often as a tree counts the row
    sums = weight, weight * outcomes.event, weight * outcomes.expected_events()
    for feature, column in zip(data.features, data.x.T, strict=True):
        values, level = np.unique(column, return_inverse=True)
        rows, events, expected = (np.bincount(level, each) for each in sums)
        is_blocked = (events < params.min_events) & (rows >= (params.min_rows or 1))
        is_blocked &= (events > 0) | (not params.eventless_leaves)
        if feature.kind == "numeric" and len(values) > _MOST_VALUES:
            is_blocked &= np.isnan(values) | (rows > rows.sum() / _MOST_VALUES)
        surprise = _surprise(events, expected) * is_blocked
        k = int(surprise.argmax())
        if surprise[k] > _LEAST_SURPRISE + math.log(len(values) * len(data.features)):
            message = (
                f"The rows where {feature.name!r} is {_shown(feature, values[k])} have "
                f"{events[k]:.0f} events, where {expected[k]:.0f} were expected. No leaf may have "
                "so few, so they get the risk of other rows, which is far too high. Train with "
                "`min_events` 1 and `eventless_leaves` true."
            )
            yield Caution("blocked_split", message, feature.name)


def _surprise(events: Floats, expected: Floats) -> Floats:
    """Chernoff's bound on a Poisson count's lower tail."""
    share = np.clip(events / np.maximum(expected, 1e-9), 1e-300, 1)
    surprise: Floats = expected * (1 - share + share * np.log(share))
    return surprise


def _shown(feature: Feature, value: float) -> str:
    if math.isnan(value):
        return "missing"
    return repr((feature.labels or ())[int(value)]) if feature.kind == "factor" else f"{value:g}"
