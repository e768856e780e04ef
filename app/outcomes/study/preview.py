"""What some roles make of a data set, before any model is trained."""

import numpy as np

from app.common.schemas import number
from app.database.orm import Json
from app.datasets import service as datasets
from app.datasets.schemas import LabelCount
from app.engine.arrays import Ints
from app.engine.choices import Outcomes
from app.engine.estimates import Turnbull, as_counts, limits, log_rank
from app.outcomes.roles import training_roles
from app.outcomes.schemas import GroupCurve, LogRankTest, OutcomePreview, TrainingRoles
from app.outcomes.study.beside import Parts, parts_of
from app.outcomes.study.reading import median_of, read_outcome, rows_of
from app.outcomes.times import day_of
from app.runtime import memory
from app.runtime.context import Context

_MOST_STEPS, _LEVEL = 500, 0.95


def describe(context: Context, dataset_id: str, asked: TrainingRoles) -> OutcomePreview:
    with context.database.read() as session:
        dataset = datasets.find(session, dataset_id)
        roles = training_roles(asked, dataset)
        outcome = read_outcome(session, dataset, roles, context.settings, is_new=True)
        rows = rows_of(session, dataset, roles, outcome.is_kept)
        parts = None if asked.by is None else parts_of(rows, asked.by)
    memory.reserve(8 * outcome.n_rows * (25 + 4 * len(parts.labels if parts else ())))
    preview = OutcomePreview(
        **vars(outcome.summary()),
        **_curve(outcome.expanded),
        n_rows=outcome.n_rows,
        n_subjects=outcome.n_subjects,
        n_events=outcome.n_events,
        n_dropped=outcome.n_dropped,
        causes=[LabelCount(label=name, count=n) for name, n in outcome.cause_counts.items()],
        warnings=outcome.warnings,
        latest_date=None if outcome.latest_date is None else day_of(outcome.latest_date),
    )
    if parts:
        preview.by = parts.name
        place = outcome.repeated(np.nan_to_num(parts.place, nan=len(parts.labels))).astype(np.intp)
        preview.groups, preview.log_rank = _groups(outcome.expanded, parts, place)
    return preview


def _curve(rows: Outcomes) -> Json:
    line, nothing = (
        rows.life_table,
        {name: list[float]() for name in ("survival", "lower", "upper")},
    )
    curve = line if rows.lower is None else Turnbull.of(rows)
    steps = curve.times[:: -(-len(curve.times) // _MOST_STEPS) or 1]
    times = np.unique([0, *steps, line.last_time])
    if rows.is_recurrent:
        (counts,) = as_counts(line.curves()).incidence(times, 0)
        return nothing | {"times": times.tolist(), "expected_events": counts.tolist()}
    if rows.lower is not None:
        return nothing | {"times": times.tolist(), "survival": curve.survival(times).tolist()}
    lower, upper = (list(map(number, each)) for each in limits(rows, times, _LEVEL))
    survival = line.survival(times).tolist()
    return {"times": times.tolist(), "survival": survival, "lower": lower, "upper": upper}


def _groups(
    rows: Outcomes, parts: Parts, place: Ints
) -> tuple[list[GroupCurve], LogRankTest | None]:
    """Rows with no label get a curve, and stay out of the test."""
    labels, has_weight, groups = [*parts.labels, None], rows.weight > 0, []
    for k in np.unique(place[has_weight]).tolist():
        own = rows.take(has_weight & (place == k))
        counts = {"n_rows": len(own.time), "n_events": int(own.event.sum())}
        median = median_of(own)
        groups.append(GroupCurve(label=labels[k], median=median, **counts, **_curve(own)))
    is_tested = has_weight & (place < len(parts.labels))
    if not rows.event[is_tested].any() or rows.lower is not None or rows.is_recurrent:
        return groups, None
    test = log_rank(rows.take(is_tested), place[is_tested])
    if not test.df:
        return groups, None
    return groups, LogRankTest(
        statistic=test.statistic, df=test.df, p_value=test.p_value, robust=test.is_robust
    )
