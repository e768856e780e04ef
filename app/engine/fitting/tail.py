"""Fitting a tail to the last two thirds of follow-up, from out-of-bag risks."""

from typing import Any

import numpy as np

from ..base.arrays import Floats, Ints, effective_size, slices
from ..model.estimates import Demand
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import competing_targets
from ..tails.causes import OfCause
from ..tails.observed import Spans
from ..tails.regression import LateTable
from ..tails.tail import Tail
from .thinning import Sketch, thinned

_SPANS, _EARLY_SPANS, _LEAST_AT_RISK, _MOST_SUBJECTS = 24, 8, 10, 4000


def fit_tail(sketch: Sketch, outcomes: Outcomes, risks: Floats) -> Tail | None:
    """`risks` is [cause, row] and out of bag. None if no time passes in the data."""
    first, end = _window(outcomes)
    end = min(end, sketch.whole.timeline.last_time)  # within intervals, the trees drew other times
    if not first < end * (1 - 1e-4):
        return None
    counted = np.flatnonzero(outcomes.weight > 0)
    picked, rows = (
        counted,
        outcomes if len(counted) == len(outcomes.time) else outcomes.take(counted),
    )
    if len(counted) > _MOST_SUBJECTS:
        spells = len(counted) / rows.n_subjects
        picked, rows = thinned(rows, int(_MOST_SUBJECTS / min(spells, 4)))
        picked = counted[picked]
    risks, even = (
        _as_if_followed(sketch, risks[:, picked], picked),
        np.linspace(first / end, 1, _SPANS + 1),
    )
    late = LateTable.of(rows, even[_EARLY_SPANS:], end, _step(outcomes.time))
    fits, x, spans = [], sketch.rows.x[picked], Spans.of(rows, even, end)
    for risk, target in zip(risks, competing_targets(outcomes.n_causes), strict=True):
        is_case = target.is_case(rows)
        # The events carry the information, so their weights sum to their effective number.
        telling = rows.weight[is_case if is_case.any() else slice(None)]
        weight = rows.weight / telling.sum() * effective_size(telling)
        fits.append(OfCause(x, risk, weight, weight * is_case, late, spans).fit())
    of_events = outcomes.weight[outcomes.event]
    weight_scale = effective_size(of_events) / float(of_events.sum())
    arrays: list[Any] = [*map(np.array, zip(*fits, strict=True)), outcomes.is_recurrent]
    return Tail(end, weight_scale, spans.edges, *arrays)


def _window(outcomes: Outcomes) -> tuple[float, float]:
    """From when rows were followed, and until when enough of them were."""
    has_weight = outcomes.weight > 0
    first = float(np.broadcast_to(outcomes.entry.times, has_weight.shape)[has_weight].min().clip(0))
    times = outcomes.time[has_weight]
    rank = -min(_LEAST_AT_RISK, 1 + len(times) // 4)
    end = float(np.partition(times, rank)[rank])
    return first, end if end > first else float(times.max())


def _step(times: Floats) -> float:
    """The unit to which times are rounded, or a negligible one."""
    gaps = np.diff(np.unique(times))
    return float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2]) if len(gaps) else 0.0


def _as_if_followed(sketch: Sketch, risks: Floats, picked: Ints) -> Floats:
    """A row that no tree left out gets its risk from the trees that drew it."""
    model, rows = sketch.few.model, sketch.rows[picked]
    predictor = model.predictor(Demand(len(rows), np.zeros(0)))
    targets = competing_targets(len(risks)) if np.isnan(risks).any() else []
    for part in slices(len(rows), model.rows_at_once):
        footing = predictor(rows[part]).footing(targets, 1.0)
        if targets:
            risks[:, part] = np.where(np.isnan(risks[:, part]), footing.risk, risks[:, part])
        risks[:, part] /= footing.seen
    return risks
