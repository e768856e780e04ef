"""A fitted Cox model: an effect for each feature's value, and a baseline hazard."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..base.caching import cached
from ..base.errors import require
from ..base.read_only import ReadOnly
from ..data.features import Feature
from ..model.state import State
from ..outcomes.outcomes import FOLDS
from .spline_basis import SplineBasis
from .strata import Strata

LARGEST = 1e100  # of the effects and the baseline
_CELLS_AT_ONCE = 50_000
_MOST_LOG_RISK = 50


@dataclass(frozen=True)
class Cox(ReadOnly):
    basis: SplineBasis
    effects: Floats  # [fit, slot] from all rows, and then without each fold
    hazard: Floats  # [bin] the baseline CHF: 0, and then its value at each training event time
    strata: Strata | None = None  # whose rows have baselines of their own

    def parts(self, x: Floats) -> list[slice]:
        return slices(len(x), _CELLS_AT_ONCE // x.shape[1])

    def terms(self, x: Floats, fold: Ints | None = None) -> Iterator[tuple[slice, Floats]]:
        """[row, each of `basis.features`] With `fold` [row], from the fit that left it out."""
        for rows in self.parts(x):
            fit = None if fold is None else 1 + fold[rows]
            yield rows, self.basis.terms(x[rows], self.effects, fit)

    def log_risk(self, x: Floats, fold: Ints | None = None) -> Floats:
        total = np.empty(len(x))
        for rows, terms in self.terms(x, fold):
            total[rows] = terms.sum(axis=1)
        return total

    def strata_of(self, x: Floats) -> Ints:
        """[row] its place in `hazards`."""
        return self.strata.of(x) if self.strata else np.zeros(len(x), np.intp)

    def risk(self, log_risk: Floats, strata: Ints) -> Floats:
        """The CHF summed over the event times."""
        risk: Floats = relative(log_risk) * self.summed_hazards.take(strata)
        return risk

    @cached
    def hazards(self) -> Floats:
        """[1 + stratum, bin]"""
        return np.vstack((self.hazard, self.strata.hazards)) if self.strata else self.hazard[None]

    @cached
    def summed_hazards(self) -> Floats:
        summed: Floats = np.maximum(self.hazards.sum(axis=1), 1e-300)
        return summed

    def on_bins(self, bins: Ints) -> "Cox":
        """For a finer grid, whose bins are these of its own."""
        strata = self.strata and replace(
            self.strata, hazards=self.strata.hazards.take(bins, axis=1)
        )
        return replace(self, hazard=self.hazard[bins], strata=strata)

    def state(self) -> State:
        arrays = {"knots": self.basis.knots, "effects": self.effects, "hazard": self.hazard}
        return State("cox", {}, arrays, (self.strata.state(),) if self.strata else ())

    @classmethod
    def restore(cls, state: State, features: Sequence[Feature], n_times: int) -> "Cox":
        """Fully checked."""
        wrong = "The Cox model's arrays have wrong lengths or values."
        require(state.arrays.keys() == {"knots", "effects", "hazard"}, wrong)
        require(
            all(a.dtype == float and np.isfinite(a).all() for a in state.arrays.values()), wrong
        )
        knots, effects, hazard = (state.arrays[name] for name in ("knots", "effects", "hazard"))
        basis = SplineBasis.checked(features, knots)
        require(effects.shape == (1 + FOLDS, basis.count) and hazard.shape == (n_times + 1,), wrong)
        require(state.kind == "cox" and len(state.children) <= 1, "The blend needs a newer rsf.")
        strata = [Strata.restore(each, len(features), len(hazard)) for each in state.children]
        cox = cls(basis, effects, hazard, *strata)
        require((cox.hazards[:, 0] == 0).all() and (np.diff(cox.hazards) >= 0).all(), wrong)
        require(max(np.abs(effects).max(), cox.hazards.max()) < LARGEST, wrong)
        return cox


def relative(log_risk: Floats) -> Floats:
    """The hazard over the baseline's. It is always finite."""
    ratio: Floats = np.exp(np.minimum(log_risk, _MOST_LOG_RISK))
    return ratio
