"""The training job."""

from itertools import compress

import numpy as np
from sqlalchemy.orm import Session

from app.common.errors import plural
from app.common.schemas import Interval, Notice, number
from app.database.orm import Json
from app.datasets import service as datasets
from app.engine import Feature, Fit, Forest, Importance, OutOfBag, Params, Runner, SurvivalData, fit
from app.engine.stored import described, usage
from app.engine.values import spellings
from app.jobs.orm import JobRow
from app.jobs.queue import Finish
from app.models import storage
from app.models.card import Card
from app.models.orm import ModelRow
from app.models.schemas import ModelBlend, ModelFeature, VariableImportance, Vimp
from app.outcomes.study.reading import read_outcome
from app.runtime import memory
from app.runtime.context import Context
from app.tables.labels import labels_of
from app.tables.stored_numbers import stored_cells

_SCORE_WARNINGS = (
    "no_splits",
    "training_rows_gone",
    "no_out_of_bag_rows",
    "rows_never_out_of_bag",
    "no_comparable_pairs",
)


def train(context: Context, job: JobRow, runner: Runner) -> Finish:
    with context.database.read() as session:
        row = session.get_one(ModelRow, job.model_id)
    card = Card.model_validate(row.card)
    data = training_rows(context, row.dataset_id or "", card)
    fitted = fit(data, Params(**card.params.model_dump()), runner)
    card = complete(with_slopes(card, fitted), fitted.forest, fitted)

    def finish(session: Session) -> Json:
        storage.save(session, row.id, card, fitted.forest, fitted.in_bag)
        return {"model": {"id": row.id, "name": row.name, "version": row.version}}

    return finish


def training_rows(context: Context, dataset_id: str, card: Card) -> SurvivalData:
    """The same rows every time, so that they match the stored in-bag masks."""
    names = [feature.name for feature in card.features]
    memory.reserve(16 * card.n_rows * (len(names) + 8))
    with context.database.read() as session:
        dataset = datasets.find(session, dataset_id)
        outcome = read_outcome(session, dataset, card.roles, context.settings)
        table = outcome.load_features(session, dataset, names)
    tokens = spellings(card.roles.missing)
    columns = [table.columns.pop(name) for name in names]
    if not outcome.is_kept.all():
        columns = [column.keep(outcome.feature_rows) for column in columns]
    is_numeric = [feature.kind == "numeric" for feature in card.features]
    numbers = stored_cells(list(compress(columns, is_numeric)), tokens)
    x, features = np.empty((len(outcome.time), len(names))), []
    for j, (name, column) in enumerate(zip(names, columns, strict=True)):
        labels, x[:, j] = (None, next(numbers)) if is_numeric[j] else labels_of(column, tokens)
        features.append(Feature(name, labels))
    return outcome.with_features(tuple(features), x)


def with_slopes(card: Card, fitted: Fit) -> Card:
    """With the fit's calibration slopes and its warnings, in place of any earlier slopes."""
    causes = [
        cause.model_copy(update={"calibration_slope": own.calibration_slope})
        for cause, own in zip(card.causes, fitted.causes, strict=True)
    ]
    warnings = [notice for notice in card.warnings if notice.code != "miscalibrated"]
    found = {"calibration_slope": fitted.calibration_slope, "causes": causes, "warnings": warnings}
    return card.model_copy(update=found).with_warnings(fitted.warnings)


def complete(card: Card, forest: Forest, scored: Fit | None) -> Card:
    """The card with all that follows from the forest."""
    oob, importance = (scored.out_of_bag, scored.importance) if scored else (None, None)
    by_cause = scored.causes if scored else ()
    errors = {each.name: each.out_of_bag.error for each in by_cause}
    used = usage(forest)
    features = [
        ModelFeature(
            kind=feature.kind, split_count=count, minimal_depth=depth, **described(feature)
        )
        for feature, count, depth in zip(
            forest.features, used.split_count.tolist(), used.minimal_depth.tolist(), strict=True
        )
    ]
    of_scores = score_warnings(card, forest, oob) if oob else []
    kept = [notice for notice in card.warnings if notice.code not in _SCORE_WARNINGS]
    found = {
        "features": features,
        "oob_error": oob and oob.error,
        "mean_leaves": forest.mean_leaves,
        "tree_weights": None if forest.weights is None else forest.weights.tolist(),
        "vimp": importance and describe_importance(importance, of_scores),
        "causes": [c.model_copy(update={"oob_error": errors.get(c.name)}) for c in card.causes],
        "cause_vimps": [
            describe_importance(each.importance, of_scores, cause=each.name)
            for each in by_cause
            if each.importance
        ],
        "blend": _describe_blend(card, forest, scored),
        "warnings": kept + of_scores,
    }
    return card.model_copy(update=found)


def _describe_blend(card: Card, forest: Forest, scored: Fit | None) -> ModelBlend | None:
    if scored and scored.blend:
        return ModelBlend(**vars(scored.blend))
    if forest.blend:
        return ModelBlend(forest_weight=forest.blend.forest_weight)
    return None if card.params.blend == "none" else ModelBlend(forest_weight=1)


def describe_importance(
    importance: Importance, warnings: list[Notice], level: float = 0.68, cause: str | None = None
) -> Vimp:
    (lower, upper), (least, most) = importance.region(level), importance.interval(level)
    variables = [
        VariableImportance(
            name=importance.names[k],
            vimp=number(importance.vimp[k]),
            lower=number(lower[k]),
            upper=number(upper[k]),
            interval=Interval(lower=number(least[k]), upper=number(most[k]))
            if importance.resampled.size
            else None,
        )
        for k in np.argsort(-importance.vimp, kind="stable").tolist()
    ]
    error = importance.out_of_bag.error
    return Vimp(
        method=importance.method,
        oob_error=error,
        variables=variables,
        warnings=warnings,
        cause=cause,
    )


def score_warnings(card: Card, forest: Forest, oob: OutOfBag) -> list[Notice]:
    """Why the out-of-bag error and importance are null, or rest on part of the rows."""
    warnings = []
    if not forest.trees.has_splits:
        effect = "every row gets the same curve, and scores are null"
        if forest.ranks_rows:
            effect = "only the Cox model tells the rows apart"
        message = f"No tree has a split, so {effect}. "
        warnings.append(Notice(code="no_splits", message=message + _why_no_split(card)))
    if oob.n_unscored == card.n_rows:
        message = "Every tree drew every row, so the out-of-bag error and VIMP are null."
        warnings.append(Notice(code="no_out_of_bag_rows", message=message))
        return warnings
    if oob.n_unscored:
        message = (
            f"No tree left out {plural(oob.n_unscored, 'row')}, which the out-of-bag scores "
            "therefore omit. More trees would cover them."
        )
        warnings.append(Notice(code="rows_never_out_of_bag", message=message, count=oob.n_unscored))
    if oob.error is None and forest.ranks_rows:
        message = "No two out-of-bag rows can be ranked by outcome, so the error and VIMP are null."
        warnings.append(Notice(code="no_comparable_pairs", message=message))
    return warnings


def _why_no_split(card: Card) -> str:
    params = card.params
    share = params.sample_fraction or 1
    if params.max_depth == 0:
        return "Raise `max_depth`."
    if card.n_rows * share < 2 * (params.min_rows or 1):
        return f"Lower `min_rows` ({params.min_rows}), as each leaf needs that many rows."
    return (
        f"Lower `min_events` ({params.min_events}) or `min_rows` ({params.min_rows}) if you can, "
        "and check that the features vary."
    )
