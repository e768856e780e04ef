"""The scikit-learn estimator with interval censoring and recurrent events."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone

import rsf
from benchmarks.fleets import Fleet
from benchmarks.follow_up import repairs

pytestmark = pytest.mark.filterwarnings("ignore::rsf.CautionWarning")


def test_intervals_give_the_engine_s_curves_at_every_step():
    data = Fleet(has_entry=True).sample(200, 0)[1]
    y = rsf.make_y(data.event, data.time, entry=data.entry, time_lower=data.time_lower)
    model = rsf.RandomSurvivalForest(20, random_state=0, vimp=False).fit(data.x, y)
    (curve,), times = model.predict_survival_function(data.x[:1]), [2.5, 7.1, 13.3]
    assert curve(times) == pytest.approx(model.forest_.predict(data.x[:1], times).survival[0])
    assert not np.isin(model.forest_.timeline.times, data.time).any()
    assert model.score(data.x, y) > 0.6


@pytest.mark.parametrize("scrapping", [0.0, 0.05])
def test_recurrent_events_give_counts(scrapping):
    data = repairs(150, np.random.default_rng(0), scrapping)
    event = data.event if data.cause is None else data.cause
    y = rsf.make_y(event, data.time, entry=data.entry, subject=data.subject)
    model = clone(rsf.RandomSurvivalForest(20, random_state=0, vimp=False, recurrent=True))
    model = pickle.loads(pickle.dumps(model.fit(data.x, y)))
    (curve,) = model.predict_expected_events(data.x[:1])
    assert curve([9]) == pytest.approx(model.forest_.predict(data.x[:1], [9]).expected_events[0])
    assert model.score(data.x, y) > 0.55
    assert model.predict(data.x[:2]).shape == (2,)
    with pytest.raises(rsf.InvalidInputError):
        model.predict_survival_function(data.x[:1])
