"""Explaining the predictions of JSON rows."""

from dataclasses import dataclass

import orjson

from app.common.errors import InvalidError, over_limit, plural
from app.common.schemas import Notice
from app.engine import Explanation, InvalidInputError, explain
from app.engine.arrays import Floats
from app.models.loaded import Loaded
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


@dataclass(frozen=True)
class Explained:
    explanation: Explanation
    time: float | None
    cause: str | None
    x: Floats
    ids: list[object]
    warnings: list[Notice]


def explain_rows(settings: Settings, model: Loaded, request: ExplainRequest) -> Explained:
    rows, cause = request.rows, model.card.require_cause(request.cause)
    _check_size(settings, model, len(rows))
    x, warnings = encode_rows(model, rows, request.strict)
    ids = ids_of(model, rows) or [None] * len(rows)
    try:
        found = explain(model.forest, x, request.time, cause)
    except InvalidInputError as error:
        field = "cause" if request.time is None else "time"
        raise InvalidError("not_explainable", str(error), field=field) from error
    warnings += row_notices(found.warnings, Places(None)) + from_time_0(model, request.time or 0)
    return Explained(found, request.time, cause, x, ids, warnings)


def _check_size(settings: Settings, model: Loaded, n_rows: int) -> None:
    n_nodes, most = len(model.forest.trees.kind), settings.max_explained_nodes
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
        "output": found.output,
        "time": explained.time,
        "cause": explained.cause,
        "features": found.features,
        "baseline": found.baseline,
        "explanations": [
            {"id": name, "value": value, "contributions": parts} for name, value, parts in rows
        ],
        "warnings": [notice.model_dump() for notice in explained.warnings],
    }
    return orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY)
