"""Several models' scores on some rows, and on bootstrap samples of those rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..base.runner import Runner, Task
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from ..scores.calibration import Calibration, CalibrationTable
from ..scores.calibration_curve import Bins, Smoothed, smooth
from ..scores.censoring import Censoring
from ..scores.ranking import Ranking
from ..scores.time_dependent import AtTime, round_thresholds

MOST_RESAMPLES_BY_TIME = 2000  # later ones serve the single scores alone

_WEIGHTS_PER_TASK = 1 << 20  # rows x resamples
_MOST_RESAMPLES_PER_TASK, _FITS_AT_ONCE = 250, 5000
_LEAST_ROWS_FOR_A_POOL = 1500


@dataclass(frozen=True)
class Panel:
    """A cohort with its weights, and with what the models say of it."""

    rows: Ints  # [subject] its place among the scored rows
    censoring: Censoring
    times: Floats  # on the cohort's clock
    event_free: Floats  # [time, model + 1, subject] with the reference last
    pooled: Floats | None  # [time, subject] as `AtTime` has it

    def at(self, place: int, target: Target, censoring: Censoring | None = None) -> AtTime:
        time, pooled = float(self.times[place]), None if self.pooled is None else self.pooled[place]
        return AtTime(censoring or self.censoring, target, time, self.event_free[place], pooled)


class Layout(NamedTuple):
    """Where one time's curves are read, in every sample."""

    bins: Bins
    thresholds: Floats


class Details(NamedTuple):
    """The first model's further scores at one time. Arrays are [sample], or [sample, threshold]."""

    null_brier: Floats
    auc: Floats
    observed_expected: Floats
    net_benefit: Floats
    treat_all: Floats


class Observed(NamedTuple):
    """What only the rows themselves are asked at one time."""

    layout: Layout
    calibration: Calibration
    other_aucs: list[float]
    n_scored: int
    n_cases: int
    n_controls: int


class Samples(NamedTuple):
    concordance: Floats  # [sample, 2, model]
    brier: Floats  # [sample, time, model + 1]
    details: list[Details]  # [time] of the first samples
    smoothed: list[Smoothed]  # of those samples, in parts

    @staticmethod
    def join(parts: Sequence["Samples"]) -> "Samples":
        by_time = zip(*(each.details for each in parts if each.details), strict=True)
        return Samples(
            np.concatenate([each.concordance for each in parts]),
            np.concatenate([each.brier for each in parts]),
            [Details(*map(np.concatenate, zip(*each, strict=True))) for each in by_time],
            [part for each in parts for part in each.smoothed],
        )


@dataclass(frozen=True)
class Scorer:
    rows: Outcomes
    ranking: Ranking
    panels: list[Panel]
    target: Target
    table: CalibrationTable
    thresholds: Floats | None

    def run(self, bootstrap: int, seed: int, runner: Runner) -> tuple[list[Observed], Samples]:
        """The first sample is the rows themselves. The models stay in all others."""
        places = [(k, j) for k, panel in enumerate(self.panels) for j in range(len(panel.times))]
        step = min(_MOST_RESAMPLES_PER_TASK, _WEIGHTS_PER_TASK // len(self.rows.time))
        is_small = len(self.rows.time) * (1 + bootstrap / 10) < _LEAST_ROWS_FOR_A_POOL
        runner = replace(runner, executor=None) if is_small else runner
        with runner.share(self) as shared:
            tasks = [Task((shared, *place)) for place in places]
            observed, briers, details, sums = zip(
                *runner.map("scoring", _observe, tasks), strict=True
            )
            layouts = [each.layout for each in observed]
            own = Samples(
                self.ranking.scores(np.ones((1, len(self.rows.time)))),
                np.stack(briers, axis=1),
                list(details),
                _smoothed(layouts, sums),
            )
            tasks = [
                Task((shared, layouts, part, seed), part.stop - part.start)
                for part in slices(bootstrap, step)
            ]
            more = runner.map("bootstrap", _resample, tasks) if tasks else ()
            return list(observed), Samples.join([own, *more])

    def at_times(self, copies: Ints) -> Iterator[AtTime]:
        for panel in self.panels:
            censoring = panel.censoring.resampled(copies.take(panel.rows, axis=1))
            yield from (panel.at(k, self.target, censoring) for k in range(len(panel.times)))


def _observe(scorer: Scorer, number: int, place: int) -> tuple[Observed, Floats, Details, Floats]:
    at = scorer.panels[number].at(place, scorer.target)
    bins, is_known = Bins.of(at), at.weights.known[0] > 0
    given = scorer.thresholds
    layout = Layout(bins, round_thresholds(bins.points[-1]) if given is None else given)
    observed = Observed(
        layout,
        scorer.table.of(at),
        [float(at.ranked(model).auc()[0]) for model in range(1, len(at.risks) - 1)],
        int(np.count_nonzero(at.weights.scored)),
        int(np.count_nonzero(is_known & at.is_case)),
        int(np.count_nonzero(is_known & ~at.is_case)),
    )
    return observed, at.brier(), *_details(at, layout)


def _details(at: AtTime, layout: Layout) -> tuple[Details, Floats]:
    ranked = at.ranked(0)
    scores = at.null_brier(), ranked.auc(), at.observed_expected()
    return Details(*scores, *ranked.net_benefit(layout.thresholds)), layout.bins.sums(ranked)


def _smoothed(layouts: Sequence[Layout], sums: Sequence[Floats]) -> list[Smoothed]:
    bins, parts = [each.bins for each in layouts], slices(len(sums[0]), _FITS_AT_ONCE // len(sums))
    return [smooth(bins, np.stack([each[part] for each in sums], axis=1)) for part in parts]


def _resample(scorer: Scorer, layouts: list[Layout], part: slice, seed: int) -> Samples:
    rng = np.random.default_rng((seed, 4, part.start))
    copies = scorer.rows.bootstrap(part.stop - part.start, rng)
    briers, found = [], []
    for at, layout in zip(scorer.at_times(copies), layouts, strict=True):
        briers.append(at.brier())
        if part.start < MOST_RESAMPLES_BY_TIME:
            found.append(_details(at, layout))
    samples = Samples(scorer.ranking.scores(copies), np.stack(briers, axis=1), [], [])
    if not found:
        return samples
    details, sums = zip(*found, strict=True)
    return samples._replace(details=list(details), smoothed=_smoothed(layouts, sums))
