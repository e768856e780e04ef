import numpy as np
import pytest

from app.engine import Params, SurvivalData
from app.engine.growth.sampling import draw_sample

SAMPLINGS = pytest.mark.parametrize("sampling", ["bootstrap", "subsample"])


def sample(sampling, n_rows, n_trees=400, **design):
    ones = np.ones(n_rows)
    data = SurvivalData.from_columns({"a": ones}, ones, ones, **design)
    params = Params(sampling=sampling).resolve(n_rows, 1)
    return draw_sample(params, n_trees, data.outcomes, np.random.default_rng(0))


@SAMPLINGS
def test_rows_count_in_proportion_to_their_weights(sampling):
    counts = sample(sampling, 3000, weight=np.tile([0.0, 1, 3], 1000)).counts
    drawn = counts.reshape(-1, 3).sum(axis=0)
    assert drawn[0] == 0
    assert drawn[2] / drawn[1] == pytest.approx(3, rel=0.02)
    effective = 4000**2 / 10_000 * (0.632 if sampling == "subsample" else 1)
    assert counts.sum(axis=1).mean() == pytest.approx(effective, rel=0.01)


@SAMPLINGS
def test_a_heavy_row_is_out_of_bag_as_often_as_a_light_one(sampling):
    drawn = sample(sampling, 200, 2000, weight=np.where(np.arange(200) < 10, 1e200, 1))
    assert drawn.in_bag.mean(axis=0) == pytest.approx(0.632, abs=0.045)
    assert not drawn.counts[~drawn.in_bag].any()


def test_no_tree_is_empty_whatever_the_weights():
    weight = 10.0 ** np.linspace(-150, 150, 8)
    assert sample("bootstrap", 8, 5000, weight=weight).counts.any(axis=1).all()


@SAMPLINGS
@pytest.mark.parametrize("weight", [None, np.arange(300) % 7])
def test_a_group_is_in_or_out_of_the_bag_as_a_whole(sampling, weight):
    group = np.random.default_rng(1).integers(60, size=300)
    drawn = sample(sampling, 300, group=group.astype(str), weight=weight)
    first = np.array([np.flatnonzero(group == each)[0] for each in group])
    assert np.array_equal(drawn.in_bag, drawn.in_bag[:, first])
    assert weight is not None or np.array_equal(drawn.counts, drawn.counts[:, first])
    assert drawn.in_bag.mean() == pytest.approx(0.632, abs=0.02)


def test_rows_with_no_group_are_drawn_one_by_one():
    in_bag = sample("bootstrap", 6, group=[None, "a", np.nan, "a", None, "b"]).in_bag
    assert len(np.unique(in_bag, axis=1).T) == 5
