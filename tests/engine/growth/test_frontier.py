import numpy as np
import pytest

from app.engine import Params, SurvivalData, fit
from app.engine.growth.frontier import Queue, Runs
from tests import samples


def test_a_queue_gives_each_node_once_and_the_largest_first():
    size, queue = np.random.default_rng(0).integers(1, 50, 400), Queue(0, 1000)
    runs = Runs(np.arange(400), 0 * size, 0 * size, size)
    queue.add(runs[:150])
    queue.add(runs[150:])
    chunks = []
    while queue.fullness:
        chunks.append(queue.pop())
    assert all(800 < chunk.size.sum() < 1200 for chunk in chunks)
    assert sorted(np.concatenate([chunk.ids for chunk in chunks])) == list(range(400))
    assert np.concatenate([chunk.size for chunk in chunks]).tolist() == sorted(size, reverse=True)


@pytest.mark.parametrize("max_depth", [4, None])
def test_the_order_in_which_nodes_split_leaves_no_trace(max_depth, monkeypatch):
    """With one variable and every cut, nothing but a tie is left to chance."""
    base = samples.mixed(500, 3)
    rng = np.random.default_rng(0)
    data = SurvivalData.from_columns({"x": rng.random(500)}, rng.random(500), base.event)
    params = Params(n_trees=4, nsplit=0, min_rows=12, max_depth=max_depth, vimp=False, seed=1)
    together = fit(data, params).forest.trees
    monkeypatch.setattr("app.engine.growth.exact._SAMPLES_PER_CHUNK", 1)
    singly = fit(data, params).forest.trees
    assert together.n_nodes.min() > 8
    assert singly.kind.tolist() == together.kind.tolist()
    assert singly.splits.statistic == pytest.approx(together.splits.statistic, rel=1e-4)
