"""The limits of served curves."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..base.arrays import Floats
from ..curves.readable import Readable
from ..intervals.limits import Bound, Limits
from ..intervals.spread import Spread
from .outlooks import Outlook

_MOST_DEVIATION = 30.0


@dataclass(frozen=True)
class Confidence:
    spread: Spread
    level: float

    def deviations(self, x: Floats, start: Floats | None, has_tail: bool) -> "Deviations":
        """Given a `start` [row], each refit is conditioned on it."""
        rates = self.spread.refits.rates(x)
        return self.of_rates(
            rates if start is None else rates * self.spread.watched(start),
            rates if has_tail else None,
        )

    def of_rates(self, watched: Floats, whole: Floats | None) -> "Deviations":
        """From rates as `Refits.rates` gives them. A tail needs the `whole` ones."""
        of_curves = self.spread.deviations(watched, self.level)
        if whole is None:
            return Deviations(self, of_curves, np.zeros((0, len(of_curves))))
        found = of_curves if whole is watched else self.spread.deviations(whole, self.level)
        return Deviations(self, of_curves, found[:, found.shape[1] > 1 :, found.shape[2] // 2].T)


@dataclass(frozen=True)
class Deviations:
    """Half of each interval, on the scale of the log hazard."""

    confidence: Confidence
    of_curves: Floats  # [row, target, span]
    of_risks: Floats  # [cause, row], which a tail inherits

    def band(self, outlook: Outlook, first: int) -> "Band":
        """The outlook's rows count from `first`."""
        rows = slice(outlook.rows.start - first, outlook.rows.stop - first)
        return Band(self.confidence, outlook, self.of_curves[rows], self.of_risks[:, rows])


class Band:
    """Around an outlook. In a tail, each limit goes on with hazards at the limit of the tail's."""

    def __init__(
        self, confidence: Confidence, outlook: Outlook, deviations: Floats, of_risks: Floats
    ) -> None:
        self._spread, self._outlook, self._deviations = confidence.spread, outlook, deviations
        if outlook.tail:
            of_tail = NormalDist().inv_cdf((1 + confidence.level) / 2) * outlook.tail.doubts
            self._of_tail = np.hypot(of_tail, of_risks[..., None]).clip(max=_MOST_DEVIATION)

    def _limits(self, risk: Floats, target: int) -> Limits:
        return Limits(self._spread, target, risk, self._deviations, self._outlook.since)

    def of_survival(self) -> tuple[Readable, Readable]:
        """The lower curve, and the upper."""
        own, tail = self._outlook.own, self._outlook.tail
        limits = self._limits(1 - own.survival(self._spread.refits.ends), 0)
        lower, upper = Bound(limits, own, 1), Bound(limits, own, 0)
        if tail is None:
            return lower, upper
        return tail.after(lower, np.exp(self._of_tail)), tail.after(upper, np.exp(-self._of_tail))

    def of_incidence(self, served: Floats, times: Floats, cause: int) -> Floats:
        """[2, row, k] the lower and the upper limit. If the cause repeats, of its mean count."""
        own, tail = self._outlook.own, self._outlook.tail
        spread = self._spread
        limits = self._limits(own.incidence(spread.refits.ends, cause), spread.place(cause))
        if tail is None:
            return limits.at(served, times)
        early = np.minimum(times, tail.until)
        found, reached = limits.at(own.incidence(early, cause), early), own.survival(tail.until)
        for side, factors in zip(found, self._tail_factors(cause), strict=True):
            side += reached * tail.scaled(factors).incidence(times, cause)
        lower, upper = found.clip(max=limits.most)
        return np.array([np.minimum(lower, served), np.maximum(upper, served)])

    def _tail_factors(self, cause: int) -> Floats:
        """[2, cause, row, piece] of the tail's hazards, at the limits of this cause's incidence.

        A count tends to its rate over the terminal hazard. So that hazard moves the other way, by
        as much as makes the two errors of the ratio add in quadrature.
        """
        own = self._of_tail[cause]
        shifts = (own - np.hypot(own, self._of_tail)) * self._spread.repeats
        shifts[cause] = own
        return np.exp([-shifts, shifts])
