"""Predicting for JSON rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import orjson

from app.common.errors import InvalidError, over_limit, quote
from app.common.schemas import Fault, Notice
from app.common.time_units import notices_in_unit
from app.engine import InvalidInputError, Prediction, choices
from app.engine.arrays import Floats
from app.models.loaded import Loaded
from app.models.schemas import as_notice
from app.predictions import counting, drift, elapsed
from app.predictions.matching import match_columns
from app.predictions.row_warnings import CellWarnings, row_notices
from app.predictions.schemas import CurveOptions, PredictOptions
from app.runtime import memory
from app.runtime.settings import Settings
from app.tables.names import Names
from app.tables.table import Places

Row = Mapping[str, object]
SINGLE_OUTPUTS, CURVE_OUTPUTS = ("risk", "median", "rmst"), ("survival", "chf", "expected_events")
BYTES_PER_NUMBER, _BYTES_PER_ROW = 48, 800  # of an answer, as arrays, objects and text
CAUSE_OUTPUTS = ("risk", "incidence", "chf", "incidence_lower", "incidence_upper")
_LIMITED_CURVES = ("survival", "expected_events")
LIMITS = {  # each with the output whose limit it is
    f"{name}_{end}": name
    for name in ("median", "rmst", *_LIMITED_CURVES)
    for end in ("lower", "upper")
}
QUANTILES = ("quantiles", "quantiles_lower", "quantiles_upper")
_OUTPUTS = (*SINGLE_OUTPUTS, *CURVE_OUTPUTS, *LIMITS, *QUANTILES)
_CURVES = {name for name in _OUTPUTS if LIMITS.get(name, name) in CURVE_OUTPUTS}
_NUMBERS = frozenset((float, int))


@dataclass(frozen=True)
class Predicted:
    prediction: Prediction
    ids: list[object] | None  # None if the model has no id column
    warnings: list[Notice]
    without_curves: Sequence[int] = ()  # rows whose curves are null as a whole


@dataclass(frozen=True)
class Asked:
    """JSON rows that have passed every check, as the engine takes them."""

    options: PredictOptions
    x: Floats
    lasted: Floats | None
    ids: list[object] | None
    of_cells: list[Notice]
    of_times: list[Notice]

    def answered(self, model: Loaded, prediction: Prediction) -> Predicted:
        of_rows = prediction.warnings
        lost = [row for each in of_rows if each.code == "no_survivors" for row in each.rows]
        warnings = self.of_cells + row_notices(of_rows, Places(None)) + self.of_times
        counting.count_rows(model, self.x, warnings)
        return Predicted(prediction, self.ids, notices_in_unit(warnings, model.time_unit), lost)


def ask(settings: Settings, model: Loaded, rows: Sequence[Row], options: PredictOptions) -> Asked:
    times, of_times = choose_times(model, options)
    check_outputs_size(settings, model, len(rows), len(times), options)
    x, of_cells = encode_rows(model, rows, options.strict)
    source = elapsed.source_of(model, options)
    lasted = source.of_rows(rows) if source else None
    ids = ids_of(model, rows)
    return Asked(options, x, lasted, ids, of_cells + drift.of_rows(model, rows, x), of_times)


def predict(settings: Settings, model: Loaded, asked: Asked) -> Predicted:
    found = predict_matrix(model, asked.x, asked.options, asked.lasted, settings.processes)
    return asked.answered(model, found)


def predict_matrix(
    model: Loaded, x: Floats, options: PredictOptions, lasted: Floats | None, threads: int
) -> Prediction:
    asked = (options.times, options.outputs, options.horizon, options.n_times)
    return model.forest.predict(x, *asked, elapsed=lasted, threads=threads, **options.further)


def check_outputs_size(
    settings: Settings, model: Loaded, n_rows: int, n_times: int, options: CurveOptions
) -> None:
    outputs = set(options.outputs)
    n_curves = len(outputs.intersection(CURVE_OUTPUTS))
    n_limits = 2 * len(outputs.intersection(_LIMITED_CURVES)) * bool(options.level)
    count = (
        (1 + len(model.forest.causes)) * ((n_curves + n_limits) * n_times + 1)
        + len(outputs)
        - n_curves
        + len(options.quantiles or ()) * (3 if options.level else 1)
    )
    cure = "Ask for fewer rows or times, or use `predict-file`."
    check_answer_size(settings, n_rows * count, cure)
    memory.reserve(
        n_rows * (BYTES_PER_NUMBER * count + _BYTES_PER_ROW) + engine_bytes(model, n_rows), cure
    )


def engine_bytes(model: Loaded, n_rows: int) -> int:
    """The rows as a matrix, and what the engine needs for a batch of them."""
    forest = model.forest
    walks = min(n_rows * forest.n_trees, 1_000_000)
    leaves = forest.trees.leaves
    lookup = len(leaves.n_rows) * (len(forest.timeline.times) // 2 + 40) + 60 * len(leaves.time)
    lookup = min(lookup, 36 * n_rows * forest.n_trees, 96_000_000)
    lookup += bool(forest.spread) * min(n_rows, 4000) * 15_000 * (1 + len(forest.causes))
    return 24 * n_rows * len(forest.features) + 40 * walks + lookup + min(n_rows, 100) * 100_000


def named_outputs(prediction: Prediction) -> dict[str, Floats]:
    """Each array that it holds, by its name in a file or a tensor."""
    arrays = {name: getattr(prediction, name) for name in _OUTPUTS}
    for cause in prediction.causes:
        arrays |= {f"{name}_{cause.name}": getattr(cause, name) for name in CAUSE_OUTPUTS}
    return {name: array for name, array in arrays.items() if array is not None}


def check_answer_size(settings: Settings, count: int, cure: str) -> None:
    if count > settings.max_answer_numbers:
        what = f"The answer would hold {count:,} numbers"
        detail = over_limit(what, "max_answer_numbers", settings.max_answer_numbers, cure)
        raise InvalidError("answer_too_large", detail, field="times")


def choose_times(model: Loaded, options: CurveOptions) -> tuple[Floats, list[Notice]]:
    model.require_intervals(options.level)
    model.require_tail(options.extrapolate)
    try:
        choices.checked_outputs(options.outputs, bool(options.quantiles), model.forest.is_recurrent)
    except InvalidInputError as error:
        raise InvalidError("invalid_output", str(error), field="outputs") from error
    forest = model.forest
    times = forest.grid(options.n_times) if options.times is None else np.array(options.times)
    if isinstance(options, PredictOptions) and options.has_elapsed:
        return times, []  # each row then has a warning of its own
    horizon = options.horizon if "rmst" in options.outputs else None
    check = from_time_0 if isinstance(options, PredictOptions) else beyond_follow_up
    latest = 0 if options.extrapolate else max([*(options.times or ()), horizon or 0])
    return times, check(model, latest)


def from_time_0(model: Loaded, latest: float) -> list[Notice]:
    """What is doubtful about any curve from the time 0 to the latest."""
    early = map(as_notice, choices.before_entry(model.forest.first_entry))
    return [*beyond_follow_up(model, latest), *early]


def beyond_follow_up(model: Loaded, latest: float) -> list[Notice]:
    found = choices.beyond_follow_up(latest, model.forest.timeline.last_time)
    return [Notice(code=each.code, message=each.message) for each in found]


def encode_rows(
    model: Loaded, rows: Sequence[Row], strict: bool, subjects: Sequence[int] | None = None
) -> tuple[Floats, list[Notice]]:
    """With `subjects` [row], a row is a spell, and is cited by the number of its subject."""
    features = model.forest.features
    names = [feature.name for feature in features]
    readers = model.readers
    takes_any_number = [reader.takes_any_number for reader in readers]
    others = [j for j, takes in enumerate(takes_any_number) if not takes]
    x, cell_warnings = np.empty((len(rows), len(names))), CellWarnings(in_file=False, strict=strict)
    matched: dict[tuple[str, ...], list[str]] = {}
    noun = "Row" if subjects is None else "A spell of subject"
    for number, row in enumerate(rows):
        place = number if subjects is None else subjects[number]
        try:
            cells: list[Any] = [row[name] for name in names]
        except KeyError:
            if (given := tuple(row)) not in matched:
                matched[given] = match_columns(model, given, f"{noun} {place}", place)
            cells = [row[key] for key in matched[given]]
        are_numbers = _NUMBERS.issuperset(map(type, compress(cells, takes_any_number)))
        for j in others if are_numbers else range(len(cells)):
            cell = cells[j]
            if not (takes_any_number[j] and type(cell) in _NUMBERS):
                cells[j], cell_warning = readers[j].read(cell)
                if cell_warning:
                    cell_warnings.add(
                        cell_warning, names[j], [place], ["" if cell is None else str(cell)]
                    )
        x[number] = cells
    return x, cell_warnings.warnings()


def ids_of(model: Loaded, rows: Sequence[Row]) -> list[object] | None:
    name = model.card.roles.id_column
    if name is None:
        return None
    ids = [row[name] if name in row else row.get(Names(row).find(name) or name) for row in rows]
    for number, value in enumerate(ids):
        if isinstance(value, list | dict):
            message = f"Row {number} holds a list or object in {quote(name)}. Send a single value."
            raise InvalidError(
                "invalid_value", message, [Fault(message=message, column=name, row=number)]
            )
    return ids


def as_json(model: Loaded, predicted: Predicted) -> bytes:
    """A `schemas.Predictions`, written straight from the arrays. NaN and infinity become null."""
    prediction = predicted.prediction
    columns: dict[str, Any] = {} if predicted.ids is None else {"id": predicted.ids}
    columns |= _columns(prediction, _OUTPUTS)
    if prediction.causes:
        n_rows = len(prediction.risk)
        by_cause = [
            _objects({"name": [cause.name] * n_rows} | _columns(cause, CAUSE_OUTPUTS))
            for cause in prediction.causes
        ]
        columns["causes"] = list(zip(*by_cause, strict=True))
    rows = _objects(columns)
    for number in predicted.without_curves:
        for part in (rows[number], *rows[number].get("causes", ())):
            part.update(dict.fromkeys(part.keys() & {*_CURVES, *CAUSE_OUTPUTS[1:]}))
    answer = {
        "model": vars(model.identity),
        "times": np.ascontiguousarray(prediction.times),
        "predictions": rows,
        "warnings": [notice.model_dump() for notice in predicted.warnings],
    }
    return orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY)


def _columns(outputs: object, names: Sequence[str]) -> dict[str, Any]:
    arrays = {name: array for name in names if (array := getattr(outputs, name)) is not None}
    return {name: array.tolist() if array.ndim == 1 else array for name, array in arrays.items()}


def _objects(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
