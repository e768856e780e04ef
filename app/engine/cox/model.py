"""A fitted Cox model: an effect for each feature's value, and a baseline hazard."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..base.errors import require
from ..data.features import Feature
from ..data.outcomes import FOLDS
from .spline_basis import SplineBasis

LARGEST = 1e100  # of the effects and the baseline
_CELLS_AT_ONCE = 50_000
_MOST_LOG_RISK = 50


@dataclass(frozen=True)
class Cox:
    basis: SplineBasis
    effects: Floats  # [fit, slot] from all rows, and then without each fold
    hazard: Floats  # [bin] the baseline CHF: 0, and then its value at each training event time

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

    def survival(self, log_risk: Floats, bins: Ints, since: Ints | None = None) -> Floats:
        """[row, each of the bins] given no event up to the bin `since` [row]."""
        rise = self.hazard[bins] - (0 if since is None else self.hazard[since, None])
        curves: Floats = np.exp(-relative(log_risk)[:, None] * np.maximum(rise, 0))
        return curves

    def risk(self, log_risk: Floats) -> Floats:
        """The CHF summed over the event times."""
        risk: Floats = relative(log_risk) * self._summed_hazard
        return risk

    @cached_property
    def _summed_hazard(self) -> float:
        return float(self.hazard.sum())

    def packed(self) -> Floats:
        """docs/formats.md has the layout."""
        knots = self.basis.knots
        return np.concatenate(([knots.shape[1]], knots.ravel(), self.effects.ravel(), self.hazard))

    @classmethod
    def unpack(cls, values: Floats, features: Sequence[Feature], n_times: int) -> "Cox":
        """Fully checked."""
        wrong = "The Cox model's arrays have wrong lengths or values."
        require(len(values) and np.isfinite(values).all() and values[0] in range(2, 256), wrong)
        n_knots, count = int(values[0]), sum(each.kind == "numeric" for each in features)
        knots, rest = np.split(values[1:], [count * n_knots])
        require(len(knots) == count * n_knots, wrong)
        basis = SplineBasis(features, knots.reshape(count, n_knots))
        effects, hazard = np.split(rest, [(1 + FOLDS) * basis.count])
        require(len(hazard) == n_times + 1 and hazard[0] == 0, wrong)
        require(np.abs(rest).max() < LARGEST and (np.diff(hazard) >= 0).all(), wrong)
        require((basis.knots[:, 1:] >= basis.knots[:, :-1]).all(), wrong)
        return cls(basis, effects.reshape(1 + FOLDS, -1), hazard)


def relative(log_risk: Floats) -> Floats:
    """The hazard over the baseline's. It is always finite."""
    ratio: Floats = np.exp(np.minimum(log_risk, _MOST_LOG_RISK))
    return ratio
