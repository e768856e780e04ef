"""Training data in the form that trees grow on."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, narrow, opens_run, slices, starts
from ..data.features import Feature
from ..data.outcomes import Outcomes
from ..data.rows import SurvivalData

_VALUES_SORTED_AT_ONCE = 1 << 20
_CACHE_BYTES, _WIDEST_ROW_COPIED = 1 << 20, 128


@dataclass(frozen=True)
class Coded:
    """Rows by falling time, so a running sum of weights is the number at risk.

    Among equal times the censored rows come first, so an event closes every tie that holds one.
    """

    order: Ints  # [row] its place in the caller's data
    time_rank: Ints  # [row]
    step: Ints  # [row] 1 + the index of its event time; 0 if censored
    codes: Ints  # [row, feature] 0 if missing, else 1 + the value's rank or the label's position
    values: Floats  # the distinct values of each numeric feature, end to end
    first_value: Ints  # [feature] where its values begin
    n_labels: Ints  # [feature] 0 unless it is split as a factor
    n_levels: Ints  # [feature] distinct codes, missing included
    has_missing: Bools  # [feature]
    group_key: Ints | None  # [row] uint32: a random number that the rows of a group share
    outcomes: Outcomes  # in the caller's order

    @classmethod
    def of(cls, data: SurvivalData, features: tuple[Feature, ...], x: Floats) -> "Coded":
        """`x` is the data's matrix with the cut points of `features` applied."""
        outcomes = data.outcomes
        order = np.lexsort((outcomes.event, -outcomes.time))
        time, event = outcomes.time[order], outcomes.event[order]
        step = np.where(event, 1 + np.searchsorted(outcomes.timeline.times, time), 0)
        n_labels = np.array([len(feature.labels or ()) for feature in features])
        codes, values, n_values = [], [], []
        for part in slices(len(features), _VALUES_SORTED_AT_ONCE // len(x)):
            columns = np.ascontiguousarray(x[:, part].T)
            ranks, distinct, count = _rank(columns)
            is_factor = n_labels[part] > 0
            ranks[is_factor] = np.nan_to_num(columns[is_factor] + 1)
            codes.append(narrow(ranks))
            values.append(distinct)
            n_values.append(count)
        has_missing = np.array([feature.has_missing for feature in features])
        return cls(
            order=order,
            time_rank=narrow(np.cumsum(opens_run(time))),
            step=narrow(step),
            codes=np.ascontiguousarray(np.concatenate(codes).T).take(order, axis=0),
            values=np.concatenate(values),
            first_value=starts(np.concatenate(n_values)),
            n_labels=n_labels,
            n_levels=np.concatenate(n_values) + has_missing,
            has_missing=has_missing,
            group_key=None if data.group is None else _keys(data.group[order]),
            outcomes=outcomes,
        )

    @property
    def n_rows(self) -> int:
        return len(self.order)

    @property
    def n_features(self) -> int:
        return len(self.n_labels)

    def locate(self, rows: Ints) -> tuple[Ints, Ints]:
        """A table of codes, and each row's offset in it: a code is at its offset plus its feature.

        Rows of a table that is too large for the cache are first copied side by side. Each then
        misses the cache once, and not once for every variable that is tried.
        """
        if self.codes.nbytes < _CACHE_BYTES or self.codes[0].nbytes > _WIDEST_ROW_COPIED:
            return self.codes, rows * self.n_features
        offset = np.arange(0, rows.size * self.n_features, self.n_features).reshape(rows.shape)
        return self.codes.take(rows, axis=0), offset


def _keys(group: Ints) -> Ints:
    return np.random.default_rng(0).integers(1 << 32, size=len(group), dtype=np.uint32)[group]


def _rank(columns: Floats) -> tuple[Ints, Floats, Ints]:
    """Dense ranks from 1 (0 for NaN), the distinct values, and their count, for each column."""
    order = np.argsort(columns, axis=1)
    rising = np.take_along_axis(columns, order, axis=1)
    present = ~np.isnan(rising)
    is_new = present.copy()
    is_new[:, 1:] &= rising[:, 1:] != rising[:, :-1]
    ranks = np.empty(columns.shape, np.int32)
    np.put_along_axis(ranks, order, np.cumsum(is_new, axis=1, dtype=np.int32) * present, axis=1)
    return ranks, rising[is_new] + 0.0, is_new.sum(axis=1)
