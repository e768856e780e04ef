"""What only a fit of recurrent events needs."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Ints
from ..base.warnings import Caution
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.process import RecurrentEvents
from ..outcomes.target import Recurrences
from ..scores.likelihood import terms_of
from .thinning import thinned

_MOST_SUBJECTS, _MOST = 5000, 100.0
_LEAST_EVENTS, _MOST_NAMED = 10, 10


def overdispersion(forest: Forest, in_bag: Ints, data: SurvivalData) -> RecurrentEvents:
    """How far subjects differ beyond what the features show.

    By moments: a subject's count of mean m has the variance m + dispersion × m².
    """
    rows = forest.held_out(in_bag, data)
    picked, own = thinned(data.outcomes, _MOST_SUBJECTS)
    subject = np.arange(len(picked)) if own.subject is None else own.subject
    expected = terms_of(forest.model, rows[picked], own).expected
    seen, mean, total = (
        np.bincount(subject, each) for each in (Recurrences().is_case(own), expected, own.weight)
    )
    weight = total / np.maximum(np.bincount(subject), 1)
    excess = weight @ ((seen - mean) ** 2 - seen) / (weight @ mean**2 + 1e-9)
    dispersion = float(np.clip(excess, 0, _MOST))
    clustering = dispersion * float(weight @ mean**2 / (weight @ mean + 1e-9))
    return RecurrentEvents(dispersion, clustering)


def changes_after_events(data: SurvivalData) -> Iterator[Caution]:
    """Features that change far more often after an event than after a spell without one."""
    if data.subject is None:
        return
    order = np.lexsort((data.time, data.subject))
    is_same = np.diff(data.subject[order]) == 0
    earlier, later = order[:-1][is_same], order[1:][is_same]
    after_event, found = data.event[earlier], []
    for feature, values in zip(data.features, data.x.T, strict=True):
        before, after = values[earlier], values[later]
        changes = (before != after) & ~(np.isnan(before) & np.isnan(after))
        usual = changes[~after_event].sum() / max((~after_event).sum(), 1)
        if changes[after_event].sum() > 3 * usual * after_event.sum() + _LEAST_EVENTS:
            found.append(feature.name)
    for name in found[:_MOST_NAMED]:
        message = (
            f"{name!r} changes after events. `expected_events` holds the features as they are, so "
            "it is right only until the next event. For counts over a longer time, use each "
            "subject's first value, or exclude it."
        )
        yield Caution("changes_after_events", message, name)
