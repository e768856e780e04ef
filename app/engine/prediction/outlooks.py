"""The curves that are served: the model's own, given survival so far, and continued by a tail."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..curves.conditional import Conditional
from ..curves.curves import Curves
from ..curves.readable import Readable
from ..model.estimates import Estimates
from ..tails.continuation import Continuation
from ..tails.tail import RowTails, Tail

NUDGE = 1 + 2.0**-51  # 0.7 + 0.1 must reach an event at 0.8

_FROM_START = np.zeros((1, 1))


@dataclass(slots=True)
class Outlook:
    """Of a few rows."""

    rows: slice
    own: Curves
    curves: Readable  # `own`, with any tail
    tail: Continuation | None
    since: Floats  # [row or 1, 1] up to which nothing happens in `own`
    origin: Floats | float  # [row, 1] from which times count

    @classmethod
    def of(
        cls,
        rows: slice,
        own: Curves,
        tail: Continuation | None,
        since: Floats = _FROM_START,
        origin: Floats | float = 0.0,
    ) -> "Outlook":
        return cls(rows, own, tail.after(own) if tail else own, tail, since, origin)

    def clock(self, times: Floats) -> Floats:
        """The model's times for these, which count from the origin."""
        return times if isinstance(self.origin, float) else (self.origin + times) * NUDGE


def outlooks(
    estimates: Estimates,
    x: Floats,
    first: int,
    tail: Tail | None,
    elapsed: Floats | None,
    cost: int = 0,
) -> Iterator[Outlook]:
    """Their `rows` count from `first`. `elapsed` is [row], and `cost` is a caller's for each."""
    tails = tail.of(estimates, x) if tail else None
    for rows, whole in estimates.batches(first, cost + (len(tail.knots) if tail else 0)):
        own = slice(rows.start - first, rows.stop - first)
        yield outlook_of(
            rows, whole, tails and tails[own], None if elapsed is None else elapsed[own]
        )


def outlook_of(
    rows: slice, whole: Curves, tails: RowTails | None, elapsed: Floats | None
) -> Outlook:
    if elapsed is None:
        return Outlook.of(rows, whole, tails.after(_FROM_START) if tails else None)
    since = elapsed[:, None] * NUDGE
    if continuation := tails.after(since) if tails else None:
        since = np.minimum(since, continuation.until)
    return Outlook.of(rows, Conditional(whole, since), continuation, since, elapsed[:, None])
