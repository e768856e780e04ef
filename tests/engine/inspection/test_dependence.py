import numpy as np
import pytest

from app.engine import Params, fit, partial_dependence
from app.engine.inspection.usage import usage
from tests import samples


@pytest.mark.parametrize("granularity", [None, 6])
@pytest.mark.parametrize(
    ("feature", "values"),
    [("dose", [-9, 0.3, -0.5, None, 0.3]), ("site", ["s0003", None, "s0039"])],
)
def test_partial_dependence_equals_plain_averaging(feature, values, granularity):
    data, times = samples.mixed(300, 3, labels=40), [8, 0, 3.5, 99]
    forest = fit(data, Params(n_trees=12, min_rows=3, granularity=granularity, seed=1)).forest
    forest = forest.with_weights(np.arange(12))
    found = partial_dependence(forest, data, feature, values, times)
    j = [each.name for each in data.features].index(feature)
    for k, value in enumerate(values):
        x = data.x.copy()
        x[:, j] = data.features[j].labels.index(value) if isinstance(value, str) else value
        plain = forest.predict(x, times)
        assert found.survival[k] == pytest.approx(plain.survival.mean(axis=0))
        assert found.risk[k] == pytest.approx(plain.risk.mean())
    assert len(set(found.risk)) > 2


def test_usage_equals_a_plain_walk_of_the_trees():
    forest = fit(samples.real("pbc"), Params(n_trees=6, seed=1)).forest
    counts, depths = np.zeros(17), []
    for tree in (forest.trees[k : k + 1] for k in range(6)):
        depth, highest, features = [0], {}, iter(tree.splits.feature.tolist())
        for node, kind in enumerate(tree.kind):
            if kind:
                counts[feature := next(features)] += 1
                highest.setdefault(feature, depth[node])
                depth += [depth[node] + 1] * 2
        depths.append([highest.get(feature, max(depth)) for feature in range(17)])
    assert usage(forest).split_count.tolist() == counts.tolist()
    assert usage(forest).minimal_depth == pytest.approx(np.mean(depths, axis=0))
