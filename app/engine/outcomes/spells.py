"""The rows of a subject whose features change."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class SpellFaults:
    """Arrays are [row]. Each marks the later of two spells."""

    overlaps: Bools
    follows_event: Bools
    changes_group: Bools

    @classmethod
    def of(
        cls, subject: Ints, entry: Floats, time: Floats, event: Bools, group: Ints | None
    ) -> "SpellFaults":
        order = np.lexsort((time, entry, subject))
        is_same = subject[order[1:]] == subject[order[:-1]]
        earlier, later = order[:-1][is_same], order[1:][is_same]
        faults = np.zeros((3, len(subject)), bool)
        faults[0, later] = (entry[later] < time[earlier]) | (entry[later] == 0)
        faults[1, later] = event[earlier]
        faults[2, later] = group is not None and group[later] != group[earlier]
        return cls(*faults)
