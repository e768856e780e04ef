"""Curves along features that change: each spell lends its hazards to its own stretch of time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, opens_run, slices
from ..base.warnings import Caution
from ..curves.hazards import Hazards
from ..curves.product_limit import ProductLimit
from ..model.estimates import Demand
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.entry import as_entry
from ..tails.tail import RowTails
from .extrapolation import about_rows, extrapolated, thin_follow_up
from .outlooks import Outlook
from .outputs import Prediction
from .question import Question, read_risks_at

_BINS_AT_ONCE, _SUBJECTS_AT_ONCE = 500_000, 500


def predict_histories(
    model: Model,
    x: Floats,
    subject: Ints,
    start: Floats,
    question: Question,
    causes: Sequence[str],
    n_causes: int,
) -> Prediction:
    """Arrays are [spell], by subject and then by start. Subjects are numbered from 0.

    Of the model's `n_causes`, `causes` names those that get outputs of their own.
    """
    is_first, times, n_bins = opens_run(subject), question.times, len(model.grid)
    edges = np.append(np.flatnonzero(is_first), len(subject))
    entry, end = as_entry(start), np.where(np.roll(is_first, -1), np.inf, np.roll(start, -1))
    latest = np.minimum(end, question.asked) * (start < question.asked)
    result, unfollowed = question.blank(len(edges) - 1, causes), np.zeros(len(edges) - 1)
    predictor, tail = model.predictor(Demand(len(x), times, whole=True)), question.tail
    is_touched = np.zeros(len(unfollowed), bool)
    step = 1 if tail else min(_BINS_AT_ONCE // n_bins, _SUBJECTS_AT_ONCE)  # each has its own knots
    for subjects in slices(len(unfollowed), step):
        total = np.zeros((2, n_causes or 1, subjects.stop - subjects.start, n_bins))
        offset, stop, tails = edges[subjects.start], edges[subjects.stop], list[RowTails]()
        for part in slices(stop - offset, model.rows_at_once):
            own = slice(offset + part.start, offset + part.stop)
            estimates = predictor(Rows(x[own]))
            tails += [tail.of(estimates, x[own])] if tail else []
            np.maximum.at(unfollowed, subject[own], estimates.unfollowed(latest[own, None]))
            for spells, curves in estimates.batches(own.start):
                lent = curves.hazards().within(entry[spells], end[spells])
                first = np.flatnonzero(opens_run(subject[spells]))
                sums = np.add.reduceat([lent.discrete, lent.increments], first, axis=2)
                total[:, :, subject[spells][first] - subjects.start] += sums
        own = slice(offset, stop)
        if continuation := RowTails.joined(tails).along(start[own]) if tail else None:
            total[..., model.grid.knots > continuation.until.item()] = 0  # they may be unknown
        joined = ProductLimit(Hazards(model.grid, total[0], total[1], repeats=lent.repeats))
        outlook = Outlook.of(subjects, joined, continuation, start[edges[subjects], None])
        question.read(result, outlook, times)
        if confidence := question.confidence:
            rates, first = confidence.spread.refits.rates(x[own]), edges[subjects] - offset
            watched = rates * confidence.spread.watched(entry[own], end[own])
            watched = np.add.reduceat(watched, first, axis=1)
            deviations = confidence.of_rates(watched, rates[:, -1:] if tail else None)
            question.read_limits(result, outlook, times, deviations.band(outlook, subjects.start))
        read_risks_at(result, outlook, times, int(times.argmax()))
        is_touched[subjects] = question.is_touched(result, outlook)
    warnings = extrapolated(is_touched) if tail else thin_follow_up(unfollowed, question.asked)
    return replace(result, warnings=(*warnings, *_no_survivors(result.risk)))


def _no_survivors(risk: Floats) -> list[Caution]:
    message = (
        "The model gives no chance of lasting to the start of a spell, so it has no curve from "
        "there on."
    )
    return about_rows("no_survivors", message, np.isnan(risk))
