"""A fitted tail: for each cause, a Weibull hazard times a power of the row's risk."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Self

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.caching import cached
from ..base.errors import require
from ..base.read_only import ReadOnly
from ..model.estimates import Estimates
from ..model.state import State, typed
from ..outcomes.life_table import LifeTable
from ..outcomes.target import competing_targets
from .continuation import Continuation

MOST_STRATA = 8
MOST_LOG_SHAPE, MOST_POWER = 3.0, 3.0

_ENDED = 0.15  # the share of a row's evidence that may have ended before the tail takes over
_PAST_ROUNDING = 1 + 2.0**-49  # an elapsed time plus a time may just miss the end of follow-up
_STEP, _PIECES = 0.025, 50  # in log time: so many pieces of this, and as many of five times it
# How far a tail may be off, as a standard deviation of its log hazard: anywhere, for each unit of
# log time past the study's follow-up, and past the row's own.
_MISFIT, _PAST_ALL, _PAST_OWN = 0.1, 0.4, 0.1


@dataclass(frozen=True)
class Tail(ReadOnly):
    """Times are shares of `end`, and hazards are per `end`. From the time 1 on, that of a cause is

        exp(level) time^(shape − 1) exp(power z + shift),

    where z is the row's centred log risk. Before then, `observed` replaces the first two factors.
    The values of one feature may each have a shift, as where one plan's leavers come later.
    """

    kind = "tail"

    end: float  # up to which enough rows were followed
    weight_scale: float  # the effective number of training events, over the sum of their weights
    edges: Floats  # [1 + span] from the first entry to 1
    coefficients: Floats  # [cause, 3] the level, the log of the shape, and the power
    covariance: Floats  # [cause, 3, 3]
    scales: Floats  # [cause, 4] what is added to a risk, and the least, centre and most of its log
    observed: Floats  # [cause, 1 + stratum, span] The first is for rows of no stratum.
    feature: Ints  # [cause]
    strata: Floats  # [cause, 2, stratum] its values, and their shifts. Unused ones are 0 and 0.
    repeats: bool  # whether the events of the first cause do

    @cached
    def _opens(self) -> Floats:
        """[piece] Within one the hazard is constant. They are shorter where it bends more."""
        bend = max(1.0, np.abs(np.expm1(self.coefficients[:, 1])).max() / 2)
        steps = np.repeat([_STEP, 5 * _STEP], _PIECES) / bend
        return np.concatenate(([0], self.edges[1:], np.exp(steps.cumsum())))

    @cached
    def knots(self) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum(self._opens * self.end, np.finfo(float).max)

    @cached
    def _baselines(self) -> Floats:
        """[cause, 1 + stratum, piece] per unit of time. A late one is its piece's mean."""
        edges = np.append(self._opens[len(self.edges) - 1 :], 1.1 * self._opens[-1])
        level, shape = np.exp(self.coefficients.T[:2, :, None])
        late = (level / shape * np.diff(edges**shape) / np.diff(edges))[:, None]
        both = np.concatenate((self.observed, late.repeat(1 + MOST_STRATA, axis=1)), axis=2)
        rates: Floats = both / self.end
        return rates

    def of(self, estimates: Estimates, x: Floats) -> "RowTails":
        footing = estimates.footing(competing_targets(len(self.scales)), _ENDED)
        z = centred(footing.risk / footing.seen, self.scales)
        is_in = x.T[self.feature, :, None] == self.strata[:, :1]
        stratum, shifts = (
            (1 + is_in.argmax(axis=2)) * is_in.any(axis=2),
            (is_in * self.strata[:, 1:]).sum(axis=2),
        )
        ratios = np.exp(self.coefficients[:, 2:] * z + shifts) * footing.factor
        until = np.minimum(footing.until, self.end) * _PAST_ROUNDING
        return RowTails(self, z, stratum, ratios, until)

    def typical(self, z: Floats) -> "RowTails":
        """Of rows with this `z` [cause, row] and no stratum, which are followed to the end."""
        ratios, until = np.exp(self.coefficients[:, 2:] * z), np.full(z.shape[1], self.end)
        return RowTails(self, z, np.zeros(z.shape, np.intp), ratios, until)

    def rates(self, stratum: Ints, ratios: Floats) -> Floats:
        """[cause, row, piece] for these strata and hazard ratios [cause, row]."""
        rates: Floats = (
            self._baselines[np.arange(len(stratum))[:, None], stratum] * ratios[..., None]
        )
        return rates

    def doubts(self, z: Floats, until: Floats) -> Floats:
        """[cause, row, piece] the standard deviation of the log of each rate."""
        middles, first = (
            np.append((self._opens[:-1] + self._opens[1:]) / 2, self._opens[-1]),
            self.edges[0],
        )
        log_time = np.log(np.maximum(middles, (1 + first) / 2))
        bend, z = (np.exp(self.coefficients[:, 1:2]) * log_time)[:, None], z[..., None]
        c = self.covariance[:, None, None]
        fitted = c[..., 0, 0] + bend * (2 * c[..., 0, 1] + bend * c[..., 1, 1])
        fitted = fitted + z * (2 * c[..., 0, 2] + z * c[..., 2, 2] + 2 * bend * c[..., 1, 2])
        past_all, past_own = (
            np.log(np.maximum((middles - first) / np.maximum(each - first, (1 - first) / 50), 1))
            for each in (1, until[:, None] / self.end)
        )
        misfit = _MISFIT + _PAST_ALL * past_all + _PAST_OWN * (past_own - past_all)
        doubts: Floats = np.sqrt(np.maximum(fitted, 0) + misfit**2)
        return doubts

    def state(self) -> State:
        arrays = {each.name: getattr(self, each.name) * 1.0 for each in fields(self)[2:-1]}
        return State(self.kind, {"end": self.end, "weight_scale": self.weight_scale}, arrays)

    @classmethod
    def restore(cls, state: State, table: LifeTable, n_features: int, repeats: bool) -> Self:
        """`state` may come from any file, so all of it is checked."""
        wrong, names = "The tail is wrong.", [each.name for each in fields(cls)[2:-1]]
        end, weight_scale = (typed(state.values[name], float) for name in ("end", "weight_scale"))
        require(state.arrays.keys() == set(names) and not state.children, wrong)
        require(0 < end <= table.last_time and 0 < weight_scale < np.inf, wrong)
        edges, *arrays = (state.arrays[name].astype(float) for name in names)
        require(edges.ndim == 1 and 1 < len(edges) < 500 and (np.diff(edges) > 0).all(), wrong)
        require(edges[0] >= 0 and abs(edges[-1] - 1) < 1e-5, wrong)
        shapes = [3], [3, 3], [4], [1 + MOST_STRATA, len(edges) - 1], list[int](), [2, MOST_STRATA]
        for array, shape in zip(arrays, shapes, strict=True):
            require(
                array.shape == (table.n_causes or 1, *shape) and np.isfinite(array).all(), wrong
            )
        coefficients, covariance, scales, observed, feature, strata = arrays
        (level, log_shape, power), (floor, least, centre, most) = coefficients.T, scales.T
        require((np.abs(level) < 100).all() and (np.abs(log_shape) <= MOST_LOG_SHAPE).all(), wrong)
        require(((power >= 0) & (power <= MOST_POWER) & (floor > 0)).all(), wrong)
        require(((least <= centre) & (centre <= most) & (most < least + 50)).all(), wrong)
        require(
            np.abs(covariance).max() < 1e6 and ((observed >= 0) & (observed < 1e40)).all(), wrong
        )
        require(
            np.isin(feature, range(n_features)).all() and np.abs(strata[:, 1]).max() < 30, wrong
        )
        checked = coefficients, covariance, scales, observed, feature.astype(np.intp), strata
        return cls(end, weight_scale, edges, *checked, repeats)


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
    stratum: Ints  # [cause, row]
    ratios: Floats  # [cause, row] of the hazards
    until: Floats  # [row] when the tail takes over

    def __getitem__(self, rows: slice) -> "RowTails":
        return RowTails(self.tail, *(getattr(self, k.name)[..., rows] for k in fields(self)[1:]))

    def after(self, since: Floats) -> Continuation:
        """For rows that have lasted until `since` [row or 1, 1]."""
        until, doubts = self.until[:, None], partial(self.tail.doubts, self.z, self.until)
        rates = self.tail.rates(self.stratum, self.ratios)
        return Continuation(
            self.tail.knots, rates, doubts, until, np.maximum(until, since), self.tail.repeats
        )

    @classmethod
    def joined(cls, parts: Sequence["RowTails"]) -> "RowTails":
        columns = ([getattr(part, k.name) for part in parts] for k in fields(cls)[1:])
        return cls(parts[0].tail, *(np.concatenate(each, axis=-1) for each in columns))

    def along(self, starts: Floats) -> Continuation:
        """For one subject, whose spells are the rows. They begin at `starts` [spell], rising."""
        tail, knots = self.tail, np.union1d(self.tail.knots, starts)
        spell, piece = (each[1:].searchsorted(knots, "right") for each in (starts, tail.knots))
        thin_from = np.maximum(self.until, starts)
        until = thin_from[thin_from < np.append(starts[1:], np.inf)][:1, None]

        def doubts() -> Floats:
            return tail.doubts(self.z, self.until)[:, None, spell, piece]

        rates = tail.rates(self.stratum, self.ratios)[:, None, spell, piece]
        return Continuation(knots, rates, doubts, until, until, tail.repeats)
