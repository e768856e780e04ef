"""Reasons to doubt an evaluation."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..base.arrays import Floats, effective_size
from ..base.warnings import Caution
from ..censoring.cautions import named_times
from ..data.labels import format_rounded
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from ..scores.cohorts import Cohort
from .scorer import Observed

_LEAST_EVENTS, _LEAST_AT_A_TIME = 30, 10


def beyond_training(whole: Cohort, times: Floats, last_time: float) -> Iterator[Caution]:
    """For subjects who each have their own times."""
    ends = whole.model_times(times.max(keepdims=True))
    if ends.ndim == 2 and (count := np.count_nonzero(ends > last_time * (1 + 1e-9))):
        yield Caution(
            "beyond_follow_up",
            f"For {count:,} of {len(ends):,} rows, the elapsed time plus the last of `times` is "
            f"past the last follow-up in training, at the time {format_rounded(last_time)}. Curves "
            "stay level from there, so their risk is understated.",
        )


def narrow_intervals(
    rows: Outcomes, target: Target, observed: Sequence[Observed], times: Floats, tail: float
) -> Iterator[Caution]:
    """`tail` is how many resamples lie beyond an end of an interval."""
    events = np.bincount(rows.units[0], rows.weight * target.is_case(rows))
    count = effective_size(events) if events.any() else 0
    fewest = np.array([min(each.n_cases, each.n_controls) for each in observed])
    is_thin = (fewest < _LEAST_AT_A_TIME) & [each.n_scored > 0 for each in observed]
    if tail < 1 - 1e-9:
        message = "All intervals are too narrow: there are too few resamples for this level."
    elif count < _LEAST_EVENTS:
        message = (
            f"All intervals may be too narrow: the events are worth {count:.0f} independent ones, "
            f"and a bootstrap needs about {_LEAST_EVENTS}."
        )
    elif is_thin.any():
        message = (
            f"The intervals at {named_times(times[is_thin])} may be too narrow: fewer than "
            f"{_LEAST_AT_A_TIME} subjects are known to have had the event by then, or not to have."
        )
    else:
        return
    yield Caution("narrow_intervals", message)


def few_events(observed: Sequence[Observed], n_events: int, window: float) -> Iterator[Caution]:
    count = sum(each.n_cases for each in observed)
    if count < min(_LEAST_EVENTS, n_events / 2):
        yield Caution(
            "few_events",
            f"Only {count} of the {n_events:,} events fall in the scored windows of "
            f"{format_rounded(window)}, so the scores are very uncertain. Give a longer `window`, "
            "or more `times`.",
        )
