"""A forest's curves and risks, averaged with those of a Cox model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.caching import cached
from ..base.errors import require
from ..cox.model import Cox, relative
from ..data.features import Feature
from ..trees.bags import Voters
from ..trees.flat import Trees
from ..trees.leaf_curves import Votes
from .curves import Curves, Hazards
from .estimators import Estimator
from .grids import Grid
from .predicting import Predictor, Walked


@dataclass(frozen=True)
class Blend:
    forest_weight: float
    cox: Cox

    def mix(self, of_forest: Floats, of_cox: Floats) -> Floats:
        return self.forest_weight * of_forest + (1 - self.forest_weight) * of_cox

    def packed(self) -> Floats:
        return np.append(self.forest_weight, self.cox.packed())

    @classmethod
    def unpack(cls, values: Floats, features: Sequence[Feature], n_times: int) -> "Blend":
        require(len(values) and 0 <= values[0] <= 1, "The forest's weight must be 0 to 1.")
        return cls(float(values[0]), Cox.unpack(values[1:], features, n_times))


@dataclass(frozen=True)
class BlendedCurves(Curves):
    blend: Blend
    forest: Curves
    relative: Floats  # [row, 1] the Cox model's hazard over its baseline
    baseline: Floats  # [bin] or [row, bin] its CHF

    @cached
    def survival(self) -> Floats:
        return self.blend.mix(self.forest.survival, np.exp(-self.relative * self.baseline))

    @property
    def is_whole(self) -> bool:
        return self.forest.is_whole

    def survival_at(self, bins: Ints) -> Floats:
        of_cox = np.exp(-self.relative * self.baseline.take(bins, axis=-1))
        return self.blend.mix(self.forest.survival_at(bins), of_cox)

    def chf(self, bins: Ints, cause: int | None = None) -> Floats:
        return self.blend.mix(
            self.forest.chf(bins), self.relative * self.baseline.take(bins, axis=-1)
        )

    def incidence(self, cause: int) -> Floats:
        return 1 - self.survival

    def hazards(self) -> Hazards:
        """Each model's chance counts by its share of the survivors."""
        own, rises = self.forest.hazards(), self.relative * np.diff(self.baseline, prepend=0)
        share = np.zeros(rises.shape)
        survivors = self.survival[:, :-1]
        of_forest = self.blend.forest_weight * self.forest.survival[:, :-1]
        np.divide(of_forest, survivors, out=share[:, 1:], where=survivors > 0)
        chances = share * own.chances - (1 - share) * np.expm1(-rises)
        return Hazards(chances, self.blend.mix(own.rises, rises))


class BlendedPredictor(Predictor):
    def __init__(self, trees: Trees, votes: Votes, estimator: Estimator, blend: Blend) -> None:
        super().__init__(trees, votes, estimator, ())
        self._blend = blend

    def _walk(self, x: Floats, voters: Voters | None, rows: slice) -> Walked:
        log_risk = self._blend.cox.log_risk(x[rows], None if voters is None else voters.fold[rows])
        return replace(super()._walk(x, voters, rows), log_risk=log_risk)

    def risk(self, walked: Walked, cause: int | None = None) -> Floats:
        assert walked.log_risk is not None
        return self._blend.mix(super().risk(walked), self._blend.cox.risk(walked.log_risk))

    def curves(self, walked: Walked, grid: Grid | None = None) -> Iterator[tuple[slice, Curves]]:
        assert walked.log_risk is not None
        ratio, first = relative(walked.log_risk)[:, None], walked.rows.start
        grid = grid or self.every_time
        for rows, curves in super().curves(walked, grid):
            own = slice(rows.start - first, rows.stop - first)
            baseline = self._blend.cox.hazard.take(grid.passed_by(own))
            yield rows, BlendedCurves(self._blend, curves, ratio[own], baseline)
