"""The basis of the Cox model: a linear spline for each number, and indicators for each factor.

A number lies between two knots, and its effect is read off the line between theirs. A slot is the
place of one coefficient. The slots of the numbers come first: each has one per knot, and one for a
missing value. Then each factor has one for a missing value, one for an unseen label, and one per
label.
"""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Floats, Ints, starts
from ..base.errors import require
from ..data.features import Feature


class SplineBasis:
    def __init__(self, features: Sequence[Feature], knots: Floats) -> None:
        """`knots` is [number, knot]. They never fall, and equal ones have equal effects."""
        is_factor = np.array([feature.kind == "factor" for feature in features])
        self.knots, (count, n_knots) = knots.view(), knots.shape
        self.knots.flags.writeable = False
        self.numbers, self.factors = np.flatnonzero(~is_factor), np.flatnonzero(is_factor)
        self.features = np.append(self.numbers, self.factors)  # in the order of their slots
        n_labels = [len(features[j].labels or ()) for j in self.factors.tolist()]
        self.sizes = np.array([n_knots + 1] * count + [2 + each for each in n_labels])
        self.first = starts(self.sizes)
        self.count, self.of_numbers = int(self.sizes.sum()), count * (n_knots + 1)
        self._by_knot = np.ascontiguousarray(knots.T)
        halves = np.pad(knots / 2, ((0, 0), (0, 1)), "edge")  # whose gaps cannot overflow
        gaps = np.diff(halves, append=halves[:, -1:])
        self._left, self._gap = halves.ravel(), np.where(gaps > 0, gaps, np.inf).ravel()

    @classmethod
    def checked(cls, features: Sequence[Feature], knots: Floats) -> "SplineBasis":
        """From knots that may come from any file."""
        wrong = "The Cox model's arrays have wrong lengths or values."
        count = sum(each.kind == "numeric" for each in features)
        require(knots.ndim == 2 and len(knots) == count and 2 <= knots.shape[1] < 256, wrong)
        require(knots.dtype == float and np.isfinite(knots).all(), wrong)
        require((knots[:, 1:] >= knots[:, :-1]).all(), wrong)
        return cls(features, knots)

    def between(self, x: Floats) -> tuple[Ints, Floats]:
        """[row, number] its slot, and how far it lies towards the next one."""
        knots, values = self._by_knot, x.take(self.numbers, axis=1)
        np.minimum(np.maximum(values, knots[0], out=values), knots[-1], out=values)
        passed = (values >= knots[1:-1, None]).sum(axis=0, dtype=np.uint8)
        is_missing = np.isnan(values)
        passed[is_missing] = len(knots)
        slot = passed + self.first[: len(self.numbers)]
        share = (values / 2 - self._left.take(slot)) / self._gap.take(slot)
        share[is_missing] = 0
        return slot, share

    def of_labels(self, x: Floats) -> Ints:
        """[row, factor]"""
        codes = np.fmax(x.take(self.factors, axis=1) + 2, 0)
        slots: Ints = codes.astype(np.intp) + self.first[len(self.numbers) :]
        return slots

    def terms(self, x: Floats, effects: Floats, fit: Ints | None = None) -> Floats:
        """[row, each of `features`] from `effects` [fit, slot]: those of each row's fit, or 0."""
        slot, share = self.between(x)
        labels = self.of_labels(x)
        if fit is not None:
            slot, labels = (each + self.count * fit[:, None] for each in (slot, labels))
        low = effects.take(slot)
        numbers = low + share * (effects.take(slot + 1, mode="clip") - low)
        return np.concatenate((numbers, effects.take(labels)), axis=1)
