"""The scale on which a number's range is cut into bins of equal width."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, narrow, slices, starts
from ..splitting.coding import Coded

MOST_POSITIONS = (1 << 16) - 1
_CELLS_AT_ONCE = 1 << 20


def with_positions(data: Coded) -> Coded:
    """With positions in place of ranks as the codes of numbers. Factors keep their codes.

    A position is the value's rank among the distinct values, plus its share of the rows on the
    same scale. Ranks alone would crowd a few common values into one bin beside a long tail, and
    shares alone would do so to rare values. Very close values may share a position.
    """
    n_values = data.n_levels - data.has_missing
    codes = np.empty(data.codes.shape, np.promote_types(np.uint16, narrow(data.n_labels).dtype))
    values, n_positions = [], []
    for part in slices(data.n_features, _CELLS_AT_ONCE // data.n_rows):
        is_factor = data.n_labels[part] > 0
        n_codes = 1 + np.where(is_factor, data.n_labels[part], n_values[part])
        cell = data.codes[:, part] + starts(n_codes)
        position = _positions(
            np.bincount(cell.ravel(), minlength=n_codes.sum()), n_codes, is_factor
        )
        codes[:, part] = position.astype(codes.dtype).take(cell)
        own, count = _values_at(position, n_codes, is_factor, data.values, data.first_value[part])
        values.append(own)
        n_positions.append(count)
    first_value = starts(np.concatenate(n_positions))
    return replace(
        data, codes=narrow(codes), values=np.concatenate(values), first_value=first_value
    )


def _positions(n_rows: Ints, n_codes: Ints, is_factor: Ints) -> Ints:
    """[code] for the codes of some features end to end, each of which has `n_rows` [code]."""
    first = starts(n_codes)
    code, n_values = np.arange(len(n_rows)) - first.repeat(n_codes), n_codes - 1
    n_rows[first] = 0
    below = n_rows.cumsum() - n_rows / 2
    below -= below[first].repeat(n_codes)
    per_row = n_values / np.maximum(np.add.reduceat(n_rows, first), 1)
    shrink = np.minimum(1, (MOST_POSITIONS - 1) / (2 * n_values + 1))
    position = np.ceil((code + below * per_row.repeat(n_codes)) * shrink.repeat(n_codes))
    return np.where(is_factor.repeat(n_codes), code, position.astype(np.intp))


def _values_at(
    position: Ints, n_codes: Ints, is_factor: Ints, values: Floats, first_value: Ints
) -> tuple[Floats, Ints]:
    """The largest value at each position from 1, end to end, and each feature's count of them."""
    first = starts(n_codes)
    count = position[first + n_codes - 1] * ~is_factor
    is_largest = np.append(position[1:] != position[:-1], True)
    (kept,) = np.nonzero(is_largest & (position > 0) & ~is_factor.repeat(n_codes))
    found = np.zeros(count.sum())
    place = (starts(count) - 1).repeat(n_codes) + position
    found[place[kept]] = values[(first_value - first - 1).repeat(n_codes)[kept] + kept]
    return found, count
