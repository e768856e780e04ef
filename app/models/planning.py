"""From a request to a plan for training. Whatever can be refused is refused here."""

from dataclasses import replace

import numpy as np
from sqlalchemy.orm import Session

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.datasets.orm import DatasetRow
from app.datasets.schemas import ColumnSummary
from app.datasets.storage import load_table
from app.engine.arrays import Bools
from app.engine.choices import repeated_id
from app.engine.values import spellings
from app.files.reading.names import repeat_notice
from app.files.schemas import Detected
from app.jobs.queue import Needs
from app.models import budget
from app.models.card import Card
from app.models.schemas import ModelCause, ModelFeature, TrainRequest, as_notice
from app.outcomes.roles import columns_with_roles, training_roles
from app.outcomes.schemas import OWN_TIME, Roles
from app.outcomes.study.reading import read_outcome
from app.runtime.settings import Settings
from app.tables.advice import about_strays
from app.tables.names import Names
from app.tables.odd_rows import blaming
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Table

# Doubts that the upload raised about a column, and that still matter if it is a feature.
_CARRIED = (
    "missing_token_in_text",
    "similar_labels",
    "looks_numeric",
    "looks_like_id",
    "leading_zeros",
    "token_is_label",
    "partly_labelled",
    "token_among_numbers",
    "spreadsheet_error",
)


def plan(
    session: Session, settings: Settings, dataset: DatasetRow, request: TrainRequest
) -> tuple[Card, Needs]:
    """The model's card, as far as it is known before any tree grows."""
    columns = {each["name"]: ColumnSummary.model_validate(each) for each in dataset.columns}
    names = Names(columns)
    roles = training_roles(request, dataset)
    features, warnings = _features(request, roles, names, columns)
    stored, features = features, _with_own_time(features, roles)
    doubtful = [f.name for f in stored if f.kind == "numeric" and columns[f.name].n_not_numbers]
    outcome = read_outcome(session, dataset, roles, settings, is_new=True)
    roles.group_column = outcome.group_column
    table = load_table(session, dataset, doubtful)
    with blaming(map(Notice.model_validate, dataset.warnings)):
        for name in doubtful:
            _refuse_strays(table, name, roles, outcome.has_features)
    warnings += _feature_warnings(stored, roles, columns, dataset)
    if not any(each.code in ("looks_like_periods", "looks_recurrent") for each in outcome.warnings):
        warnings += _unused_ids(roles, features, dataset)

    given = request.params.model_dump(exclude_unset=True, exclude_none=True)
    shape = budget.Shape.of(outcome.n_rows, outcome.n_events, features, dataset)
    thinning = outcome.pooled.thinning if outcome.pooled.is_truncated else None
    n_subjects = outcome.n_subjects
    shape = replace(shape, n_causes=len(outcome.causes), thinning=thinning, n_subjects=n_subjects)
    params = budget.resolve(given, shape, is_weighted=outcome.weight is not None)
    warnings += budget.changed_search(given, params)
    card = Card(
        params=budget.as_schema(params),
        given_params=sorted(given),
        roles=roles,
        features=features,
        n_rows=shape.n_rows,
        n_subjects=n_subjects,
        n_events=shape.n_events,
        n_dropped=outcome.n_dropped,
        outcome=outcome.summary(),
        causes=[_cause(name, count, roles) for name, count in outcome.cause_counts.items()],
        thinning=thinning,
        reading=Detected.model_validate(dataset.detected),
        warnings=[*outcome.warnings, *warnings, *budget.check(settings, shape, [params])],
    )
    return card, budget.needs(settings, dataset.id, shape, [params])


def _with_own_time(features: list[ModelFeature], roles: Roles) -> list[ModelFeature]:
    """A landmark's time since its subject's start is a feature."""
    if roles.layout != "landmarks":
        return features
    name = roles.time if isinstance(roles.time, str) else OWN_TIME
    return [
        *(each for each in features if each.name != name),
        ModelFeature(name=name, kind="numeric"),
    ]


def _cause(name: str, n_events: int, roles: Roles) -> ModelCause:
    if not n_events:
        detail = (
            f"No row of {quote(roles.event)} ends in the cause {quote(name)}. Check its `values`."
        )
        raise InvalidError("no_events", detail, column=roles.event, field="causes")
    return ModelCause(name=name, n_events=n_events)


def _features(
    request: TrainRequest, roles: Roles, names: Names, columns: dict[str, ColumnSummary]
) -> tuple[list[ModelFeature], list[Notice]]:
    """In the data set's order, so that the order of `features` does not change the model."""
    wanted, excluded, factors = (
        {names.require(name, field) for name in getattr(request, field) or ()}
        for field in ("features", "exclude", "factors")
    )
    taken = columns_with_roles(roles)
    wanted -= {roles.end} if roles.layout == "landmarks" else set()  # it is one in any case
    for field, listed in (("features", wanted), ("factors", factors)):
        if clash := next((name for name in taken if name in listed), None):
            detail = f"The column {quote(clash)} has another role, so it cannot be in `{field}`."
            raise InvalidError("column_in_two_roles", detail, column=clash, field=field)
    if request.features is None:
        wanted = {name for name, c in columns.items() if not c.is_row_name or name in factors}
    features, warnings = [], []
    for name, column in columns.items():
        if name not in wanted or name in excluded or name in taken:
            continue
        if column.kind == "date" and name not in factors:
            message = f"The column {quote(name)} holds dates, and is left out of the features."
            warnings.append(Notice(code="date_column", message=message, column=name))
        else:
            is_numeric = column.kind == "numeric" and name not in factors
            features.append(ModelFeature(name=name, kind="numeric" if is_numeric else "factor"))
    if not features and roles.layout != "landmarks":
        detail = "No column is left to be a feature. Check `features` and `exclude`."
        raise InvalidError("no_features", detail, field="features")
    return features, warnings


def _refuse_strays(table: Table, name: str, roles: Roles, is_kept: Bools) -> None:
    column = table.columns[name]
    is_missing = column.is_among(spellings(roles.missing))
    is_stray = (np.isnan(stored_numbers(column, is_missing)) & ~is_missing).take(column.codes)
    is_stray &= is_kept
    if is_stray.any():
        cure, option = about_strays(column.cells(np.flatnonzero(is_stray)[:1000]))
        if option != "decimal":
            cure += " If all its values are codes, name it in `factors`. Or put it in `exclude`."
        table.refuse("not_a_number", name, is_stray, "not a number", cure, "factors")


def _feature_warnings(
    features: list[ModelFeature],
    roles: Roles,
    columns: dict[str, ColumnSummary],
    dataset: DatasetRow,
) -> list[Notice]:
    kind = {feature.name: feature.kind for feature in features}
    warnings = [
        notice
        for notice in map(Notice.model_validate, dataset.warnings)
        if notice.code in _CARRIED and notice.column in kind
        if notice.code != "leading_zeros" or kind[notice.column] == "numeric"
    ]
    used = {*kind, *columns_with_roles(roles)}
    repeats = dataset.detected.get("repeated_names", {}).values()
    warnings += [repeat_notice(called) for called in repeats if used.intersection(called)]
    for name in kind:
        n_distinct, n_missing = columns[name].n_distinct, columns[name].n_missing
        if n_distinct == 0 or (n_distinct == 1 and not n_missing):
            code, state = (
                ("constant_column", "constant") if n_distinct else ("empty_column", "empty")
            )
            message = f"The column {quote(name)} is {state}, so no tree can split on it."
            warnings.append(Notice(code=code, message=message, column=name))
    return warnings


def _unused_ids(roles: Roles, features: list[ModelFeature], dataset: DatasetRow) -> list[Notice]:
    """The engine looks for repeated subjects among the features, and cannot see other columns."""
    if roles.group_column or roles.id_column:
        return []
    used = {*columns_with_roles(roles), *(feature.name for feature in features)}
    found = (
        repeated_id(column["name"], dataset.n_rows - column["n_missing"], column["n_distinct"])
        for column in dataset.columns
        if column["name"] not in used
    )
    return [as_notice(warning) for warning in found if warning][:1]
