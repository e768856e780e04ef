"""What each kind of job answers."""

from typing import Annotated, Literal

from pydantic import Field, RootModel

from app.analyses.shared.evaluation_schemas import EvaluateResult
from app.common.schemas import Answer, Notice
from app.forecasts.schemas import ForecastResult
from app.jobs.schemas import JobBase
from app.models.schemas import (
    Model,
    ModelIdentity,
    UsedParams,
    VariableImportance,
    Vimp,
)


class TrainResult(Answer):
    model: ModelIdentity


class _OfCause(Answer):
    cause: str | None = None
    """Null for any event."""


class VimpResult(Vimp):
    level: float | None
    """Of the regions and intervals. Null without `bootstrap`."""
    seed: int
    metric: Literal["error", "skill"] = "error"
    time: float | None = None
    """At which the skill is judged."""
    skill: float | None = None
    """Out of bag at that time, with nothing disturbed."""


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
    skill: float | None = None
    """That of an out-of-bag `evaluate` with its defaults."""

    def loss(self, metric: str) -> float | None:
        """Less is better."""
        return self.oob_error if metric == "error" else self.skill and -self.skill


class SweepResult(_OfCause):
    parameters: list[str]
    """Those of the grid. The last changes fastest."""
    cells: list[SweepCell]
    best: SweepCell | None
    """The best cell by `metric`. Picking it makes that score a little optimistic."""
    warnings: list[Notice]
    metric: Literal["error", "skill"] = "error"


class ReweightResult(Answer):
    model: Model
    warnings: list[Notice]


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
    level: float | None = None
    survival_lower: list[list[float]] | None = None
    """With `level`, as the next three."""
    survival_upper: list[list[float]] | None = None
    incidence_lower: list[list[float]] | None = None
    incidence_upper: list[list[float]] | None = None
    expected_events: list[list[float]] | None = None
    """Of recurrent events, by value and then by time. `survival` is then empty."""
    expected_events_lower: list[list[float]] | None = None
    """With `level`, as the next."""
    expected_events_upper: list[list[float | None]] | None = None
    """Null past the follow-up, where a count has no upper limit."""


class FeatureDrift(Answer):
    name: str
    """The feature."""
    psi: float
    """The population stability index. Missing values are a bin, and so are unseen labels."""
    p_value: float
    """Of a G-test that counts subjects, with Bonferroni's correction for the number of features."""
    missing_share: float
    """The share of the data set in which it is missing, weighted if the rows have weights."""
    training_missing_share: float
    """The same share of the training rows."""
    drifted: bool
    """Whether `psi` is above 0.1 and `p_value` below 0.01."""


class RiskDrift(Answer):
    psi: float
    """The population stability index of the predicted risks against the out-of-bag risks."""
    p_value: float
    """Of a z-test of the two means that counts subjects."""
    mean: float
    """The data set's mean risk, from as many trees for each row as an out-of-bag risk has."""
    training_mean: float
    """The mean out-of-bag risk."""
    drifted: bool
    """Whether `psi` is above 0.1 and `p_value` below 0.01."""


class DriftResult(Answer):
    n_rows: int
    """The rows of the data set."""
    effective_subjects: float
    """How many independent subjects of equal weight the data set is worth in the tests."""
    training_effective_subjects: float
    """The same for the training rows."""
    features: list[FeatureDrift]
    """Those that drifted come first, and then the larger `psi`."""
    risk: RiskDrift | None
    """Null if the model has no out-of-bag risks, which a warning then says."""
    warnings: list[Notice]
    """What is odd in the data set's cells, or limits the comparison."""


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


class RecalibrateJob(JobBase):
    kind: Literal["recalibrate"]
    result: ReweightResult | None


class EvaluateJob(JobBase):
    kind: Literal["evaluate"]
    result: EvaluateResult | None


class DependenceJob(JobBase):
    kind: Literal["partial-dependence"]
    result: DependenceResult | None


class ForecastJob(JobBase):
    kind: Literal["forecast"]
    result: ForecastResult | None


class DriftJob(JobBase):
    kind: Literal["drift"]
    result: DriftResult | None


_AnyJob = (
    TrainJob
    | VimpJob
    | SelectionJob
    | SweepJob
    | ReweightJob
    | EvaluateJob
    | DependenceJob
    | RecalibrateJob
    | ForecastJob
    | DriftJob
)


class Job(RootModel[Annotated[_AnyJob, Field(discriminator="kind")]]):
    """`result` is typed by `kind`, and is null until the job has succeeded."""
