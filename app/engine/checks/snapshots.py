"""Subjects who come once for each period, with no id, and with some features that change."""

import math

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..data.rows import SurvivalData
from ..splitting.coding import Coded
from .series import is_series, neighbours
from .twins import agreement_by_chance, some_values

_MOST_ROWS = 4000
_MOST_ANCHORS, _MOST_IN_KEY = 12, 6
_LEAST_VALUES, _LEAST_KEYS = 10, 15
_LEAST_Z = 4


def share_in_series(data: SurvivalData, coded: Coded, features: list[int]) -> float:
    """The share of rows that continue another row's series. `features` has the richest first.

    Each anchor is a guess at a feature that stays as it is for a subject.
    """
    if data.source is not None or data.weight is not None:
        return 0  # a table of frequencies has a row for each time, too
    anchors = [j for j in features if _LEAST_VALUES <= coded.n_levels[j] <= 0.8 * coded.n_rows]
    for j in anchors[:_MOST_ANCHORS]:
        rows = some_values(coded.codes[:, j], _MOST_ROWS)
        codes, given = coded.codes[rows][:, features].T, coded.order[rows]
        if share := _search(codes, features.index(j), data.time[given], data.event[given]):
            return share
    return 0


def _search(codes: Ints, anchor: int, time: Floats, event: Bools) -> float:
    """Adds to the key, one by one, the feature on which rows with one key agree most surely.

    `codes` is [feature, row].
    """
    chance = np.array([agreement_by_chance(each) for each in codes])
    in_any_order = np.random.default_rng(0).random(len(time))
    key = codes[anchor].astype(np.intp)
    for _ in range(_MOST_IN_KEY):
        first, second = neighbours(key, in_any_order)
        if not (n_pairs := len(first)):
            break
        if len(key) - n_pairs >= _LEAST_KEYS and is_series(key, time, event):
            return n_pairs / len(key)
        agreeing = (codes[:, first] == codes[:, second]).mean(axis=1)
        z = (agreeing - chance) * math.sqrt(n_pairs) / np.sqrt(chance * (1 - chance) + 1e-9)
        z[agreeing == 1] = 0  # it would part no rows
        if z.max() < _LEAST_Z:
            break
        key = np.unique(key * (int(codes.max()) + 1) + codes[z.argmax()], return_inverse=True)[1]
    return 0
