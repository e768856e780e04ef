"""The engine of the release, which the benchmarks take from git history."""

import numpy as np
import pytest

from app.engine import Params, fit
from benchmarks import baseline, studies

pytestmark = pytest.mark.slow
PARAMS = {"n_trees": 5, "seed": 1, "vimp": False}


@pytest.fixture(scope="module")
def engines():
    with baseline.engines() as both:
        yield both


@pytest.mark.parametrize(
    ("study", "group"),
    [
        ("opposed", None),
        ("late_entry", None),
        ("switching", None),
        ("visits", "id"),
        ("case_cohort", None),
        ("sites", None),
    ],
    ids=["causes", "entry", "spells", "groups", "weights", "labels"],
)
def test_both_engines_are_given_the_whole_study(engines, study, group):
    data = studies.data(study, 400, group=group)
    asked = data.x[:20], np.quantile(data.time, [0.3, 0.6])
    here = fit(data, Params(**PARAMS))
    predicted = here.forest.predict(*asked, ["survival"])
    for engine in engines:
        found = engine.fit(data, PARAMS, asked)
        assert found["error"] == pytest.approx(here.out_of_bag.error)
        assert found["survival"] == pytest.approx(predicted.survival)
        assert np.allclose(found["incidence"], [each.incidence for each in predicted.causes])
        assert len(found["incidence"]) == len(data.causes)
