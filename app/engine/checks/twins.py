"""Rows that repeat other rows, more often than chance explains."""

import math

import numpy as np

from ..base.arrays import Floats, Ints
from ..splitting.coding import Coded

_MOST_ROWS = 20_000
_RICH, _LEAST_RICH = math.log(10), 3  # a rich feature agrees in under a tenth of all pairs
_COARSER = 0.8  # a coarser feature has at most this share of another's number of values


def share_of_twins(coded: Coded, rows: Ints, features: list[int]) -> float:
    """The share of rows with a twin, beyond that in a shuffled table; 0 if chance may explain it.

    A twin has the same outcome and most of the features, or else all of several rich features.
    `features` has the richest first.
    """
    rows = rows[some_values(coded.codes[rows, features[0]], _MOST_ROWS)]
    codes = coded.codes[rows[:, None], features].T  # [feature, row]
    outcome = 2 * coded.time_rank[rows].astype(np.intp) + (coded.step[rows] > 0)
    information = -np.log([agreement_by_chance(each) for each in codes])
    shuffled = np.random.default_rng(0).permutation(outcome)
    with_outcome = _beyond_chance(
        _twins(codes, outcome, information, 0.5), _twins(codes, shuffled, information, 0.5)
    )
    if whole := _whole_twins(codes, information):
        kept = _underived(codes)
        whole = _whole_twins(codes[kept], information[kept], least_rich=2)
    return max(with_outcome, whole) / len(rows)


def some_values(codes: Ints, count: int) -> Ints:
    """The places of all the rows of some values, about `count` of them, so twins stay together."""
    step = math.ceil(len(codes) / count)
    return np.flatnonzero(codes.astype(np.intp) % step == int(codes[0]) % step)[:_MOST_ROWS]


def agreement_by_chance(codes: Ints) -> float:
    """The chance that two rows have the same code."""
    shares = np.bincount(codes) / len(codes)
    return float(shares @ shares)


def _whole_twins(codes: Ints, information: Floats, least_rich: int = _LEAST_RICH) -> int:
    if np.count_nonzero(information > _RICH) < least_rich:
        return 0
    anyone = np.zeros(codes.shape[1], np.intp)
    shuffled = np.random.default_rng(0).permuted(codes, axis=1)
    return _beyond_chance(*(_twins(each, anyone, information, 1) for each in (codes, shuffled)))


def _beyond_chance(seen: int, chance: int) -> int:
    return seen - chance if seen > 4 * chance + 5 else 0


def _twins(codes: Ints, outcome: Ints, information: Floats, least: float) -> int:
    """Sorted rows that share, with the one before, the outcome and this share of information."""
    order = np.lexsort((*codes[np.argsort(information)], outcome))
    rising, outcome = codes[:, order], outcome[order]
    differing = information @ (rising[:, 1:] != rising[:, :-1])
    is_twin = (differing <= (1 - least) * information.sum()) & (outcome[1:] == outcome[:-1])
    return int(np.count_nonzero(is_twin))


def _underived(codes: Ints) -> list[int]:
    """The features that are not computed from others, as a total or a band is.

    Shuffling parts such a feature from its sources, and so would understate chance.
    """
    codes = np.unique(codes.astype(np.intp), axis=1)
    n_values = np.array([len(np.unique(each)) for each in codes])
    kept: list[int] = []
    for j in np.argsort(n_values, kind="stable").tolist():
        coarser = [k for k in kept if n_values[k] <= _COARSER * n_values[j]]
        if not coarser or _n_patterns(codes[[*coarser, j]]) > _n_patterns(codes[coarser]):
            kept = [*(k for k in kept if not _is_monotone(codes[k], codes[j])), j]
    return kept


def _n_patterns(codes: Ints) -> int:
    rising = codes[:, np.lexsort(codes)]
    return 1 + int((rising[:, 1:] != rising[:, :-1]).any(axis=0).sum())


def _is_monotone(codes: Ints, source: Ints) -> bool:
    """Whether the codes are a rising or a falling function of the source's."""
    order = np.argsort(source)
    step, is_tied = np.diff(codes[order]), np.diff(source[order]) == 0
    return not step[is_tied].any() and bool((step >= 0).all() or (step <= 0).all())
