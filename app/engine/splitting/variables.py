"""Drawing each node's candidate variables."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from ..base.arrays import Ints, narrow
from .candidates import Family, Trials
from .coding import Coded
from .kernel import Layout, Tiles

_CELLS_DRAWN_AT_ONCE, _CELLS_WORTH_A_BATCH = 160_000, 80_000

Families = Callable[[Ints, Ints], Ints]  # [trial] from its feature and the span of its codes
_Arrays = tuple[Ints, ...]  # the arrays of some `Trials`


class FeatureSampler:
    """Every node's variables in its own random order, shuffled only as far as they are drawn."""

    def __init__(self, features: Ints, n_nodes: int, rng: np.random.Generator) -> None:
        self._order = np.repeat(narrow(features), n_nodes)  # [place x node]
        self._n_nodes, self._rng = n_nodes, rng
        self.size, self.n_drawn = len(features), 0

    def draw(self, nodes: Ints, count: int) -> Ints:
        """The next variables, [turn, node]. A node that sits a round out gets no later one."""
        turns = np.arange(self.n_drawn, self.n_drawn + count)[:, None]
        places = turns + (self._rng.random((count, len(nodes))) * (self.size - turns)).astype(int)
        found = np.empty(places.shape, np.intp)
        tops = turns * self._n_nodes + nodes
        for turn, drawn in enumerate(places * self._n_nodes + nodes):
            found[turn] = self._order[drawn]
            self._order[drawn] = self._order[tops[turn]]
        self.n_drawn += count
        return found


def draw_trials(
    data: Coded,
    tiles: Tiles,
    rows: Ints,
    quota: Ints,
    families: Families,
    first_round: int,
    rng: np.random.Generator,
    is_eager: bool = False,
) -> Iterator[tuple[Family, Trials]]:
    """Trials of `quota[node]` random variables that vary in the node, or of all that do.

    A batch holds one family. It waits for later rounds until it is large enough to be worth numpy's
    calls, unless `is_eager`: the caller may then lower `quota`, which counts down in place, between
    batches. Rounds start at `first_round` variables and grow.
    """
    sampler = FeatureSampler(data.by_name[data.n_levels[data.by_name] > 1], len(quota), rng)
    layout = tiles.layout
    waiting: dict[Family, list[_Arrays]] = defaultdict(list)

    while sampler.n_drawn < sampler.size and len(active := np.flatnonzero(quota > 0)):
        room = _CELLS_DRAWN_AT_ONCE // (int(layout.count[active].sum()) * layout.height)
        wanted = first_round - sampler.n_drawn if sampler.n_drawn < first_round else sampler.n_drawn
        count = max(1, min(room, wanted, sampler.size - sampler.n_drawn))
        turn = np.repeat(np.arange(sampler.n_drawn, sampler.n_drawn + count), len(active))
        feature, node = sampler.draw(active, count).ravel(), np.tile(active, count)

        is_whole = len(active) == len(quota)
        drawn = Layout(layout.size[node], layout.height)
        codes = data.codes_of(rows.take(layout.tiles_of(node), axis=1), drawn.per_tile(feature))
        lowest = drawn.per_node(codes.min(axis=0), np.minimum)
        highest = drawn.per_node(codes.max(axis=0), np.maximum)

        counted = (lowest < highest).reshape(count, -1)
        if count > quota[active].min():
            counted &= np.cumsum(counted, axis=0) <= quota[active]
            is_whole = False
        quota[active] -= counted.sum(axis=0)
        family = families(feature, highest - lowest) * counted.ravel()
        sizes = np.bincount(family, minlength=len(Family) + 1)
        arrays = (codes, node, feature, turn, lowest, highest)
        if is_whole and sizes[0] <= sizes[Family.RANDOM_CUTS] == len(node) - sizes[0]:
            # A constant has no allowed cut. Trying it anyway is cheaper than copying the rest.
            yield Family.RANDOM_CUTS, Trials(data, tiles.take(node), *arrays)
            continue
        for kind in map(Family, (np.flatnonzero(sizes[1:]) + 1).tolist()):
            kept = np.flatnonzero(family == kind.value)
            kept_codes = codes.take(drawn.tiles_of(kept), axis=1)
            waiting[kind].append((kept_codes, *(each.take(kept) for each in arrays[1:])))
            if is_eager or sum(each[0].size for each in waiting[kind]) >= _CELLS_WORTH_A_BATCH:
                yield kind, _batch(data, tiles, waiting.pop(kind))
    for kind, held in waiting.items():
        yield kind, _batch(data, tiles, held)


def _batch(data: Coded, tiles: Tiles, held: list[_Arrays]) -> Trials:
    codes, node, *facts = (np.concatenate(parts, axis=-1) for parts in zip(*held, strict=True))
    return Trials(data, tiles.take(node), codes, node, *facts)
