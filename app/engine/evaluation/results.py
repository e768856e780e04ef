"""What an evaluation finds. docs/judging.md defines each score. Undefined scores are NaN."""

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
    harrell_c: float
    uno_c: float
    integrated_brier: float
    skill: float
    brier: Floats  # [time]
    auc: Floats  # [time]
    intervals: dict[str, Interval]  # by the name of a single score
    differences: dict[str, Interval]  # the evaluated forest's score less this one's
    ipa: Floats = field(default_factory=_nothing)  # [time]
    log_likelihood: float = np.nan


@dataclass(frozen=True)
class NetBenefit:
    """The decision curve at one time. Arrays are [threshold]."""

    thresholds: Floats
    model: Floats  # of acting on those whose risk is at or above the threshold
    treat_all: Floats  # of acting on everyone. Acting on nobody gives 0.
    lower: Floats  # the interval of `model`; NaN without `bootstrap`
    upper: Floats


@dataclass(frozen=True)
class Evaluation:
    """A model's scores. docs/judging.md defines each."""

    n_rows: int  # that were scored
    harrell_c: float
    uno_c: float
    times: Floats
    brier: Floats  # [time]
    reference_brier: Floats  # [time] of the training rows' Kaplan-Meier curve
    integrated_brier: float
    auc: Floats  # [time]
    calibration: list[Calibration]  # [time]
    skill: float = np.nan  # 1 less the integrated Brier score over that of the reference
    intervals: dict[str, Interval] = field(default_factory=dict)  # empty without `bootstrap`
    comparisons: tuple[Comparison, ...] = ()
    warnings: tuple[Caution, ...] = ()
    censoring: str = "marginal"  # or "conditional": the weights that were used
    window: float | None = None  # how long before each time the features were read
    n_subjects: int = 0
    n_events: int = 0  # of the cause, if there is one
    n_scored: int = 0  # the subjects who are eligible at the last time
    n_unscored: int = 0  # the rows that some model never left out
    ipa: Floats = field(default_factory=_nothing)  # [time]
    observed_expected: Floats = field(default_factory=_nothing)  # [time]
    calibration_slope: Floats = field(default_factory=_nothing)  # [time]
    ici: Floats = field(default_factory=_nothing)  # [time]
    net_benefit: tuple[NetBenefit, ...] = ()  # [time]
    time_intervals: tuple[dict[str, Interval], ...] = ()  # [time] by a score's name
    subgroups: "dict[str | None, Evaluation]" = field(default_factory=dict)  # None: no label
    log_likelihood: float = np.nan  # the mean over the rows, if their events lie in intervals
    reference_log_likelihood: float = np.nan
