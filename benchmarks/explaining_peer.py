"""Times comprisk's Shapley values. It runs in the peers' environment.

python explaining_peer.py DATA.npz
"""

import sys
import timeit

import comprisk
import numpy as np

if __name__ == "__main__":
    data = np.load(sys.argv[1])
    n_trees, leaf = int(data["n_trees"]), int(data["leaf"])
    model = comprisk.CompetingRiskForest(n_trees, min_samples_leaf=leaf, random_state=1)
    model.fit(data["x"], data["time"], data["event"])
    rows, times = data["rows"], data["times"]
    model.shap_values(rows[:9], times=times)
    print(
        np.median(timeit.repeat(lambda: model.shap_values(rows, times=times), number=1, repeat=3))
    )
