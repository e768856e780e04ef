"""What each kind of job answers."""

from typing import Annotated, Literal

from pydantic import Field, RootModel

from app.common.schemas import Answer, Notice
from app.jobs.schemas import JobBase
from app.models.schemas import (
    Model,
    ModelIdentity,
    UsedParams,
    VariableImportance,
    Vimp,
)
from app.outcomes.schemas import OutcomeSummary


class TrainResult(Answer):
    model: ModelIdentity


class _OfCause(Answer):
    cause: str | None = None
    """Null for any event."""


class VimpResult(Vimp):
    level: float | None
    """Of the regions. Null without `bootstrap`."""
    seed: int


class SelectionVariable(VariableImportance):
    is_noise: bool


class SelectionResult(_OfCause):
    threshold: float | None
    selected: list[str]
    """The real variables whose VIMP is above the threshold, the largest first."""
    variables: list[SelectionVariable]
    oob_error: float | None
    """Of the refit with noise."""
    level: float
    seed: int
    warnings: list[Notice]


class SweepCell(Answer):
    params: UsedParams
    """Complete, so that training with them gives this error."""
    oob_error: float | None


class SweepResult(_OfCause):
    parameters: list[str]
    """Those of the grid. The last changes fastest."""
    cells: list[SweepCell]
    best: SweepCell | None
    """The cell with the least error. Picking it makes that error a little optimistic."""
    warnings: list[Notice]


class ReweightResult(Answer):
    model: Model
    warnings: list[Notice]


class RiskGroup(Answer):
    n_rows: int
    predicted: float
    """The mean predicted survival, or incidence of the `cause`."""
    observed: float | None
    """The Kaplan-Meier survival, or the Aalen-Johansen incidence."""
    lower: float | None = None
    """With `upper`, the interval of `observed`."""
    upper: float | None = None


class CalibrationAtTime(Answer):
    time: float
    groups: list[RiskGroup]
    """The highest risk first."""


class Interval(Answer):
    """Null where the score is, or where most resamples have none."""

    lower: float | None
    upper: float | None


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


class EvaluateResult(_OfCause):
    """Lists follow `times`. A warning explains each null."""

    n_rows: int
    harrell_c: float | None
    uno_c: float | None
    """Over the events before the last of `times`."""
    times: list[float]
    brier: list[float | None]
    reference_brier: list[float | None]
    """Of the training rows' Kaplan-Meier curve."""
    integrated_brier: float | None
    """The trapezoid mean over the range of `times`."""
    auc: list[float | None]
    """How well the survival predicted for each time parts events up to then from survivors."""
    calibration: list[CalibrationAtTime]
    warnings: list[Notice]
    outcome: OutcomeSummary | None = None
    """Of the other data set."""
    skill: float | None = None
    """1 less `integrated_brier` over that of the reference curve. 0 is no better than that."""
    level: float | None = None
    """Of every interval."""
    intervals: ScoreIntervals | None = None
    """Null without `bootstrap`."""
    comparisons: list[Comparison] = []
    """The baseline first."""


class DependenceResult(_OfCause):
    feature: str
    values: list[float | str | None]
    times: list[float]
    survival: list[list[float]]
    """By value, and then by time."""
    risk: list[float]
    """That of the `cause`, if there is one."""
    warnings: list[Notice]
    incidence: list[list[float]] | None = None
    """Of the `cause`, by value and then by time."""


class TrainJob(JobBase):
    kind: Literal["train"]
    result: TrainResult | None


class VimpJob(JobBase):
    kind: Literal["vimp"]
    result: VimpResult | None


class SelectionJob(JobBase):
    kind: Literal["selection"]
    result: SelectionResult | None


class SweepJob(JobBase):
    kind: Literal["sweep"]
    result: SweepResult | None


class ReweightJob(JobBase):
    kind: Literal["reweight"]
    result: ReweightResult | None


class EvaluateJob(JobBase):
    kind: Literal["evaluate"]
    result: EvaluateResult | None


class DependenceJob(JobBase):
    kind: Literal["partial-dependence"]
    result: DependenceResult | None


_AnyJob = TrainJob | VimpJob | SelectionJob | SweepJob | ReweightJob | EvaluateJob | DependenceJob


class Job(RootModel[Annotated[_AnyJob, Field(discriminator="kind")]]):
    """`result` is typed by `kind`, and is null until the job has succeeded."""
