"""Describing a forest that was fitted in Python, and so knows no data set and no roles."""

from typing import Any

from pydantic import BaseModel

from app.common.schemas import Notice
from app.database.orm import Json
from app.engine import Forest
from app.engine.choices import MAX_SEED
from app.engine.values import conventions_of

_UNKNOWN = Notice(
    code="training_unknown",
    message="The file does not say how its trees were grown. Of `params`, only `n_trees` and "
    "`blend` describe it, and `n_rows` and `n_events` are read off its curve.",
)


class _Scores(BaseModel):
    oob_error: float | None = None
    vimp: list[float | None] | None = None
    calibration_slope: float | None = None


class _Record(BaseModel):
    """As `fit` leaves it on a forest."""

    params: dict[str, Any]
    n_rows: int
    n_subjects: int | None = None
    n_events: int
    cause_events: list[int]
    thinning: float | None
    warnings: list[Notice]
    scores: list[_Scores] | None = None


def describe(forest: Forest) -> Json:
    """The fields of a `Card`, still to be validated. It raises ValueError at a wrong record."""
    record = _Record.model_validate(forest.record) if forest.record else _read_off(forest)
    whole, *by_cause = record.scores or [_Scores()] * (1 + len(forest.causes))
    causes = list(zip(forest.causes, record.cause_events, by_cause, strict=True))
    params, conventions = record.params, conventions_of(forest.features)
    if isinstance(seed := params.get("seed"), int) and seed > MAX_SEED:
        params = params | {"seed": None}
    return record.model_dump(
        include={"n_rows", "n_subjects", "n_events", "thinning", "warnings"}
    ) | {
        "params": params,
        "given_params": sorted(params) if forest.record else [],
        "roles": _roles(forest) | {"missing": list(conventions.missing)},
        "reading": {"format": "parquet", **conventions.reading()},
        "n_dropped": 0,
        "oob_error": whole.oob_error,
        "calibration_slope": whole.calibration_slope,
        "vimp": _vimp(forest, whole, None),
        "causes": [
            {"name": k, "n_events": n, **s.model_dump(exclude={"vimp"})} for k, n, s in causes
        ],
        "cause_vimps": [_vimp(forest, scores, name) for name, _, scores in causes if scores.vimp],
        "blend": None
        if params.get("blend", "none") == "none"
        else {"forest_weight": forest.blend.forest_weight if forest.blend else 1},
    }


def _read_off(forest: Forest) -> _Record:
    line = forest.timeline
    return _Record(
        params={
            "n_trees": forest.n_trees,
            "blend": "cox" if forest.blend else "none",
            "intervals": bool(forest.spread),
            "calibrate": forest.is_calibrated,
        },
        n_rows=round(line.at_risk.max()),
        n_events=round(line.events.sum()),
        cause_events=[] if line.cause_events is None else line.cause_events.sum(0).round().tolist(),
        thinning=1 if forest.has_entry else None,
        warnings=[_UNKNOWN],
    )


def _roles(forest: Forest) -> Json:
    """An analysis of other rows looks for these columns, unless it names its own."""
    return dict.fromkeys(("event_values", "id_column", "weight_column")) | {
        "time": "time",
        "event": "event",
        "drop_incomplete": False,
        "causes": [{"name": name, "values": [name]} for name in forest.causes] or None,
        "entry": "entry" if forest.has_entry or forest.is_recurrent else None,
        **({"layout": "recurrent", "id_column": "subject"} if forest.is_recurrent else {}),
    }


def _vimp(forest: Forest, scores: _Scores, cause: str | None) -> Json | None:
    if scores.vimp is None:
        return None
    pairs = sorted(zip(forest.features, scores.vimp, strict=True), key=lambda pair: -(pair[1] or 0))
    variables = [{"name": feature.name, "vimp": vimp} for feature, vimp in pairs]
    return {
        "method": "permute",
        "oob_error": scores.oob_error,
        "variables": variables,
        "cause": cause,
    }
