"""Snapshots of subjects whose features are so coarse that several subjects share them.

Count the rows with one key and status in each period of time. If the rows are separate subjects,
the counts a and b of two neighbouring periods are binomial given a + b, so (a - b)² / (a + b) has a
mean of at least 1, whatever the features do to the hazard. A subject's snapshots add 1 to each of a
run of periods, so their counts are far smoother than that.
"""

import math

import numpy as np

from ..base.arrays import Bools, Floats, Ints, opens_run

# A month in years; any unit itself; a quarter in months; a week, month, quarter and year in days.
_PERIODS = (1 / 12, 1, 3, 7, 365.25 / 12, 365.25 / 4, 365.25)
_LEAST_PERIODS, _LEAST_ROWS_PER_PERIOD = 4, 10
_LEAST_KEYS, _LEAST_PAIRS = 8, 30
_LEAST_Z = 5
_MOST_DISPERSION = 0.7  # as a share of that with shuffled keys


def share_in_runs(key: Ints, time: Floats, event: Bools) -> float:
    """The share of rows that continue a run of periods, or 0 if chance may explain the runs."""
    if np.count_nonzero(opens_run(np.sort(key))) < _LEAST_KEYS:
        return 0
    key = 2 * key + event
    for length in _PERIODS:
        period = np.ceil(time / length - 1e-3)
        if np.ptp(period) > len(time):
            continue
        period = (period - period.min()).astype(np.intp)
        n_periods = np.count_nonzero(np.bincount(period))
        if not _LEAST_PERIODS <= n_periods <= len(time) / _LEAST_ROWS_PER_PERIOD:
            continue
        a, b = _neighbouring_counts(key, period)
        if len(a) < _LEAST_PAIRS:
            continue
        # The variance of a binomial's term is 2 - 2 / (a + b).
        dispersion, error = _dispersion(a, b), math.sqrt((2 - 2 / (a + b)).sum()) / len(a)
        if dispersion < 1 - _LEAST_Z * error:
            # Times that were spread evenly on purpose are smooth under any key.
            shuffled = _neighbouring_counts(np.random.default_rng(0).permutation(key), period)
            if dispersion < _MOST_DISPERSION * min(1, _dispersion(*shuffled)):
                return float(np.minimum(a, b).sum() / len(time))
    return 0


def _neighbouring_counts(key: Ints, period: Ints) -> tuple[Ints, Ints]:
    """[pair] a key's rows in a period and in the next, where the two hold at least two rows.

    The last period is left out, as a horizon piles up the censored rows there.
    """
    last = int(period.max())
    width = last + 2
    cell = key * width + period
    pairs, place = np.unique(np.append(cell, cell - 1), return_inverse=True)
    a, b = (np.bincount(each, minlength=len(pairs)) for each in np.split(place, 2))
    is_used = (a + b >= 2) & (pairs % width < last - 1)
    return a[is_used], b[is_used]


def _dispersion(a: Ints, b: Ints) -> float:
    return float(np.mean((a - b) ** 2 / (a + b))) if len(a) else 1
