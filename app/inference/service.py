"""The protocol's requests as ordinary predictions."""

import math
from functools import partial
from typing import Any, get_args

import numpy as np
import orjson
from pydantic import ValidationError

from app.common.errors import InvalidError, quote, quote_some
from app.inference.schemas import InferenceRequest, ModelMetadata, OutputName, TensorMetadata
from app.inference.tensors import read_tensors
from app.models import service as models
from app.models.loaded import Loaded
from app.outcomes.times import require_dates
from app.predictions import service as predictions
from app.predictions.dispatch import Order
from app.predictions.matching import match_columns
from app.predictions.schemas import PredictRequest
from app.runtime.context import Context
from app.runtime.settings import Settings
from app.tables.names import Names

_PARAMETERS = (
    "n_times",
    "horizon",
    "strict",
    "elapsed_column",
    "level",
    "as_of",
    "extrapolate",
    "discount_rate",
)
_DEFAULT_LEVEL = 0.95


def metadata(context: Context, model: Loaded) -> ModelMetadata:
    def tensor(name: str, is_text: bool = False, axes: int = 1) -> TensorMetadata:
        return TensorMetadata(name=name, datatype="BYTES" if is_text else "FP64", shape=[-1] * axes)

    return ModelMetadata(
        name=model.identity.name,
        versions=list(map(str, models.stored_versions(context, model.identity.name))),
        platform="rsf",
        inputs=[tensor(each.name, each.kind == "factor") for each in model.forest.features],
        optional_inputs=[tensor(_input_name(model, "times"))],
        outputs=[
            tensor(name, axes=1 + (needs in predictions.CURVE_OUTPUTS))
            for name, needs in _outputs(model).items()
        ],
    )


def _input_name(model: Loaded, name: str) -> str:
    while any(feature.name == name for feature in model.forest.features):
        name += "_"
    return name


def _outputs(model: Loaded) -> dict[str, str | None]:
    """Each tensor, with the output of a prediction that it needs."""
    return _estimates(model) | _limits(model)


def _estimates(model: Loaded) -> dict[str, str | None]:
    if model.forest.is_recurrent:
        return {"risk": None, "times": None, "chf": "chf", "expected_events": "expected_events"}
    outputs = {name: None if name in ("risk", "times") else name for name in get_args(OutputName)}
    for cause in model.forest.causes:
        outputs |= {f"risk_{cause}": None, f"incidence_{cause}": "survival", f"chf_{cause}": "chf"}
    return outputs


def _limits(model: Loaded) -> dict[str, str | None]:
    """The tensors that need a `level`."""
    if model.forest.spread is None:
        return {}
    ends = (f"incidence_{end}_{k}" for k in model.forest.causes for end in ("lower", "upper"))
    limits, offered = predictions.LIMITS | dict.fromkeys(ends, "survival"), _estimates(model)
    return {name: needs for name, needs in limits.items() if needs in offered}


def most_rows(request: InferenceRequest, model: Loaded) -> int:
    sizes = {each.name: math.prod(each.shape) for each in request.inputs}
    return sizes.get(model.forest.features[0].name, max(sizes.values(), default=0))


def read_order(
    request: InferenceRequest, binary: bytes, settings: Settings, model: Loaded
) -> Order:
    columns, given = read_tensors(request.inputs, binary), request.parameters or {}
    offered, limits = _outputs(model), _limits(model)
    quantiles = columns.pop(_input_name(model, "quantiles"), given.get("quantiles"))
    if quantiles is not None:
        estimate, *ends = predictions.QUANTILES
        limits |= dict.fromkeys(ends if model.forest.spread else ())
        offered |= {estimate: None} | limits
    wanted = [output.name for output in request.outputs or ()] or [
        name
        for name, needs in offered.items()
        if (needs != "rmst" or "horizon" in given) and (name not in limits or "level" in given)
    ]
    if unknown := [name for name in wanted if name not in offered]:
        detail = (
            f"There is no output {quote(unknown[0])}, only {quote_some(offered, len(offered))}."
        )
        raise InvalidError("invalid_request", detail, field="outputs")
    if type(given.get("null_as", 0)) not in (int, float):
        raise InvalidError("invalid_request", "`null_as` must be a number.", field="parameters")
    options = {name: given[name] for name in _PARAMETERS if given.get(name) is not None}
    options["outputs"] = list(dict.fromkeys(filter(None, map(offered.get, wanted))))
    if quantiles is not None:
        options["quantiles"] = quantiles if isinstance(quantiles, list) else [quantiles]
    # The metadata cannot say that an output needs a parameter, so each one has a default.
    defaults: dict[str, float] = {}
    if "level" not in options and limits.keys() & set(wanted):
        defaults["level"] = _DEFAULT_LEVEL
    if "horizon" not in options and "rmst" in options["outputs"]:
        defaults["horizon"] = 0  # until the times are known
    body = _as_request(model, columns, options | defaults)
    if "horizon" in defaults:
        times, _ = predictions.choose_times(model, body)
        body.horizon = defaults["horizon"] = float(max(times, default=0))
    asked = predictions.ask(settings, model, body.rows, body)
    return Order(asked, partial(_as_json, model, request, wanted, defaults))


def _as_json(
    model: Loaded,
    request: InferenceRequest,
    wanted: list[str],
    defaults: dict[str, float],
    predicted: predictions.Predicted,
) -> bytes:
    """A `schemas.InferenceResponse`."""
    found = predictions.named_outputs(predicted.prediction) | {"times": predicted.prediction.times}
    arrays = {name: np.ascontiguousarray(found[name]) for name in wanted}
    if (filling := (request.parameters or {}).get("null_as")) is not None:
        arrays = {name: np.where(np.isfinite(each), each, filling) for name, each in arrays.items()}
    warnings = [notice.model_dump(exclude_none=True) for notice in predicted.warnings]
    told = defaults | ({"warnings": warnings} if warnings else {})
    answer = {
        "model_name": model.identity.name,
        "model_version": str(model.identity.version),
        "id": request.id or "",
        "parameters": {name: orjson.dumps(value).decode() for name, value in told.items()},
        "outputs": [
            {"name": name, "datatype": "FP64", "shape": array.shape, "data": array.ravel()}
            for name, array in arrays.items()
        ],
    }
    return orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY)


def _as_request(
    model: Loaded, columns: dict[str, list[Any]], options: dict[str, Any]
) -> PredictRequest:
    times = columns.pop(_input_name(model, "times"), None)
    keys = match_columns(model, columns, "The request")
    if isinstance(lasted := options.get("elapsed_column"), str):
        keys = [*keys, Names(columns).require(lasted, "elapsed_column")]
    if "as_of" in options:
        keys = [*keys, Names(columns).require(require_dates(model.card.roles.time).start, "as_of")]
    if len({len(columns[key]) for key in keys}) > 1:
        raise InvalidError("invalid_tensor", "The inputs differ in their number of rows.")
    rows = [dict(zip(keys, row, strict=True)) for row in zip(*map(columns.get, keys), strict=True)]
    try:
        return PredictRequest(rows=rows, times=times, **options)
    except ValidationError as error:
        fault = error.errors()[0]
        detail = f"{'.'.join(map(str, fault['loc'])) or 'parameters'}: {fault['msg']}."
        raise InvalidError("invalid_request", detail) from error
