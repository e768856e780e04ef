"""What each analysis is asked."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, create_model, model_validator

from app.common.schemas import Level, Request, Seed, Time
from app.database.orm import DEMO_DATASET_ID
from app.engine.choices import CensoringModel, Method, Metric
from app.forecasts.schemas import ForecastOptions
from app.models.schemas import Name, TrainParams
from app.outcomes.schemas import Day, OtherRoles

MOST_CELLS = 1000

Resamples = Annotated[int, Field(ge=0, le=100_000)]
Times = Annotated[list[Time], Field(min_length=1, max_length=1000)]


def _example(**fields: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [fields]})


class AnalysisRequest(Request):
    cause: str | None = None
    """One of the model's `causes`. By default any event is judged."""


class VimpRequest(AnalysisRequest):
    model_config = _example(groups={"liver": ["bili", "albumin"], "age": ["age"]}, bootstrap=1000)

    method: Method = "permute"
    """At the variable's splits: another row's value, a coin's side, or the opposite side."""
    groups: dict[str, Annotated[list[str], Field(min_length=1)]] | None = Field(None, min_length=1)
    """Named sets of features that are disturbed together. By default each feature alone."""
    bootstrap: Resamples = 0
    """Resamples of the rows or groups, for `lower` and `upper`."""
    level: Level = 0.68
    """The share of resamples between `lower` and `upper`."""
    seed: Seed | None = None
    """By default the model's."""
    metric: Metric = "error"
    """`error` judges the ranking, and `skill` the predicted chances or counts at `time`."""
    time: Time | None = None
    """By default the middle one of an evaluation's default times."""

    @model_validator(mode="after")
    def _time_needs_skill(self) -> Self:
        if self.time is not None and self.metric != "skill":
            raise ValueError("`time` applies only where `metric` is `skill`")
        return self


class SelectionRequest(AnalysisRequest):
    model_config = _example(bootstrap=200, seed=1)

    n_continuous: Annotated[int, Field(ge=0, le=10_000)] = 25
    """Standard normal noise variables."""
    n_binary: Annotated[int, Field(ge=0, le=10_000)] = 25
    """Fair coins."""
    bootstrap: Annotated[Resamples, Field(ge=1)] = 1000
    """Resamples of the rows, for the regions and the threshold."""
    level: Level = 0.68
    """Of the regions."""
    quantile: Annotated[float, Field(gt=0, le=1)] = 0.99
    """Of the noise variables' pooled bootstrap VIMP: the threshold."""
    seed: Seed | None = None
    """By default the model's."""


def _list_of(name: str) -> Any:
    field = TrainParams.model_fields[name]
    value: Any = field.rebuild_annotation()
    text = f"The values to try for `{name}`."
    return list[value] | None, Field(None, min_length=1, max_length=MOST_CELLS, description=text)


SweepGrid: Any = create_model(
    "SweepGrid",
    __base__=Request,
    __doc__="The values to try for any of the training parameters.",
    **{name: _list_of(name) for name in TrainParams.model_fields if name != "vimp"},
)


class SweepRequest(AnalysisRequest):
    model_config = _example(grid={"min_rows": [3, 15], "nsplit": [1, 10]})

    grid: SweepGrid
    """Every combination is fitted."""
    seed: Seed | None = None
    """By default the model's."""
    metric: Metric = "error"
    """What `best` is best by. `error` judges the ranking, and `skill` the predicted chances."""


class OnOtherRows(AnalysisRequest, OtherRoles):
    dataset_id: str | None = None
    """A data set that the model was not trained on."""

    @model_validator(mode="after")
    def _need_a_dataset(self) -> Self:
        roles = (getattr(self, name) for name in OtherRoles.model_fields)
        if self.dataset_id is None and any(role is not None for role in roles):
            raise ValueError("Column roles apply only with a `dataset_id`")
        return self


class ReweightRequest(OnOtherRows):
    model_config = _example(name="pbc-first-half", weights=[1] * 250 + [0] * 250)

    name: Name
    """Of the new model. The same name gives a new version."""
    weights: list[Annotated[float, Field(ge=0)]] | None = None
    """One per tree. Give these, or a `dataset_id` to fit them on."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.weights is None) == (self.dataset_id is None):
            raise ValueError("Give either `weights` or `dataset_id`")
        return self


class RecalibrateRequest(OnOtherRows):
    model_config = _example(name="pbc-here", dataset_id=DEMO_DATASET_ID, slope=False)

    name: Name
    """Of the new model. The same name gives a new version."""
    dataset_id: str
    """Rows of the new site or the later year. They count as training rows from then on."""
    slope: bool = False
    """Also fit the spread of the risks, and not only their level."""
    cause: str | None = None
    """It must be left out, as every cause is recalibrated."""

    @model_validator(mode="after")
    def _no_cause(self) -> Self:
        if self.cause is not None:
            raise ValueError("Every cause is recalibrated, so leave out `cause`")
        return self


class EvaluateRequest(OnOtherRows):
    """Without a `dataset_id`, the training rows are scored out of bag."""

    model_config = _example(times=[365, 1825, 3650])

    times: Times | None = None
    """By default up to 20 quantiles of the event times."""
    n_groups: Annotated[int, Field(ge=1, le=100)] = 5
    """Risk groups for calibration."""
    bootstrap: Resamples = 0
    """Resamples of the scored rows or groups, for `intervals` and `differences`."""
    level: Level = 0.95
    """Of those intervals, and of the risk groups'."""
    baseline: Literal["cox"] | None = None
    """Also score a penalised Cox model of the same features, fitted on the training rows."""
    compare: list[str] = Field(default_factory=list, max_length=10)
    """Other models to score on the same rows, each by a ref."""
    seed: Seed | None = None
    """Of the resamples. By default the model's."""
    censoring: CensoringModel = "auto"
    """One curve of censoring for all, or a model of it from the features, `by`, entry and elapsed
    time. `auto` takes the model where censoring is clearly predictable."""
    elapsed_column: str | None = None
    """Score each row from this time on. `times` count from there."""
    as_of: Day | None = None
    """For times from dates: score the rows that were open on this day, on what followed."""
    window: Annotated[Time, Field(gt=0)] | None = None
    """Score each time by the features as they were known so long before. With spells whose
    columns change, it is by default the median length of the spells that are not last."""
    by: str | None = None
    """A column of up to 50 labels, each of which gets the scores again in `subgroups`."""
    thresholds: list[Annotated[float, Field(ge=0, lt=1)]] | None = Field(
        None, min_length=1, max_length=200
    )
    """Risks at which to give the net benefit. By default a grid over the predicted risks."""

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if sum(each is not None for each in (self.elapsed_column, self.as_of, self.window)) > 1:
            raise ValueError("Give only one of `elapsed_column`, `as_of` and `window`")
        return self


class QueuedEvaluation(EvaluateRequest):
    """A name or an alias may move while the job waits, so it holds the ids that `compare` meant."""

    compared_ids: list[str] = Field(default_factory=list)


class DependenceRequest(AnalysisRequest):
    model_config = _example(feature="bili", values=[0.5, 1, 2, 5, 10], times=[365, 1825])

    feature: str
    """The feature to vary."""
    values: list[str | int | float | bool | None] | None = Field(None, min_length=1)
    """By default every label of a factor, or up to 20 quantiles of a number. Null is missing."""
    times: Times | None = None
    """By default up to 20 of the training event times."""
    level: Level | None = None
    """Such as 0.95. Adds limits, if the model has `intervals`."""


class ForecastRequest(AnalysisRequest, ForecastOptions):
    model_config = _example(dataset_id=DEMO_DATASET_ID, times=[365, 730], extrapolate=True)


class DriftRequest(AnalysisRequest):
    model_config = _example(dataset_id=DEMO_DATASET_ID)

    cause: str | None = None
    """Leave it out, as the risk that is compared is that of any event."""
    dataset_id: str
    """The rows to compare with the training rows. They need the features, and no outcome."""
    id_column: str | None = None
    """Rows that share its value are one subject. By default it is the model's, if it is there."""
