"""Another data set as rows of a model: read by its roles, and by its features' kinds."""

from dataclasses import dataclass

from app.analyses.requests import OnOtherRows
from app.context import Context
from app.datasets import service as datasets
from app.datasets.storage import load_table
from app.datasets.table import Names
from app.datasets.values import DEFAULT_MISSING, spellings
from app.engine import SurvivalData
from app.engine.values import as_text
from app.models.cache import Loaded
from app.models.outcomes import outcome_columns, read_outcome
from app.models.planning import find_time
from app.models.schemas import Roles
from app.predictions.cells import Findings, match_columns
from app.predictions.columns import TableReading
from app.schemas import Notice


@dataclass(frozen=True)
class OtherRows:
    data: SurvivalData
    warnings: list[Notice]


def read_other_rows(context: Context, model: Loaded, request: OnOtherRows) -> OtherRows:
    with context.database.read() as session:
        dataset = datasets.find(session, request.dataset_id or "")
        names = [column["name"] for column in dataset.columns]
        columns = match_columns(model, names, "The data set")
        roles = _roles(model.card.roles, request, Names(names), dataset.detected["missing"])
        table = load_table(session, dataset, {*outcome_columns(roles), *columns})
    outcome, findings = read_outcome(table, roles), Findings(table.places.lines is not None, False)
    reading = TableReading(model, columns, spellings(roles.missing), decimal=None)
    x = reading.encode(table, findings, outcome.is_kept).x[outcome.is_kept]
    warnings = outcome.warnings + findings.warnings()
    if dataset.id == model.dataset_id:
        message = "The trees were grown on these very rows, so they seem far better than they are."
        warnings.append(Notice(code="training_rows_reused", message=message))
    return OtherRows(SurvivalData(model.forest.features, x, outcome.time, outcome.event), warnings)


def _roles(trained: Roles, request: OnOtherRows, names: Names, missing: list[str]) -> Roles:
    event_values = request.event_values and list(map(as_text, request.event_values))
    chosen = [] if missing == list(DEFAULT_MISSING) else missing  # when it was uploaded
    drops = trained.drop_incomplete if request.drop_incomplete is None else request.drop_incomplete
    return Roles(
        time=find_time(names, request.time or trained.time),
        event=names.require(request.event or trained.event, "event"),
        event_values=event_values or trained.event_values,
        id_column=None,
        weight_column=None,
        drop_incomplete=drops,
        missing=trained.missing + chosen,
    )
