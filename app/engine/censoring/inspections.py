"""The times at which events that lie in intervals can be scored, and their censoring weights."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats
from ..data.labels import format_rounded
from ..outcomes.density import evenly
from ..outcomes.outcomes import Outcomes
from ..outcomes.turnbull import Turnbull

_MOST_TIMES, _QUOTED = 20, 5
FEW = 0.01  # of the rows


def is_straddled(rows: Outcomes, times: Floats) -> Bools:
    """[time] whether it lies strictly within some row's interval."""
    if rows.lower is None:
        return np.zeros(len(times), bool)
    is_wide = rows.lower < rows.time
    opened = np.sort(rows.lower[is_wide]).searchsorted(times)
    found: Bools = opened > np.sort(rows.time[is_wide]).searchsorted(times, "right")
    return found


def shared_times(rows: Outcomes) -> Floats | None:
    """Some times of events that lie in no interval, such as inspections of all rows.

    The last event of all lies in none, so more than a few rows must be followed that long.
    """
    times = np.unique(rows.time[rows.event])
    end = min(rows.last_event_free.max(), np.quantile(rows.time, 1 - FEW))
    times = times[~is_straddled(rows, times) & (times <= end)]
    return times[:: len(times) // _MOST_TIMES + 1] if len(times) else None


def advice_on_times(rows: Outcomes) -> str:
    shared = shared_times(rows)
    return "No time is shared by all rows" if shared is None else f"Ask for {listed(shared)}"


def listed(times: Floats) -> str:
    return ", ".join(
        [*map(format_rounded, times[:_QUOTED].tolist()), *["…"] * (len(times) > _QUOTED)]
    )


def for_weighting(rows: Outcomes, pooled: Turnbull) -> Outcomes:
    """With each event at a time within its interval, as censoring weights need.

    At the interval's end, it would stand in for rows that dropped out after it had come. Whether
    it is a case stays the same at every time that is scored.
    """
    positions = evenly(rows, np.zeros(len(rows.time)), 0)
    return replace(rows, time=pooled.placed(rows, positions), lower=None)
