"""Reasons to doubt an evaluation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, effective_size
from ..base.warnings import Caution
from ..censoring.cautions import named_times
from ..censoring.study import Study
from ..data.labels import format_rounded
from ..outcomes.outcomes import Outcomes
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


def beyond_longest(study: Study, last_time: float) -> Iterator[Caution]:
    """`last_time` is the longest follow-up in training, among some models of counts."""
    ends = [cohort.model_times(times).max(initial=0) for cohort, times in study.schedule]
    if max(ends) > last_time * (1 + 1e-9):
        yield Caution(
            "beyond_follow_up",
            f"`skill` judges the counts only up to the time {format_rounded(last_time)} from each "
            "subject's start, past which no scored model was trained.",
        )


def one_for_each_code(every: Iterable[Caution]) -> tuple[Caution, ...]:
    found: dict[str, Caution] = {}
    for each in every:
        if (first := found.setdefault(each.code, each)) is not each:
            found[each.code] = replace(first, message=f"{first.message} {each.message}")
    return tuple(found.values())


def narrow_intervals(
    rows: Outcomes, events: Floats, bootstrap: int, level: float, thin: Floats | None = None
) -> Iterator[Caution]:
    """`events` is each row's count of them, and `thin` holds the `thin_times`."""
    if not bootstrap:
        return
    by_unit = np.bincount(rows.units[0], rows.weight * events)
    count = effective_size(by_unit) if by_unit.any() else 0
    if (bootstrap + 1) * (1 - level) / 2 < 1 - 1e-9:
        message = "All intervals are too narrow: there are too few resamples for this level."
    elif count < _LEAST_EVENTS:
        message = (
            f"All intervals may be too narrow: the events are worth {count:.0f} independent ones, "
            f"and a bootstrap needs about {_LEAST_EVENTS}."
        )
    elif thin is not None and len(thin):
        message = (
            f"The intervals at {named_times(thin)} may be too narrow: fewer than "
            f"{_LEAST_AT_A_TIME} subjects are known to have had the event by then, or not to have."
        )
    else:
        return
    yield Caution("narrow_intervals", message)


def thin_times(observed: Sequence[Observed], times: Floats) -> Floats:
    """Those with few cases or few controls."""
    fewest = np.array([min(each.n_cases, each.n_controls) for each in observed])
    thin: Floats = times[(fewest < _LEAST_AT_A_TIME) & [each.n_scored > 0 for each in observed]]
    return thin


def few_events(count: int, n_events: int, window: float) -> Iterator[Caution]:
    if count < min(_LEAST_EVENTS, n_events / 2):
        yield Caution(
            "few_events",
            f"Only {count} of the {n_events:,} events fall in the scored windows of "
            f"{format_rounded(window)}, so the scores are very uncertain. Give a longer `window`, "
            "or more `times`.",
        )
