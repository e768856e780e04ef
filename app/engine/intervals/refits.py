"""Both members, refitted on pairs of complementary halves, as hazards over a few spans of time."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ..base.arrays import Floats, slices
from ..base.caching import cached
from ..base.errors import require
from ..base.read_only import ReadOnly
from ..cox.model import LARGEST, relative
from ..cox.spline_basis import SplineBasis
from ..cox.strata import places
from ..data.features import Feature
from ..model.layers import Basics, Layer
from ..model.model import Model
from ..model.state import State, typed
from ..outcomes.life_table import LifeTable
from ..trees.flat import Trees
from ..trees.routing import Router
from ..trees.stored import bare_state, bare_trees

N_REFITS = 10  # the even and the next odd one are a pair

_CELLS_AT_ONCE = 200_000
_WRONG = "The refits for the intervals are wrong."


@dataclass(frozen=True)
class CoxRefits(ReadOnly):
    """Of one cause."""

    effects: Floats  # [slot, refit]
    rates: Floats  # [1 + stratum, refit, span] at log risk 0
    values: Floats  # [stratum]
    feature: int  # whose values make the strata

    def state(self) -> State:
        arrays = {"effects": self.effects, "rates": self.rates, "values": self.values}
        return State("cox", {"feature": self.feature}, arrays)

    @classmethod
    def restore(cls, state: State, basis: SplineBasis, n_spans: int) -> "CoxRefits":
        effects, rates, values = (
            state.arrays[k].astype(float) for k in ("effects", "rates", "values")
        )
        feature = typed(state.values["feature"], int)
        require(0 <= feature < len(basis.features) and values.ndim == 1, _WRONG)
        require(
            effects.shape == (basis.count, N_REFITS) and (np.abs(effects) < LARGEST).all(), _WRONG
        )
        require(rates.shape == (1 + len(values), N_REFITS, n_spans) and _are_rates(rates), _WRONG)
        return cls(effects, rates, values, feature)


@dataclass(frozen=True)
class Refits(Layer, ReadOnly):
    """It changes no curve. A rate is a hazard, summed over one span of time."""

    kind = "refits"

    ends: Floats  # [span] rising event times, of which the last is the last of all
    pooled: Floats  # [bin] the training rows' CHF, by which a part of a span is measured
    least_risk: Floats  # [span] about that of one event among those at risk
    n_events: Floats  # [target] effective
    best_weights: Floats  # [target] of the forest in a blend, whether or not the model is one
    leaf_rates: Floats  # [leaf, cause, span] float32
    trees: Trees  # equally many for each refit, with bare leaves
    basis: SplineBasis
    cox: tuple[CoxRefits, ...]  # [cause]

    def wrap(self, inner: Model, basics: Basics) -> Model:
        return inner

    @cached
    def _router(self) -> Router:
        return Router(self.trees)

    def rates(self, x: Floats) -> Floats:
        """[member, row, refit, cause, span] of the forest and of the Cox model."""
        shape = (len(x), N_REFITS, len(self.cox), len(self.ends))
        found, size = np.empty((2, *shape)), len(self.trees) // N_REFITS
        cells = max(len(self.trees) * shape[2] * shape[3], x.shape[1] * N_REFITS)
        leaves = self._router.leaves_of(x).reshape(len(x), N_REFITS, size).transpose(2, 0, 1)
        for some in slices(len(x), _CELLS_AT_ONCE // cells):
            found[0, some] = self.leaf_rates.take(leaves[:, some], axis=0).sum(axis=0) / size
            (slot, share), labels = self.basis.between(x[some]), self.basis.of_labels(x[some])
            for k, cox in enumerate(self.cox):
                low, high = (
                    cox.effects.take(each, axis=0, mode="clip") for each in (slot, slot + 1)
                )
                log_risk = (low + share[..., None] * (high - low)).sum(axis=1)
                log_risk += cox.effects.take(labels, axis=0).sum(axis=1)
                strata = places(cox.values, x[some, cox.feature]) if len(cox.values) else [0]
                found[1, some, :, k] = relative(log_risk)[..., None] * cox.rates[strata]
        return found

    def state(self) -> State:
        arrays = {each.name: getattr(self, each.name) for each in fields(self)[:6]}
        children = (bare_state(self.trees), *(each.state() for each in self.cox))
        return State(
            self.kind,
            {},
            arrays | {"knots": self.basis.knots},
            children,
        )

    @classmethod
    def restore(cls, state: State, features: Sequence[Feature], table: LifeTable) -> Self:
        names, n_causes = [each.name for each in fields(cls)[:6]], table.n_causes or 1
        require(state.arrays.keys() == {*names, "knots"}, _WRONG)
        require(len(state.children) == 1 + n_causes, _WRONG)
        ends, pooled, least, n_events, weights, rates = (state.arrays[name] for name in names)
        trees = bare_trees(state.children[0], features)
        require(ends.ndim == 1 and 0 < len(ends) < 100 and np.isin(ends, table.times).all(), _WRONG)
        require((np.diff(ends) > 0).all() and len(trees) % N_REFITS == 0, _WRONG)
        require(pooled.shape == (len(table.grid),) and (np.diff(pooled) > 0).all(), _WRONG)
        require(least.shape == ends.shape and ((least > 0) & (least < 0.5)).all(), _WRONG)
        require(
            n_events.shape == weights.shape == (1 + table.n_causes,) and weights.max() <= 1, _WRONG
        )
        require(rates.shape == (len(trees.leaves.n_rows), n_causes, len(ends)), _WRONG)
        require(all(map(_are_rates, (pooled, weights, n_events, rates))) and n_events.all(), _WRONG)
        basis = SplineBasis.checked(features, state.arrays["knots"])
        cox = tuple(CoxRefits.restore(each, basis, len(ends)) for each in state.children[1:])
        return cls(ends, pooled, least, n_events, weights, rates, trees, basis, cox)


def _are_rates(values: Floats) -> bool:
    return bool(values.dtype.kind == "f" and ((values >= 0) & (values < 1e30)).all())
