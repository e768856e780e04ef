import time
from concurrent.futures import Executor, Future

from app.engine import Params, Runner, fit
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
    checked, sent = [], []

    class Recording(Executor):
        def submit(self, function, *arguments):
            sent.append(arguments[0])
            (future := Future()).set_result(function(*arguments))
            return future

    monkeypatch.setattr(training, "check_study", lambda *given: checked.extend(given) or ())
    fit(samples.mixed(60, 0), Params(n_trees=2), Runner(Recording()))
    for each in checked[:2]:
        assert sent[0].outcomes is not each.outcomes
        assert sent[0].outcomes.life_table is not each.outcomes.life_table
