"""Array types, and operations on segments: runs that lie end to end in one flat array."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# The names below document intent. Widths vary with the data, so they are not part of the type.
Bools: TypeAlias = Array
Ints: TypeAlias = Array
Floats: TypeAlias = Array


def starts(size: Ints) -> Ints:
    """Where each segment begins."""
    begin: Ints = size.cumsum(dtype=np.intp) - size
    return begin


def owners(size: Ints) -> Ints:
    """The segment of each element."""
    return np.repeat(np.arange(len(size)), size)


def gather(values: Array, places: Ints) -> Array:
    """`take` for places that are known to be in range. Not checking them saves a fifth."""
    return values.take(places, mode="wrap")


def spans(start: Ints, size: Ints) -> Ints:
    """The indices start[0] ... start[0] + size[0] - 1, then those of the next span, and so on."""
    index: Ints = (start - starts(size)).repeat(size)
    index += np.arange(len(index))
    return index


def running(values: Array, size: Ints) -> Array:
    """Running sums along the last axis, which restart at each segment.

    Integer sums are exact even if the total over all segments overflows.
    """
    dtype = np.float64 if values.dtype.kind == "f" else np.int64
    total = np.zeros((*values.shape[:-1], values.shape[-1] + 1), dtype)
    np.cumsum(values, axis=-1, dtype=dtype, out=total[..., 1:])
    within: Array = total[..., 1:] - np.repeat(total[..., starts(size)], size, axis=-1)
    return within


def totals(values: Array, size: Ints) -> Ints:
    """The integer sum of each segment; segments may be empty."""
    total = np.concatenate(([0], np.cumsum(values, dtype=np.int64)))
    return np.diff(total[np.cumsum(size, dtype=np.intp)], prepend=0)


def sums_by(place: Ints, values: Floats, size: int) -> Floats:
    """[series, size] the sums of `values` [series, element] in each element's place."""
    cells = place + size * np.arange(len(values))[:, None]
    sums = np.bincount(cells.ravel(), values.ravel(), size * len(values))
    return sums.reshape(len(values), size).astype(float, copy=False)


def ratio(above: Floats, below: Floats) -> Floats:
    """NaN where `below` is not positive."""
    found: Floats = above / np.where(below > 0, below, np.nan)
    return found


def opens_run(*keys: Array) -> Bools:
    """Whether each element differs from the one before it in any key."""
    opens = np.zeros(len(keys[0]), bool)
    opens[:1] = True
    for key in keys:
        opens[1:] |= key[1:] != key[:-1]
    return opens


def run_sizes(opens: Bools) -> Ints:
    return np.diff(np.flatnonzero(opens), append=len(opens))


def batches(cost: Ints, budget: int) -> Iterator[slice]:
    """Consecutive slices of about equal cost, near the budget unless one item exceeds it."""
    spent = cost.cumsum()
    count = round(int(spent[-1]) / budget) if len(cost) else 0
    if count <= 1:
        yield from [slice(0, len(cost))] * bool(len(cost))
    else:
        inner = np.searchsorted(spent, np.arange(1, count) * (spent[-1] / count), side="right")
        edges = sorted({0, *inner.tolist(), len(cost)})
        yield from (slice(*pair) for pair in pairwise(edges))


def slices(count: int, step: int) -> list[slice]:
    """`count` items in slices of `step`, which is taken as at least 1."""
    step = max(1, step)
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def narrow(values: Ints) -> Ints:
    """Non-negative integers in the smallest type that holds them."""
    return values.astype(np.min_scalar_type(int(values.max(initial=0))), copy=False)


def quantiles(values: Floats, shares: Floats, weight: Floats) -> Floats:
    """The least values up to which lie these shares of the weight."""
    order = np.argsort(values)
    so_far = np.cumsum(weight[order])
    # The hair keeps rounding from deciding where a share is met exactly.
    found: Floats = values[order[np.searchsorted(so_far, shares * so_far[-1] * (1 - 1e-12))]]
    return found


def effective_size(weight: Floats, group: Ints | None = None) -> float:
    """Kish's: how many equal weights are as informative. A group's weights count as their sum."""
    scaled = weight / weight.max()
    if group is not None:
        scaled = np.bincount(group, scaled)
    return float(scaled.sum() ** 2 / (scaled @ scaled))


def sum_earlier_smaller(key: Ints, values: Array, segment: Ints | None = None) -> Floats:
    """For each element, the sum of `values` over its segment's earlier elements of smaller key.

    `values` is [series, element]. There is one pass per bit of the keys, from the highest:
    elements that agree in the bits so far form a run, and within a run each element with the
    bit on collects from the earlier ones with it off.
    """
    bits = int(key.max(initial=0)).bit_length()
    key = key.astype(np.int64)
    if segment is not None:
        key |= segment.astype(np.int64) << bits
    origin = np.arange(len(key))
    collected = np.zeros(values.shape)
    for bit in reversed(range(bits)):
        is_on = (key & (1 << bit)).astype(bool)
        sums = running(values * ~is_on, run_sizes(opens_run(key >> (bit + 1))))
        collected += sums * is_on
        order = np.concatenate((np.flatnonzero(~is_on), np.flatnonzero(is_on)))
        key, origin = key[order], origin[order]
        values, collected = values.take(order, axis=1), collected.take(order, axis=1)
    result = np.empty_like(collected)
    result[:, origin] = collected
    return result


def keep_freed_memory() -> None:
    """Once glibc has freed a block of this size it reuses smaller ones, and stops asking the
    kernel for fresh pages for every temporary array."""
    np.empty(30 << 20, np.uint8)


def time_within(edges: Floats, times: Floats, weight: Floats) -> Floats:
    """[span] the weighted sum of how much of it lies before each of the times."""
    span = edges[1:].searchsorted(times)
    whole, part = (
        np.bincount(span, k, len(edges)) for k in (weight, weight * (times - edges[span]))
    )
    found: Floats = whole[:0:-1].cumsum()[::-1] * np.diff(edges) + part[:-1]
    return found
