"""The rows of a subject whose features change."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints

_ROUNDING = 1.5e-8  # as in R's survival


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


def touching(subject: Ints, entry: Floats, time: Floats) -> Floats:
    """The entries, with those that overlap the spell before only by rounding moved to its end."""
    order, moved = np.lexsort((time, entry, subject)), entry.copy()
    earlier, later = order[:-1], order[1:]
    overlap = time[earlier] - entry[later]
    is_slight = (subject[earlier] == subject[later]) & (overlap > 0) & (time[earlier] < time[later])
    is_slight &= overlap < _ROUNDING * time[earlier]
    moved[later[is_slight]] = time[earlier[is_slight]]
    return moved
