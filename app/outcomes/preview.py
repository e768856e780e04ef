"""What some roles make of a data set, before any model is trained."""

import numpy as np

from app.datasets import service as datasets
from app.datasets.schemas import LabelCount
from app.outcomes.reading import read_outcome
from app.outcomes.roles import training_roles
from app.outcomes.schemas import OutcomePreview, TrainingRoles
from app.runtime.context import Context
from app.tables.names import Names

_MOST_STEPS = 500


def describe(context: Context, dataset_id: str, asked: TrainingRoles) -> OutcomePreview:
    with context.database.read() as session:
        dataset = datasets.find(session, dataset_id)
        names = Names(column["name"] for column in dataset.columns)
        roles = training_roles(asked, names, dataset.detected)
        outcome = read_outcome(session, dataset, roles, context.settings)
    line = outcome.pooled.life_table
    steps = line.times[:: -(-len(line.times) // _MOST_STEPS)]
    times = np.unique([0, *steps, line.last_time])
    return OutcomePreview(
        **vars(outcome.summary()),
        n_rows=outcome.n_subjects,
        n_events=outcome.n_events,
        n_dropped=outcome.n_dropped,
        causes=[LabelCount(label=name, count=n) for name, n in outcome.cause_counts.items()],
        times=times.tolist(),
        survival=line.survival(times).tolist(),
        warnings=outcome.warnings,
    )
