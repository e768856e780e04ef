"""From when and in which parts an evaluation scores its rows, as their other columns say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from app.analyses.shared.requests import EvaluateRequest
from app.common.errors import ConflictError, InvalidError, TooLargeError
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats
from app.models.origin.in_use import ModelInUse
from app.models.origin.overlap import Overlap
from app.outcomes.study.beside import Beside, Parts, parts_of, read_elapsed
from app.outcomes.times import day_of

_CODE, _CURE = "training_rows_reused", "Train on the follow-up before then."


@dataclass(frozen=True)
class ScoredFrom:
    """Arrays are [kept row]."""

    elapsed: Floats  # NaN if the row is not scored
    time: Floats
    is_open: Bools
    is_kept: Bools  # [row of the table]
    as_of: str | None

    @classmethod
    def of(cls, request: EvaluateRequest, beside: Beside) -> "ScoredFrom | None":
        if request.as_of:
            elapsed, source, when = beside.elapsed_on(request.as_of), "as_of", request.as_of
        elif request.elapsed_column is not None:
            elapsed = read_elapsed(beside.rows, request.elapsed_column)
            source, when = "elapsed_column", "its elapsed time"
        else:
            return None
        outcome = beside.outcome
        is_open = outcome.time > elapsed
        if not is_open.any():
            detail = f"No row is open at {when} and followed after it, so none can be scored."
            if request.as_of and beside.rows.roles.cutoff:
                detail += (
                    f" The `cutoff` in `time` is {beside.rows.roles.cutoff}. Give a later one."
                )
            raise InvalidError("no_rows_at_risk", detail, field=source)
        if not (outcome.event & is_open).any():
            detail = f"No row that is open at {when} has the event afterwards."
            raise InvalidError("no_events", detail, field=source)
        return cls(elapsed, outcome.time, is_open, outcome.is_kept, request.as_of)

    def reuse(self, user: ModelInUse, dataset_id: str, x: Floats) -> list[Notice]:
        """`x` holds the rows' features as this model reads them."""
        if found := later_training(user, self.as_of):
            return found
        if dataset_id != user.model.dataset_id:
            return self._reuse_elsewhere(user, x)
        trained, seen_until = user.training_outcome(), np.zeros(len(self.is_kept))
        if self.as_of and trained.start is not None:
            return []
        seen_until[trained.is_kept] = trained.time
        return self._about(seen_until[self.is_kept] > self.elapsed * (1 + 1e-12))

    def _reuse_elsewhere(self, user: ModelInUse, x: Floats) -> list[Notice]:
        """In another data set, rows are known by their features, or by those and their times.

        A row that ends when a training row did was followed in training until then, and so past
        its elapsed time. Where even those are coarse, only a copy of the whole table is known.
        """
        ends = np.column_stack((x, self.time))
        plain, timed, copy = (Overlap(user.context, user.model, k) for k in (False, True, True))
        plain.add(x[self.is_open], self.elapsed[self.is_open])
        timed.add(ends[self.is_open])
        if found := plain.warnings(_CURE) or timed.warnings(_CURE):
            return found
        copy.add(ends)
        return self._about(copy.is_reused(ends, None)) if copy.is_whole else []

    def _about(self, is_seen: Bools) -> list[Notice]:
        if not (count := int((is_seen & self.is_open).sum())):
            return []
        message = (
            f"The trees have seen what became of {count:,} of these rows after their elapsed "
            f"time, so they seem far better than they are. {_CURE}"
        )
        return [Notice(code=_CODE, message=message, count=count)]


def later_training(user: ModelInUse, as_of: str | None) -> list[Notice]:
    """If any follow-up that shaped the model runs past the day of a backtest."""
    if not as_of:
        return []
    days = {
        "trained": _last_day(user),
        "recalibrated or reweighted": user.model.card.adjusted_until,
    }
    for how, last_day in days.items():
        if last_day and last_day > as_of:
            message = (
                f"The model was {how} on follow-up up to {last_day}, so it has seen part of the "
                f"scored period, and seems better than it would have been on {as_of}. Train "
                "it with that day as the `cutoff` in `time`."
            )
            return [Notice(code=_CODE, message=message)]
    return []


@dataclass(frozen=True)
class Scope:
    landmark: ScoredFrom | None = None
    parts: Parts | None = None
    options: Mapping[str, Any] = field(default_factory=dict)  # of the engine's `evaluate`

    @classmethod
    def of(cls, request: EvaluateRequest, beside: Beside) -> "Scope":
        landmark, outcome = ScoredFrom.of(request, beside), beside.outcome
        if outcome.lower is not None and (landmark or request.window):
            detail = (
                "Intervals take no `elapsed_column`, `as_of` or `window`, as it is unknown who is "
                "at risk within one. To score rows from an inspection on, give it as their `entry`."
            )
            raise InvalidError("invalid_request", detail)
        parts = None if request.by is None else parts_of(beside.rows, request.by)
        options: dict[str, Any] = {"window": request.window}
        if landmark:
            options["elapsed"] = outcome.repeated(landmark.elapsed)
        elif request.window is None and not outcome.is_recurrent:
            options["window"] = beside.window()
        if outcome.start is not None:
            options["started"] = outcome.repeated(outcome.start)
        if outcome.landmarks:
            options["subject"] = outcome.repeated(outcome.landmarks.subject)
        if parts:
            options["by"] = {parts.name: outcome.repeated(parts.place)}
        return cls(landmark, parts, options)


def _last_day(user: ModelInUse) -> str | None:
    roles = user.model.card.roles
    if isinstance(roles.time, str) or roles.cutoff:
        return roles.cutoff
    try:
        return day_of(user.training_outcome().last_date or 0)
    except (ConflictError, InvalidError, TooLargeError):
        return None
