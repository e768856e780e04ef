"""Predicting along features that change."""

from app.common.errors import InvalidError
from app.common.schemas import Fault, Notice
from app.common.time_units import notices_in_unit
from app.models.loaded import Loaded
from app.predictions import counting, drift
from app.predictions.row_warnings import row_notices
from app.predictions.schemas import HistoryRequest
from app.predictions.service import Predicted, check_outputs_size, choose_times, encode_rows
from app.runtime.settings import Settings
from app.tables.table import Places


def predict(settings: Settings, model: Loaded, request: HistoryRequest) -> Predicted:
    subjects, (times, warnings) = request.subjects, choose_times(model, request)
    check_outputs_size(settings, model, len(subjects), len(times), request)
    for number, subject in enumerate(subjects):
        if len({spell.start for spell in subject.spells}) < len(subject.spells):
            message = f"Two spells of subject {number} have the same `start`."
            fault = Fault(message=message, row=number, field="subjects")
            raise InvalidError("overlapping_spells", message, [fault])
    owner = [number for number, subject in enumerate(subjects) for _ in subject.spells]
    spells = [spell for subject in subjects for spell in subject.spells]
    rows, starts = [spell.row for spell in spells], [spell.start for spell in spells]
    x, of_rows = encode_rows(model, rows, request.strict, owner)
    of_rows += drift.of_spells(model, rows, x, owner, starts)
    found = model.forest.predict_history(
        x, starts, owner, times, request.outputs, request.horizon, **request.further
    )
    if len(spells) > len(subjects) and not model.card.roles.has_spells:
        message = (
            "This model knows features only as they were at time 0. It reads a later spell as if "
            "its values had held from then."
        )
        warnings.append(Notice(code="no_spells_in_training", message=message))
    of_rows += row_notices(found.warnings, Places(None))
    warnings = notices_in_unit(of_rows + warnings, model.time_unit)
    counting.count_rows(model, x, warnings)
    return Predicted(found, [subject.id for subject in subjects], warnings)
