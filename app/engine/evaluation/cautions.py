"""Reasons to doubt an evaluation."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..base.arrays import Floats, effective_size
from ..base.warnings import Caution
from ..censoring.study import Study
from ..data.labels import format_number
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from ..scores.censoring import FLOOR
from ..scores.cohorts import Cohort
from .scorer import Observed, Panel

_MOST_NAMED = 5
_LEAST_EVENTS, _LEAST_AT_A_TIME = 30, 10


def dependent_censoring(study: Study) -> Iterator[Caution]:
    if not study.depends_on:
        return
    cure = (
        "The scores allow for that, by weights from a model of censoring."
        if study.of_whole.kind == "conditional"
        else "One curve of censoring then biases the scores, and may favour the worse model. "
        "Leave `censoring` at `auto`."
    )
    yield Caution("dependent_censoring", f"Follow-up depends on {_some(study.depends_on)}. {cure}")


def unsupported_times(panels: Sequence[Panel], times: Floats) -> Iterator[Caution]:
    every = [(panel.censoring, time) for panel in panels for time in panel.times.tolist()]
    lost = [censoring.unfollowed(time) for censoring, time in every]
    if (matters := np.array([each.matter for each in lost])).any():
        count = max(np.count_nonzero(each.left_out) for each in lost)
        effect = (
            f"up to {count:,} subjects are left out there, and the scores describe the others"
            if count
            else "the scores there miss those of them who stay event-free"
        )
        yield Caution(
            "unsupported_times",
            f"Some kinds of subject are never followed as long as {_times(times[matters])}. No "
            f"weight can stand in for them, so {effect}. Ask for earlier times.",
        )
    is_floored = np.array([censoring.is_floored(time) for censoring, time in every])
    if is_floored.any():
        yield Caution(
            "extreme_weights",
            f"At {_times(times[is_floored])}, some subject had a chance below {FLOOR:.0%} of being "
            f"followed so long. Its weight is held at {1 / FLOOR:.0f}, so its like count too "
            "little. Ask for earlier times.",
        )


def beyond_training(whole: Cohort, times: Floats, last_time: float) -> Iterator[Caution]:
    """For subjects who each have their own times."""
    ends = whole.model_times(times.max(keepdims=True))
    if ends.ndim == 2 and (count := np.count_nonzero(ends > last_time * (1 + 1e-9))):
        yield Caution(
            "beyond_follow_up",
            f"For {count:,} of {len(ends):,} rows, the elapsed time plus the last of `times` is "
            f"past the last follow-up in training ({format_number(last_time)}). Curves stay level "
            "from there, so their risk is understated.",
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
            f"The intervals at {_times(times[is_thin])} may be too narrow: fewer than "
            f"{_LEAST_AT_A_TIME} subjects are known to have had the event by then, or not to have."
        )
    else:
        return
    yield Caution("narrow_intervals", message)


def _times(times: Floats) -> str:
    return f"the time{'s' * (len(times) > 1)} {_some(f'{time:.6g}' for time in times)}"


def _some(texts: Iterable[str]) -> str:
    every = list(texts)
    more = len(every) - _MOST_NAMED
    return ", ".join(every[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
