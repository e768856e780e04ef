"""What an evaluation answers."""

from collections.abc import Sequence
from typing import Literal

from app.common.schemas import Answer, Interval, Notice
from app.models.schemas import ModelIdentity
from app.outcomes.schemas import OutcomeSummary


class RiskGroup(Answer):
    n_rows: int
    """How many were scored in this group. A subject's spells count once."""
    predicted: float
    """The mean predicted survival, or incidence of the `cause`."""
    observed: float | None
    """The Kaplan-Meier survival, or the Aalen-Johansen incidence."""
    lower: float | None = None
    """With `upper`, the interval of `observed`."""
    upper: float | None = None
    """The upper limit that goes with `lower`."""


class CalibrationCurve(Answer):
    """A smooth curve over the middle 98% of the predictions, from the highest risk."""

    predicted: list[float]
    """Survival, or the incidence of the `cause`."""
    observed: list[float]
    """The observed value at each of `predicted`."""
    lower: list[float | None] | None
    """With `upper`, the pointwise interval of `observed`. Null without `bootstrap`."""
    upper: list[float | None] | None
    """The upper limit that goes with `lower`."""


class CountGroup(Answer):
    """Subjects with similar rates. Each counts up to the time, or for as long as it was watched."""

    n_rows: int
    """The number of subjects."""
    predicted: float
    """Their mean expected number of events."""
    observed: float | None
    """Their mean observed number of events."""
    lower: float | None
    """With `upper`, the interval of `observed`."""
    upper: float | None
    """The upper limit."""


class CalibrationAtTime(Answer):
    time: float
    """The time to which it belongs."""
    groups: list[RiskGroup]
    """The highest risk first. Empty for recurrent events."""
    curve: CalibrationCurve | None = None
    """Null where `ici` is."""
    count_groups: list[CountGroup] = []
    """For recurrent events, in place of `groups`. The highest rate first."""

    @property
    def either_groups(self) -> Sequence[RiskGroup | CountGroup]:
        return self.groups or self.count_groups


class NetBenefit(Answer):
    """The decision curve. Lists follow `thresholds`. Acting on nobody gives 0."""

    time: float
    """The time to which it belongs."""
    thresholds: list[float]
    """The risks at which one might act."""
    model: list[float | None]
    """Of acting on the subjects whose predicted risk is at or above the threshold."""
    treat_all: list[float | None]
    """Of acting on every subject."""
    lower: list[float | None] | None
    """With `upper`, the interval of `model`. Null without `bootstrap`."""
    upper: list[float | None] | None
    """The upper limit that goes with `lower`."""


class TimeIntervals(Answer):
    time: float
    """The time to which it belongs."""
    brier: Interval
    """Of the Brier score."""
    auc: Interval
    """Of the area under the ROC curve."""
    ipa: Interval
    """Of the scaled Brier score."""
    observed_expected: Interval
    """Of the observed risk over the mean predicted risk."""
    calibration_slope: Interval
    """Of the calibration slope."""
    ici: Interval
    """Of the integrated calibration index."""


class ScoreIntervals(Answer):
    harrell_c: Interval
    """Of Harrell's C."""
    uno_c: Interval
    """Of Uno's C."""
    integrated_brier: Interval
    """Of the integrated Brier score."""
    skill: Interval
    """Of the skill."""


class Comparison(Answer):
    """Another model's scores on the same rows."""

    name: str
    """`cox` for the baseline, and else the ref as it was given."""
    model: ModelIdentity | None
    """Null for the baseline."""
    harrell_c: float | None
    """Harrell's concordance: 0.5 is chance, and 1 a perfect ranking."""
    uno_c: float | None
    """Uno's concordance, which weighs pairs for censoring."""
    integrated_brier: float | None
    """The mean Brier score over the times. Lower is better."""
    skill: float | None
    """Against the evaluated model's reference curve."""
    brier: list[float | None]
    """The Brier score: the mean squared error of the predicted risk."""
    auc: list[float | None]
    """The time-dependent area under the ROC curve."""
    intervals: ScoreIntervals | None
    """Of this model's own scores. Null without `bootstrap`."""
    differences: ScoreIntervals | None
    """Of the evaluated model's score less this one's, on the same resamples. Null without
    `bootstrap`."""
    ipa: list[float | None] = []
    """The scaled Brier score. Higher is better."""
    warnings: list[Notice] = []
    """Those that the model got in training."""
    log_likelihood: float | None = None
    """With `time_lower`, the mean log of the chance of each row's interval."""


class _Scores(Answer):
    n_rows: int
    """The number of rows."""
    harrell_c: float | None
    """Harrell's concordance: 0.5 is chance, and 1 a perfect ranking."""
    uno_c: float | None
    """Over the events before the last of `times`."""
    times: list[float]
    """The times to which the other lists belong."""
    brier: list[float | None]
    """The Brier score: the mean squared error of the predicted risk."""
    reference_brier: list[float | None]
    """Of the training rows' Kaplan-Meier curve."""
    integrated_brier: float | None
    """The trapezoid mean over the range of `times`, or the score at the only one."""
    auc: list[float | None]
    """How well the survival predicted for each time parts events up to then from survivors."""
    calibration: list[CalibrationAtTime]
    """The predicted and the observed outcome at each time."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""
    skill: float | None = None
    """1 less `integrated_brier` over that of the reference curve. 0 is no better than that."""
    intervals: ScoreIntervals | None = None
    """Null without `bootstrap`."""
    comparisons: list[Comparison] = []
    """The baseline first."""
    n_subjects: int | None = None
    """The number of subjects, each of whom may have several rows."""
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
    """The decision curve at each time."""
    time_intervals: list[TimeIntervals] | None = None
    """Null without `bootstrap`."""
    log_likelihood: float | None = None
    """With `time_lower`, the mean log of the chance of each row's interval. Higher is better."""
    reference_log_likelihood: float | None = None
    """That of the training rows' pooled curve."""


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
    """The column whose labels part the rows."""
    subgroups: list[Subgroup] = []
    """The scores again for each label of `by`."""
    recurrent: bool = False
    """If so, `calibration` holds mean counts, and `skill` rests on their Poisson deviance."""
    as_of: str | None = None
    """The day from which `times` count, as it was asked for."""
    elapsed_column: str | None = None
    """The column of the elapsed times from which `times` count, as it was asked for."""

    @property
    def last_scored(self) -> int:
        """The place of the latest time that has a Brier score."""
        return max(range(len(self.times)), key=lambda k: (self.brier[k] is not None, self.times[k]))
