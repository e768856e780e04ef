"""A fitted tail: for each cause, a Weibull hazard times a power of the row's risk."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Self

import numpy as np

from ..base.arrays import Floats
from ..base.caching import cached
from ..base.errors import require
from ..base.read_only import ReadOnly
from ..model.estimates import Estimates
from ..model.state import State, typed
from ..outcomes.life_table import LifeTable
from ..outcomes.target import competing_targets
from .continuation import Continuation

EARLY_SPANS = 8
MOST_LOG_SHAPE, MOST_POWER = 3.0, 3.0

_ENDED = 0.15  # the share of a row's evidence that may have ended before the tail takes over
_STEP, _FINE_REACH, _COARSE_PIECES = 0.025, 1.4, 50  # on the scale of log time
# How far a tail may be off, as a standard deviation of its log hazard: anywhere, for each unit of
# log time past the study's follow-up, and past the row's own.
_MISFIT, _PAST_ALL, _PAST_OWN = 0.1, 0.4, 0.1


@dataclass(frozen=True)
class Tail(ReadOnly):
    """Hazards are per `end` of time. At the time u × `end`, from `start` on, that of a cause is

        exp(level) u^(shape − 1) exp(power z),

    where z is the row's centred log risk. Before `start`, it is `early` times exp(power z).
    """

    kind = "tail"

    first: float  # the time from which the rows were followed
    end: float  # up to which enough of them were
    coefficients: Floats  # [cause, 3] the level, the log of the shape, and the power
    covariance: Floats  # [cause, 3, 3]
    scales: Floats  # [cause, 4] what is added to a risk, and the least, centre and most of its log
    early: Floats  # [cause, span] over equal spans from `first` to `start`

    @property
    def start(self) -> float:
        return self.first + (self.end - self.first) / 3

    @cached
    def knots(self) -> Floats:
        """[piece] Within one the hazard is constant. They are shorter where it bends more."""
        bend = max(1.0, np.abs(np.exp(self.coefficients[:, 1]) - 1).max() / 2)
        low, step = np.log(self.start / self.end), _STEP / bend
        fine = np.arange(low, _FINE_REACH / bend, step)
        coarse = fine[-1] + 5 * step * np.arange(1, _COARSE_PIECES)
        early = np.linspace(self.first, self.start, EARLY_SPANS + 1)[1:-1]
        return np.concatenate(([0], early, self.end * np.exp(np.append(fine, coarse))))

    @cached
    def _baseline(self) -> Floats:
        """[cause, piece] per unit of time. Each is the Weibull hazard's mean over its piece."""
        edges = np.append(self.knots[EARLY_SPANS:], 1.1 * self.knots[-1]) / self.end
        level, shape = np.exp(self.coefficients.T[:2, :, None])
        late = level / shape * np.diff(edges**shape) / np.diff(edges)
        rates: Floats = np.hstack((self.early, late)) / self.end
        return rates

    def of(self, estimates: Estimates) -> "RowTails":
        footing = estimates.footing(competing_targets(len(self.scales)), _ENDED)
        z = centred(footing.risk / footing.seen, self.scales)
        ratios = np.exp(self.coefficients[:, 2:] * z) * footing.factor
        return RowTails(self, z, ratios, np.minimum(footing.until, self.end))

    def typical(self) -> "RowTails":
        """Of one row, whose risk is the centre."""
        z = np.zeros((len(self.scales), 1))
        return RowTails(self, z, z + 1, np.array([self.end]))

    def rates(self, ratios: Floats) -> Floats:
        """[cause, row, piece] for these hazard `ratios` [cause, row]."""
        return self._baseline[:, None] * ratios[..., None]

    def doubts(self, z: Floats, until: Floats) -> Floats:
        """[cause, row, piece] the standard deviation of the log of each rate."""
        middles = np.append((self.knots[:-1] + self.knots[1:]) / 2, self.knots[-1])
        log_time = np.log(np.maximum(middles, self.start) / self.end)
        bend, z = (np.exp(self.coefficients[:, 1:2]) * log_time)[:, None], z[..., None]
        c = self.covariance[:, None, None]
        fitted = c[..., 0, 0] + bend * (2 * c[..., 0, 1] + bend * c[..., 1, 1])
        fitted = fitted + z * (2 * c[..., 0, 2] + z * c[..., 2, 2] + 2 * bend * c[..., 1, 2])
        past_all, past_own = (
            np.log(np.maximum((middles - self.first) / np.maximum(each, self.end / 50), 1))
            for each in (self.end - self.first, until[:, None] - self.first)
        )
        misfit = _MISFIT + _PAST_ALL * past_all + _PAST_OWN * (past_own - past_all)
        doubts: Floats = np.sqrt(np.maximum(fitted, 0) + misfit**2)
        return doubts

    def state(self) -> State:
        arrays = {each.name: getattr(self, each.name) for each in fields(self)[2:]}
        return State(self.kind, {"first": self.first, "end": self.end}, arrays)

    @classmethod
    def restore(cls, state: State, table: LifeTable) -> Self:
        """`state` may come from any file, so all of it is checked."""
        wrong, names = "The tail is wrong.", [each.name for each in fields(cls)[2:]]
        first, end = (typed(state.values[name], float) for name in ("first", "end"))
        require(state.arrays.keys() == set(names) and not state.children, wrong)
        require(0 <= first < end <= table.last_time, wrong)
        arrays = [state.arrays[name].astype(float) for name in names]
        for array, shape in zip(arrays, ([3], [3, 3], [4], [EARLY_SPANS]), strict=True):
            require(array.shape == (table.n_causes or 1, *shape), wrong)
            require(np.isfinite(array).all(), wrong)
        (level, log_shape, power), (floor, least, centre, most) = arrays[0].T, arrays[2].T
        require((np.abs(level) < 100).all() and (np.abs(log_shape) <= MOST_LOG_SHAPE).all(), wrong)
        require(((power >= 0) & (power <= MOST_POWER) & (floor > 0)).all(), wrong)
        require(((least <= centre) & (centre <= most) & (most < least + 50)).all(), wrong)
        require(
            np.abs(arrays[1]).max() < 1e6 and ((arrays[3] >= 0) & (arrays[3] < 1e40)).all(), wrong
        )
        return cls(first, end, *arrays)


def centred(risk: Floats, scales: Floats) -> Floats:
    """[cause, row] z. It is level beyond the rows that the tail was fitted to."""
    floor, least, centre, most = scales.T[..., None]
    z: Floats = np.log(risk + floor).clip(least, most) - centre
    return z


@dataclass(frozen=True)
class RowTails:
    """Of some rows."""

    tail: Tail
    z: Floats  # [cause, row]
    ratios: Floats  # [cause, row] of the hazards
    until: Floats  # [row] when the tail takes over

    def __getitem__(self, rows: slice) -> "RowTails":
        return RowTails(self.tail, self.z[:, rows], self.ratios[:, rows], self.until[rows])

    def after(self, since: Floats) -> Continuation:
        """For rows that have lasted until `since` [row or 1, 1]."""
        until, doubts = self.until[:, None], partial(self.tail.doubts, self.z, self.until)
        rates = self.tail.rates(self.ratios)
        return Continuation(self.tail.knots, rates, doubts, until, np.maximum(until, since))

    @classmethod
    def joined(cls, parts: Sequence["RowTails"]) -> "RowTails":
        columns = ([getattr(part, name) for part in parts] for name in ("z", "ratios", "until"))
        return cls(parts[0].tail, *(np.concatenate(each, axis=-1) for each in columns))

    def along(self, starts: Floats) -> Continuation:
        """For one subject, whose spells are the rows. They begin at `starts` [spell], rising."""
        tail, knots = self.tail, np.union1d(self.tail.knots, starts)
        spell, piece = (each[1:].searchsorted(knots, "right") for each in (starts, tail.knots))
        thin_from = np.maximum(self.until, starts)
        until = thin_from[thin_from < np.append(starts[1:], np.inf)][:1, None]

        def doubts() -> Floats:
            return tail.doubts(self.z, self.until)[:, None, spell, piece]

        rates = tail.rates(self.ratios)[:, None, spell, piece]
        return Continuation(knots, rates, doubts, until, until)
