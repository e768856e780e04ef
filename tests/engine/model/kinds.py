"""Every kind of outcome and of model. `test_contract` runs each that is listed here."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from app.engine import Params, fit
from app.engine.base.errors import require
from app.engine.curves.hazards import Hazards
from app.engine.curves.product_limit import ProductLimit
from app.engine.model.layers import Wrapper
from app.engine.model.state import State, typed
from benchmarks.follow_up import repairs
from tests import samples

N_ROWS = 240


@dataclass(frozen=True)
class Frailty(Wrapper):
    """Multiplies every hazard by one factor. It is the example of docs/architecture.md."""

    kind = "frailty"

    factor: float

    def curves(self, inner):
        own = inner.hazards()
        total = own.discrete.sum(axis=0)
        scaled = 1 - np.maximum(1 - total, 0) ** self.factor
        discrete = own.discrete * (scaled / np.where(total > 0, total, 1))
        return ProductLimit(Hazards(own.grid, discrete, own.increments * self.factor))

    def state(self):
        return State(self.kind, {"factor": self.factor})

    @classmethod
    def restore(cls, state, features, table):
        factor = typed(state.values["factor"], float)
        require(0 < factor < 100, "The frailty is out of range.")
        return cls(factor)


def _weighted_groups():
    rng = np.random.default_rng(2)
    weight, group = rng.uniform(0.2, 3, N_ROWS), rng.integers(N_ROWS // 2, size=N_ROWS)
    return replace(samples.mixed(N_ROWS, 2), weight=weight, group=group)


def _renewals(causes):
    """One sex has most of its events at one time, so the Cox model gets strata."""
    data = samples.mixed(2 * N_ROWS, 7, missing=0.02)
    renews = data.x[:, [each.name for each in data.features].index("sex")] == 1
    data = replace(data, time=np.where(renews & data.event & (data.time < 12), 4, data.time))
    cause = data.event * (1 + (np.arange(2 * N_ROWS) % 3 == 0))
    return replace(data, causes=("a", "b"), cause=cause) if causes else data


def _inspected():
    data = samples.mixed(N_ROWS, 8)
    lower = data.time // 2 * 2
    return replace(data, time=lower + 2 * data.event, time_lower=lower)


OUTCOMES = {
    "plain": lambda: samples.mixed(N_ROWS, 1),
    "weights and groups": _weighted_groups,
    "causes": lambda: samples.staggered(N_ROWS, 3, entry=False),
    "entry": lambda: samples.staggered(N_ROWS, 4, causes=()),
    "causes and entry": lambda: samples.staggered(N_ROWS, 5),
    "renewals": lambda: _renewals(causes=False),
    "renewals and causes": lambda: _renewals(causes=True),
    "spells": lambda: samples.cut_in_two(samples.mixed(N_ROWS, 6), np.random.default_rng(6)),
    "inspections": _inspected,
}
# These give counts, and no survival.
RECURRENT = {
    "repairs": lambda: repairs(150, np.random.default_rng(9)),
    "repairs and scrapping": lambda: repairs(150, np.random.default_rng(9), 0.05),
}


def _as_it_is(forest):
    return forest


def _reweighted(forest):
    return forest.with_weights(np.arange(forest.n_trees) % 4)


def _wrapped(forest):
    return replace(forest, layers=(*forest.layers, Frailty(1.2)))


# Each is the parameters of a fit, and what is then done to its forest.
MODELS = {
    "forest": ({}, _as_it_is),
    "reweighted": ({}, _reweighted),
    "wrapped": ({}, _wrapped),
    "blend": ({"blend": "cox"}, _as_it_is),
    "reweighted blend": ({"blend": "cox"}, _reweighted),
    "wrapped blend": ({"blend": "cox"}, _wrapped),
    "Cox alone": ({"blend": "cox", "forest_weight": 0}, _as_it_is),
    "calibrated": ({"calibrate": True}, _as_it_is),
    "recommended": ({"blend": "cox", "calibrate": True, "intervals": True}, _as_it_is),
}

KINDS = [
    (model, outcome)
    for model in MODELS
    for outcome in OUTCOMES
    if "renewals" not in outcome or model in ("blend", "recommended")
]
COUNTING = [
    (model, outcome)
    for model in ("forest", "reweighted", "blend", "Cox alone", "calibrated", "recommended")
    for outcome in RECURRENT
]


@cache
def _fitted(outcome, **params):
    data = (OUTCOMES | RECURRENT)[outcome]()
    return data, fit(data, Params(n_trees=40, min_rows=12, seed=0, vimp=False, **params))


def made(model, outcome):
    """The training rows, the forest, and its in-bag masks."""
    params, change = MODELS[model]
    data, fitted = _fitted(outcome, **params)
    assert (fitted.forest.blend is not None) == ("blend" in params)
    assert "renewals" not in outcome or fitted.forest.blend.fits[0].strata
    return data, change(fitted.forest), fitted.in_bag
