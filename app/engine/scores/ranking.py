"""Harrell's and Uno's C of several models, for any number of samples of the rows."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, quantiles, ratio
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .censoring import Censoring
from .concordance import Pairs

_BLOCKS = 32  # of event times, within each of which a partner's G is taken as level
_MOST_PAIRS_OUTRIGHT = 50_000


class Ranking:
    """Uno's C weighs a pair by 1 over the chance that both were followed up to its event.

    Where G differs between subjects, that weight is no product of one number for each row, and
    costs more. Resamples then give every partner the mean weight, and are shifted by what this
    changes in the rows themselves.
    """

    def __init__(
        self,
        rows: Outcomes,
        risks: Floats,
        subject: Ints,
        censoring: Censoring,
        target: Target,
        end: float,
        are_risks_at_end: bool,
    ) -> None:
        """`risks` is [model, row]. `subject` [row] is a place in `censoring`.

        Risks at `end` say nothing of later events, so Harrell's C then leaves those out too.
        """
        self._rows, self._risks, self._subject = rows, risks, subject
        self._censoring, self._target = censoring, target
        self._is_case = target.is_case(rows)
        self._counts = self._is_case & (rows.time < end)
        self._is_ranked = rows.time <= (end if are_risks_at_end else np.inf)
        self._first = np.zeros(len(censoring.outcomes.time), np.intp)
        self._first[subject] = np.arange(len(subject))
        self._partner: Floats | None = None  # [row] the mean weight of a case's partners
        self._shift = np.zeros(len(risks))
        if not censoring.is_common:
            once, inverse = np.ones((1, len(subject))), self._inverse(censoring)
            self._partner, exact = self._by_blocks(inverse[0])
            earlier = self._with_other_causes(inverse, once)
            rough = self._with_those_at_risk(inverse, once)
            self._shift = (_share(exact + earlier) - _share(rough + earlier))[:, 0]

    def scores(self, copies: Ints) -> Floats:
        """[sample, 2, model] Harrell's and Uno's, for `copies` [sample, row]."""
        pairs = Pairs(self._target.ranked(self._rows))
        own = copies * self._is_ranked
        harrell = np.array([pairs.weighted_c(risk, own, copies) for risk in self._risks])
        if self._rows.lower is not None:  # Uno's weights need exact times
            return np.stack((harrell.T, harrell.T * np.nan), axis=1)
        inverse = self._inverse(self._censoring.resampled(copies[:, self._first]))
        sums = self._with_those_at_risk(inverse, copies) + self._with_other_causes(inverse, copies)
        return np.stack((harrell.T, (_share(sums).T + self._shift).clip(0, 1)), axis=1)

    def _inverse(self, censoring: Censoring) -> Floats:
        """[sample, row] 1 / G(T−) for every event."""
        of_subjects = censoring.inverse(censoring.follow_up.duration)
        inverse: Floats = of_subjects.take(self._subject, axis=1) * self._rows.event
        return inverse

    def _with_those_at_risk(self, inverse: Floats, copies: Ints) -> Floats:
        """[model, 2, sample] as `Pairs.sums`."""
        partner = inverse if self._partner is None else self._partner
        pairs, own = Pairs(replace(self._rows, event=self._is_case)), inverse * self._counts
        return np.array([pairs.sums(risk, own * partner * copies, copies) for risk in self._risks])

    def _with_other_causes(self, inverse: Floats, copies: Ints) -> Floats:
        """A pair with one who had another cause before needs both events (Wolbers et al., 2014)."""
        rows, is_other = self._rows, self._rows.event & ~self._is_case
        if rows.entry.is_delayed or not is_other.any():
            return np.zeros(1)
        backwards = np.where(is_other, np.nextafter(-rows.time, -np.inf), -rows.time)
        pairs = Pairs(replace(rows, time=backwards, event=self._is_case))
        own, others = inverse * self._counts * copies, inverse * is_other * copies
        return np.array([pairs.sums(risk, own, others) for risk in self._risks])

    def _by_blocks(self, inverse: Floats) -> tuple[Floats, Floats]:
        rows, censoring, cases = self._rows, self._censoring, np.flatnonzero(self._counts)
        partner, sums = np.zeros(len(inverse)), np.zeros((len(self._risks), 2, 1))
        starts = np.unique(rows.time[cases])
        if len(starts) > _BLOCKS:
            shares = np.arange(_BLOCKS) / _BLOCKS
            starts = np.unique(quantiles(rows.time[cases], shares, inverse[cases]))
        orders = np.argsort(self._risks, axis=1)
        ranked = np.take_along_axis(self._risks, orders, axis=1)
        for start, stop in zip(starts, np.append(starts[1:], np.inf), strict=False):
            own = cases[(rows.time[cases] >= start) & (rows.time[cases] < stop)]
            is_met = (rows.time >= start) & (rows.entry.times < stop)
            weight = censoring.inverse(censoring.follow_up.until(start))[0]
            weight = np.broadcast_to(weight, len(self._first))[self._subject] * is_met
            partner[own] = weight @ rows.weight / (is_met @ rows.weight)
            # Those at risk throughout are partners of every case, so a running sum counts them.
            stays = (rows.time >= stop) & (rows.entry.times < start)
            so_far = np.zeros((len(orders), len(inverse) + 1))
            np.cumsum((weight * rows.weight * stays)[orders], axis=1, out=so_far[:, 1:])
            of_own = inverse[own] * rows.weight[own]
            for k, risk in enumerate(self._risks[:, own]):
                below, up_to = ranked[k].searchsorted(risk), ranked[k].searchsorted(risk, "right")
                sums[k, 0] += of_own @ (so_far[k, below] + so_far[k, up_to]) / 2
            sums[:, 1] += of_own.sum() * so_far[:, -1:]
            sums += self._within(own, np.flatnonzero(is_met & ~stays), inverse, weight)
        return partner, sums

    def _within(self, own: Ints, others: Ints, inverse: Floats, weight: Floats) -> Floats:
        """The sums of a block's cases with the rows that end or enter in it, as these cases do."""
        rows, risks = self._rows.take(others), self._risks[:, others]
        if len(own) * len(others) > _MOST_PAIRS_OUTRIGHT:
            pairs = Pairs(replace(rows, event=self._is_case[others]))
            both = (inverse[others] * np.isin(others, own))[None], weight[None, others]
            return np.array([pairs.sums(risk, *both) for risk in risks])
        time = self._rows.time[own, None]
        outlasts = np.where(self._is_case[others], rows.time > time, rows.time >= time)
        pair = (outlasts & (rows.entry.times < time)) * (weight[others] * rows.weight)
        pair *= (inverse[own] * self._rows.weight[own])[:, None]
        credit = np.sign(self._risks[:, own, None] - risks[:, None]) + 1
        sums = np.full((len(risks), 2, 1), pair.sum())
        sums[:, 0, 0] = (credit * pair).sum(axis=(1, 2)) / 2
        return sums


def _share(sums: Floats) -> Floats:
    return ratio(sums[:, 0], sums[:, 1])
