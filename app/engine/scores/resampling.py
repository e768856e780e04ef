"""The single scores of several models, on the scored rows and on bootstrap samples of them."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, owners, slices
from ..base.runner import Runner, Task
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .censoring import CensoringWeights, trapezoid_shares
from .concordance import Pairs, uno_c

SCORES = ("harrell_c", "uno_c", "integrated_brier", "skill")

_WEIGHTS_PER_TASK = 1 << 20  # rows x resamples
_MOST_RESAMPLES_PER_TASK = 250


@dataclass(frozen=True)
class Interval:
    """NaN if most resamples have no score."""

    lower: float
    upper: float


def intervals(resampled: Floats, level: float) -> dict[str, Interval]:
    """Percentile intervals from [score, resample]. There are none without resamples."""

    def interval(values: Floats) -> Interval:
        defined = values[~np.isnan(values)]
        if 2 * len(defined) < len(values):
            return Interval(np.nan, np.nan)
        # The k-th of B values lies at the share k / (B + 1). numpy's default would be too narrow.
        ends = np.quantile(defined, [(1 - level) / 2, (1 + level) / 2], method="weibull")
        return Interval(*ends.tolist())

    return dict(zip(SCORES, map(interval, resampled), strict=True)) if resampled.size else {}


@dataclass(frozen=True)
class SummaryMetrics:
    rows: Outcomes
    first: Ints  # [subject] its first row
    risks: Floats  # [model, row]
    times: Floats
    target: Target

    def scores(self, copies: Ints, event_weights: Floats, brier: Floats) -> Floats:
        """[model, score, sample] of samples that hold `copies` [sample, row] of the rows.

        `event_weights` is [sample, subject]. `brier` is [sample, model + 1, time], with the
        reference last.
        """
        rows, end, pairs = self.rows, self.times.max(), Pairs(self.target.ranked(self.rows))
        inverse = event_weights
        if rows.subject is not None:
            subject = np.zeros(rows.subject.max() + 1, np.intp)
            subject[rows.subject[self.first]] = np.arange(len(self.first))
            inverse = event_weights.take(subject[rows.subject], axis=1) * rows.event
        *integrated, reference = (brier @ trapezoid_shares(self.times)).T
        return np.array(
            [
                (
                    pairs.weighted_c(risk, copies, copies),
                    uno_c(rows, risk, inverse, copies, end, self.target),
                    own,
                    1 - own / np.where(reference > 0, reference, np.nan),
                )
                for risk, own in zip(self.risks, integrated, strict=True)
            ]
        )

    def resampled(
        self, subjects: Outcomes, errors: Floats, count: int, seed: int, runner: Runner
    ) -> Floats:
        """[model, score, resample] `errors` is [model + 1, subject, time], squared."""
        step = min(_MOST_RESAMPLES_PER_TASK, _WEIGHTS_PER_TASK // len(self.rows.time))
        with runner.share((self, subjects, errors)) as shared:
            sizes = {part.start: part.stop - part.start for part in slices(count, step)}
            tasks = [Task((shared, size, (seed, 4, k)), size) for k, size in sizes.items()]
            return np.concatenate(list(runner.map("bootstrap", _resample, tasks)), axis=2)


def _resample(
    shared: tuple[SummaryMetrics, Outcomes, Floats], count: int, seed: tuple[int, ...]
) -> Floats:
    """The models stay. Each resample has its own curve of censoring."""
    scorer, subjects, errors = shared
    copies = scorer.rows.bootstrap(count, np.random.default_rng(seed))
    event_weights, brier = np.zeros((count, len(scorer.first))), []
    for sample, own in zip(copies, event_weights, strict=True):
        drawn = owners(sample[scorer.first])
        censoring = CensoringWeights(subjects.take(drawn))
        own[drawn] = censoring.event_weight
        brier.append(censoring.mean(errors.take(drawn, axis=1), scorer.times))
    return scorer.scores(copies, event_weights, np.array(brier))
