"""One forest library on one workload. It runs as a program, in that library's environment.

    python contestants.py NAME FOLDER REPEATS PREDICTS

The folder holds the data. Each measurement is printed as a line `name value`, so that a run that
is stopped at its time limit still reports what it got.
"""

import json
import math
import pickle
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

Data = dict[str, Any]
_SECONDS_FOR_REPEATS = 8


class Contestant:
    """Bootstrap samples, ceil(√p) candidates, 10 random splits where offered, out-of-bag error."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings, self.cores, self.leaf = settings, settings["cores"], settings["min_rows"]
        self.out_of_bag = settings["out_of_bag"]
        self.mtry = math.ceil(math.sqrt(settings["n_columns"]))

    def matrix(self, data: Data) -> Any:
        return data["filled"]

    def fit(self, data: Data, n_trees: int, seed: int) -> Any:
        raise NotImplementedError

    def curves(self, model: Any, x: Any, times: Any) -> Any:
        raise NotImplementedError

    def risk(self, model: Any, x: Any) -> Any:
        return model.predict(x)

    def size(self, model: Any) -> int:
        return len(pickle.dumps(model, protocol=5))

    def close(self) -> None:
        pass


class Rsf(Contestant):
    params: dict[str, Any] = {}

    def __init__(self, settings: dict[str, Any]) -> None:
        from app.jobs.pool import LocalPool

        super().__init__(settings)
        self._pool = LocalPool(self.cores)

    def matrix(self, data: Data) -> Any:
        return data["x"]

    def fit(self, data: Data, n_trees: int, seed: int) -> Any:
        from app.engine import Feature, Params, Runner, SurvivalData, fit

        labels = [each and tuple(each) for each in self.settings["labels"]]
        features = tuple(Feature(str(j), each) for j, each in enumerate(labels))
        params = Params(n_trees=n_trees, min_rows=self.leaf, vimp=False, seed=seed, **self.params)
        return fit(
            SurvivalData(features, data["x"], data["time"], data["event"]),
            params,
            Runner(self._pool),
        )

    def curves(self, model: Any, x: Any, times: Any) -> Any:
        return model.forest.predict(x, times, ["survival"]).survival

    def risk(self, model: Any, x: Any) -> Any:
        return model.forest.predict(x, [], []).risk

    def size(self, model: Any) -> int:
        from app.models.storage import stored_bytes

        return stored_bytes(model.forest, model.in_bag)

    def close(self) -> None:
        self._pool.shutdown()


class RsfRecommended(Rsf):
    """Without intervals."""

    params = {"blend": "cox", "calibrate": True}


class Rftvc(Contestant):
    def fit(self, data: Data, n_trees: int, seed: int) -> Any:
        import rftvc

        model = rftvc.SurvivalForestTV(
            n_trees,
            self.mtry,
            min_ids_leaf=self.leaf,
            min_events_leaf=1,
            bootstrap=True,
            oob_score=self.out_of_bag,
            n_jobs=self.cores,
            random_state=seed,
        )
        # It refuses a time of 0.
        return model.fit(
            data["filled"], rftvc.make_survival_y(np.maximum(data["time"], 0.5), data["event"])
        )

    def curves(self, model: Any, x: Any, times: Any) -> Any:
        return model.predict_survival_function(x, times)


class Comprisk(Contestant):
    def fit(self, data: Data, n_trees: int, seed: int) -> Any:
        import comprisk

        model = comprisk.CompetingRiskForest(
            n_trees,
            max_depth=64,
            min_samples_split=2 * self.leaf,
            min_samples_leaf=self.leaf,
            max_features=self.mtry,
            samptype="swr",
            splitrule="logrank",
            n_jobs=self.cores,
            random_state=seed,
        )
        model.fit(data["filled"], data["time"], data["event"].astype(int))
        if self.out_of_bag:
            model.oob_score()
        return model

    def curves(self, model: Any, x: Any, times: Any) -> Any:
        return model.predict_cif(x, times)

    def risk(self, model: Any, x: Any) -> Any:
        return model.predict_risk(x)


class ScikitSurvival(Contestant):
    def fit(self, data: Data, n_trees: int, seed: int) -> Any:
        from sksurv.ensemble import RandomSurvivalForest
        from sksurv.util import Surv

        model = RandomSurvivalForest(
            n_trees,
            min_samples_leaf=self.leaf,
            max_features=self.mtry,
            oob_score=self.out_of_bag,
            n_jobs=self.cores,
            random_state=seed,
        )
        return model.fit(data["filled"], Surv.from_arrays(data["event"], data["time"]))

    def curves(self, model: Any, x: Any, times: Any) -> Any:
        whole = model.predict_survival_function(x, return_array=True)
        return whole[:, np.searchsorted(model.unique_times_, times)]

    def size(self, model: Any) -> int:
        buffers: list[pickle.PickleBuffer] = []  # counted in place, as a copy might not fit
        rest = pickle.dumps(model, protocol=5, buffer_callback=buffers.append)
        return len(rest) + sum(buffer.raw().nbytes for buffer in buffers)


CONTESTANTS = {
    "rsf": Rsf,
    "rsf-recommended": RsfRecommended,
    "rftvc": Rftvc,
    "comprisk": Comprisk,
    "scikit-survival": ScikitSurvival,
}


def timed(name: str, work: Callable[[], Any]) -> Any:
    began = time.perf_counter()
    result = work()
    print(name, time.perf_counter() - began, flush=True)
    return result


def main(name: str, folder: Path, repeats: int, predicts: bool) -> None:
    settings = json.loads((folder / "settings.json").read_text())
    contestant, n_trees = CONTESTANTS[name](settings), settings["n_trees"]
    data = dict(np.load(folder / "all.npz"))
    contestant.fit({key: values[:300] for key, values in data.items()}, 40, 0)  # warm-up
    began = time.monotonic()
    for seed in range(repeats):
        if time.monotonic() - began > _SECONDS_FOR_REPEATS:
            break
        model = None
        model = timed("fit", partial(contestant.fit, data, n_trees, seed))
        if seed == 0 and predicts:
            print("size", contestant.size(model), flush=True)
            x, times = (
                contestant.matrix(dict(np.load(folder / "test.npz"))),
                np.array(settings["times"]),
            )
            for count, runs in ((1, 25), (1000, 5)):
                rows = x[np.arange(count) % len(x)]
                contestant.curves(model, rows, times)
                for _ in range(runs):
                    timed(f"predict{count}", partial(contestant.curves, model, rows, times))
            if (folder / "train.npz").exists():
                model = None
                model = contestant.fit(dict(np.load(folder / "train.npz")), n_trees, seed)
            np.savetxt(folder / f"{name}.risk", contestant.risk(model, x))
    contestant.close()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]), sys.argv[4] == "1")
