import re
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from app.common.metadata import Metadata
from app.common.schemas import Answer, Failure, Interval, Notice, Request, Seed
from app.database.orm import DEMO_DATASET_ID
from app.engine import Caution
from app.engine.choices import Blending, FactorSplits, Sampling, SearchMethod, SplitRule
from app.files.schemas import Detected
from app.jobs.schemas import Progress, Status
from app.outcomes.schemas import ColumnRoles, OutcomeSummary, Roles

NAME_PATTERN = "[A-Za-z][A-Za-z0-9._-]{0,63}"


def _check_name(name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise ValueError("Use 1 to 64 letters, digits, '-', '_' or '.', and start with a letter")
    if re.fullmatch("[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}", name.lower()):
        raise ValueError("A name must not look like an id")
    return name


Name = Annotated[
    str, AfterValidator(_check_name), Field(json_schema_extra={"pattern": f"^{NAME_PATTERN}$"})
]
Count = Annotated[int, Field(ge=1, le=1_000_000_000)]
CountOrZero = Annotated[int, Field(ge=0, le=1_000_000_000)]


class TrainParams(Request):
    n_trees: Count = 500
    """The number of trees."""
    mtry: Count | None = None
    """Candidate variables per node. By default ceil(√features)."""
    min_events: Count = 1
    """In-bag events in every leaf that has any, repeats counted."""
    min_rows: Count | None = None
    """In-bag rows in every leaf, repeats counted. By default round(√rows / 2), within 3 to 50,
    and more where rows enter late."""
    max_depth: CountOrZero | None = None
    """0 gives the root alone."""
    nsplit: CountOrZero = 10
    """Random splits per candidate. 0 tries every cut, and every pair of up to 32 labels."""
    factor_splits: FactorSplits = "guided"
    """`guided` adds one pair of label sets that is led by the data to the random ones."""
    split_rule: SplitRule = "logrank"
    """The statistic by which splits are ranked."""
    granularity: Annotated[int, Field(ge=2, le=1_000_000)] | None = None
    """Each numeric feature is split as a factor of at most so many labels."""
    sampling: Sampling = "bootstrap"
    """How each tree's rows are drawn."""
    sample_fraction: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of rows that `subsample` draws. By default 0.632."""
    vimp: bool = True
    """Whether to compute permutation importance while training."""
    seed: Seed | None = None
    """By default it is drawn, and reported."""
    eventless_leaves: bool | None = None
    """Allows a leaf with no event, where at least 4 were expected. By default true when
    `min_events` is 1."""
    blend: Blending = "none"
    """`cox` averages the forest's curves with those of a penalised Cox model."""
    forest_weight: Annotated[float, Field(ge=0, le=1)] | None = None
    """Fixes the blend's weight. 0 serves the Cox model alone. By default it is chosen."""
    calibrate: bool = False
    """Corrects the spread and the level of the risks, from out-of-bag predictions."""
    intervals: bool = False
    """Also keeps refits on halves of the rows, so that a prediction can take a `level`."""
    search: SearchMethod | None = None
    """`binned`, the default, ranks candidate splits from histograms. `exact` is slower, and gives
    each its exact statistic. It is used whenever `nsplit` is 0 or the rule is not `logrank`."""


def _as_older_formats_grew(params: object) -> object:
    """Format 1 had no eventless leaves, and formats 1 and 2 had only the exact search."""
    older = {"eventless_leaves": False, "search": "exact"}
    return older | params if isinstance(params, dict) else params


UsedParams = Annotated[TrainParams, BeforeValidator(_as_older_formats_grew)]


class _Named(Request):
    name: Name
    """Training a name again adds a version."""
    dataset_id: str
    """The data set to train on."""


class TrainRequest(Metadata, ColumnRoles, _Named):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "pbc",
                    "dataset_id": DEMO_DATASET_ID,
                    "time": "time",
                    "event": "death",
                    "params": {"seed": 1},
                }
            ]
        }
    )

    params: TrainParams = Field(default_factory=TrainParams)
    """How the forest is grown."""


class ModelFeature(Answer):
    name: str
    """The column or key that holds it."""
    kind: Literal["numeric", "factor"]
    """A factor takes labels, and a numeric feature numbers."""
    labels: list[str] | None = None
    """In the order of their bits in a split. Null until training ends."""
    cut_points: list[float] | None = None
    """Under `granularity`: label k holds the values above cut point k - 1, up to cut point k."""
    has_missing: bool = False
    """In training."""
    split_count: int | None = None
    """Splits on it, in all trees."""
    minimal_depth: float | None = None
    """The mean depth of its highest split, the root being 0. A tree without one counts its own."""
    min: float | None = None
    """Of a numeric feature in training. Null in a model of format 1."""
    max: float | None = None
    """The upper end of that range."""


class VariableImportance(Answer):
    name: str
    """The feature, or the group of features."""
    vimp: float | None
    """The rise in out-of-bag error, or the fall in skill, when the variable is disturbed."""
    lower: float | None = None
    """With `upper`, the bootstrap region of this very model's VIMP."""
    upper: float | None = None
    """The upper limit that goes with `lower`."""
    interval: Interval | None = None
    """That region, widened for how the VIMP would vary between training samples."""


class Vimp(Answer):
    method: Literal["permute", "random", "anti"]
    """How a variable was disturbed."""
    oob_error: float | None
    """1 - Harrell's C of the out-of-bag risks."""
    variables: list[VariableImportance]
    """The largest first."""
    warnings: list[Notice] = []
    """Reasons to doubt this answer, one for each cause and column."""
    cause: str | None = None
    """Null for any event."""


class ModelCause(Answer):
    name: str
    """The cause's name."""
    n_events: int
    """The number of events."""
    oob_error: float | None = None
    """1 - Harrell's C of the out-of-bag risks."""
    calibration_slope: float | None = None
    """Out of bag, and before any correction. Above 1, the risks are too alike."""


class Correction(Answer):
    """It multiplies a row's hazard by `factor`, and stretches the log hazards by `slope`."""

    cause: str | None
    """The cause that it concerns. Null for any event."""
    factor: float
    """Above 1, the new rows had more events than predicted."""
    slope: float
    """It is 1 unless the spread was fitted too."""


class Recalibration(Answer):
    dataset_id: str
    """The data set to which it was adapted."""
    n_rows: int
    """The number of rows."""
    n_events: int
    """The number of events."""
    corrections: list[Correction]
    """One for each cause, or one for any event."""
    roles: Roles
    """How that data set was read."""
    columns: list[str]
    """The features, as that data set spells them."""


class FeatureEffect(Answer):
    name: str
    """The feature's name."""
    cause: str | None
    """The cause that it concerns. Null for any event."""
    values: list[float | str]
    """The labels, or the knots of a number's curve, between which its log runs straight."""
    ratios: list[float]
    """The hazard ratio at each of `values`."""
    reference: float | str
    """The value whose ratio is 1: the first label, the median, or the lower of two numbers."""
    missing: float | None
    """The ratio of a missing value. Null if training had none."""
    stratified: bool
    """Whether its values have baselines of their own. The ratios are then means over time."""


class HazardRatios(Answer):
    """The Cox member's effects, before any calibration. Its penalty pulls them towards 1."""

    forest_weight: float
    """The trees' share of the blend. The Cox member has the rest."""
    features: list[FeatureEffect]
    """One for each feature and cause."""


class ModelBlend(Answer):
    forest_weight: float = Field(ge=0, le=1)
    """The Cox model has the rest. At 1, the warning `cox_unused` says why."""
    forest_error: float | None = None
    """The out-of-bag error of the forest alone."""
    cox_error: float | None = None
    """The cross-validated error of the Cox model alone. Null if it has no weight."""


class Description(Answer):
    params: UsedParams
    """With the defaults filled in."""
    given_params: list[str]
    """Those that the user set. A refit keeps these, and derives the others afresh."""
    roles: Roles
    """How a table becomes this model's rows."""
    features: list[ModelFeature]
    """What it predicts from."""
    n_rows: int
    """With a `count_column`, this and `n_events` count subjects."""
    n_events: int
    """The number of events."""
    n_dropped: int
    """Rows that `drop_incomplete` left out. With the layout `rows`, it also counts those that were
    never at risk, which get the warning `empty_spells`."""
    oob_error: float | None = None
    """1 - Harrell's C of the out-of-bag risks."""
    mean_leaves: float | None = None
    """The mean number of leaves in a tree."""
    tree_weights: list[float] | None = None
    """Null unless it was reweighted."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""
    outcome: OutcomeSummary | None = None
    """This and `reading` are null in a model of format 1."""
    reading: Detected | None = None
    """How its data set was read. That settles doubts about a file to predict."""
    causes: list[ModelCause] = []
    """With these, `n_events` and `oob_error` are those of any event."""
    blend: ModelBlend | None = None
    """With this, `oob_error` and every output are those of the blend."""
    n_subjects: int | None = Field(None, ge=1)
    """Fewer than `n_rows` if subjects have spells. Null if an earlier release trained on those."""
    calibration_slope: float | None = None
    """Out of bag, and before any correction. Above 1, the risks are too alike."""
    recalibrations: list[Recalibration] = []
    """The other data sets to which it was adapted, in order."""

    @model_validator(mode="after")
    def _count_subjects(self) -> Self:
        if self.n_subjects is None and not (self.roles.entry and self.roles.id_column):
            self.n_subjects = self.n_rows or None
        return self


def as_notice(warning: Caution) -> Notice:
    return Notice(code=warning.code, message=warning.message, column=warning.feature)


class ModelIdentity(Answer):
    id: str
    """It always means this one version."""
    name: str
    """All its versions share it."""
    version: int
    """Counted from 1, and never reused."""


class Model(Metadata, Description, ModelIdentity):
    status: Status
    """Where the work stands."""
    job_id: str | None
    """Null for an imported model."""
    progress: Progress | None
    """How far the work has come."""
    error: Failure | None
    """Why it failed. Null unless it did."""
    dataset_id: str | None
    """Its training set, which may have been deleted since. Null if it was imported."""
    aliases: list[str]
    """Those that now point to this version."""
    size_bytes: int | None
    """Of its stored arrays."""
    created_at: datetime
    """When it was made."""


class TreeNode(Answer):
    """A split or a leaf. The fields that do not apply to it are null."""

    id: int
    """Its place in `nodes`."""
    n_rows: int
    """In-bag rows, repeats counted."""
    n_events: int
    """In-bag events, repeats counted."""
    left: int | None = None
    """The id of its left daughter."""
    right: int | None = None
    """The id of its right daughter."""
    feature: str | None = None
    """On which it splits."""
    kind: Literal["threshold", "labels", "missing"] | None = None
    """A `missing` split parts the missing values from the rest."""
    statistic: float | None = None
    """The score with which the split won. Under `logrank` it is the chi-square, in Peto's form if
    the `search` is `binned`."""
    missing_left: bool | None = None
    """Whether missing values go left."""
    threshold: float | None = None
    """Values up to and including it go left."""
    mwcp: list[int] | None = None
    """Unsigned 32-bit words. Label k goes left when bit k % 32 of word k // 32 is on."""
    left_labels: list[str] | None = None
    """The labels that go left."""
    guided: bool | None = None
    """Whether the data chose this pair of label sets, and not chance."""
    times: list[float] | None = None
    """A leaf's event times."""
    survival: list[float] | None = None
    """The chance of no event by each of `times`."""
    chf: list[float] | None = None
    """The cumulative hazard at each of `times`."""
    incidence: list[list[float]] | None = None
    """By cause, and then by time."""


class Tree(Answer):
    nodes: list[TreeNode]
    """The root first. A node's id is its place in this list."""
