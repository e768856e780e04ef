"""Stands in for comprisk, which has an environment of its own. It knows no features."""

import numpy as np


class CompetingRiskForest:
    def __init__(self, n_estimators, **options):
        pass

    def fit(self, x, time, event):
        self._time, self._event = time, event

    def predict_cif(self, x, times):
        """[row, cause, time]"""
        causes = range(1, self._event.max() + 1)
        shares = [[np.mean((self._event == k) & (self._time <= t)) for t in times] for k in causes]
        return np.tile(shares, (len(x), 1, 1))

    def shap_values(self, x, times):
        return np.zeros((*x.shape, len(times)))
