"""Finding a feature whose values have other late hazards than their risks suggest."""

import numpy as np

from ..base.arrays import Floats, sums_by
from ..base.distributions import chi_square_tail
from .tail import MOST_STRATA

_FIRST_ROWS, _MOST_FEATURES = 100, 30
_LEAST_EVENTS, _LEAST_EXPECTED, _FALSE_ALARMS = 25, 10, 0.01


def misfit_values(x: Floats, seen: Floats, expected: Floats) -> tuple[int, Floats]:
    """The feature and its values that have enough events, or no values.

    `seen` and `expected` are [kind of event, row].
    """
    found = 0, np.zeros(0)
    some = np.sort(x[:: len(x) // _FIRST_ROWS + 1], axis=0)
    candidates = np.flatnonzero((some[1:] > some[:-1]).sum(axis=0) < MOST_STRATA)[:_MOST_FEATURES]
    least = _FALSE_ALARMS / max(len(candidates), 1)
    for feature in candidates.tolist() if seen.sum() >= 2 * _LEAST_EVENTS else ():
        values, place = np.unique(x[:, feature], return_inverse=True)
        real, said = (sums_by(place, each, len(values)) for each in (seen, expected))
        is_used = (np.maximum(real, said).sum(axis=0) >= _LEAST_EVENTS) & ~np.isnan(values)
        if (
            2 <= is_used.sum() <= MOST_STRATA
            and (cells := is_used & (said >= _LEAST_EXPECTED)).any()
        ):
            statistic = float(((real - said)[cells] ** 2 / said[cells]).sum())
            if (chance := chi_square_tail(statistic, max(int(cells.sum()) - 1, 1))) < least:
                least, found = chance, (feature, values[is_used])
    return found
