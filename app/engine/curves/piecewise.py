"""Curves whose hazards are constant between knots. They go on for ever."""

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.caching import cached
from .readable import Readable, discounted
from .time_grid import at_bins


class PiecewiseExponential(Readable):
    def __init__(self, knots: Floats, rates: Floats, start: Floats, repeats: bool) -> None:
        """`knots` [piece] open the pieces, from 0. `rates` is [cause, row, piece].

        Nothing happens up to `start` [row, 1]. If the first cause `repeats`, it ends no curve.
        """
        self._knots, self._rates, self._start = knots, rates, start
        self._total = rates[repeats:].sum(axis=0)
        self._default = 0 if repeats else None
        self._opens = np.maximum(knots, start)
        self._widths = np.diff(self._opens)

    def survival(self, times: Floats) -> Floats:
        return np.exp(-self._hazard(times, None))

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        return self._hazard(times, self._default if cause is None else cause)

    @np.errstate(over="ignore")
    def _hazard(self, times: Floats, cause: int | None) -> Floats:
        rate = self._total if cause is None else self._rates[cause]
        before = self._chf if cause is None else _running(rate[:, :-1] * self._widths)
        piece, into = self._place(times)
        found: Floats = at_bins(before, piece) + at_bins(rate, piece) * into
        return found

    def incidence(self, times: Floats, cause: int) -> Floats:
        return self._integral(np.exp(-self._chf) * self._rates[cause], self._total, times)

    def quantile(self, survival: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            needed = -np.log(np.minimum(survival, 1))
            piece = ((self._chf < needed).sum(axis=1, keepdims=True) - 1).clip(0)
            rest = (needed - at_bins(self._chf, piece)) / at_bins(self._total, piece)
            found = (at_bins(self._opens, piece) + rest)[:, 0]
        return np.where(np.isfinite(found), found, np.nan)

    @np.errstate(over="ignore")
    def areas(self, lengths: Floats, origin: Floats | float = 0.0, discount: float = 0.0) -> Floats:
        """The origin must not lie after the start."""
        lead = discounted(np.minimum(lengths, np.maximum(self._start - origin, 0)), discount)
        heights = np.exp(-self._chf - discount * np.maximum(self._opens - origin, 0))
        found: Floats = lead + self._integral(heights, self._total + discount, origin + lengths)
        return found

    @cached
    def _chf(self) -> Floats:
        """[row, piece] where it opens."""
        return _running(self._total[:, :-1] * self._widths)

    def _place(self, times: Floats) -> tuple[Ints, Floats]:
        """Each time's piece, and how far into it the time lies."""
        piece = self._knots[1:].searchsorted(times, "right")
        return piece, (times - at_bins(self._opens, piece)).clip(0, np.finfo(float).max)

    def _integral(self, heights: Floats, decay: Floats, times: Floats) -> Floats:
        """Of a function that opens each piece at `heights`, and falls at the rate `decay` in it."""
        piece, into = self._place(times)
        before = _running(heights[:, :-1] * discounted(self._widths, decay[:, :-1]))
        within = at_bins(heights, piece) * discounted(into, at_bins(decay, piece))
        found: Floats = at_bins(before, piece) + within
        return found


def _running(steps: Floats) -> Floats:
    """[row, 1 + step] from 0."""
    sums = np.zeros((len(steps), 1 + steps.shape[1]))
    np.cumsum(steps, axis=1, out=sums[:, 1:])
    return sums
