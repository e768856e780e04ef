"""Inspections so few and so alike that the data leave much of the curve open."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, quantiles
from ..base.warnings import Caution
from ..data.labels import format_rounded
from ..outcomes.outcomes import Outcomes

_SHARES = np.arange(1, 51) / 50  # of the bounds, so that a few stray ones part no span
_LEAST_SHARE, _LEAST_EVENTS = 1 / 3, 10


def few_inspections(rows: Outcomes, drawn: Floats) -> Iterator[Caution]:
    """Names the span between inspections that holds most of the `drawn` [row] times."""
    assert rows.lower is not None
    entry = np.broadcast_to(rows.entry.times, len(drawn)).clip(0)  # which is no inspection
    lower, upper, weight, drawn, entry = (
        each[rows.event] for each in (rows.lower, rows.time, rows.weight, drawn, entry)
    )
    bounds = np.append(lower, upper)
    edges = np.union1d(
        0, quantiles(bounds, _SHARES, np.tile(weight, 2) * (bounds > np.tile(entry, 2)))
    )
    span, is_wide = edges.searchsorted(drawn), lower < upper
    shares = np.bincount(span, weight * is_wide) / weight.sum()
    k = int(shares.argmax())
    if shares[k] > _LEAST_SHARE and np.count_nonzero(is_wide[span == k]) >= _LEAST_EVENTS:
        start, end = map(format_rounded, edges[k - 1 : k + 1].tolist())
        yield Caution(
            "between_inspections",
            f"About {shares[k]:.0%} of the events fall between the times {start} and {end}, "
            "where hardly any row was inspected. The curve there is an assumption, which the data "
            "cannot check and confidence limits do not allow for. Medians, means and "
            "`extrapolate` may rest on it. Rely on predictions at the times of inspections.",
        )
