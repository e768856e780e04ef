"""Where an approximate statistic could fail, the binned search is as near the truth."""

import numpy as np
import pytest

from app.engine import Runner
from benchmarks.searches import DESIGNS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["crossing hazards", "rare events", "heavy ties"])
def test_the_error_is_that_of_the_exact_search(name):
    binned, exact = (
        np.mean([DESIGNS[name].error(search, seed, 50, Runner()) for seed in range(3)])
        for search in ("binned", "exact")
    )
    assert binned < 1.05 * exact
