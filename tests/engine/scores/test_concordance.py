import numpy as np
import pytest
from sksurv.metrics import concordance_index_censored

from app.engine.base.arrays import sum_earlier_smaller
from app.engine.outcomes.outcomes import Outcomes
from app.engine.scores.concordance import Pairs
from tests.engine import plain


def tied_outcomes(n_rows, seed):
    rng = np.random.default_rng(seed)
    risk = rng.integers(n_rows // 4 + 2, size=n_rows).astype(float)
    return rng.integers(25, size=n_rows).astype(float), rng.random(n_rows) < 0.6, risk


def test_sum_earlier_smaller_equals_a_double_loop():
    rng = np.random.default_rng(0)
    key, values, segment = rng.integers(40, size=200), rng.random((2, 200)), np.arange(200) // 70
    counted = (key[:, None] > key) & (segment[:, None] == segment) & np.tri(200, k=-1, dtype=bool)
    assert sum_earlier_smaller(key, values, segment) == pytest.approx(values @ counted.T)


@pytest.mark.parametrize("n_rows", [12, 300, 1500])
def test_harrells_c_equals_scikit_survivals_with_tied_times_and_risks(n_rows):
    time, event, risk = tied_outcomes(n_rows, n_rows)
    expected = concordance_index_censored(event, time, risk)[0]
    assert 1 - Pairs(Outcomes(time, event, np.ones(len(time)))).error(risk[None])[
        0
    ] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("n_weightings", [2, 20])
def test_weighted_c_equals_c_on_the_repeated_rows(n_weightings):
    time, event, risk = tied_outcomes(80, 0)
    copies = np.random.default_rng(1).integers(4, size=(n_weightings, 80))
    rows = [np.repeat(np.arange(80), each) for each in copies]
    expected = [plain.harrell_c(time[k], event[k], risk[k]) for k in rows]
    assert Pairs(Outcomes(time, event, np.ones(len(time)))).weighted_c(
        risk, copies * 1.0, copies * 1.0
    ) == pytest.approx(expected)
