import numpy as np
import pytest

from app.engine import Params
from app.engine.growth.sampling import draw_counts


@pytest.mark.parametrize("sampling", ["bootstrap", "subsample"])
def test_rows_are_drawn_in_proportion_to_their_weights(sampling):
    weight = np.tile([0.0, 1, 3], 1000)
    params = Params(sampling=sampling, sample_fraction=0.02 if sampling == "subsample" else None)
    counts = draw_counts(params, 200, 3000, weight, np.random.default_rng(0))
    assert set(counts.sum(axis=1)) == {60 if sampling == "subsample" else 3000}
    assert (counts.max() == 1) == (sampling == "subsample")
    drawn = counts.reshape(-1, 3).sum(axis=0)
    assert drawn[0] == 0
    assert drawn[2] / drawn[1] == pytest.approx(3, rel=0.08)
