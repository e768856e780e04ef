"""What became of some rows, and how the study came by them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from .life_table import Timeline


@dataclass(frozen=True)
class Outcomes:
    """Arrays are [row]. A row of weight 0 counts nowhere."""

    time: Floats
    event: Bools
    weight: Floats  # at most 1, so that no result depends on their scale
    group: Ints | None = None  # rows that share a number are drawn together

    @cached_property
    def is_weighted(self) -> bool:
        return bool((self.weight != 1).any())

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self.time, self.event, self.weight if self.is_weighted else None)

    @cached_property
    def units(self) -> tuple[Ints, int]:
        """Each row's unit of drawing, and their count. A unit without weight gets that count."""
        group = np.arange(len(self.time)) if self.group is None else self.group
        has_weight = np.bincount(group, self.weight) > 0
        count = int(has_weight.sum())
        return np.where(has_weight, np.cumsum(has_weight) - 1, count).take(group), count

    def take(self, rows: Ints | Bools) -> "Outcomes":
        group = None if self.group is None else self.group[rows]
        return Outcomes(self.time[rows], self.event[rows], self.weight[rows], group)

    def per_row(self, drawn: Ints) -> Ints:
        """[draw, row] how often each row comes, if each draw takes the units [draw, turn]."""
        unit, count = self.units
        cells = drawn + (count + 1) * np.arange(len(drawn))[:, None]
        copies = np.bincount(cells.ravel(), minlength=len(drawn) * (count + 1))
        return copies.reshape(len(drawn), -1).take(unit, axis=1)

    def bootstrap(self, n_draws: int, rng: np.random.Generator) -> Ints:
        """[draw, row] how often each row comes in resamples of the units."""
        count = self.units[1]
        return self.per_row(rng.integers(count, size=(n_draws, count)))
