"""What a model keeps of its training rows' distribution: bins and shares, and no row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..base.arrays import Floats
from ..base.errors import require
from ..base.read_only import ReadOnly
from ..data.features import Feature
from ..model.state import State, typed
from .bins import N_BINS, N_MARKS, UNSEEN_BIN

_WRONG = "The reference for drift has wrong lengths or values."
_MOST_SUBJECTS = 1e12
_ARRAYS = ("marks", "shares", "lone", "design_effects")


@dataclass(frozen=True)
class RiskReference(ReadOnly):
    """The distribution of the out-of-bag risks."""

    edges: Floats  # [mark]
    shares: Floats  # [bin]
    mean: float
    deviation: float
    n_subjects: float
    tree_share: float  # of the trees that left a row out

    def state(self) -> State:
        values = {name: getattr(self, name) for name in _RISK_VALUES}
        return State("risk", values, {"edges": self.edges, "shares": self.shares})

    @classmethod
    def restore(cls, state: State) -> "RiskReference":
        values = {name: typed(state.values[name], float) for name in _RISK_VALUES}
        own = cls(state.arrays["edges"], state.arrays["shares"], **values)
        _check_bins(own.edges[None], own.shares[None], 1)
        require(state.kind == "risk" and 0 <= own.mean < 1e150 > own.deviation >= 0, _WRONG)
        require(0 < own.n_subjects < _MOST_SUBJECTS and 0 <= own.tree_share <= 1, _WRONG)
        return own


_RISK_VALUES = ("mean", "deviation", "n_subjects", "tree_share")


@dataclass(frozen=True)
class Reference(ReadOnly):
    kind: ClassVar[str] = "reference"

    marks: Floats  # [feature, mark] a number's edges, or the codes of a factor's common labels
    shares: Floats  # [feature, bin]
    lone: Floats  # [feature, bin] where the labels that count as unseen would otherwise be
    design_effects: Floats  # [feature] by which its shares vary more than a multinomial's
    n_subjects: float  # effective
    clustering: float  # the effective subjects, over what they would be if no rows were grouped
    risk: RiskReference | None = None

    def shares_beside(self, unseen: Floats) -> Floats:
        """[feature, bin] for new rows with these shares of unseen labels.

        Subjects of the training rows may come again, with their labels. So no more of the lone
        labels count as unseen than the new rows have.
        """
        expected, shares = self.shares[:, UNSEEN_BIN], self.shares.copy()
        shares[:, UNSEEN_BIN] = kept = np.minimum(expected, unseen)
        shares += self.lone * ((expected - kept) / expected.clip(1e-300))[:, None]
        return shares

    def as_grouped(self, n_subjects: float) -> float:
        """What rows without their groups are worth, if they are grouped as those of training."""
        return max(n_subjects * self.clustering, min(n_subjects, 1))

    def without_risk(self) -> "Reference":
        return replace(self, risk=None)

    def state(self) -> State:
        values = {"n_subjects": self.n_subjects, "clustering": self.clustering}
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return State(self.kind, values, arrays, (self.risk.state(),) if self.risk else ())

    @classmethod
    def restore(cls, state: State, features: Sequence[Feature]) -> "Reference":
        marks, shares, lone, effects = (state.arrays[name] for name in _ARRAYS)
        n_subjects, clustering = (
            typed(state.values[k], float) for k in ("n_subjects", "clustering")
        )
        _check_bins(marks, shares, len(features))
        require(lone.shape == shares.shape and lone.dtype == np.float64, _WRONG)
        require((lone >= 0).all() and np.allclose(lone.sum(axis=1), shares[:, UNSEEN_BIN]), _WRONG)
        require(effects.shape == (len(features),) and len(state.children) < 2, _WRONG)
        require(((effects >= 1) & (effects < _MOST_SUBJECTS)).all(), _WRONG)
        require(0 < n_subjects < _MOST_SUBJECTS and 0 < clustering <= 1, _WRONG)
        factors = [j for j, feature in enumerate(features) if feature.kind == "factor"]
        codes, n_labels = marks[factors], [len(features[j].labels or ()) for j in factors]
        is_code = (codes >= 0) & (codes < np.array(n_labels)[:, None]) & (codes == codes.round())
        require((is_code | (codes == np.inf)).all(), _WRONG)
        risk = RiskReference.restore(state.children[0]) if state.children else None
        return cls(marks, shares, lone, effects, n_subjects, clustering, risk)


def _check_bins(marks: Floats, shares: Floats, count: int) -> None:
    require(marks.shape == (count, N_MARKS) and shares.shape == (count, N_BINS), _WRONG)
    require(marks.dtype == shares.dtype == np.float64, _WRONG)
    require((marks[:, 1:] >= marks[:, :-1]).all() and ((shares >= 0) & (shares <= 1)).all(), _WRONG)
    require((np.abs(shares.sum(axis=1) - 1) < 1e-6).all(), _WRONG)
