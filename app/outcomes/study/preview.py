"""What some roles make of a data set, before any model is trained."""

from dataclasses import asdict

from app import engine
from app.common.schemas import number
from app.database.orm import Json
from app.datasets import service as datasets
from app.datasets.schemas import LabelCount
from app.engine.arrays import Floats
from app.outcomes.roles import training_roles
from app.outcomes.schemas import GroupCurve, LogRankTest, OutcomePreview, TrainingRoles
from app.outcomes.study.beside import parts_of
from app.outcomes.study.reading import read_outcome, rows_of
from app.outcomes.times import day_of
from app.runtime import memory
from app.runtime.context import Context


def describe(context: Context, dataset_id: str, asked: TrainingRoles) -> OutcomePreview:
    with context.database.read() as session:
        dataset = datasets.find(session, dataset_id)
        roles = training_roles(asked, dataset)
        outcome = read_outcome(session, dataset, roles, context.settings, is_new=True)
        rows = rows_of(session, dataset, roles, outcome.is_kept)
        parts = None if asked.by is None else parts_of(rows, asked.by)
    n_numbers = (70 if outcome.is_recurrent else 25) + 4 * len(parts.labels if parts else ())
    memory.reserve(8 * outcome.n_rows * n_numbers)
    # The engine's labels are the places of the table's, which so keep their order and spelling.
    by = None if parts is None else {parts.name: outcome.repeated(parts.place)}
    found = engine.preview_outcome(outcome.expanded, by=by)
    preview = OutcomePreview(
        **vars(outcome.summary()),
        **_curve(found),
        n_subjects=outcome.n_subjects,
        n_dropped=outcome.n_dropped,
        causes=[LabelCount(label=name, count=n) for name, n in outcome.cause_counts.items()],
        warnings=outcome.warnings,
        latest_date=None if outcome.latest_date is None else day_of(outcome.latest_date),
    )
    if parts:
        preview.by = parts.name
        preview.groups = [
            GroupCurve(label=k and parts.labels[int(k)], median=number(own.median), **_curve(own))
            for k, own in found.groups.items()
        ]
        preview.log_rank = LogRankTest(**asdict(found.log_rank)) if found.log_rank else None
    return preview


def _curve(found: engine.OutcomePreview) -> Json:
    """What the whole and a group both have."""
    of_counts = "expected_events", "expected_events_lower", "expected_events_upper"
    return (
        {"n_rows": found.n_rows, "n_events": found.n_events}
        | {name: _listed(getattr(found, name)) for name in ("times", "survival", "lower", "upper")}
        | {name: _listed(getattr(found, name)) or None for name in of_counts}
    )


def _listed(values: Floats | None) -> list[float | None]:
    return [] if values is None else list(map(number, values))
