"""Refitting both members on pairs of complementary halves, for intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints, effective_size, quantiles, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..cox.by_cause import OfCause
from ..cox.model import relative
from ..cox.spline_basis import SplineBasis
from ..data.params import Params
from ..forest.forest import Forest
from ..growth.blocks import grow_block
from ..growth.growing import block_sizes, prepared
from ..intervals.refits import N_REFITS, CoxRefits, Refits
from ..outcomes.density import Density
from ..outcomes.life_table import LifeTable
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import every_target
from ..splitting.coding import Coded
from ..trees.flat import Trees
from ..trees.routing import Router

REFIT_TREES = 400  # over all refits, unless each would then have more than the forest

_SHARES = np.append(np.arange(1, 15) / 15, [0.97, 1])  # of the events, by the end of each span
_LEAST_UNITS = 10
_PRIOR_ROWS, _PRIOR_EVENTS = 1.0, 0.5


@dataclass(frozen=True)
class _Spans:
    """The rows' events and exposure, on a clock that runs by the pooled hazard."""

    outcomes: Outcomes
    line: LifeTable
    ends: Floats
    pooled: Floats  # [bin]

    @classmethod
    def of(cls, outcomes: Outcomes) -> "_Spans":
        line = outcomes.life_table
        ends = np.union1d(quantiles(line.times, _SHARES, line.events), line.times[-1:])
        return cls(outcomes, line, ends, np.append(0, np.cumsum(line.events / line.at_risk)))

    def of_halves(
        self, seen: Outcomes, halves: Bools, cox: Sequence[OfCause], x: Floats
    ) -> list["_Spans"]:
        """Each half places its events within their intervals by its own estimate."""
        if seen.lower is None:
            return [self] * len(halves)
        scores = np.reshape([each.cox.log_risk(x, seen.folds) for each in cox], (len(cox), len(x)))
        positions = Density.of(seen, scores).positions(seen, self.outcomes.time)[:, None]
        densities = (Density.of(replace(seen, weight=seen.weight * k), scores) for k in halves)
        times = (each.placed(seen, positions)[:, 0] for each in densities)
        return [replace(self, outcomes=replace(self.outcomes, time=each)) for each in times]

    def rates(self, place: Ints, size: int, rows: Ints, ratios: Floats | float = 1.0) -> Floats:
        """[size, cause, span] of the rows in each `place` [row], per unit of their `ratios`.

        Each place is joined by one row that follows the pooled hazard at the place's own level.
        """
        own, line, count = self.outcomes.take(rows), self.line, len(self.ends)
        weight, n_causes = own.weight / own.weight.mean(), own.n_causes or 1
        edges = self.pooled[np.append(0, line.passed(self.ends))]

        def exposure(times: Floats) -> Floats:
            """[size, span] the pooled hazard that the rows would meet up to these times."""
            reached = np.broadcast_to(self.pooled[line.passed(times)], place.shape)
            span = (edges.searchsorted(reached, "right") - 1).clip(max=count - 1)
            cell, of_rows = place * count + span, weight * ratios
            whole, part = (
                np.bincount(cell, each, size * count).reshape(size, count)
                for each in (of_rows, of_rows * (reached - edges[span]))
            )
            later = whole[:, ::-1].cumsum(axis=1)[:, ::-1] - whole
            met: Floats = later * np.diff(edges) + part
            return met

        cause = 0 if own.cause is None else own.cause.clip(0).astype(np.intp)
        cell = (place * n_causes + cause) * count + self.ends.searchsorted(own.time).clip(
            max=count - 1
        )
        seen = np.bincount(cell, weight * own.event, size * n_causes * count).reshape(
            size, -1, count
        )
        common = np.add.reduceat(line.hazards, np.append(0, line.passed(self.ends[:-1])), axis=1)
        at_risk = ((exposure(own.time) - exposure(own.entry.times)) / np.diff(edges)).clip(0)[
            :, None
        ]
        level = (seen.sum(2) + _PRIOR_EVENTS) / ((at_risk * common).sum(2) + _PRIOR_EVENTS)
        found: Floats = (seen + _PRIOR_ROWS * level[..., None] * common) / (at_risk + _PRIOR_ROWS)
        return found


def refitted(
    forest: Forest,
    coded: Coded,
    seen: Outcomes,
    x: Floats,
    params: Params,
    cox: Sequence[OfCause],
    best_weights: Floats,
    runner: Runner,
) -> Refits:
    """`coded` and `x` are the training rows, and `seen` their outcomes with any intervals.

    Without `cox`, the second member is their pooled hazard.
    """
    outcomes = coded.outcomes
    halves, spans = _halves(outcomes, params.seed or 0), _Spans.of(outcomes)
    of_halves = spans.of_halves(seen, halves, cox, x)
    own = replace(params, n_trees=min(REFIT_TREES // N_REFITS, params.n_trees))
    with runner.share((prepared(coded, own), x, of_halves, halves, own)) as shared:
        sizes = block_sizes(own, coded.n_rows // 2, multiple=1)
        tasks = [
            Task((shared, refit, (1 + refit) * 10**6 + block, size), size)
            for refit in range(N_REFITS)
            for block, size in enumerate(sizes)
        ]
        trees, rates = zip(*runner.map("refitting", _grow, tasks), strict=True)
    n_numbers = sum(each.kind == "numeric" for each in forest.features)
    basis = cox[0].cox.basis if cox else SplineBasis(forest.features, np.zeros((n_numbers, 2)))
    line, targets = outcomes.life_table, every_target(outcomes.n_causes)
    cases = (np.bincount(outcomes.units[0], outcomes.weight * t.is_case(outcomes)) for t in targets)
    scale = effective_size(outcomes.weight) / outcomes.weight.sum()
    first = np.append(0, line.passed(spans.ends[:-1]))
    return Refits(
        ends=spans.ends,
        pooled=spans.pooled,
        least_risk=1 / (np.maximum.reduceat(line.at_risk, first) * scale + 2),
        best_weights=best_weights,
        n_events=np.array([effective_size(each) if each.any() else 1.0 for each in cases]),
        leaf_rates=np.concatenate(rates),
        trees=Trees.concatenate(trees),
        basis=basis,
        cox=tuple(
            _refit_cox(cox[k] if cox else None, k, basis, x, of_halves, halves)
            for k in range(outcomes.n_causes or 1)
        ),
    )


def _halves(outcomes: Outcomes, seed: int) -> Bools:
    """[refit, row] Groups and subjects stay whole, and each half gets half of those with events."""
    unit, count = outcomes.units
    has_event, rng = np.bincount(unit, outcomes.event)[:count] > 0, np.random.default_rng((seed, 7))
    require(
        count >= _LEAST_UNITS and has_event.sum() >= 2,
        f"intervals needs at least {_LEAST_UNITS} rows or groups, and events in two of them.",
    )
    halves = []
    for _ in range(N_REFITS // 2):
        side = np.full(count + 1, -1)
        side[np.lexsort((rng.random(count), has_event))] = np.arange(count) % 2
        halves += [(side[unit] == k) & (outcomes.weight > 0) for k in (0, 1)]
    return np.array(halves)


def _grow(
    shared: tuple[Coded, Floats, list[_Spans], Bools, Params], refit: int, number: int, count: int
) -> tuple[Trees, Floats]:
    coded, x, spans, halves, params = shared
    half = replace(coded.outcomes, weight=coded.outcomes.weight * halves[refit])
    trees = grow_block(replace(coded, outcomes=half), params, number, count).trees.bare()
    rows, first, rates = np.flatnonzero(halves[refit]), trees.bounds[:, 3], []
    leaves = Router(trees).leaves_of(x[rows])
    for some in slices(count, 200_000 // len(rows)):
        place, size = leaves[:, some] - first[some.start], first[some.stop] - first[some.start]
        found = spans[refit].rates(place.ravel().astype(np.intp), size, rows.repeat(place.shape[1]))
        rates.append(found.astype(np.float32))
    return trees, np.concatenate(rates)


def _refit_cox(
    own: OfCause | None,
    cause: int,
    basis: SplineBasis,
    x: Floats,
    spans: list[_Spans],
    halves: Bools,
) -> CoxRefits:
    effects = own.refits(halves) if own else np.zeros((N_REFITS, basis.count))
    strata, rates = own and own.cox.strata, []
    for refit, rows in enumerate(map(np.flatnonzero, halves)):
        parts = slices(len(rows), 50_000 // x.shape[1])
        terms = (basis.terms(x[rows[part]], effects[refit]).sum(axis=1) for part in parts)
        ratios = relative(np.concatenate(list(terms)))
        found = spans[refit].rates(np.zeros(len(rows), np.intp), 1, rows, ratios)
        if strata:
            by_stratum = spans[refit].rates(
                strata.of(x[rows]), 1 + len(strata.values), rows, ratios
            )
            found = np.concatenate((found, by_stratum[1:]))
        rates.append(found[:, cause])
    values, feature = (strata.values, strata.feature) if strata else (np.zeros(0), 0)
    return CoxRefits(np.ascontiguousarray(effects.T), np.stack(rates, axis=1), values, feature)
