"""Categorical splits: a subset of the node's labels goes left (the paper's complementary pairs)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..base.arrays import Bools, Ints, spans, starts
from .candidates import Candidates, Trials, score_in_rounds
from .criterion import NOT_ALLOWED
from .cuts import every_cut
from .kernel import Tiles
from .node_labels import Levels

_SUBSETS_PER_WORD = 16  # bit k of a level's word is its side in split k
MOST_LABELS_UNGUIDED = 4


def random_subsets(
    trials: Trials, nsplit: int, guided: bool, rng: np.random.Generator
) -> Iterator[Candidates]:
    """`nsplit` uniform splits, or all if there are no more. 0 asks for one per row of the node."""
    tiles, levels = trials.tiles, Levels(trials)
    wanted = np.minimum(tiles.n_rows, nsplit) if nsplit else tiles.n_rows
    possible = (1 << (np.minimum(levels.count, 40) - 1)) - 1
    is_listed = possible <= wanted
    listed = np.flatnonzero(is_listed[levels.trial])
    rank = levels.rank[listed]

    def sides(numbers: Ints) -> Bools:
        bit = (1 << np.arange(len(numbers))).astype(np.uint16)
        words = _random_words(levels, np.flatnonzero(~is_listed), rng)
        if len(listed):
            # Split k of the full list sends left the levels at the set bits of k + 1.
            is_left = (numbers + 1) >> np.arange(rank.max() + 1)[:, None] & 1
            words[listed] = (is_left @ bit)[rank]
        return (words.take(levels.of_cell)[:, None] & bit[:, None]).astype(bool)

    yield from score_in_rounds(tiles, np.minimum(possible, wanted), sides, _SUBSETS_PER_WORD)
    if guided and tiles.criterion.ranks:
        eligible = ~is_listed & (trials.data.n_labels[trials.feature] > MOST_LABELS_UNGUIDED)
        if eligible.any():
            yield _ordered_split(trials, levels, eligible, rng)


def subsets_of_few(trials: Trials, n_labels: int) -> Iterator[Candidates]:
    """Every split of so many adjacent codes. An absent one repeats each split equally often."""
    place = (trials.codes - trials.tiles.layout.per_tile(trials.lowest)).astype(np.uint8)
    members = np.arange(1, 1 << (n_labels - 1), dtype=np.uint8)[:, None]
    left = ((1 << place)[:, None] & members) > 0
    yield Candidates(left, trials.tiles.score(left))


def subsets_along_events(trials: Trials, rng: np.random.Generator) -> Iterator[Candidates]:
    """Every cut of the labels, put in the order of their event counts."""
    levels = Levels(trials)
    weight, is_event = trials.tiles.counts
    rank = levels.rank_by(levels.total(weight * is_event), rng)
    codes = (rank + 1).astype(np.uint32).take(levels.of_cell)
    highest = levels.count.astype(np.uint32)
    ordered = replace(trials, codes=codes, lowest=np.ones_like(highest), highest=highest)
    return every_cut(ordered, rng)


def _random_words(levels: Levels, trials: Ints, rng: np.random.Generator) -> Ints:
    """Fair coins for each level of the given trials, tossed again where all fall alike."""
    words = np.zeros(len(levels.trial), np.uint16)
    alike: Ints = np.full(len(trials), 0xFFFF, np.uint16)
    while len(trials):
        count = levels.count[trials]
        members, first = spans(levels.first[trials], count), starts(count)
        coins = rng.integers(1 << 16, size=len(members), dtype=np.uint16)
        tossed = words[members] ^ (coins & np.repeat(alike, count))
        words[members] = tossed
        alike = np.bitwise_and.reduceat(tossed, first) | ~np.bitwise_or.reduceat(tossed, first)
        trials, alike = trials[alike > 0], alike[alike > 0]
    return words


def _ordered_split(
    trials: Trials, levels: Levels, eligible: Bools, rng: np.random.Generator
) -> Candidates:
    """Labels with more events than expected against the rest.

    Its own score would win on pure noise. So it competes with the score of a split in which
    each row takes the side that its label earns in the other half of the node's rows.
    """
    tiles = trials.tiles
    half = 2 * levels.of_cell + _halves(tiles, rng)
    residual = tiles.counts[0] * tiles.terms[0]
    by_half = np.bincount(half.ravel(), residual.ravel(), 2 * len(levels.trial))
    one, other = by_half[0::2], by_half[1::2]
    split = (one + other > 0).take(levels.of_cell)
    crossed = (by_half > 0).take(half ^ 1)
    own_score, crossed_score = tiles.score(np.stack((split, crossed), axis=1))
    halves_agree = np.add.reduceat(one * (other > 0) + other * (one > 0), levels.first) > 0
    usable = eligible & halves_agree & (own_score >= 0)
    return Candidates(split[:, None], np.where(usable, crossed_score, NOT_ALLOWED)[None], True)


def _halves(tiles: Tiles, rng: np.random.Generator) -> Bools:
    """[position, tile] a coin for each row, or one for all the rows of a subject."""
    if tiles.group_key is None:
        coins: Bools = rng.integers(2, size=tiles.counts[0].shape, dtype=bool)
    else:
        odd = rng.integers(1 << 32, size=len(tiles.n_rows), dtype=np.uint32) | 1
        coins = (tiles.group_key * tiles.layout.per_tile(odd) >> 31).astype(bool)
    return coins
