"""Training data in the form that trees grow on."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints, gather, narrow, opens_run, slices, starts
from ..data.features import Feature, name_order
from ..data.rows import SurvivalData
from ..outcomes.outcomes import Outcomes

_VALUES_SORTED_AT_ONCE = 1 << 20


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
    by_name: Ints  # the features in the order of their names, in which they are drawn
    group_key: Ints | None  # [row] uint32: a random number that the rows of a group share
    outcomes: Outcomes  # in the caller's order
    leaf_step: Ints  # [row] as `step`, for the rows at which a leaf's life table gets a step
    cause: Ints | None  # [row] -1 if censored
    sign: Ints | None = None  # [row] see `with_entries`

    @classmethod
    def of(cls, data: SurvivalData, features: tuple[Feature, ...], x: Floats) -> "Coded":
        """`x` is the data's matrix with the cut points of `features` applied."""
        outcomes = data.outcomes
        order = np.lexsort((outcomes.event, -outcomes.time))
        time, event = outcomes.time[order], outcomes.event[order]
        step = narrow(np.where(event, outcomes.life_table.passed(time), 0))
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
            step=step,
            codes=np.ascontiguousarray(np.concatenate(codes).T).take(order, axis=0),
            values=np.concatenate(values),
            first_value=starts(np.concatenate(n_values)),
            n_labels=n_labels,
            n_levels=np.concatenate(n_values) + has_missing,
            has_missing=has_missing,
            by_name=name_order(features),
            group_key=None if data.group is None else _keys(data.group[order]),
            outcomes=outcomes,
            leaf_step=step,
            cause=None if outcomes.cause is None else np.where(event, outcomes.cause[order], -1),
        )

    def with_entries(self) -> "Coded":
        """A row that enters late comes again at its entry, censored and with the sign -1.

        The running sum is then still the number at risk, and every sum that scores a split holds.
        """
        outcomes = self.outcomes
        entry = outcomes.entry.take(self.order)
        if not len(late := entry.late_rows(outcomes.life_table.times[0])):
            return self
        time = np.append(outcomes.time[self.order], entry.times[late])
        step = np.pad(self.step, (0, len(late)))
        place = np.lexsort((step > 0, -time))
        rows, is_end = np.append(np.arange(self.n_rows), late)[place], place < self.n_rows
        keys = _keys(np.arange(self.n_rows)) if self.group_key is None else self.group_key
        return replace(
            self,
            order=self.order[rows],
            time_rank=narrow(np.cumsum(opens_run(time[place]))),
            step=step[place],
            codes=self.codes.take(rows, axis=0),
            group_key=keys[rows],  # a row's entry and end stay together
            leaf_step=narrow(outcomes.life_table.passed(time[place])),
            cause=None if self.cause is None else np.where(is_end, self.cause[rows], -1),
            sign=np.where(is_end, 1, -1).astype(np.int8),
        )

    def weights(self, rows: Ints, counts: Ints) -> Ints:
        """What rows that were drawn so often add to a risk set."""
        return counts if self.sign is None else counts * self.sign.take(rows)

    @property
    def n_rows(self) -> int:
        return len(self.order)

    @property
    def n_features(self) -> int:
        return len(self.n_labels)

    def codes_of(self, rows: Ints, features: Ints) -> Ints:
        """Of each row, in the feature that stands at the same place."""
        return gather(self.codes, rows * self.n_features + features)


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
