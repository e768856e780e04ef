"""Predictions from the start of follow-up."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..base.arrays import slices
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.target import ANY_EVENT
from .extrapolation import extrapolated, thin_follow_up
from .outlooks import outlooks
from .outputs import Prediction
from .question import Question

_PARTS_WORTH_A_THREAD = 20  # of the rows that a model takes at once


def predict(model: Model, rows: Rows, question: Question, causes: Sequence[str]) -> Prediction:
    result, unfollowed = question.blank(len(rows), causes), np.zeros(len(rows))
    predictor, is_touched = model.predictor(question.demand(len(rows))), np.zeros(len(rows), bool)
    confidence, times, tail = question.confidence, question.times, question.tail
    reads_curves = question.outputs or causes or question.shares is not None

    def fill(part: slice, some: Rows) -> None:
        estimates = predictor(some)
        result.risk[part] = estimates.risk(ANY_EVENT)
        deviations = confidence.deviations(some.x, None, bool(tail)) if confidence else None
        if question.asked and not tail:
            unfollowed[part] = estimates.unfollowed(question.asked)
        for outlook in (
            outlooks(estimates, some.x, part.start, tail, None) if reads_curves or tail else ()
        ):
            question.read(result, outlook, times)
            if deviations:
                question.read_limits(result, outlook, times, deviations.band(outlook, part.start))
            for k, cause in enumerate(result.causes):
                cause.risk[outlook.rows] = outlook.own.time_lost(k)
            is_touched[outlook.rows] = question.is_touched(result, outlook)

    in_parts(model, rows, question.threads, fill)
    warnings = extrapolated(is_touched) if tail else thin_follow_up(unfollowed, question.asked)
    return replace(result, warnings=tuple(warnings)) if warnings else result


def in_parts(model: Model, rows: Rows, threads: int, use: Callable[[slice, Rows], None]) -> None:
    """Threads share the rows, and the memory that one would take."""
    if len(rows) == 1:
        return use(slice(0, 1), rows)
    step = model.rows_at_once
    threads = min(threads, len(rows) * _PARTS_WORTH_A_THREAD // step)
    if threads <= 1:
        for part in slices(len(rows), step):
            use(part, rows[part])
        return None
    n_parts = threads * -(-len(rows) // step)
    with ThreadPoolExecutor(threads) as pool:
        parts = slices(len(rows), -(-len(rows) // n_parts))
        list(pool.map(lambda part: use(part, rows[part]), parts))
    return None
