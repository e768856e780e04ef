"""How far a prediction may lie from the truth, on the scale log(−log(1 − risk)) or log(count).

Sampling variance alone does not cover the truth, as both members are biased. So the variance has
three parts: how two halves of the rows differ, how the two members differ for this row, and an
allowance that all rows share. The last two grow with the weight that the rows would give the
forest, as that shows how much the Cox model misses. The constants minimise the interval score
(Gneiting and Raftery, 2007) on `TUNING` of `benchmarks/truths.py`, at a mean coverage of 95%.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..base.arrays import Floats
from ..base.caching import cached
from ..curves.readable import discounted
from ..outcomes.life_table import LifeTable
from .refits import Refits
from .scales import COUNT, RISK, Scale

_SAMPLING, _GAP = 1.0, 0.4
_ALWAYS, _MISFIT, _FEW_EVENTS = 0.17, 2.8, 5.7
_MARGIN = 0.001  # by which a refit's risk stays below 1


@dataclass(frozen=True)
class Spread:
    """Of one model. Targets are any event, and then each cause.

    The "risk" of events that repeat is their mean count.
    """

    refits: Refits
    table: LifeTable
    forest_weight: float
    slopes: Floats  # [target] by which calibration stretches the log hazards
    added: Floats  # [target] the variance of any recalibration
    repeats: bool = False  # whether the events of the first cause do

    def place(self, cause: int | None) -> int:
        """Among the targets. A model without causes has only the one."""
        return 1 + cause if self.table.n_causes and cause is not None else 0

    @cached
    def scales(self) -> list[Scale]:
        """[target]"""
        counted = self.place(0) if self.repeats else None
        return [COUNT if k == counted else RISK for k in range(len(self.slopes))]

    def risks_of(self, rates: Floats) -> Floats:
        """[..., target, span] the risks up to each span's end, from rates [..., cause, span]."""
        if not self.table.n_causes:
            return self.scales[0].value(rates.cumsum(axis=-1))
        ending = rates[..., self.repeats :, :].sum(axis=-2, keepdims=True)
        chf = ending.cumsum(axis=-1)
        exposure = np.exp(ending - chf) * discounted(np.ones(ending.shape), ending)
        return np.concatenate((RISK.value(chf), (rates * exposure).cumsum(axis=-1)), axis=-2)

    def watched(self, start: Floats, end: Floats | None = None) -> Floats:
        """[row, 1, 1, span] the share of each span's hazard that lies in (start, end] [row]."""
        pooled, bins = self.refits.pooled, self.table.passed
        edges = np.append(0, pooled[bins(self.refits.ends)])
        last = pooled[-1] if end is None else pooled[bins(end), None]
        shares: Floats = np.diff(edges.clip(pooled[bins(start), None], last)) / np.diff(edges)
        return shares[:, None, None]

    def deviations(self, rates: Floats, level: float) -> Floats:
        """[row, target, span] half of each interval, from rates as `Refits.rates` gives them."""
        return self.of_risks(self.risks_of(rates), level)

    def of_risks(self, risks: Floats, level: float, shared: float = 1.0) -> Floats:
        """From `risks_of`. A mean over rows has only a part of the `shared` allowance."""
        sampling, gap = self._parts(risks)
        best, count = self.refits.best_weights, self.refits.n_events
        common = (_ALWAYS + _MISFIT * best) / np.sqrt(count) + _FEW_EVENTS / count
        of_gap = _GAP * best + (self.forest_weight - best) ** 2
        variance = (
            _SAMPLING * sampling + of_gap[:, None] * gap + (shared * common + self.added)[:, None]
        )
        found: Floats = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variance)
        return found

    def _parts(self, risks: Floats) -> tuple[Floats, Floats]:
        """[row, target, span] the sampling variance, and the squared gap between the members."""
        least, weight = self.refits.least_risk, self.forest_weight
        served = self._link(weight * risks[0] + (1 - weight) * risks[1] + least)
        differences = served[:, ::2] - served[:, 1::2]
        sampling = (differences**2).mean(axis=1) * (self.slopes[:, None] ** 2 / 4)
        forest, cox = self._link(risks.mean(axis=2) + least)
        return sampling, (forest - cox) ** 2

    def _link(self, risks: Floats) -> Floats:
        """[..., target, span] each on its target's scale."""
        hazards = [own.hazard(risks[..., k, :], _MARGIN) for k, own in enumerate(self.scales)]
        linked: Floats = np.log(np.stack(hazards, axis=-2))
        return linked
