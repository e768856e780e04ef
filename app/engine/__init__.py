"""Random Survival Forests in numpy. The names listed here are public; the modules are not.

>>> data = SurvivalData.from_columns({"dose": [1, 2, 3, 4]}, time=[9, 7, 4, 2], event=[0, 1, 1, 1])
>>> forest = fit(data, Params(n_trees=1, max_depth=0, sampling="none")).forest
>>> forest.predict({"dose": [2]}, times=[1, 4]).survival
array([[1. , 0.5]])
"""

from app.engine.archive import load_forest, save_forest
from app.engine.building import Leaf, Split, build_forest
from app.engine.data import SurvivalData
from app.engine.dependence import Dependence, partial_dependence
from app.engine.errors import InvalidInputError
from app.engine.evaluation import Calibration, Evaluation, evaluate
from app.engine.features import Feature
from app.engine.forest import Forest
from app.engine.params import Params
from app.engine.predict import Prediction
from app.engine.runner import Runner
from app.engine.selection import Selection, select
from app.engine.training import Fit, fit
from app.engine.vimp import Importance, OutOfBag, importance
from app.engine.weighting import fit_weights

__all__ = [
    "Calibration",
    "Dependence",
    "Evaluation",
    "Feature",
    "Fit",
    "Forest",
    "Importance",
    "InvalidInputError",
    "Leaf",
    "OutOfBag",
    "Params",
    "Prediction",
    "Runner",
    "Selection",
    "Split",
    "SurvivalData",
    "build_forest",
    "evaluate",
    "fit",
    "fit_weights",
    "importance",
    "load_forest",
    "partial_dependence",
    "save_forest",
    "select",
]
