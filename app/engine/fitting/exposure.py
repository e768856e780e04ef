"""How many events a model expects of each row, over the time that the row was watched."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Bools, Floats, slices
from ..base.runner import Runner, Task
from ..curves.curves import Curves
from ..curves.readable import Readable
from ..curves.thinned import rates_of
from ..model.calibrated import Causes, targets_of
from ..model.estimates import Demand, Predictor
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..tails.tail import Tail

_LEAST_SURVIVAL = 1e-3  # one row that outlives its whole leaf must not outweigh all others
_LEAST_PARTS = 4
_PARTS_OF_INTERVAL = 8


@dataclass(frozen=True)
class Exposures:
    """Arrays are [cause, row], with one cause for any event."""

    risk: Floats
    survived: Floats  # the hazard of all steps that it outlived
    # [part, cause, row] the hazard at the time of its event, of any cause, or else in each part of
    # its interval. There are several where the causes' shares may change within the interval.
    last_steps: Floats

    @classmethod
    def of(cls, risk: Floats, hazards: Floats) -> "Exposures":
        """`hazards` is [1 + part, cause, row]."""
        return cls(risk, hazards[0], hazards[1:])

    def expected(self, factors: Floats, is_case: Bools) -> Floats:
        """With the part of its last steps that a row lived through, at the hazards times `factors`.

        `is_case` [cause, row] marks the cause of each event, which tells the parts apart.
        """
        rates = factors * self.last_steps
        total = rates.sum(axis=1, keepdims=True)
        step = total.clip(1e-4, 500)
        lived = self.last_steps * (1 / step - 1 / np.expm1(step) - 1) + self.last_steps.cumsum(0)
        own = (rates * is_case).sum(axis=1, keepdims=True) + 1e-9 * total + 1e-300
        chances = np.exp(total - total.cumsum(axis=0)) * -np.expm1(-step) / step * own
        found: Floats = self.survived + (lived * (chances / chances.sum(axis=0))).sum(axis=0)
        return found


class Beyond(NamedTuple):
    """What continues the curves of a model, from the `end` of its follow-up."""

    tail: Tail
    end: float


def exposures(
    model: Model,
    rows: Rows,
    outcomes: Outcomes,
    causes: Causes | None,
    runner: Runner,
    beyond: Beyond | None = None,
) -> Exposures:
    demand = causes.demand(len(rows)) if causes else Demand(len(rows), np.zeros(3), per_row=True)
    step = min(model.rows_at_once, -(-len(rows) // _LEAST_PARTS) if runner.executor else len(rows))
    with runner.share((model.predictor(demand), rows, outcomes, causes, beyond)) as shared:
        tasks = [Task((shared, part), part.stop - part.start) for part in slices(len(rows), step)]
        found = np.concatenate(list(runner.map("calibrating", _task, tasks)), axis=2)
    return Exposures.of(found[0], found[1:])


def _task(
    shared: tuple[Predictor, Rows, Outcomes, Causes | None, Beyond | None], part: slice
) -> Floats:
    predictor, rows, outcomes, causes, beyond = shared
    estimates, own = predictor(rows[part]), outcomes.take(np.arange(part.start, part.stop))
    risks = np.array([estimates.risk(target) for target in targets_of(causes)])
    expected = []
    tails = beyond.tail.of(estimates, rows[part].x) if beyond else None
    for some, curves in estimates.batches(extra_cost=len(beyond.tail.knots) if beyond else 0):
        of_batch = own.take(np.arange(some.start, some.stop))
        later = tails[some].after(np.full((1, 1), beyond.end)).alone if tails and beyond else None
        if own.is_recurrent:
            expected.append(by_rates(curves, of_batch, range(len(risks))))
        elif causes:
            expected.append(by_cause(curves, of_batch, causes, later))
        else:
            expected.append(of_any(curves, of_batch, later))
    return np.array([risks, *np.concatenate(expected, axis=2)])


def of_any(curves: Curves, own: Outcomes, later: Readable | None = None) -> Floats:
    """[2, 1, row] as `survived` and `last_steps`. `later` has the hazards after the curves end."""
    times = np.column_stack((own.last_event_free, own.time))
    survival = np.nan_to_num(own.entry.condition(curves).survival(times), nan=1)
    before, at_end = (survival * np.exp(-_rises(later, own).cumsum(1)) if later else survival).T
    survived = np.where(own.event, before, at_end)
    stays = np.where(own.event, at_end / np.maximum(before, 1e-300), 1)
    hazards: Floats = -np.log(np.clip([[survived], [stays]], _LEAST_SURVIVAL, 1))
    return hazards


def by_rates(curves: Curves, own: Outcomes, causes: Sequence[int]) -> Floats:
    """[2, cause, row] from the CHFs, which have no last step."""
    span = np.column_stack(np.broadcast_arrays(own.entry.times, own.time))
    rises = np.array([np.diff(curves.chf(span, k))[:, 0] for k in causes]).reshape(-1, len(span))
    return np.array([rises, 0 * rises])


def by_cause(
    curves: Curves, own: Outcomes, causes: Causes, later: Readable | None = None
) -> Floats:
    """[1 + part, cause, row] The hazards of `later` are one more part."""
    jumps, rates = causes.steps.own.knots, rates_of(causes.hazards(curves)[0])
    entered, first, stop = (
        jumps.searchsorted(each, "right")
        for each in (own.entry.times, own.last_event_free, own.time)
    )
    shares = np.linspace(0, 1, 2 if own.lower is None else 1 + _PARTS_OF_INTERVAL)[:, None]
    edges = np.vstack(np.broadcast_arrays(entered, *(first + shares * (stop - first)).astype(int)))
    so_far = np.pad(rates.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    hazards = np.diff(so_far[:, np.arange(len(stop)), edges], axis=1).clip(0).swapaxes(0, 1)
    if later:
        before, within = np.transpose([_rises(later, own, k) for k in range(len(rates))], (2, 0, 1))
        hazards = np.array([hazards[0] + before, *hazards[1:], within])
    for some in (hazards[:1], hazards[1:]):
        some /= np.maximum(some.sum(axis=(0, 1)) / -np.log(_LEAST_SURVIVAL), 1)
    return hazards


def _rises(later: Readable, own: Outcomes, cause: int | None = None) -> Floats:
    """[row, 2] the hazard from its entry to its interval, and within that."""
    times = np.column_stack(np.broadcast_arrays(own.entry.times, own.last_event_free, own.time))
    return np.diff(later.chf(times, cause)).clip(0)
