"""Another data set as rows of a model: read by its roles, and by its features' kinds."""

from dataclasses import dataclass

import numpy as np

from app.analyses.requests import OnOtherRows
from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.datasets import service as datasets
from app.datasets.storage import load_table
from app.engine import SurvivalData
from app.engine.choices import Ranges
from app.files.schemas import Detected
from app.models import budget
from app.models.loaded import Loaded
from app.outcomes.reading import read_outcome
from app.outcomes.roles import columns_with_roles, other_roles
from app.outcomes.schemas import OutcomeSummary
from app.predictions.cells import match_columns
from app.predictions.columns import TableReading
from app.predictions.findings import Findings
from app.runtime.context import Context
from app.tables.missing import spellings
from app.tables.names import Names
from app.tables.odd_rows import blaming

_UNLIKE_TIMES = 10


@dataclass(frozen=True)
class OtherRows:
    data: SurvivalData
    outcome: OutcomeSummary
    warnings: list[Notice]


def read_other_rows(context: Context, model: Loaded, request: OnOtherRows) -> OtherRows:
    with context.database.read() as session:
        dataset = datasets.find(session, request.dataset_id or "")
        names = [column["name"] for column in dataset.columns]
        columns = match_columns(model, names, "The data set")
        roles, warnings = other_roles(
            model.card.roles, request, Names(names), dataset.detected["missing"]
        )
        detected = Detected.model_validate(dataset.detected)
        used = {*columns_with_roles(roles), *columns}
        warnings += model.precedent.check_layout(detected, names, used)
        outcome = read_outcome(session, dataset, roles, context.settings)
        table = load_table(session, dataset, columns)
    if (cause := model.card.require_cause(request.cause)) and not outcome.cause_counts.get(cause):
        detail = f"No row ends in the cause {quote(cause)}. Give this data set's own `causes`."
        raise InvalidError("no_events", detail, field="causes")
    findings = Findings(table.places.lines is not None, False)
    reading = TableReading(model, columns, spellings(roles.missing), decimal=None)
    x = reading.encode(table, findings, outcome.is_kept).x[outcome.is_kept]
    with blaming(outcome.warnings):
        warnings += outcome.warnings + findings.warnings()
    if dataset.id == model.dataset_id:
        message = "The trees were grown on these very rows, so they seem far better than they are."
        warnings.append(Notice(code="training_rows_reused", message=message))
    cure = "Use fewer rows."
    budget.check_memory(context.settings, 16 * outcome.n_subjects * len(columns), cure)
    kept = np.flatnonzero(outcome.is_kept)
    for caution in Ranges(model.forest.features).cautions(x):
        rows = kept[list(caution.rows)]
        warnings.append(table.places.notice(caution.code, caution.message, caution.feature, rows))
    warnings += _unlike_times(model, float(outcome.time.max()))
    return OtherRows(outcome.with_features(model.forest.features, x), outcome.summary(), warnings)


def _unlike_times(model: Loaded, longest: float) -> list[Notice]:
    trained = model.forest.timeline.last_time
    if trained / _UNLIKE_TIMES <= longest <= trained * _UNLIKE_TIMES:
        return []
    message = (
        f"Follow-up reaches {longest:.6g} here, and {trained:.6g} in training. If the units "
        "differ, the scores at each time mean nothing."
    )
    return [Notice(code="unlike_time_scale", message=message)]
