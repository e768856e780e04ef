"""Reasons to doubt censoring weights."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..base.arrays import Floats
from ..base.warnings import Caution
from ..data.labels import format_rounded
from ..scores.censoring import FLOOR, Censoring
from .study import Study

_MOST_NAMED = 5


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


def unsupported_times(every: Sequence[tuple[Censoring, float]], times: Floats) -> Iterator[Caution]:
    """For each of the times, `every` has its cohort's censoring and its time on that clock."""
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
            f"Some kinds of subject are never followed as long as {named_times(times[matters])}. "
            f"No weight can stand in for them, so {effect}. Ask for earlier times.",
        )
    yield from _extreme_weights(every, times)


def unwatched_times(every: Sequence[tuple[Censoring, float]], times: Floats) -> Iterator[Caution]:
    """As `unsupported_times`, for counts, from which nobody is left out."""
    is_lost = np.array(
        [own.unfollowed(time).matter or not own.is_followed(time) for own, time in every]
    )
    if is_lost.any():
        yield Caution(
            "unsupported_times",
            f"Some kinds of subject are never followed as long as {named_times(times[is_lost])}. "
            "They count only for as long as they were watched, so the scores say nothing about "
            "their later events. Ask for earlier times.",
        )
    yield from _extreme_weights(every, times)


def _extreme_weights(every: Sequence[tuple[Censoring, float]], times: Floats) -> Iterator[Caution]:
    is_floored = np.array([censoring.is_floored(time) for censoring, time in every])
    if is_floored.any():
        yield Caution(
            "extreme_weights",
            f"At {named_times(times[is_floored])}, some subject had a chance below {FLOOR:.0%} of "
            f"being followed so long. Its weight is held at {1 / FLOOR:.0f}, so its like count too "
            "little. Ask for earlier times.",
        )


def named_times(times: Floats) -> str:
    return f"the time{'s' * (len(times) > 1)} {_some(map(format_rounded, times))}"


def _some(texts: Iterable[str]) -> str:
    every = list(texts)
    more = len(every) - _MOST_NAMED
    return ", ".join(every[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
