"""Random Survival Forests in numpy. The names listed here are public; the modules are not.

>>> data = SurvivalData.from_columns({"dose": [1, 2, 3, 4]}, time=[9, 7, 4, 2], event=[0, 1, 1, 1])
>>> forest = fit(data, Params(n_trees=1, max_depth=0, sampling="none")).forest
>>> forest.predict({"dose": [2]}, times=[1, 4]).survival
array([[1. , 0.5]])
"""

from .base.errors import InvalidInputError
from .base.runner import Runner
from .base.warnings import Caution
from .data.features import Feature
from .data.params import Params
from .data.rows import SurvivalData
from .evaluation.entrants import Rival
from .evaluation.evaluating import evaluate
from .evaluation.results import Comparison, Evaluation, NetBenefit
from .fitting.blend import BlendFit
from .fitting.calibration import recalibrate
from .fitting.selection import Selection, select
from .fitting.sweeping import Sweep, SweepCell, sweep
from .fitting.training import CauseFit, Fit, fit, reweight
from .fitting.tree_weights import fit_weights
from .forecasting.forecasting import Forecast, forecast
from .forest.archive import load_forest, save_forest
from .forest.forest import Forest
from .forest.given_trees import Leaf, Split, build_forest
from .inspection.dependence import Dependence, partial_dependence
from .inspection.drift import Drift, drift
from .inspection.explanation import Explanation, explain
from .inspection.hazard_ratios import HazardRatios, hazard_ratios
from .inspection.importance import Importance, OutOfBag, importance
from .monitoring.risk import RiskDrift
from .prediction.outputs import CausePrediction, Prediction
from .preview.log_rank import LogRankTest
from .preview.previewing import OutcomePreview, preview_outcome
from .scores.calibration import Calibration, CalibrationCurve
from .scores.intervals import Interval

__all__ = [
    "BlendFit",
    "Calibration",
    "CalibrationCurve",
    "CauseFit",
    "CausePrediction",
    "Caution",
    "Comparison",
    "Dependence",
    "Drift",
    "Evaluation",
    "Explanation",
    "Feature",
    "Fit",
    "Forecast",
    "Forest",
    "HazardRatios",
    "Importance",
    "Interval",
    "InvalidInputError",
    "Leaf",
    "LogRankTest",
    "NetBenefit",
    "OutOfBag",
    "OutcomePreview",
    "Params",
    "Prediction",
    "RiskDrift",
    "Rival",
    "Runner",
    "Selection",
    "Split",
    "SurvivalData",
    "Sweep",
    "SweepCell",
    "build_forest",
    "drift",
    "evaluate",
    "explain",
    "fit",
    "fit_weights",
    "forecast",
    "hazard_ratios",
    "importance",
    "load_forest",
    "partial_dependence",
    "preview_outcome",
    "recalibrate",
    "reweight",
    "save_forest",
    "select",
    "sweep",
]
