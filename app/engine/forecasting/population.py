"""The subjects of a forecast."""

from dataclasses import dataclass

from ..base.arrays import Floats, Ints


@dataclass(frozen=True)
class Population:
    """All of them, or a batch. Arrays are [row]."""

    x: Floats  # [row, feature] as a prediction takes them
    elapsed: Floats
    count: Floats  # of the subjects that it stands for
    value: Floats | None  # of each of those
    subgroup: Ints  # from 0

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: slice) -> "Population":
        value = None if self.value is None else self.value[rows]
        return Population(
            self.x[rows], self.elapsed[rows], self.count[rows], value, self.subgroup[rows]
        )
