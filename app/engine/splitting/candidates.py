"""Trials, each one variable tried in one node, and the candidate splits that they yield."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..base.arrays import Bools, Floats, Ints, slices
from .coding import Coded
from .criterion import NOT_ALLOWED
from .kernel import Tiles

CELLS_SCORED_AT_ONCE = 1_800_000  # position x candidate x tile: bounds memory, and suits the cache


class Family(IntEnum):
    """Trials that one kind of search serves."""

    ONLY_SPLIT = 1
    RANDOM_CUTS = 2
    EVERY_CUT = 3
    RANDOM_SUBSETS = 4
    EVERY_SUBSET = 5
    SUBSETS_ALONG_EVENTS = 6
    SUBSETS_OF_THREE = 7
    SUBSETS_OF_FOUR = 8


@dataclass(frozen=True)
class Trials:
    """In `tiles`, each trial stands as a node of its own."""

    data: Coded
    tiles: Tiles
    codes: Ints  # [position, tile] of the trial's variable
    node: Ints  # [trial]
    feature: Ints  # [trial]
    turn: Ints  # [trial] how many variables its node drew before it
    lowest: Ints  # [trial] code
    highest: Ints  # [trial] code; above the lowest, except at times for random cuts


@dataclass(frozen=True)
class Candidates:
    left: Bools  # [position, candidate, tile]
    score: Floats  # [candidate, trial]
    guided: bool = False


def score_in_rounds(
    tiles: Tiles, count: Ints, sides: Callable[[Ints], Bools], most: int = 64
) -> Iterator[Candidates]:
    """Score `count[trial]` candidates. `sides` builds those of the given numbers, `most` a call."""
    total = int(count.max())
    rounds = -(-total // min(most, max(1, CELLS_SCORED_AT_ONCE // tiles.n_cells)))
    fewest = count.min()
    for part in slices(total, -(-total // rounds)):
        numbers = np.arange(part.start, part.stop)
        left = sides(numbers)
        score = tiles.score(left)
        if part.stop > fewest:
            score[numbers[:, None] >= count] = NOT_ALLOWED
        yield Candidates(left, score)


def jitter(score: Floats, chance: Floats) -> Floats:
    """Scores raised by a random hair, wider than float32's rounding, that breaks their ties."""
    raised: Floats = score * 1e-5
    raised += 1e-9
    raised *= chance
    raised += score
    return raised
