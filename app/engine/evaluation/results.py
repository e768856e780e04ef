"""What an evaluation finds. docs/methods/scores.md defines each score. Undefined scores are NaN."""

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Floats
from ..base.warnings import Caution
from ..scores.calibration import Calibration
from ..scores.intervals import Interval

SCORES = ("harrell_c", "uno_c", "integrated_brier", "skill")


def _nothing() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Comparison:
    """Another model's scores on the same rows, as `Evaluation` defines them."""

    name: str
    """The name of the `Rival`, or "cox" for the baseline."""
    harrell_c: float
    """Harrell's concordance."""
    uno_c: float
    """Uno's concordance."""
    integrated_brier: float
    """The integrated Brier score."""
    skill: float
    """The skill over the reference curve."""
    brier: Floats
    """[time] The Brier score."""
    auc: Floats
    """[time] The time-dependent AUC."""
    intervals: dict[str, Interval]
    """The confidence interval of each single score, by its name."""
    differences: dict[str, Interval]
    """The interval of the evaluated model's score minus this model's, by the score's name."""
    ipa: Floats = field(default_factory=_nothing)
    """[time] The index of prediction accuracy."""
    log_likelihood: float = np.nan
    """The mean log likelihood of interval-censored rows."""


@dataclass(frozen=True)
class NetBenefit:
    """The decision curve at one time. Arrays have the shape [threshold]."""

    thresholds: Floats
    """The risks from which on one would act."""
    model: Floats
    """The net benefit of acting on the rows whose risk is at or above the threshold."""
    treat_all: Floats
    """The net benefit of acting on everyone. Acting on nobody gives 0."""
    lower: Floats
    """The lower confidence limit of `model`, or NaN without `bootstrap`."""
    upper: Floats
    """The upper confidence limit of `model`, or NaN without `bootstrap`."""


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate`.

    An undefined score is NaN. docs/methods/scores.md defines each score.
    """

    n_rows: int
    """The number of rows that were scored."""
    harrell_c: float
    """Harrell's concordance: 0.5 is chance, and 1 is a perfect ranking."""
    uno_c: float
    """Uno's concordance, which is weighted for censoring."""
    times: Floats
    """[time] The times that were scored."""
    brier: Floats
    """[time] The Brier score: the weighted mean squared error of the predicted probabilities."""
    reference_brier: Floats
    """[time] The Brier score of the training rows' Kaplan-Meier curve."""
    integrated_brier: float
    """The mean of `brier` over the range of `times`."""
    auc: Floats
    """[time] The time-dependent area under the ROC curve."""
    calibration: list[Calibration]
    """[time] The predicted and the observed outcome in groups of rows."""
    skill: float = np.nan
    """1 minus the ratio of `integrated_brier` to that of the reference curve."""
    intervals: dict[str, Interval] = field(default_factory=dict)
    """The confidence interval of each single score, by its name. It needs `bootstrap`."""
    comparisons: tuple[Comparison, ...] = ()
    """The scores of the `baseline` and of the models in `compare`."""
    warnings: tuple[Caution, ...] = ()
    """Reasons to doubt the scores."""
    censoring: str = "marginal"
    """The censoring weights that were used: "marginal" or "conditional"."""
    window: float | None = None
    """How long before each time the features were read."""
    n_subjects: int = 0
    """The number of subjects that were scored."""
    n_events: int = 0
    """The number of events, of the cause if one was given."""
    n_scored: int = 0
    """The number of subjects who are eligible at the last time."""
    n_unscored: int = 0
    """The number of training rows that some model never left out."""
    ipa: Floats = field(default_factory=_nothing)
    """[time] The index of prediction accuracy, or scaled Brier score."""
    observed_expected: Floats = field(default_factory=_nothing)
    """[time] The observed risk divided by the mean predicted risk."""
    calibration_slope: Floats = field(default_factory=_nothing)
    """[time] Above 1, the risks are too alike. Below 1, they are too far apart."""
    ici: Floats = field(default_factory=_nothing)
    """[time] The integrated calibration index: the risks' mean distance from the calibration
    curve."""
    net_benefit: tuple[NetBenefit, ...] = ()
    """[time] The decision curves."""
    time_intervals: tuple[dict[str, Interval], ...] = ()
    """[time] The confidence intervals of the scores at each time, by their names."""
    subgroups: "dict[str | None, Evaluation]" = field(default_factory=dict)
    """The evaluation for each label of `by`. None stands for the rows with no label."""
    log_likelihood: float = np.nan
    """For interval-censored rows, the mean log probability of each row's interval."""
    reference_log_likelihood: float = np.nan
    """The same for the reference curve."""
