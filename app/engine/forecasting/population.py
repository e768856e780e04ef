"""The subjects of a forecast."""

from dataclasses import dataclass

from ..base.arrays import Floats, Ints


@dataclass(frozen=True)
class Population:
    """All of them, or a batch. Arrays are [row]."""

    x: Floats  # [row, feature] as a prediction takes them
    elapsed: Floats | None  # None if all are new, and so at risk at the time 0 too
    count: Floats  # of the subjects that it stands for
    value: Floats | None  # of each of those
    subgroup: Ints  # from 0

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: slice) -> "Population":
        elapsed, value = (None if k is None else k[rows] for k in (self.elapsed, self.value))
        return Population(self.x[rows], elapsed, self.count[rows], value, self.subgroup[rows])
