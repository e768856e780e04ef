"""Features that say how long a row was followed, as the date of sign-up does.

The trees split on such a feature, and the newest rows then have leaves that end early.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.warnings import Caution
from ..data.params import Params
from ..data.rows import SurvivalData
from ..outcomes.life_table import LifeTable
from ..splitting.coding import Coded
from .ranks import midranks
from .series import first_readings, is_landmark_table

_MOST_ROWS, _SUSPECTS, _BINS = 4000, 10, 16
_LEAST_CENSORED = 30
_LEAST_EXPLAINED = 0.65  # of the variance of the censoring times' ranks
_LEAST_ATTAINABLE = 0.85
_LEAST_EVIDENCE = 25  # like a likelihood-ratio statistic
_LEAST_CUT_SHORT = 0.05  # of the rows
_LEAST_UNSEEN = 1 / 3  # of the pooled curve's fall, for rows that are cut short


def gives_follow_up(
    data: SurvivalData, coded: Coded, params: Params, ignored: Collection[str | None]
) -> Iterator[Caution]:
    """Names only the clearest such feature, as the cure is the same for all."""
    rows, outcomes = data.outcomes.by_subject()
    if data.group is not None and is_landmark_table(data):
        rows = first_readings(data.group, data.time)
        outcomes = outcomes.take(rows)
    picked = np.flatnonzero(data.is_original[rows])
    if len(picked) > _MOST_ROWS:
        picked = np.random.default_rng(0).choice(picked, _MOST_ROWS, replace=False)
    rows, time, event = rows[picked], outcomes.duration[picked], outcomes.event[picked]
    censored = rows[~event]
    if len(censored) < _LEAST_CENSORED or np.ptp(time[~event]) == 0:
        return
    ranks = midranks(time[~event])
    ranks -= ranks.mean()
    found = []
    for j in _suspects(coded, censored, ranks):
        feature = data.features[j]
        level = _levels(data.x[rows, j], feature.kind == "factor")
        explained = _explained(level[~event], ranks)
        is_clear = explained >= _LEAST_EXPLAINED and feature.name not in ignored
        if is_clear and _share_cut_short(level, time, event) >= _LEAST_CUT_SHORT:
            found.append((explained, feature.name))
    if found:
        _, name = max(found)
        blend = "" if params.blend == "cox" else 'train with `blend` "cox", and '
        message = (
            f"{name!r} mostly gives the length of follow-up, as a date of sign-up does: it "
            "explains most of the variation in when rows are censored. The curves of "
            "the rows that were followed briefly level off early, so their later risk is too low. "
            f"If it is known when follow-up starts, {blend}predict with `extrapolate`. Exclude it "
            "if it is not known then, or if you are sure that it has no bearing on the risk."
        )
        yield Caution("gives_follow_up", message, name)


def _suspects(coded: Coded, rows: Ints, ranks: Floats) -> list[int]:
    """The numbers that go most with the centred ranks, and the factors with the most labels."""
    codes = coded.codes[np.argsort(coded.order)[rows]].astype(np.float32)
    codes -= codes.mean(axis=0)
    with_time = np.abs(ranks.astype(np.float32) @ codes) / (np.linalg.norm(codes, axis=0) + 1e-9)
    factors = np.argsort(-coded.n_labels, kind="stable")[: 5 * _SUSPECTS]
    likeliest = np.argsort(-with_time)[:_SUSPECTS]
    suspects: list[int] = np.union1d(likeliest, factors[coded.n_labels[factors] > 0]).tolist()
    return suspects


def _levels(values: Floats, is_factor: bool) -> Ints:
    """[row] the label, or the bin of a number. Missing values have a level of their own."""
    if not is_factor:
        values = np.where(np.isnan(values), -1, midranks(values) * _BINS // len(values))
    return np.unique(values, return_inverse=True)[1]


def _explained(level: Ints, ranks: Floats) -> float:
    """The adjusted R² of the centred ranks, or 0 where it rests on too little.

    Three or more large cohorts are forgiven some of the order within them, which none can explain.
    """
    count = np.bincount(level)
    freedom = len(ranks) - np.count_nonzero(count)
    if freedom < len(ranks) / 4:
        return 0
    residual = ranks - np.bincount(level, ranks)[level] / count[level]
    left = float(residual @ residual / freedom / ranks.var(ddof=1))
    within = float(((count / len(ranks)) ** 3).sum()) if np.count_nonzero(count) > 2 else 0
    attainable = max(1 - within, _LEAST_ATTAINABLE)
    return (1 - left) / attainable if left < math.exp(-_LEAST_EVIDENCE / freedom) else 0


def _share_cut_short(level: Ints, time: Floats, event: Bools) -> float:
    """The share of rows in levels that are mostly censored, and end before much of the risk."""
    count = np.bincount(level)
    last = np.zeros(len(count))
    np.maximum.at(last, level, time)
    risk = 1 - LifeTable.of(time, event).survival(last)
    is_short = (risk < (1 - _LEAST_UNSEEN) * risk.max()) & (np.bincount(level, event) < count / 2)
    return float(count[is_short].sum() / len(time))
