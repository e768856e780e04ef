"""Random Survival Forests in numpy. The names listed here are public; the modules are not.

>>> data = SurvivalData.from_columns({"dose": [1, 2, 3, 4]}, time=[9, 7, 4, 2], event=[0, 1, 1, 1])
>>> forest = fit(data, Params(n_trees=1, max_depth=0, sampling="none")).forest
>>> forest.predict({"dose": [2]}, times=[1, 4]).survival
array([[1. , 0.5]])
"""

from app.engine.data import SurvivalData
from app.engine.errors import InvalidInputError
from app.engine.features import Feature
from app.engine.forest import Forest
from app.engine.params import Params
from app.engine.predict import Prediction
from app.engine.runner import Runner
from app.engine.training import Fit, fit
from app.engine.vimp import Importance, OutOfBag, importance

__all__ = [
    "Feature",
    "Fit",
    "Forest",
    "Importance",
    "InvalidInputError",
    "OutOfBag",
    "Params",
    "Prediction",
    "Runner",
    "SurvivalData",
    "fit",
    "importance",
]
