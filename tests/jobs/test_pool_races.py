import pickle
import time

import numpy as np

from app.engine import Params, fit
from app.engine.fitting import training
from app.jobs.pool import LocalPool
from tests import samples


def test_a_pool_with_cancelled_tasks_shuts_down_cleanly(caplog):
    with LocalPool(1) as pool:
        futures = [pool.submit(time.sleep, 5) for _ in range(20)]
        for future in futures:
            future.cancel()
    assert all(future.done() for future in futures)
    assert caplog.records == []


def test_the_checks_change_nothing_that_a_pool_is_pickling(monkeypatch):
    """They fill caches, and a dictionary that grows meanwhile cannot be pickled."""
    checked = []
    monkeypatch.setattr(training, "check_study", lambda *given: checked.extend(given) or ())
    fit(samples.mixed(60, 0), Params(n_trees=2))
    outcomes = checked[1].outcomes
    state, pickled = outcomes.__getstate__(), pickle.dumps(checked[1])
    assert "median_spell" not in vars(outcomes)
    assert np.isnan(outcomes.median_spell)
    assert "median_spell" in vars(outcomes)
    assert "median_spell" not in state
    assert pickle.dumps(checked[1]) == pickled
