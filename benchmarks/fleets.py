"""A simulated fleet that is inspected, with delayed entry and competing causes, and its truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from app.engine import Forest, SurvivalData
from app.engine.arrays import Floats

TIMES = np.array([3, 6, 9, 12, 18.0])
_SCALES, _SHAPES = np.array([[16.0], [25.0]]), np.array([[2.5], [0.9]])


@dataclass(frozen=True)
class Fleet:
    """Units fail by `wear`, which comes late and follows `x0`, or by a `shock`, which follows `x1`.

    They are inspected at a fixed gap from their entry: a long one if they are `remote`, which has
    no effect. With entry, two thirds come under inspection at an age of up to 15, if they reach it.
    """

    has_entry: bool = False
    has_causes: bool = False
    gaps: tuple[float, float] = (2.0, 8.0)
    watched: float = 24.0  # from a unit's entry
    entry_step: float = 1e-3  # to which ages at entry are rounded
    factors: tuple[float, float] = (1.0, 1.0)  # of each cause's hazard

    def sample(self, rows: int, seed: int) -> tuple[SurvivalData, SurvivalData]:
        """The same units with their exact times, and as the inspections found them."""
        rng = np.random.default_rng(seed)
        x = _features(3 * rows, rng)
        lives = _SCALES * (rng.exponential(size=(2, len(x))) / self._ratios(x)) ** (1 / _SHAPES)
        entry = rng.uniform(-7.5, 15, len(x)).clip(0) * self.has_entry
        entry = (entry / self.entry_step).round() * self.entry_step
        seen = np.flatnonzero(lives.min(axis=0) > entry)[:rows]
        x, lives, entry = x[seen], lives[:, seen], entry[seen]
        life, end, gap = lives.min(axis=0), entry + self.watched, np.take(self.gaps, x[:, 3] > 0)
        passed = np.floor((life - entry) / gap)
        event = (life <= end) * (1 + lives.argmin(axis=0) * self.has_causes)
        roles: dict[str, Any] = {"entry": entry} if self.has_entry else {}
        roles["causes"] = ("wear", "shock") if self.has_causes else ()
        columns = dict(zip(("x0", "x1", "x2", "remote"), x.T, strict=True))
        lower, upper = entry + passed * gap, np.minimum(entry + (passed + 1) * gap, end)
        return (
            SurvivalData.from_columns(columns, np.minimum(life, end), event, **roles),
            SurvivalData.from_columns(columns, upper, event, time_lower=lower, **roles),
        )

    def incidences(self, x: Floats, times: Floats) -> Floats:
        """[cause, row, time] the true ones."""
        grid = np.union1d(np.linspace(0, times.max(), 600), times)
        rises = self._ratios(x)[..., None] * np.diff((grid / _SCALES) ** _SHAPES)[:, None]
        total = rises.sum(axis=0)
        falls = np.exp(total - total.cumsum(axis=1)) * -np.expm1(-total)
        found: Floats = (falls * rises / total).cumsum(axis=2)[..., grid.searchsorted(times) - 1]
        return found

    def error(self, forest: Forest) -> float:
        """The mean size of the error in new units' incidences, or without causes in survival."""
        x = _features(500, np.random.default_rng(99))
        found, true = forest.predict(x, TIMES), self.incidences(x, TIMES)
        if self.has_causes:
            return float(np.abs([each.incidence for each in found.causes] - true).mean())
        return float(np.abs(1 - true.sum(axis=0) - found.survival).mean())

    def _ratios(self, x: Floats) -> Floats:
        """[cause, row]"""
        ratios: Floats = np.exp([[0.7], [0.5]] * x.T[:2]) * np.array(self.factors)[:, None]
        return ratios


def _features(rows: int, rng: np.random.Generator) -> Floats:
    return np.column_stack((rng.normal(size=(rows, 3)), rng.integers(2, size=rows)))
