"""Scoring events that are known only to lie in intervals.

At a time within an interval nobody knows whether that event has come. Leaving such rows out, or
guessing, would bias every score, so there is none.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.caching import cached
from ..base.warnings import Caution
from ..censoring.inspections import FEW, advice_on_times, is_straddled, listed
from ..data.labels import format_rounded
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from ..outcomes.turnbull import Turnbull
from ..scores.likelihood import terms_of
from .entrants import Entrant
from .results import Evaluation


@dataclass(frozen=True)
class Inspected:
    """Scored rows, with what follows from their pooled estimate."""

    rows: Outcomes

    @cached
    def pooled(self) -> Turnbull:
        return Turnbull.of(self.rows)

    def log_likelihoods(
        self, entrants: Sequence[Entrant], scored: Ints, target: Target, cause: str | None
    ) -> Floats:
        """[model, row] Past its follow-up, a model takes the pooled hazard of these rows.

        Its level curve would give later events no chance, and so lose to any that saw longer.
        Events are of one kind, or with a `cause` of two: that one, and all others.
        """
        is_longer, found = self.rows.time.max() > min(each.last_time for each in entrants), []
        for each in entrants:
            place = Target.named(each.causes, cause).cause
            kinds = None if place is None else np.where(target.is_case(self.rows), place, -1)
            rows = replace(self.rows, cause=kinds)
            later = partial(_ended, self.pooled, rows, each.last_time) if is_longer else None
            found.append(terms_of(each.model, each.rows[scored], rows, later).logs)
        return np.array(found)


def _ended(pooled: Turnbull, rows: Outcomes, end: float, times: Floats) -> Floats:
    """[row, k] the chance of its kind of event by these times, from the `end` or a later entry."""
    since = np.maximum(rows.entry.times, end)[:, None]
    first, left = ((1 - pooled.share_by(k)).clip(1e-12) for k in (since, np.maximum(times, since)))
    is_named = np.zeros(len(times), bool) if rows.cause is None else rows.cause >= 0
    weight = rows.weight * (rows.event & (rows.time > end))
    named = weight @ is_named / max(weight.sum(), 1e-300)
    share = np.where(is_named, named, 1 - named * rows.event)
    found: Floats = share[:, None] * (1 - left / first)
    return found


def inspected_later(rows: Outcomes, last_time: float) -> Iterator[Caution]:
    assert rows.lower is not None
    count = np.count_nonzero(rows.lower > last_time)
    if count > FEW * len(rows.time):
        yield Caution(
            "beyond_follow_up",
            f"{count:,} of {len(rows.time):,} rows were event-free past the last follow-up in "
            f"training, at the time {format_rounded(last_time)}. From there `log_likelihood` takes "
            "the pooled hazard of these rows, and says nothing of the model.",
        )


def with_likelihoods(found: Evaluation, logs: Floats, weight: Floats) -> Evaluation:
    """`logs` is [model + 1, row], with the reference last."""
    ours, *others, reference = np.average(logs, axis=1, weights=weight).tolist()
    comparisons = zip(found.comparisons, others, strict=True)
    return replace(
        found,
        log_likelihood=ours,
        reference_log_likelihood=reference,
        comparisons=tuple(replace(each, log_likelihood=own) for each, own in comparisons),
    )


def between_inspections(rows: Outcomes, times: Floats) -> Iterator[Caution]:
    if len(unknown := times[is_straddled(rows, times)]):
        yield Caution(
            "between_inspections",
            f"The scores at {listed(unknown)} are null, as some events may have come before or "
            f"after. {advice_on_times(rows)}. `harrell_c` and `log_likelihood` use every interval.",
        )
