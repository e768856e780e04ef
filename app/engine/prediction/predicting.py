"""Predictions from the start of follow-up."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..base.arrays import slices
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.target import ANY_EVENT
from .extrapolation import thin_follow_up
from .outputs import Prediction, Question

_PARTS_WORTH_A_THREAD = 20  # of the rows that a model takes at once


def predict(model: Model, rows: Rows, question: Question, causes: Sequence[str]) -> Prediction:
    result, unfollowed = question.blank(len(rows), causes), np.zeros(len(rows))
    predictor = model.predictor(question.demand(len(rows)))

    confidence, times = question.confidence, question.times

    def fill(part: slice, some: Rows) -> None:
        estimates = predictor(some)
        result.risk[part] = estimates.risk(ANY_EVENT)
        deviations = confidence.deviations(some.x) if confidence else None
        if question.asked:
            unfollowed[part] = estimates.unfollowed(question.asked)
        for own, curves in estimates.batches(part.start) if question.outputs or causes else ():
            question.read(result, own, curves, times)
            if confidence and deviations is not None:
                batch = deviations[own.start - part.start : own.stop - part.start]
                confidence.read(result, own, curves, times, batch, horizon=question.horizon)
            for k, cause in enumerate(result.causes):
                cause.risk[own] = curves.time_lost(k)

    in_parts(model, rows, question.threads, fill)
    thin = thin_follow_up(unfollowed, question.asked)
    return replace(result, warnings=tuple(thin)) if thin else result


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
