"""A simulated subscription business, with three years of sign-ups."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine import SurvivalData
from app.engine.arrays import Floats

TODAY = 1095

_DAYS = np.arange(1, 3651)
_CHFS = np.pad(
    np.cumsum([0.0008 + 0.0022 * np.exp(-_DAYS / 100), np.where(_DAYS % 365, 0.00008, 0.22)], 1),
    ((0, 0), (1, 0)),
)


@dataclass(frozen=True)
class Subscribers:
    """Monthly plans leave most in their first months, and annual plans almost only at a renewal."""

    columns: dict[str, Any]
    tenure: Floats  # the days from sign-up to today
    life: Floats  # uncensored

    @classmethod
    def draw(cls, count: int, rng: np.random.Generator) -> "Subscribers":
        columns = {f"x{k}": rng.normal(size=count) for k in range(4)}
        columns["annual"] = (rng.random(count) < 0.3) * 1.0
        spent = rng.exponential(size=count) / _ratio(columns)
        life = np.where(columns["annual"], *(each.searchsorted(spent) for each in _CHFS[::-1]))
        return cls(columns, TODAY - np.floor(TODAY * rng.random(count) ** 0.75), life * 1.0)

    def data(self) -> SurvivalData:
        time, event = np.minimum(self.life, self.tenure), self.life <= self.tenure
        return SurvivalData.from_columns(self.columns, time, event)

    def open(self) -> "Subscribers":
        rows = self.life > self.tenure
        columns = {name: each[rows] for name, each in self.columns.items()}
        return Subscribers(columns, self.tenure[rows], self.life[rows])

    def risk(self, days: int) -> Floats:
        """[row] the true chance to leave in so many days from today."""
        plan, now = self.columns["annual"].astype(int), self.tenure.astype(int)
        return -np.expm1((_CHFS[plan, now] - _CHFS[plan, now + days]) * _ratio(self.columns))


def _ratio(columns: dict[str, Any]) -> Floats:
    return np.exp(0.5 * columns["x0"] + 0.3 * columns["x1"])
