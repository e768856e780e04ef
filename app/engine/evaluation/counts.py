"""Judging models of repeated events, by each subject's count over the time that it was watched."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints, quantiles, ratio, slices
from ..base.runner import Runner
from ..censoring.study import Study
from ..censoring.watch import Histories, deviance
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Recurrences
from ..scores.calibration import Calibration
from ..scores.cohorts import Landmark
from ..scores.concordance import Pairs
from ..scores.intervals import Interval, Percentiles
from ..scores.likelihood import read
from .cautions import few_events, narrow_intervals
from .entrants import Entrant
from .options import Options
from .results import SCORES, Comparison, Evaluation, NetBenefit

_WEIGHTS_AT_ONCE = 1 << 20
_OF_CHANCES = ("brier", "auc", "ipa", "calibration_slope", "ici")


@dataclass(frozen=True)
class Counts:
    """Each subject's counts stand in the row whose features predict them."""

    seen: Floats  # [time, row]
    expected: Floats  # [time, row] by the first model
    rate: Floats  # [time, row] that over the reference's, or NaN if the row is not scored then
    deviances: Floats  # [model + 1, row] with the reference last

    @classmethod
    def of(
        cls, entrants: Sequence[Entrant], places: Ints, histories: Histories, study: Study
    ) -> "Counts":
        """A curve is level past its follow-up, so the deviance ends where the longest does."""
        shape, limit = (len(study.times), len(places)), max(each.last_time for each in entrants)
        deviances = np.zeros((len(entrants), len(places)))
        found = cls(np.zeros(shape), np.zeros(shape), np.full(shape, np.nan), deviances)
        done = 0
        for (cohort, times), censoring in zip(study.schedule, study.censorings, strict=True):
            at, done = slice(done, done + len(times)), done + len(times)
            if not len(own := cohort.rows):
                continue
            ends = np.broadcast_to(cohort.model_times(times), (len(own), len(times)))
            ends = np.column_stack((ends, ends.max(axis=1).clip(max=limit)))
            watch = histories.watch(cohort, ends, censoring, float(cohort.own_times(times).max()))
            rows, seen = places[own[watch.subject]], watch.seen
            expected = [
                watch.totals(watch.rises(read(each.model, each.rows[rows], watch.cuts, "chf")))
                for each in entrants
            ]
            last = times.argmax()
            rate = np.nan_to_num(ratio(expected[0][last], expected[-1][last]), nan=1).round(9)
            found.seen[at, own], found.expected[at, own] = seen[:-1], expected[0][:-1]
            found.rate[at, own] = np.where(cohort.start.times < ends.T[:-1], rate, np.nan)
            found.deviances[:, own] += [deviance(seen[-1], each[-1]) for each in expected]
        return found


@dataclass(frozen=True)
class CountJudge:
    entrants: Sequence[Entrant]
    study: Study
    rows: Outcomes  # as concordance sees them
    risks: Floats  # [model, row]
    counts: Counts
    n_groups: int
    percentiles: Percentiles

    @classmethod
    def of(
        cls,
        entrants: Sequence[Entrant],
        places: Ints,
        histories: Histories,
        study: Study,
        options: Options,
    ) -> "CountJudge":
        """The last of the `entrants` is the reference."""
        models, whole, last = entrants[:-1], study.whole, study.times.max(keepdims=True)
        if isinstance(whole, Landmark):
            rows = histories.next_events(whole, float(whole.own_times(last)[0]))
            span = np.column_stack((whole.start.times, whole.model_times(last)))
            risks = [np.diff(read(k.model, k.rows[places], span, "chf"))[:, 0] for k in models]
        else:
            rows = Recurrences().ranked(histories.spells)
            risks = [each.risks(places, Recurrences()) for each in models]
        counts, shown = Counts.of(entrants, places, histories, study), options.percentiles
        return cls(models, study, rows, np.array(risks), counts, options.n_groups, shown)

    def among(self, is_kept: Bools, bootstrap: int, seed: int, runner: Runner) -> Evaluation:
        rows, times, counts = self.rows.take(is_kept), self.study.times, self.counts
        seen, expected, rate, deviances = (
            each[:, is_kept]
            for each in (counts.seen, counts.expected, counts.rate, counts.deviances)
        )
        pairs, risks = Pairs(rows), self.risks[:, is_kept]
        ranks = np.array([[each.ranks] for each in self.entrants])

        def scores(copies: Ints) -> tuple[Floats, Floats]:
            """[sample, score, model], and the ratios of observed to expected [sample, time]."""
            found = np.full((len(SCORES), len(risks), len(copies)), np.nan)
            weight = rows.weight * copies
            concordance = [pairs.weighted_c(risk, copies, copies) for risk in risks]
            sums = deviances @ weight.T
            found[SCORES.index("harrell_c")] = np.where(ranks, concordance, np.nan)
            found[SCORES.index("skill")] = 1 - ratio(sums[:-1], sums[-1])
            return found.transpose(2, 0, 1), ratio(weight @ seen.T, weight @ expected.T)

        every, rng = [scores(np.ones((1, len(rows.time))))], np.random.default_rng((seed, 4))
        for part in slices(bootstrap, _WEIGHTS_AT_ONCE // len(rows.time)):
            runner.report("bootstrap", part.start, bootstrap)
            every.append(scores(rows.bootstrap(part.stop - part.start, rng)))
        samples, ratios = map(np.concatenate, zip(*every, strict=True))
        nothing: Any = np.full(len(times), np.nan)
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
        events = seen.sum(axis=0) if self.study.window else seen[times.argmax()]
        warnings = list(narrow_intervals(rows, events, bootstrap, self.percentiles.level))
        if window := self.study.window:
            warnings += few_events(round(events.sum()), int(rows.event.sum()), window)
        return Evaluation(
            n_rows=len(rows.time),
            n_scored=int(np.isfinite(rate[times.argmax()]).sum()),
            times=times,
            **{name: getattr(ours, name) for name in (*SCORES, "intervals")},
            **dict.fromkeys(("reference_brier", *_OF_CHANCES), nothing),
            observed_expected=ratios[0],
            time_intervals=self._time_intervals(ratios),
            calibration=[self._groups(rows, *k) for k in zip(rate, seen, expected, strict=True)],
            net_benefit=(NetBenefit(*np.zeros((5, 0))),) * len(times),
            comparisons=tuple(others),
            censoring=self.study.of_whole.kind,
            window=self.study.window,
            warnings=tuple(warnings),
        )

    def _intervals(self, samples: Floats, most: float) -> dict[str, Interval]:
        if len(samples) == 1:
            return {}
        ends = self.percentiles.ends(samples, most=most).T.tolist()
        return {name: Interval(*both) for name, both in zip(SCORES, ends, strict=True)}

    def _time_intervals(self, ratios: Floats) -> tuple[dict[str, Interval], ...]:
        if len(ratios) == 1:
            return ()
        unknown = dict.fromkeys(_OF_CHANCES, Interval(np.nan, np.nan))
        ends = self.percentiles.ends(ratios, 0).T.tolist()
        return tuple(unknown | {"observed_expected": Interval(*both)} for both in ends)

    def _groups(self, rows: Outcomes, rate: Floats, seen: Floats, expected: Floats) -> Calibration:
        """The subjects' mean counts, from the group with the highest rate."""
        z, found = NormalDist().inv_cdf((1 + self.percentiles.level) / 2), []
        if len(scored := np.flatnonzero(np.isfinite(rate))):
            shares = np.arange(1, self.n_groups if self.entrants[0].ranks else 1) / self.n_groups
            group = quantiles(rate[scored], shares, rows.weight[scored]).searchsorted(rate[scored])
            for own in (scored[group == each] for each in np.unique(group)[::-1]):
                share = rows.weight[own] / rows.weight[own].sum()
                said, real = share @ expected[own], share @ seen[own]
                residuals = seen[own] - expected[own] * real / (said or 1)
                by_unit = np.bincount(rows.units[0][own], share * residuals)
                error = np.sqrt(max(by_unit @ by_unit, share**2 @ expected[own]))
                found.append((len(own), said, real, max(real - z * error, 0), real + z * error))
        count, *columns = np.reshape(found, (-1, 5)).T
        return Calibration(count.astype(np.intp), columns[0], columns[1], columns[2], columns[3])
