"""Whether the rows that share a key are one unit, read again and again.

In a landmark table a row's time is the life that remains after its reading. So a unit's rows have
different times and one status, and their times step evenly if the readings do.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, narrow
from ..data.rows import SurvivalData

_SLACK = 0.11  # of a step: months have 28 to 31 days
_LEAST_PAIRS, _MOST_PAIRS = 20, 200
_MOST_EXCEPTIONS = 0.05


def neighbours(key: Ints, time: Floats) -> tuple[Ints, Ints]:
    """[pair] rows that share a key, and follow each other in time."""
    order = np.lexsort((time, narrow(key - key.min(initial=0))))  # narrow numbers sort far faster
    is_pair = key[order[1:]] == key[order[:-1]]
    return order[:-1][is_pair], order[1:][is_pair]


@dataclass(frozen=True)
class Steps:
    """Counts of the pairs of `neighbours`."""

    pairs: int
    tied: int
    even: int  # those that are the usual step apart
    mixed: int  # those of an event and a censored row

    @classmethod
    def of(cls, key: Ints, time: Floats, event: Bools) -> "Steps":
        earlier, later = neighbours(key, time)
        step = time[later] - time[earlier]
        rising = np.sort(step[step > 0])
        usual = rising[(len(rising) - 1) // 2 : len(rising) // 2 + 1].mean() if len(rising) else 1
        is_even = np.abs(step - usual) <= _SLACK * usual
        is_mixed = event[earlier] != event[later]
        return cls(len(step), int((step == 0).sum()), int(is_even.sum()), int(is_mixed.sum()))


def is_series(key: Ints, time: Floats, event: Bools) -> bool:
    """Whether a key's times step evenly, or its rows share a status, far beyond chance."""
    seen = Steps.of(key, time, event)
    if seen.pairs < _LEAST_PAIRS or seen.tied > seen.pairs / 3:
        return False
    chance = Steps.of(np.random.default_rng(0).permutation(key), time, event)
    if chance.mixed >= _LEAST_PAIRS and seen.mixed <= _MOST_EXCEPTIONS * chance.mixed:
        return True
    uneven, uneven_by_chance = seen.pairs - seen.even, seen.pairs - chance.even
    return seen.even >= chance.even + _LEAST_PAIRS and uneven <= uneven_by_chance / 2.5


def is_landmark_table(data: SurvivalData) -> bool:
    """Clusters in which every row has the event cannot be told from one, and count as one."""
    if data.group is None or data.entry is not None:
        return False
    group, time, event = (each[data.is_original] for each in (data.group, data.time, data.event))
    steps = Steps.of(group, time, event)
    n_rarer = min(event.sum(), (~event).sum())
    if steps.tied < _MOST_EXCEPTIONS * steps.pairs and steps.mixed <= _MOST_EXCEPTIONS * n_rarer:
        return True
    # A horizon censors all of a unit's early readings at one time. The later ones still step
    # evenly, or have a clock such as the unit's age, which rises as their time falls.
    rows = np.flatnonzero(data.is_original)[time < time.max()]
    group, time = data.group[rows], data.time[rows]
    steps = Steps.of(group, time, data.event[rows])
    if steps.pairs < _LEAST_PAIRS or steps.tied > _MOST_EXCEPTIONS * steps.pairs:
        return False
    first, second = (rows[each[:_MOST_PAIRS]] for each in neighbours(group, time))
    with np.errstate(all="ignore"):
        pace = (data.x[first] - data.x[second]) / (data.time[second] - data.time[first])[:, None]
        usual = np.sort(pace, axis=0)[len(pace) // 2]
        is_steady = (np.abs(pace - usual) < _SLACK * usual).mean(axis=0)
    return bool(max(steps.even / steps.pairs, is_steady.max()) > 1 - 2 * _MOST_EXCEPTIONS)


def first_readings(unit: Ints, time: Floats) -> Ints:
    """The row of each unit of a landmark table that has the most time left."""
    return np.setdiff1d(np.arange(len(unit)), neighbours(unit, time)[0])
