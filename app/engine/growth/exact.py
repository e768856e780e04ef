"""Growth by the exact search, which takes nodes of like size together."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Bools, Ints, batches
from ..data.params import Params
from ..splitting.choice import Choice
from ..splitting.coding import Coded
from ..splitting.criterion import LEAST_EXPECTED, Criterion
from ..splitting.nodes import Nodes, as_rows
from ..splitting.search import Search
from ..trees.flat import Trees
from .assembly import Assembly
from .frontier import Queue, Runs, Samples
from .recording import describe_splits

_SAMPLES_PER_CHUNK = 96_000  # nodes searched together: many, yet within the cache
_FEATURES_PER_SAMPLE = 256  # with very many features, a chunk's feature sampler bounds it instead


class ExactGrowth:
    def __init__(self, data: Coded, params: Params, rng: np.random.Generator, roots: Nodes) -> None:
        self._data, self._rng, self._search = data, rng, Search(data, params, rng)
        self._max_depth = np.inf if params.max_depth is None else params.max_depth
        self._samples, ids = Samples(roots), np.arange(len(roots.size))
        self._assembly = Assembly(data, len(ids))
        chunks = (data.n_features // _FEATURES_PER_SAMPLE, _SAMPLES_PER_CHUNK)
        # Few nodes draw no allowed split. They wait for each other, to share numpy's calls.
        self._fresh, self._stuck, self._ended = Queue(*chunks), Queue(*chunks), list[Runs]()
        self._admit(Runs(ids, 0 * ids, roots.start, roots.size), roots)

    def grow(self) -> Trees:
        while self._fresh.fullness or self._stuck.fullness:
            if self._fresh.fullness > self._stuck.fullness:
                self._stuck.add(self._split(self._fresh.pop(), self._search.choose))
            else:
                self._ended.append(self._split(self._stuck.pop(), self._search.fallback))
        ended = Runs.concatenate(self._ended)
        for chunk in batches(ended.size, _SAMPLES_PER_CHUNK):
            self._assembly.add_leaves(ended.ids[chunk], self._samples.read(ended[chunk]))
        return self._assembly.trees()

    def _admit(self, runs: Runs, nodes: Nodes) -> None:
        is_open = _may_split(self._data, nodes, self._search.criterion)
        is_open &= runs.depth < self._max_depth
        self._fresh.add(runs[is_open])
        self._ended.append(runs[~is_open])

    def _split(self, runs: Runs, search: Callable[[Nodes], Choice]) -> Runs:
        """Split these nodes, and return those for which the search finds nothing."""
        nodes = self._samples.read(runs)
        choice = search(nodes)
        if (found := choice.score >= 0).any():
            kept = nodes.select([nodes.per_sample(found)], nodes.size[found])
            self._divide(runs[found], kept, choice.among(found, nodes))
        return runs[~found]

    def _divide(self, mothers: Runs, nodes: Nodes, choice: Choice) -> None:
        described = describe_splits(self._data, nodes, choice, self._rng)
        left_ids = self._assembly.add_splits(mothers.ids, described.kind, described.splits)
        daughters = nodes.divide(described.goes_left)
        runs = Runs(
            np.concatenate((left_ids, left_ids + 1)),
            np.concatenate((mothers.depth, mothers.depth)) + 1,
            np.concatenate((mothers.start, mothers.start + daughters.size[: len(mothers)])),
            daughters.size,
        )
        self._samples.write(runs, daughters)
        self._admit(runs, daughters)


def _may_split(data: Coded, nodes: Nodes, criterion: Criterion) -> Bools:
    """Rules out nodes that are too small. A row's repeats always stay together."""

    def enough(weight: Ints, least: int) -> Bools:
        is_enough: Bools = (
            nodes.total(weight) >= np.maximum(nodes.largest(weight).astype(int), least) + least
        )
        return is_enough

    deaths = nodes.weight * (data.step.take(nodes.row) > 0)
    has_events = enough(deaths, criterion.events)
    if criterion.eventless:
        has_events |= nodes.total(deaths) >= max(LEAST_EXPECTED, criterion.events)
    return enough(as_rows(nodes.weight), criterion.rows) & has_events
