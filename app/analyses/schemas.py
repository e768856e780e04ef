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
    """The model that was trained."""


class _OfCause(Answer):
    cause: str | None = None
    """Null for any event."""


class VimpResult(Vimp):
    level: float | None
    """Of the regions and intervals. Null without `bootstrap`."""
    seed: int
    """The one that was used."""
    metric: Literal["error", "skill"] = "error"
    """What is judged: `error` is the ranking, and `skill` the predicted chances."""
    time: float | None = None
    """At which the skill is judged."""
    skill: float | None = None
    """Out of bag at that time, with nothing disturbed."""


class SelectionVariable(VariableImportance):
    is_noise: bool
    """Whether it is one of the added variables."""


class SelectionResult(_OfCause):
    threshold: float | None
    """The VIMP that a variable must pass."""
    selected: list[str]
    """The real variables whose VIMP is above the threshold, the largest first."""
    variables: list[SelectionVariable]
    """The real and the noise variables."""
    oob_error: float | None
    """Of the refit with noise."""
    level: float
    """Of the regions."""
    seed: int
    """The one that was used."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""


class SweepCell(Answer):
    params: UsedParams
    """Complete, so that training with them gives this error."""
    oob_error: float | None
    """1 - Harrell's C of the out-of-bag risks."""
    skill: float | None = None
    """That of an out-of-bag `evaluate` with its defaults."""

    def loss(self, metric: str) -> float | None:
        """Less is better."""
        return self.oob_error if metric == "error" else self.skill and -self.skill


class SweepResult(_OfCause):
    parameters: list[str]
    """Those of the grid. The last changes fastest."""
    cells: list[SweepCell]
    """One for each combination."""
    best: SweepCell | None
    """The best cell by `metric`. Picking it makes that score a little optimistic."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""
    metric: Literal["error", "skill"] = "error"
    """What is judged: `error` is the ranking, and `skill` the predicted chances."""


class ReweightResult(Answer):
    model: Model
    """The new model."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""


class DependenceResult(_OfCause):
    feature: str
    """The feature that was varied."""
    values: list[float | str | None]
    """Those to which it was set."""
    times: list[float]
    """The times to which the other lists belong."""
    survival: list[list[float]]
    """By value, and then by time."""
    risk: list[float]
    """That of the `cause`, if there is one."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""
    incidence: list[list[float]] | None = None
    """Of the `cause`, by value and then by time."""
    level: float | None = None
    """Of the intervals, such as 0.95."""
    survival_lower: list[list[float]] | None = None
    """With `level`, as the next three."""
    survival_upper: list[list[float]] | None = None
    """The upper limit of `survival`."""
    incidence_lower: list[list[float]] | None = None
    """With `level`, the lower limit of `incidence`."""
    incidence_upper: list[list[float]] | None = None
    """With `level`, the upper limit of `incidence`."""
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
    """What kind of job it is."""
    result: TrainResult | None
    """Null until the job has succeeded."""


class VimpJob(JobBase):
    kind: Literal["vimp"]
    """What kind of job it is."""
    result: VimpResult | None
    """Null until the job has succeeded."""


class SelectionJob(JobBase):
    kind: Literal["selection"]
    """What kind of job it is."""
    result: SelectionResult | None
    """Null until the job has succeeded."""


class SweepJob(JobBase):
    kind: Literal["sweep"]
    """What kind of job it is."""
    result: SweepResult | None
    """Null until the job has succeeded."""


class ReweightJob(JobBase):
    kind: Literal["reweight"]
    """What kind of job it is."""
    result: ReweightResult | None
    """Null until the job has succeeded."""


class RecalibrateJob(JobBase):
    kind: Literal["recalibrate"]
    """What kind of job it is."""
    result: ReweightResult | None
    """Null until the job has succeeded."""


class EvaluateJob(JobBase):
    kind: Literal["evaluate"]
    """What kind of job it is."""
    result: EvaluateResult | None
    """Null until the job has succeeded."""


class DependenceJob(JobBase):
    kind: Literal["partial-dependence"]
    """What kind of job it is."""
    result: DependenceResult | None
    """Null until the job has succeeded."""


class ForecastJob(JobBase):
    kind: Literal["forecast"]
    """What kind of job it is."""
    result: ForecastResult | None
    """Null until the job has succeeded."""


class DriftJob(JobBase):
    kind: Literal["drift"]
    """What kind of job it is."""
    result: DriftResult | None
    """Null until the job has succeeded."""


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
