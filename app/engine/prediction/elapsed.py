"""Curves of rows that have already lasted for some time, on each row's own clock."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.warnings import Caution
from ..data.labels import format_number
from ..trees.bags import Voters
from .curves import Curves, at_bins
from .evidence import about_rows, thin_follow_up
from .grids import Grid, RowGrids
from .outputs import Prediction, Question, erase, median_time, settled
from .predicting import Predictor, Walked

_NUDGE = 1 + 2.0**-51  # 0.7 + 0.1 must reach an event at 0.8
_STEPS_PER_BIN = 8  # a bin costs about as much as comparing so many steps with a row's own time
_MOST_OWN_BINS = 200
_RISK_WITHOUT_SURVIVORS = 1e6  # clients rely on a number, and the CHF's 0 would rank it safest


def predict_elapsed(
    predictor: Predictor, x: Floats, elapsed: Floats, question: Question, voters: Voters | None
) -> Prediction:
    line, result, ended = (
        predictor.timeline,
        question.blank(len(x), predictor.causes),
        np.zeros(len(x)),
    )
    has_curves = result.survival is not None or result.chf is not None
    asked = question.times if has_curves else question.times.max(keepdims=True)
    waits, place = np.unique(np.append(0, asked), return_inverse=True)
    reading = _Reading(result, np.empty(len(x)), line.times, place[1:], question.horizon)
    looked_up = predictor.lookup_grid(question, len(x), len(waits))

    @np.errstate(over="ignore")
    def fill(walked: Walked) -> None:
        own, first = elapsed[walked.rows, None], walked.rows.start
        ended[walked.rows] = predictor.share_ended(walked, (own + question.asked) / _NUDGE, own)
        passed = line.passed((own + waits) * _NUDGE)
        grid, bins = (looked_up, passed) if looked_up else _grid(predictor, question, passed)
        for rows, curves in predictor.curves(walked, grid):
            some = slice(rows.start - first, rows.stop - first)
            reading.fill(rows, curves, own[some], bins if bins.ndim == 1 else bins[some])

    predictor.walk_together(x, voters, question.threads, fill)
    with np.errstate(over="ignore"):
        is_beyond = elapsed + question.asked > line.last_time * _NUDGE
    erase(result, is_lost := np.isnan(result.risk))
    result.risk[is_lost] = _RISK_WITHOUT_SURVIVORS
    warnings = thin_follow_up(ended * ~is_lost, question.asked, "their elapsed time plus")
    warnings += _past_evidence(is_beyond, is_lost, line.last_time)
    warnings += _understated(result.risk, reading.chance)
    return replace(result, warnings=tuple(warnings))


def _grid(predictor: Predictor, question: Question, passed: Ints) -> tuple[Grid, Ints]:
    """With the bins of `passed` [row, wait]. Sums are exact, so only the speed differs."""
    every, count = predictor.every_time, passed.shape[1]
    is_cheaper = count * predictor.steps_per_row < _STEPS_PER_BIN * every.n_bins
    if predictor.needs_every_time(question) or count > _MOST_OWN_BINS or not is_cheaper:
        return every, passed
    ends = np.pad(passed, ((0, 0), (0, 1)), constant_values=every.n_bins - 1)
    return RowGrids(ends.astype(every.bin_of_step.dtype), every.bin_of_step), np.arange(count)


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


@dataclass(frozen=True)
class _Reading:
    result: Prediction
    chance: Floats  # [row] of the event by the largest time
    event_times: Floats
    place: Ints  # [time] among the waits, which rise from 0
    horizon: float

    def fill(self, rows: slice, curves: Curves, elapsed: Floats, bins: Ints) -> None:
        """`elapsed` is [row, 1], and `bins` are those of the waits. NaN where nobody is left."""
        result, survival = self.result, curves.survival_at(bins)
        alive = np.where(survival[:, :1] > 0, survival[:, :1], np.nan)
        chf = _rise(curves.chf(bins))
        result.risk[rows] = chf[:, -1] + 0 * alive[:, 0]
        self.chance[rows] = 1 - survival[:, -1] / alive[:, 0]
        if result.chf is not None:
            result.chf[rows] = chf.take(self.place, axis=1)
        if result.survival is not None:
            result.survival[rows] = settled(survival / alive).take(self.place, axis=1)
        if result.median is not None:
            result.median[rows] = median_time(curves, self.event_times, alive) - elapsed[:, 0]
        if result.rmst is not None:
            edges = np.clip(
                np.concatenate(([0], self.event_times, [np.inf])) - elapsed, 0, self.horizon
            )
            # A running sum adds in one fixed order, whatever the batch.
            result.rmst[rows] = (
                np.cumsum(curves.survival * np.diff(edges), axis=1)[:, -1] / alive[:, 0]
            )
        for k, cause in enumerate(result.causes):
            incidence = _rise(at_bins(curves.incidence(k), bins)) / alive
            cause.risk[rows] = incidence[:, -1]
            if cause.incidence is not None:
                cause.incidence[rows] = incidence.take(self.place, axis=1)
            if cause.chf is not None:
                cause.chf[rows] = _rise(curves.chf(bins, k)).take(self.place, axis=1)


def _rise(levels: Floats) -> Floats:
    rise: Floats = levels - levels[:, :1]
    return rise
