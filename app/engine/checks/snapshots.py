"""Subjects who come once for each period, with no id, and with some features that change."""

import math

import numpy as np

from ..base.arrays import Bools, Floats, Ints, narrow
from ..data.rows import SurvivalData
from ..splitting.coding import Coded
from .series import is_series, neighbours
from .smooth_counts import share_in_runs
from .twins import agreement_by_chance, some_values

_MOST_ROWS = 4000
_MOST_ANCHORS, _MOST_IN_KEY = 12, 6
_LEAST_VALUES, _LEAST_KEYS = 10, 15
_LEAST_Z = 4
_MOST_COARSE = 16


def share_in_series(data: SurvivalData, coded: Coded, features: list[int]) -> float:
    """The share of rows that continue another row's series. `features` has the richest first.

    Each anchor is a guess at a feature that stays as it is for a subject.
    """
    if data.source is not None or data.weight is not None:
        return 0  # a table of frequencies has a row for each time, too
    anchors = [j for j in features if _LEAST_VALUES <= coded.n_levels[j] <= 0.8 * coded.n_rows]
    for j in anchors[:_MOST_ANCHORS]:
        rows = some_values(coded.codes[:, j], _MOST_ROWS)
        codes, given = coded.codes[rows].T[features], coded.order[rows]
        if share := _search(codes, features.index(j), data.time[given], data.event[given]):
            return share
    coarse = [j for j in features if 1 < coded.n_levels[j] < _LEAST_VALUES]
    return _of_coarse(data, coded, coarse[:_MOST_COARSE]) if len(coarse) > 1 else 0


def _of_coarse(data: SurvivalData, coded: Coded, features: list[int]) -> float:
    """No coarse feature makes an anchor, so the key starts from them all.

    A second key keeps those on which rows agree beyond chance when they agree on all the others.
    """
    scale = (_LEAST_VALUES + 1) ** np.arange(len(features))  # a key has a digit for each feature
    richer = np.zeros(coded.n_rows, np.intp)
    for k in range(len(features) // 2):
        richer += scale[k] * coded.codes[:, features[k]].astype(np.intp)
    rows = some_values(_numbered(richer), _MOST_ROWS)
    digits = (scale * coded.codes[rows[:, None], features].astype(np.intp)).T  # [feature, row]
    given = coded.order[rows]
    whole, in_any_order = digits.sum(axis=0), _shuffled_ranks(len(rows))
    is_fixed = np.zeros(len(digits), bool)
    for k, own in enumerate(digits):
        first, second = neighbours(whole - own, in_any_order)
        chance = agreement_by_chance(_numbered(own))
        excess = np.count_nonzero(own[first] == own[second]) - chance * len(first)
        is_fixed[k] = excess > _LEAST_Z * math.sqrt(len(first) * chance * (1 - chance))
    keys = whole, digits[is_fixed].sum(axis=0)
    return max(share_in_runs(_numbered(key), data.time[given], data.event[given]) for key in keys)


def _shuffled_ranks(count: int) -> Ints:
    return narrow(np.random.default_rng(0).random(count).argsort().argsort())


def _numbered(values: Ints) -> Ints:
    return np.unique(values, return_inverse=True)[1]


def _search(codes: Ints, anchor: int, time: Floats, event: Bools) -> float:
    """Adds to the key, one by one, the feature on which rows with one key agree most surely.

    `codes` is [feature, row].
    """
    chance = np.array([agreement_by_chance(each) for each in codes])
    in_any_order = _shuffled_ranks(len(time))
    key = codes[anchor].astype(np.intp)
    for _ in range(_MOST_IN_KEY):
        first, second = neighbours(key, in_any_order)
        if not (n_pairs := len(first)):
            break
        if len(key) - n_pairs >= _LEAST_KEYS and is_series(key, time, event):
            return n_pairs / len(key)
        agreeing = (codes.take(first, axis=1) == codes.take(second, axis=1)).mean(axis=1)
        z = (agreeing - chance) * math.sqrt(n_pairs) / np.sqrt(chance * (1 - chance) + 1e-9)
        z[agreeing == 1] = 0  # it would part no rows
        if z.max() < _LEAST_Z:
            break
        key = _numbered(key * (int(codes.max()) + 1) + codes[z.argmax()])
    return share_in_runs(key, time, event)
