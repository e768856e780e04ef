"""Explaining the predictions of JSON rows."""

from dataclasses import dataclass

import numpy as np
import orjson

from app.common.errors import InvalidError, over_limit, plural
from app.common.schemas import Fault, Notice
from app.common.time_units import notices_in_unit
from app.engine import Explanation, Feature, explain
from app.engine.arrays import Floats
from app.models.loaded import Loaded
from app.predictions import elapsed
from app.predictions.row_warnings import row_notices
from app.predictions.schemas import ExplainRequest
from app.predictions.service import (
    BYTES_PER_NUMBER,
    check_answer_size,
    encode_rows,
    engine_bytes,
    from_time_0,
    ids_of,
)
from app.runtime import memory
from app.runtime.settings import Settings
from app.tables.table import Places

_MOST_BYTES_OF_TABLES = 25e6
_ROWS_PER_ELAPSED = 20  # each needs the trees' paths anew, at two times


@dataclass(frozen=True)
class Explained:
    explanation: Explanation
    time: float | None
    cause: str | None
    features: tuple[Feature, ...]
    is_from_now: bool
    x: Floats
    ids: list[object]
    warnings: list[Notice]


def explain_rows(settings: Settings, model: Loaded, request: ExplainRequest) -> Explained:
    rows, cause = request.rows, model.card.require_cause(request.cause)
    model.require_tail(request.extrapolate)
    if model.forest.is_recurrent and model.forest.target(cause).cause:
        raise InvalidError(
            "not_explainable", "Only the recurrences can be explained.", field="cause"
        )
    _check_size(settings, model, len(rows), _ROWS_PER_ELAPSED if request.has_elapsed else 1)
    x, warnings = encode_rows(model, rows, request.strict)
    ids, features = ids_of(model, rows) or [None] * len(rows), model.forest.features
    source = elapsed.source_of(model, request)
    lasted = source.of_rows(rows) if source else None
    found = explain(
        model.forest,
        x,
        request.time,
        cause,
        elapsed=lasted,
        extrapolate=request.extrapolate,
        progress=lambda *_: memory.reserve(),  # which raises once the client has gone
    )
    for row in np.flatnonzero(np.isnan(found.value))[:1].tolist():
        detail = (
            f"All subjects like row {row} had the event before its elapsed time, so the model has "
            "no curve to explain. `extrapolate` may give it one."
        )
        raise InvalidError("not_explainable", detail, [Fault(message=detail, row=row)])
    warnings += row_notices(found.warnings, Places(None))
    if source and lasted is not None:
        name = source.name if source.holds_numbers else f"days since {source.name}"
        while name in found.features[:-1]:
            name += " (elapsed)"
        x, features = np.column_stack((x, lasted)), (*features, Feature(name))
    else:
        warnings += from_time_0(model, 0 if request.extrapolate else request.time or 0)
    warnings = notices_in_unit(warnings, model.time_unit)
    return Explained(found, request.time, cause, features, source is not None, x, ids, warnings)


def _check_size(settings: Settings, model: Loaded, n_rows: int, weight: int) -> None:
    n_nodes, most = weight * len(model.forest.trees.kind), settings.max_explained_nodes
    if n_rows * n_nodes > most:
        what = f"Explaining {plural(n_rows, 'row')} would visit {n_rows * n_nodes:,} nodes"
        cure = f"Send at most {plural(most // n_nodes, 'row')} at a time."
        cure = cure if most >= n_nodes else "Use a model with fewer trees, or a larger `min_rows`."
        raise InvalidError(
            "too_many_rows", over_limit(what, "max_explained_nodes", most, cure), field="rows"
        )
    check_answer_size(
        settings, count := n_rows * (1 + len(model.forest.features)), "Send fewer rows."
    )
    tables = min(n_rows * n_nodes * 400, _MOST_BYTES_OF_TABLES)
    memory.reserve(
        BYTES_PER_NUMBER * count + engine_bytes(model, n_rows) + model.nbytes + tables,
        "Send fewer rows.",
    )


def as_json(model: Loaded, explained: Explained) -> bytes:
    """A `schemas.Explanations`, written straight from the arrays."""
    found = explained.explanation
    rows = zip(explained.ids, found.value.tolist(), found.contributions, strict=True)
    answer = {
        "model": vars(model.identity),
        "output": "incidence" if found.output == "expected_events" else found.output,
        "time": explained.time,
        "cause": explained.cause,
        "features": [each.name for each in explained.features],
        "baseline": found.baseline,
        "explanations": [
            {"id": name, "value": value, "contributions": parts} for name, value, parts in rows
        ],
        "warnings": [notice.model_dump() for notice in explained.warnings],
    }
    return orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY)
