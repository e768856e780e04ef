"""Scoring events that are known only to lie in intervals.

At a time within an interval nobody knows whether that event has come. Leaving such rows out, or
guessing, would bias every score, so there is none.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.warnings import Caution
from ..data.labels import format_number
from ..outcomes.outcomes import Outcomes
from .results import Evaluation

_MOST_TIMES, _QUOTED = 20, 5


def is_straddled(rows: Outcomes, times: Floats) -> Bools:
    """[time] whether it lies strictly within some row's interval."""
    if rows.lower is None:
        return np.zeros(len(times), bool)
    is_wide = rows.lower < rows.time
    opened = np.sort(rows.lower[is_wide]).searchsorted(times)
    found: Bools = opened > np.sort(rows.time[is_wide]).searchsorted(times, "right")
    return found


def shared_times(rows: Outcomes) -> Floats | None:
    """Some times of events that lie in no interval, such as inspections of all rows."""
    times = np.unique(rows.time[rows.event])
    times = times[~is_straddled(rows, times) & (times <= rows.last_event_free.max())]
    return times[:: len(times) // _MOST_TIMES + 1] if len(times) else None


def with_likelihoods(found: Evaluation, logs: Floats, rows: Outcomes) -> Evaluation:
    """`logs` is [model + 1, row], with the reference last."""
    ours, *others, reference = np.average(logs, axis=1, weights=rows.weight).tolist()
    comparisons = zip(found.comparisons, others, strict=True)
    return replace(
        found,
        log_likelihood=ours,
        reference_log_likelihood=reference,
        comparisons=tuple(replace(each, log_likelihood=own) for each, own in comparisons),
    )


def between_inspections(rows: Outcomes, times: Floats) -> Iterator[Caution]:
    if len(unknown := times[is_straddled(rows, times)]):
        shared = shared_times(rows)
        cure = "No time is shared by all rows" if shared is None else f"Ask for {_listed(shared)}"
        yield Caution(
            "between_inspections",
            f"The scores at {_listed(unknown)} are null, as some events may have come before or "
            f"after. {cure}. `harrell_c` and `log_likelihood` use every interval.",
        )


def _listed(times: Floats) -> str:
    return ", ".join(
        [*map(format_number, times[:_QUOTED].tolist()), *["…"] * (len(times) > _QUOTED)]
    )
