"""Curves of rows that have already lasted for some time, on each row's own clock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats
from ..base.errors import require
from ..base.warnings import Caution
from ..data.frames import numbers_of
from ..data.labels import format_rounded
from ..model.counting import Counting
from ..model.estimates import Estimates
from ..model.model import Model
from ..model.rows import Rows
from .extrapolation import about_rows, extrapolated, thin_follow_up
from .outlooks import NUDGE, outlooks
from .outputs import Prediction, erase
from .predicting import in_parts
from .question import Question, read_risks_at

_RISK_WITHOUT_SURVIVORS = 1e6  # clients rely on a number, and the CHF's 0 would rank it safest


def checked_elapsed(elapsed: ArrayLike, n_rows: int) -> Floats:
    lasted = numbers_of(elapsed, "elapsed")
    require(
        lasted.shape == (n_rows,) and np.isfinite(lasted).all() and (lasted >= 0).all(),
        "elapsed needs a finite number >= 0 for each row.",
    )
    return lasted


def predict_elapsed(
    model: Model,
    rows: Rows,
    elapsed: Floats,
    question: Question,
    causes: Sequence[str],
    last_time: float,
) -> Prediction:
    result = question.blank(len(rows), causes)
    unfollowed, chance = np.zeros((2, len(rows)))  # of the event by the largest time
    waits = question.times if question.has_curves else question.times.max(keepdims=True)
    confidence, tail, is_touched = question.confidence, question.tail, np.zeros(len(rows), bool)
    demand, last = question.demand(len(rows)), int(waits.argmax())
    predictor = model.predictor(
        demand._replace(times=np.append(0, demand.times if confidence else waits), per_row=True)
    )

    @np.errstate(over="ignore")
    def fill(part: slice, some: Rows) -> None:
        estimates, own = predictor(some), elapsed[part]
        if not tail:
            unfollowed[part] = unfollowed_after(estimates, own, question.asked)
        deviations = confidence.deviations(some.x, own * NUDGE, bool(tail)) if confidence else None
        for outlook in outlooks(estimates, some.x, part.start, tail, own):
            times = outlook.clock(waits)
            chance[outlook.rows] = 1 - outlook.curves.survival(times)[:, last]
            read_risks_at(result, outlook, times, last)
            question.read(result, outlook, times)
            if deviations:
                question.read_limits(result, outlook, times, deviations.band(outlook, part.start))
            is_touched[outlook.rows] = question.is_touched(result, outlook)

    in_parts(model, rows, question.threads, fill)
    if np.count_nonzero(is_lost := np.isnan(result.risk)):
        erase(result, is_lost)
        result.risk[is_lost] = _RISK_WITHOUT_SURVIVORS
    if tail:
        warnings = extrapolated(is_touched & ~is_lost)
    else:
        warnings = past_follow_up(unfollowed * ~is_lost, elapsed, question.asked, last_time)
    null = f"The outputs are null, and `risk` is {_RISK_WITHOUT_SURVIVORS:.0f} to rank it first."
    warnings += no_survivors(is_lost, null)
    warnings += [] if isinstance(model, Counting) else _understated(result.risk, chance)
    return replace(result, warnings=tuple(warnings))


def _understated(risk: Floats, chance: Floats) -> list[Caution]:
    """The hazard of a single curve is never below its chance of the event."""
    message = (
        "`risk` and `chf` are too low: many leaves had no one left by the elapsed time, and add no "
        "hazard from there. `survival` allows for that, so rank by it."
    )
    return about_rows("understated_risk", message, risk < 0.9 * chance - 0.01)


def unfollowed_after(estimates: Estimates, elapsed: Floats, time: float) -> Floats:
    return estimates.unfollowed((elapsed[:, None] + time) / NUDGE, elapsed[:, None])


@np.errstate(over="ignore")
def past_follow_up(
    unfollowed: Floats, elapsed: Floats, time: float, last_time: float
) -> list[Caution]:
    message = (
        "The elapsed time plus the asked time is past the last follow-up in training, at the time "
        f"{format_rounded(last_time)}. Curves stay level from there, so the risk is understated."
    )
    beyond = about_rows("beyond_follow_up", message, elapsed + time > last_time * NUDGE)
    return thin_follow_up(unfollowed, time, "their elapsed time plus") + beyond


def no_survivors(is_lost: Bools, consequence: str) -> list[Caution]:
    message = (
        "All similar subjects had the event before the elapsed time, so the model has no curve "
        f"from there. {consequence}"
    )
    return about_rows("no_survivors", message, is_lost)
