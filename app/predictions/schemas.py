from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from app.common.schemas import Answer, Notice, Options, Request, Time
from app.engine.choices import DEFAULT_OUTPUTS, Output
from app.models.schemas import ModelIdentity
from app.outcomes.schemas import Day

DEMO_PATIENT: dict[str, Any] = {
    **{"trt": 1, "age": 58.7, "sex": "f", "ascites": 0, "hepato": 1, "spiders": 0, "edema": 0},
    **{"bili": 3.2, "chol": 300, "albumin": 3.4, "copper": 90, "alk.phos": 1400, "ast": 120},
    **{"trig": 110, "platelet": 250, "protime": 10.9, "stage": 3},
}


_FURTHER = ("level", "extrapolate", "quantiles", "discount_rate")

Rate = Annotated[float, Field(ge=0, le=1e100)]


def _uncopied(rows: object, validate: ValidatorFunctionWrapHandler) -> object:
    """Validation copies every row, on the event loop. Any JSON object passes it."""
    return rows if type(rows) is list and set(map(type, rows)) <= {dict} else validate(rows)


class CurveOptions(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    times: list[Time] | None = Field(None, min_length=1, max_length=1_000_000)
    """Where to read the curves, in any order. By default the training event times, thinned."""
    n_times: Annotated[int, Field(ge=0, le=1_000_000_000)] = 200
    """How many event times to keep when `times` is not given. 0 keeps all."""
    outputs: list[Output] = Field(default_factory=lambda: list(DEFAULT_OUTPUTS))
    """What to give beside `risk`. By default `survival`, `chf` and `median`, or for recurrent
    events `expected_events`."""
    horizon: Time | None = None
    """Where the area under the curve ends, for `rmst`."""
    strict: bool = False
    """Refuse a label that training never saw, and do not just warn."""
    # Closed bounds, as OpenAPI Generator writes no valid R for the open ones of a query.
    level: Annotated[float, Field(ge=0.001, le=0.999999)] | None = None
    """Such as 0.95. Adds the limits of survival, incidences, `median`, `quantiles`, `rmst` and
    `expected_events`. The model needs `intervals`."""
    extrapolate: bool = False
    """Continue each curve by the model's fitted tail, from where its own follow-up thins out."""
    quantiles: list[Annotated[float, Field(ge=1e-6, le=0.999999)]] | None = Field(
        None, min_length=1, max_length=100
    )
    """Such as 0.1 for B10 life. Adds the times by which those shares have had the event."""
    discount_rate: Rate = 0
    """Continuous, for each unit of time. It discounts `rmst`."""

    @model_validator(mode="after")
    def _pair_rmst_with_horizon(self) -> Self:
        if "rmst" in self.outputs and self.horizon is None:
            raise ValueError("The output `rmst` needs a `horizon`")
        if self.discount_rate and "rmst" not in self.outputs:
            raise ValueError("`discount_rate` applies only to the output `rmst`")
        return self

    @property
    def further(self) -> dict[str, Any]:
        """The keywords that all of the engine's predictions take."""
        return {name: getattr(self, name) for name in _FURTHER}


class Elapsed(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    elapsed_column: str | None = Field(None, min_length=1)
    """The key or column that holds how long each row has already lasted. All times then count
    from there, and every output is given no event so far."""
    as_of: Day | None = None
    """For a model trained on dates, in place of `elapsed_column`: each row has lasted from its
    start date to this day, such as `2024-12-31`."""

    @property
    def has_elapsed(self) -> bool:
        return bool(self.elapsed_column or self.as_of)

    def _pair_elapsed_with(self, field: str) -> Self:
        if self.elapsed_column and self.as_of:
            raise ValueError("Give only one of `elapsed_column` and `as_of`")
        if self.has_elapsed and getattr(self, field) is None:
            given = "as_of" if self.as_of else "elapsed_column"
            raise ValueError(f"`{given}` needs `{field}`: how far to look ahead")
        return self


class PredictOptions(Elapsed, CurveOptions):
    @model_validator(mode="after")
    def _pair_elapsed_with_times(self) -> Self:
        return self._pair_elapsed_with("times")


class PredictQuery(PredictOptions, Options):
    id_column: str | None = Field(None, min_length=1)
    """The column to give as `id`, if it is not the model's."""
    keep: list[str] | None = Field(None, max_length=1000)
    """Other columns to copy into the answer, after `id`."""


class PredictRequest(PredictOptions, Request):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"rows": [DEMO_PATIENT], "times": [365, 1825]}]}
    )

    rows: Annotated[list[dict[str, Any]], WrapValidator(_uncopied)]
    """One object per subject, with a key for every feature. Null is a missing value."""


class Spell(Request):
    start: Time
    """The time from which these features hold."""
    row: dict[str, Any]
    """The features, which hold until the next `start`."""


class History(Request):
    id: str | int | float | bool | None = None
    """It is given back with the prediction."""
    spells: list[Spell] = Field(min_length=1)
    """The subject's features over time, by rising `start`."""


class HistoryRequest(CurveOptions, Request):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "subjects": [
                        {
                            "id": "a",
                            "spells": [
                                {"start": 0, "row": DEMO_PATIENT},
                                {"start": 365, "row": DEMO_PATIENT | {"bili": 9.5}},
                            ],
                        }
                    ],
                    "times": [365, 1825],
                }
            ]
        }
    )

    times: list[Time] = Field(min_length=1, max_length=1_000_000)
    """Where to read the curves, on the model's clock."""
    subjects: list[History]
    """Each gets one prediction."""


class CauseCurves(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    name: str
    """The cause's name."""
    risk: float | None
    """The expected time lost to it, up to the last training event time. In a history, or with
    `elapsed_column`, its incidence at the largest time."""
    incidence: list[float | None] | None = None
    """The chance of this cause by each of `times`. It comes with the output `survival`."""
    chf: list[float | None] | None = None
    """Its cause-specific cumulative hazard."""
    incidence_lower: list[float | None] | None = None
    """With `level`, the lower limit of `incidence`."""
    incidence_upper: list[float | None] | None = None
    """With `level`, the upper limit of `incidence`."""


class _Further(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    survival_lower: list[float | None] | None = None
    """With `level`, as all limits. They hold for each time alone."""
    survival_upper: list[float | None] | None = None
    """The upper limit of `survival`."""
    median_lower: float | None = None
    """The lower limit of `median`."""
    median_upper: float | None = None
    """Null if it lies past the follow-up."""
    rmst_lower: float | None = None
    """The lower limit of `rmst`."""
    rmst_upper: float | None = None
    """The upper limit of `rmst`."""
    expected_events: list[float | None] | None = None
    """The mean number of recurrent events by each of `times`."""
    expected_events_lower: list[float | None] | None = None
    """A limit of that mean among such subjects, and not of one subject's own count."""
    expected_events_upper: list[float | None] | None = None
    """Null past the follow-up, where a count has no upper limit, unless you `extrapolate`."""
    quantiles: list[float | None] | None = None
    """When each asked share has had the event. Null if the curve never gets there."""
    quantiles_lower: list[float | None] | None = None
    """The lower limits of `quantiles`."""
    quantiles_upper: list[float | None] | None = None
    """The upper limits of `quantiles`."""


class RowPrediction(_Further):
    """Outputs that were not asked for are absent."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str | int | float | bool | None = None
    """The row's value in the model's `id_column`."""
    risk: float
    """The CHF summed over the training event times. Higher is worse. With `elapsed_column` it is
    the CHF at the largest time, or 1000000 where the warning `no_survivors` leaves no curve."""
    median: float | None = None
    """The first event time with survival at or below 0.5. Null if there is none."""
    rmst: float | None = None
    """The restricted mean survival time: the area under the curve up to `horizon`."""
    survival: list[float] | None = None
    """The mean of the trees' Kaplan-Meier curves, at `times`."""
    chf: list[float] | None = None
    """The mean of the trees' Nelson-Aalen curves, at `times`."""
    causes: list[CauseCurves] | None = None
    """Only from a model with causes. The other outputs are then those of any event."""


class HistoryPrediction(_Further):
    """Given no event before the first `start`. The warning `no_survivors` explains a null."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str | int | float | bool | None = None
    """As it was sent."""
    risk: float | None
    """The CHF at the largest time."""
    median: float | None = None
    """The first event time with survival at or below 0.5. Null if there is none."""
    rmst: float | None = None
    """The area under the survival curve up to `horizon`."""
    survival: list[float | None] | None = None
    """The chance of no event by each of `times`."""
    chf: list[float | None] | None = None
    """The cumulative hazard at each of `times`."""
    causes: list[CauseCurves] | None = None
    """Only from a model with causes."""


class HistoryPredictions(Answer):
    model: ModelIdentity
    """The version that answered."""
    times: list[float]
    """The times to which the other lists belong."""
    predictions: list[HistoryPrediction]
    """One per subject, in order."""
    warnings: list[Notice]
    """Their `rows` count subjects."""


class Predictions(Answer):
    model: ModelIdentity
    """The version that answered."""
    times: list[float]
    """The times to which the other lists belong."""
    predictions: list[RowPrediction]
    """One per row, in order."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""


class ExplainRequest(Elapsed, Request):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"rows": [DEMO_PATIENT], "time": 1825}]}
    )

    rows: list[dict[str, Any]]
    """As in `predict`."""
    time: Time | None = None
    """Explain the survival at this time, or the incidence of the `cause`. Without it, the risk."""
    cause: str | None = None
    """One of the model's causes. By default any event."""
    strict: bool = False
    """Refuse a label that training never saw, and do not just warn."""
    extrapolate: bool = False
    """As in `predict`."""

    @model_validator(mode="after")
    def _pair_elapsed_with_time(self) -> Self:
        return self._pair_elapsed_with("time")


class RowExplanation(Answer):
    id: str | int | float | bool | None
    """The row's value in the model's `id_column`."""
    value: float
    """As `predict` gives it."""
    contributions: list[float]
    """They follow `features`, and sum to `value` less `baseline`."""


class Explanations(Answer):
    model: ModelIdentity
    """The version that answered."""
    output: Literal["risk", "survival", "incidence"]
    """What is explained. A positive contribution raises it. For recurrent events, `incidence`
    stands for `expected_events`."""
    time: float | None
    """At which the output is explained. Null for the risk."""
    cause: str | None
    """The cause that it concerns. Null for any event."""
    features: list[str]
    """With an elapsed time, the last stands for that."""
    baseline: float
    """The output if no feature were known."""
    explanations: list[RowExplanation]
    """One per row, in order."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""
