"""Curves of rows that have already lasted for some time, on each row's own clock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.warnings import Caution
from ..curves.conditional import Conditional
from ..data.labels import format_number
from ..model.model import Model
from ..model.rows import Rows
from .extrapolation import about_rows, thin_follow_up
from .outputs import Prediction, Question, erase, read_risks_at
from .predicting import in_parts

NUDGE = 1 + 2.0**-51  # 0.7 + 0.1 must reach an event at 0.8
_RISK_WITHOUT_SURVIVORS = 1e6  # clients rely on a number, and the CHF's 0 would rank it safest


def predict_elapsed(
    model: Model,
    rows: Rows,
    elapsed: Floats,
    question: Question,
    causes: Sequence[str],
    last_time: float,
) -> Prediction:
    result = question.blank(len(rows), causes)
    unfollowed, chance = np.empty((2, len(rows)))  # of the event by the largest time
    waits = question.times if question.has_curves else question.times.max(keepdims=True)
    confidence = question.confidence
    demand, last = question.demand(len(rows)), int(waits.argmax())
    predictor = model.predictor(
        demand._replace(times=np.append(0, demand.times if confidence else waits), per_row=True)
    )

    @np.errstate(over="ignore")
    def fill(part: slice, some: Rows) -> None:
        estimates, own = predictor(some), elapsed[part, None]
        unfollowed[part] = estimates.unfollowed((own + question.asked) / NUDGE, own)
        deviations = confidence.deviations(some.x, own[:, 0] * NUDGE) if confidence else None
        for batch, whole in estimates.batches(part.start):
            own = elapsed[batch, None]
            curves, times = Conditional(whole, own * NUDGE), (own + waits) * NUDGE
            chance[batch] = 1 - curves.survival(times)[:, last]
            read_risks_at(result, batch, curves, times, last)
            question.read(result, batch, curves, times, own)
            if confidence and deviations is not None:
                of_batch = deviations[batch.start - part.start : batch.stop - part.start]
                asked = own * NUDGE, own, question.horizon
                confidence.read(result, batch, curves, times, of_batch, *asked)

    in_parts(model, rows, question.threads, fill)
    with np.errstate(over="ignore"):
        is_beyond = elapsed + question.asked > last_time * NUDGE
    if np.count_nonzero(is_lost := np.isnan(result.risk)):
        erase(result, is_lost)
        result.risk[is_lost] = _RISK_WITHOUT_SURVIVORS
    warnings = thin_follow_up(unfollowed * ~is_lost, question.asked, "their elapsed time plus")
    warnings += _past_evidence(is_beyond, is_lost, last_time)
    warnings += _understated(result.risk, chance)
    return replace(result, warnings=tuple(warnings))


def _understated(risk: Floats, chance: Floats) -> list[Caution]:
    """The hazard of a single curve is never below its chance of the event."""
    message = (
        "`risk` and `chf` are too low: many leaves had no one left by the elapsed time, and add no "
        "hazard from there. `survival` allows for that, so rank by it."
    )
    return about_rows("understated_risk", message, risk < 0.9 * chance - 0.01)


def _past_evidence(is_beyond: Bools, is_lost: Bools, last_time: float) -> list[Caution]:
    beyond = (
        "The elapsed time plus the asked time is past the last follow-up in training "
        f"({format_number(last_time)}). Curves stay level from there, so the risk is understated."
    )
    lost = (
        "All similar subjects had the event before the elapsed time, so the model has no curve "
        f"from there. The outputs are null, and `risk` is {_RISK_WITHOUT_SURVIVORS:.0f} to rank "
        "it first."
    )
    return about_rows("beyond_follow_up", beyond, is_beyond) + about_rows(
        "no_survivors", lost, is_lost
    )
