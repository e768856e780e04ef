"""Drawing each node's candidate variables."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Ints, narrow
from .candidates import Family, Trials
from .coding import Coded
from .kernel import Layout, Tiles

_CELLS_DRAWN_AT_ONCE = 96_000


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
    family: Ints,
    first_deal: int,
    rng: np.random.Generator,
) -> Iterator[tuple[Family, Trials]]:
    """Trials of `quota[node]` random variables that vary in the node, or of all that do.

    A batch holds features of one `family`. `quota` counts down in place, and the caller may
    lower it between batches. Deals start at `first_deal` variables and grow.
    """
    deck = Deck(np.flatnonzero(data.n_levels > 1), len(quota), rng)
    layout, (table, offset) = tiles.layout, data.locate(rows)
    while deck.dealt < deck.size and len(active := np.flatnonzero(quota > 0)):
        room = _CELLS_DRAWN_AT_ONCE // (int(layout.count[active].sum()) * layout.height)
        wanted = first_deal - deck.dealt if deck.dealt < first_deal else deck.dealt
        count = max(1, min(room, wanted, deck.size - deck.dealt))
        turn = np.repeat(np.arange(deck.dealt, deck.dealt + count), len(active))
        feature, node = deck.deal(active, count).ravel(), np.tile(active, count)

        is_whole = count == 1 and len(active) == len(quota)
        drawn = layout if is_whole else Layout(layout.size[node], layout.height)
        cells = offset if is_whole else offset.take(layout.tiles_of(node), axis=1)
        codes = table.take(cells + drawn.per_tile(feature))
        lowest = drawn.per_node(codes.min(axis=0), np.minimum)
        highest = drawn.per_node(codes.max(axis=0), np.maximum)

        counted = (lowest < highest).reshape(count, -1)
        if count > 1:
            counted &= np.cumsum(counted, axis=0) <= quota[active]
        quota[active] -= counted.sum(axis=0)
        families = family[feature] * counted.ravel()
        sizes = np.bincount(families, minlength=len(Family) + 1)
        if is_whole and sizes[0] <= sizes[Family.RANDOM_CUTS] == len(node) - sizes[0]:
            # A constant has no allowed cut. Trying it anyway is cheaper than copying the rest.
            yield (
                Family.RANDOM_CUTS,
                Trials(data, tiles, codes, node, feature, turn, lowest, highest),
            )
            continue
        for kind in filter(sizes.__getitem__, Family):
            kept = np.flatnonzero(families == kind)
            if is_whole and len(kept) == len(node):
                own = (tiles, codes)
            else:
                own = (tiles.take(node[kept]), codes.take(drawn.tiles_of(kept), axis=1))
            facts = (each[kept] for each in (node, feature, turn, lowest, highest))
            yield kind, Trials(data, *own, *facts)
