"""Judging models of repeated events, by each subject's count over the time that it was watched."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints, quantiles, ratio, slices, sums_by
from ..base.runner import Runner
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Recurrences
from ..scores.calibration import Calibration
from ..scores.concordance import Pairs
from ..scores.intervals import Interval, Percentiles
from ..scores.likelihood import read
from .entrants import Entrant
from .options import Options
from .results import SCORES, Comparison, Evaluation, NetBenefit

_WEIGHTS_AT_ONCE, _LEAST_MEAN = 1 << 20, 1e-4


@dataclass(frozen=True)
class CountJudge:
    entrants: Sequence[Entrant]
    rows: Outcomes
    times: Floats
    risks: Floats  # [model, row]
    expected: Floats  # [model + 1, time, row] with the reference last
    n_groups: int
    percentiles: Percentiles

    @classmethod
    def of(
        cls,
        entrants: Sequence[Entrant],
        scored: Ints,
        rows: Outcomes,
        times: Floats,
        options: Options,
    ) -> "CountJudge":
        """The last of the `entrants` is the reference."""
        entry = np.broadcast_to(rows.entry.times, len(scored))[:, None]
        asked = np.hstack((entry, times.clip(entry, rows.time[:, None])))
        chfs = np.array([read(each.model, each.rows[scored], asked, "chf").T for each in entrants])
        risks = np.array([each.risks(scored, Recurrences()) for each in entrants[:-1]])
        expected, shown = chfs[:, 1:] - chfs[:, :1], (options.n_groups, options.percentiles)
        return cls(entrants[:-1], rows, times, risks, expected, *shown)

    def among(self, is_kept: Bools, bootstrap: int, seed: int, runner: Runner) -> Evaluation:
        rows = self.rows.take(is_kept)
        nothing: Any = np.full(len(self.times), np.nan)
        who = np.arange(len(rows.time)) if rows.subject is None else rows.subject
        _, first, subject = np.unique(who, return_index=True, return_inverse=True)
        is_counted = Recurrences().is_case(rows) & (rows.time <= self.times[:, None])
        seen, *expected = (
            sums_by(subject, each, len(first))
            for each in (is_counted, *self.expected[..., is_kept])
        )
        weight, last = rows.weight[first], self.times.argmax()
        deviances = weight * np.array([_deviance(seen[last], each[last]) for each in expected])
        pairs, risks = Pairs(Recurrences().ranked(rows)), self.risks[:, is_kept]
        ranks = np.array([[each.ranks] for each in self.entrants])

        def scores(copies: Ints) -> Floats:
            """[sample, score, model]"""
            found, sums = (
                np.full((len(SCORES), len(risks), len(copies)), np.nan),
                deviances @ copies[:, first].T,
            )
            concordance = [pairs.weighted_c(risk, copies, copies) for risk in risks]
            found[SCORES.index("harrell_c")] = np.where(ranks, concordance, np.nan)
            found[SCORES.index("skill")] = 1 - ratio(sums[:-1], sums[-1])
            return found.transpose(2, 0, 1)

        every, rng = [scores(np.ones((1, len(who))))], np.random.default_rng((seed, 4))
        for part in slices(bootstrap, _WEIGHTS_AT_ONCE // len(who)):
            runner.report("bootstrap", part.start, bootstrap)
            every.append(scores(rows.bootstrap(part.stop - part.start, rng)))
        samples = np.concatenate(every)
        ours, *others = (
            Comparison(
                each.name,
                **dict(zip(SCORES, samples[0, :, k].tolist(), strict=True)),
                **dict.fromkeys(("brier", "auc", "ipa"), nothing),
                intervals=self._intervals(samples[..., k], 1),
                differences=self._intervals(samples[..., 0] - samples[..., k], np.inf),
            )
            for k, each in enumerate(self.entrants)
        )
        rate = np.nan_to_num(ratio(expected[0][last], expected[-1][last]), nan=1).round(9)
        shares = np.arange(1, self.n_groups if ranks[0] else 1) / self.n_groups
        group = quantiles(rate, shares, weight).searchsorted(rate)
        return Evaluation(
            n_rows=len(who),
            n_scored=len(first),
            times=self.times,
            **{name: getattr(ours, name) for name in (*SCORES, "intervals", "brier", "auc", "ipa")},
            **dict.fromkeys(("reference_brier", "calibration_slope", "ici"), nothing),
            observed_expected=ratio(seen @ weight, expected[0] @ weight),
            calibration=[
                self._groups(group, weight, *both) for both in zip(seen, expected[0], strict=True)
            ],
            net_benefit=(NetBenefit(*np.zeros((5, 0))),) * len(self.times),
            comparisons=tuple(others),
        )

    def _intervals(self, samples: Floats, most: float) -> dict[str, Interval]:
        if len(samples) == 1:
            return {}
        ends = self.percentiles.ends(samples, most=most).T.tolist()
        return {name: Interval(*both) for name, both in zip(SCORES, ends, strict=True)}

    def _groups(self, group: Ints, weight: Floats, seen: Floats, expected: Floats) -> Calibration:
        """The subjects' mean counts, from the group with the highest rate."""
        z, found = NormalDist().inv_cdf((1 + self.percentiles.level) / 2), []
        for own in (group == each for each in np.unique(group)[::-1]):
            share = weight[own] / weight[own].sum()
            said, real = share @ expected[own], share @ seen[own]
            residuals = seen[own] - expected[own] * real / (said or 1)
            error = np.sqrt(max(share**2 @ residuals**2, share**2 @ expected[own]))
            found.append((own.sum(), said, real, max(real - z * error, 0), real + z * error))
        count, *columns = np.array(found).T
        return Calibration(count.astype(np.intp), columns[0], columns[1], columns[2], columns[3])


def _deviance(seen: Floats, expected: Floats) -> Floats:
    """Poisson's, for each subject."""
    mean = expected + _LEAST_MEAN
    found: Floats = 2 * (seen * np.log(np.maximum(seen, 1) / mean) - seen + mean)
    return found
