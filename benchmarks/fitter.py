"""A process that fits forests with whichever copy of `app` is first on its path.

It uses only what the last release has too. `benchmarks.baseline` starts it, and sends it calls.
"""

import pickle
import statistics
import sys
import time
import timeit
from functools import partial
from typing import Any

import loky

from app.engine import Feature, Params, Runner, SurvivalData, evaluate, fit
from app.jobs.pool import LocalPool

_CHECKED_ROWS = 100


def fitted(runner: Runner, data: SurvivalData, params: dict[str, Any], asked: Any) -> Any:
    """The seconds of a fit, its VIMP and risks as a fingerprint, and its answers for `asked`."""
    began = time.perf_counter()
    found = fit(data, Params(**params), runner)
    result = {"seconds": time.perf_counter() - began, "error": found.out_of_bag.error}
    risk = found.forest.predict(data.x[:_CHECKED_ROWS], [], []).risk
    result["fingerprint"] = [*risk, *(found.importance.vimp if found.importance else ())]
    if asked:
        predicted = found.forest.predict(*asked, ["survival"])
        result |= {"risk": predicted.risk, "survival": predicted.survival}
        result["incidence"] = [cause.incidence for cause in predicted.causes]
        one = partial(found.forest.predict, asked[0][:1])
        result["one_row_seconds"] = statistics.median(timeit.repeat(one, number=1, repeat=50))
    return result


def evaluated(runner: Runner, data: SurvivalData, params: dict[str, Any], options: Any) -> Any:
    """The seconds of an out-of-bag evaluation with each of these options."""
    found = fit(data, Params(**params), runner)
    run = partial(evaluate, found.forest, data, in_bag=found.in_bag, runner=runner)
    return [timeit.timeit(partial(run, **each), number=1) for each in options]


if __name__ == "__main__":
    with LocalPool(loky.cpu_count()) as pool:
        while call := pickle.load(sys.stdin.buffer):
            name, rows, *arguments = call
            features = tuple(Feature(**each) for each in rows["features"])
            data = SurvivalData(**rows | {"features": features})
            task = {"fitted": fitted, "evaluated": evaluated}[name]
            pickle.dump(task(Runner(pool), data, *arguments), sys.stdout.buffer)
            sys.stdout.buffer.flush()
