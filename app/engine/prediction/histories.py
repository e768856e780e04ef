"""Curves along features that change: each spell lends its hazards to its own stretch of time."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, opens_run, slices
from ..base.warnings import Caution
from ..data.outcomes import as_entry
from .curves import Hazards
from .evidence import about_rows, thin_follow_up
from .outputs import Prediction, Question, Reading
from .predicting import Predictor

_BINS_AT_ONCE = 500_000


def predict_histories(
    predictor: Predictor, x: Floats, subject: Ints, start: Floats, question: Question
) -> Prediction:
    """Arrays are [spell], by subject and then by start. Subjects are numbered from 0."""
    line, is_first = predictor.timeline, opens_run(subject)
    edges = np.append(np.flatnonzero(is_first), len(subject))
    end = np.where(np.roll(is_first, -1), np.inf, np.roll(start, -1))
    after, up_to = line.passed(as_entry(start)), line.passed(end)
    result, ended = question.blank(len(edges) - 1, predictor.causes), np.zeros(len(edges) - 1)
    reading = Reading(result, line.times, line.passed(question.times), question.horizon)
    last_bin, n_bins = reading.bin_at.max(keepdims=True), len(line.times) + 1
    for subjects in slices(len(ended), _BINS_AT_ONCE // n_bins):
        own = np.arange(edges[subjects.start], edges[subjects.stop])
        total = np.zeros((2, len(predictor.causes) or 1, subjects.stop - subjects.start, n_bins))
        for walked in predictor.walk(x[own]):
            spells = own[walked.rows]
            latest = np.minimum(end[spells], question.asked) * (start[spells] < question.asked)
            np.maximum.at(ended, subject[spells], predictor.share_ended(walked, latest[:, None]))
            for rows, curves in predictor.curves(walked):
                spells = own[rows]
                part = curves.hazards().within(after[spells], up_to[spells])
                first = np.flatnonzero(opens_run(subject[spells]))
                sums = np.add.reduceat([part.chances, part.rises], first, axis=2)
                total[:, :, subject[spells[first]] - subjects.start] += sums
        joined = Hazards(total[0], total[1])
        reading.fill(subjects, joined)
        result.risk[subjects] = joined.chf(last_bin)[:, 0]
        for k, cause in enumerate(result.causes):
            cause.risk[subjects] = joined.incidence(k)[:, last_bin[0]]
    warnings = thin_follow_up(ended, question.asked) + _no_survivors(result.risk)
    return replace(result, warnings=tuple(warnings))


def _no_survivors(risk: Floats) -> list[Caution]:
    message = (
        "The model gives no chance of lasting to the start of a spell, so it has no curve from "
        "there on."
    )
    return about_rows("no_survivors", message, np.isnan(risk))
