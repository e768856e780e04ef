"""Drawing each node's candidate variables."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from ..base.arrays import Ints, narrow
from .candidates import Family, Trials
from .coding import Coded
from .kernel import Layout, Tiles

_CELLS_DRAWN_AT_ONCE, _CELLS_WORTH_A_BATCH = 160_000, 80_000

Families = Callable[[Ints, Ints], Ints]  # [trial] from its feature and the span of its codes
_Hand = tuple[Ints, ...]  # the arrays of some `Trials`


class Deck:
    """Every node's variables in its own random order, shuffled only as far as they are dealt."""

    def __init__(self, features: Ints, n_nodes: int, rng: np.random.Generator) -> None:
        self._cards = np.repeat(narrow(features), n_nodes)  # [place x node]
        self._n_nodes, self._rng = n_nodes, rng
        self.size, self.dealt = len(features), 0

    def deal(self, nodes: Ints, count: int) -> Ints:
        """The next variables, [turn, node]. A node that sits a deal out gets no later one."""
        turns = np.arange(self.dealt, self.dealt + count)[:, None]
        places = turns + (self._rng.random((count, len(nodes))) * (self.size - turns)).astype(int)
        hand = np.empty(places.shape, np.intp)
        tops = turns * self._n_nodes + nodes
        for turn, drawn in enumerate(places * self._n_nodes + nodes):
            hand[turn] = self._cards[drawn]
            self._cards[drawn] = self._cards[tops[turn]]
        self.dealt += count
        return hand


def draw_trials(
    data: Coded,
    tiles: Tiles,
    rows: Ints,
    quota: Ints,
    families: Families,
    first_deal: int,
    rng: np.random.Generator,
    is_eager: bool = False,
) -> Iterator[tuple[Family, Trials]]:
    """Trials of `quota[node]` random variables that vary in the node, or of all that do.

    A batch holds one family. It waits for later deals until it is large enough to be worth numpy's
    calls, unless `is_eager`: the caller may then lower `quota`, which counts down in place, between
    batches. Deals start at `first_deal` variables and grow.
    """
    deck = Deck(np.flatnonzero(data.n_levels > 1), len(quota), rng)
    layout, (table, offset) = tiles.layout, data.locate(rows)
    waiting: dict[Family, list[_Hand]] = defaultdict(list)

    @lru_cache(maxsize=1)
    def repeated(count: int) -> Tiles:
        return tiles if count == 1 else tiles.take(np.tile(np.arange(len(quota)), count))

    while deck.dealt < deck.size and len(active := np.flatnonzero(quota > 0)):
        room = _CELLS_DRAWN_AT_ONCE // (int(layout.count[active].sum()) * layout.height)
        wanted = first_deal - deck.dealt if deck.dealt < first_deal else deck.dealt
        count = max(1, min(room, wanted, deck.size - deck.dealt))
        turn = np.repeat(np.arange(deck.dealt, deck.dealt + count), len(active))
        feature, node = deck.deal(active, count).ravel(), np.tile(active, count)

        is_whole = len(active) == len(quota)
        drawn = layout if is_whole and count == 1 else Layout(layout.size[node], layout.height)
        own = offset if is_whole else offset.take(layout.tiles_of(active), axis=1)
        cells = own[:, None] + drawn.per_tile(feature).reshape(count, -1)
        codes = table.take(cells.reshape(layout.height, -1))
        lowest = drawn.per_node(codes.min(axis=0), np.minimum)
        highest = drawn.per_node(codes.max(axis=0), np.maximum)

        counted = (lowest < highest).reshape(count, -1)
        if count > quota[active].min():
            counted &= np.cumsum(counted, axis=0) <= quota[active]
            is_whole = False
        quota[active] -= counted.sum(axis=0)
        family = families(feature, highest - lowest) * counted.ravel()
        sizes = np.bincount(family, minlength=len(Family) + 1)
        hand = (codes, node, feature, turn, lowest, highest)
        if is_whole and sizes[0] <= sizes[Family.RANDOM_CUTS] == len(node) - sizes[0]:
            # A constant has no allowed cut. Trying it anyway is cheaper than copying the rest.
            yield Family.RANDOM_CUTS, Trials(data, repeated(count), *hand)
            continue
        for kind in map(Family, (np.flatnonzero(sizes[1:]) + 1).tolist()):
            kept = np.flatnonzero(family == kind.value)
            kept_codes = codes.take(drawn.tiles_of(kept), axis=1)
            waiting[kind].append((kept_codes, *(each.take(kept) for each in hand[1:])))
            if is_eager or sum(each[0].size for each in waiting[kind]) >= _CELLS_WORTH_A_BATCH:
                yield kind, _batch(data, tiles, waiting.pop(kind))
    for kind, hands in waiting.items():
        yield kind, _batch(data, tiles, hands)


def _batch(data: Coded, tiles: Tiles, hands: list[_Hand]) -> Trials:
    codes, node, *facts = (np.concatenate(parts, axis=-1) for parts in zip(*hands, strict=True))
    return Trials(data, tiles.take(node), codes, node, *facts)
