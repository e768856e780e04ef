"""What an evaluation answers."""

from typing import Literal

from app.common.schemas import Answer, Interval, Notice
from app.models.schemas import ModelIdentity
from app.outcomes.schemas import OutcomeSummary


class RiskGroup(Answer):
    n_rows: int
    predicted: float
    """The mean predicted survival, or incidence of the `cause`."""
    observed: float | None
    """The Kaplan-Meier survival, or the Aalen-Johansen incidence."""
    lower: float | None = None
    """With `upper`, the interval of `observed`."""
    upper: float | None = None


class CalibrationCurve(Answer):
    """A smooth curve over the middle 98% of the predictions, from the highest risk."""

    predicted: list[float]
    """Survival, or the incidence of the `cause`."""
    observed: list[float]
    lower: list[float | None] | None
    """With `upper`, the pointwise interval of `observed`. Null without `bootstrap`."""
    upper: list[float | None] | None


class CalibrationAtTime(Answer):
    time: float
    groups: list[RiskGroup]
    """The highest risk first."""
    curve: CalibrationCurve | None = None
    """Null where `ici` is."""


class NetBenefit(Answer):
    """The decision curve. Lists follow `thresholds`. Acting on nobody gives 0."""

    time: float
    thresholds: list[float]
    model: list[float | None]
    """Of acting on the subjects whose predicted risk is at or above the threshold."""
    treat_all: list[float | None]
    lower: list[float | None] | None
    """With `upper`, the interval of `model`. Null without `bootstrap`."""
    upper: list[float | None] | None


class TimeIntervals(Answer):
    time: float
    brier: Interval
    auc: Interval
    ipa: Interval
    observed_expected: Interval
    calibration_slope: Interval
    ici: Interval


class ScoreIntervals(Answer):
    harrell_c: Interval
    uno_c: Interval
    integrated_brier: Interval
    skill: Interval


class Comparison(Answer):
    """Another model's scores on the same rows."""

    name: str
    """`cox` for the baseline, and else the ref as it was given."""
    model: ModelIdentity | None
    """Null for the baseline."""
    harrell_c: float | None
    uno_c: float | None
    integrated_brier: float | None
    skill: float | None
    """Against the evaluated model's reference curve."""
    brier: list[float | None]
    auc: list[float | None]
    intervals: ScoreIntervals | None
    differences: ScoreIntervals | None
    """Of the evaluated model's score less this one's, on the same resamples. Null without
    `bootstrap`."""
    ipa: list[float | None] = []
    warnings: list[Notice] = []
    """Those that the model got in training."""
    log_likelihood: float | None = None


class _Scores(Answer):
    n_rows: int
    harrell_c: float | None
    uno_c: float | None
    """Over the events before the last of `times`."""
    times: list[float]
    brier: list[float | None]
    reference_brier: list[float | None]
    """Of the training rows' Kaplan-Meier curve."""
    integrated_brier: float | None
    """The trapezoid mean over the range of `times`, or the score at the only one."""
    auc: list[float | None]
    """How well the survival predicted for each time parts events up to then from survivors."""
    calibration: list[CalibrationAtTime]
    warnings: list[Notice]
    skill: float | None = None
    """1 less `integrated_brier` over that of the reference curve. 0 is no better than that."""
    intervals: ScoreIntervals | None = None
    """Null without `bootstrap`."""
    comparisons: list[Comparison] = []
    """The baseline first."""
    n_subjects: int | None = None
    n_events: int | None = None
    """Among the scored rows, and of the `cause` if there is one."""
    n_scored: int | None = None
    """The subjects who are eligible at the last of `times`, with those censored earlier."""
    ipa: list[float | None] = []
    """The scaled Brier score: 1 less `brier` over that of the scored rows' own pooled risk."""
    observed_expected: list[float | None] = []
    """The observed risk over the mean predicted risk."""
    calibration_slope: list[float | None] = []
    """On the complementary log-log of the risk. Above 1, the risks are too close to their mean."""
    ici: list[float | None] = []
    """The integrated calibration index: the mean distance of the risks from the smooth curve."""
    net_benefit: list[NetBenefit] = []
    time_intervals: list[TimeIntervals] | None = None
    """Null without `bootstrap`."""
    log_likelihood: float | None = None
    """With `time_lower`, the mean log of the chance of each row's interval. Higher is better."""
    reference_log_likelihood: float | None = None


class Subgroup(_Scores):
    """The scores among the rows of one label of `by`."""

    label: str | None
    """Null for the rows that have none."""


class EvaluateResult(_Scores):
    """Lists follow `times`. A warning explains each null."""

    cause: str | None = None
    """Null for any event."""
    outcome: OutcomeSummary | None = None
    """Of the other data set."""
    level: float | None = None
    """Of every interval."""
    censoring: Literal["marginal", "conditional"] = "marginal"
    """The weights that were used."""
    window: float | None = None
    """How long before each time the features were read. Null if subjects start at their entry."""
    by: str | None = None
    subgroups: list[Subgroup] = []
    recurrent: bool = False
    """If so, `calibration` holds mean counts, and `skill` rests on their Poisson deviance."""

    @property
    def last_scored(self) -> int:
        """The place of the latest time that has a Brier score."""
        return max(range(len(self.times)), key=lambda k: (self.brier[k] is not None, self.times[k]))
