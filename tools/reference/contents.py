"""Which Python names the reference shows, and in what order."""

SECTIONS = {
    "Data": ["SurvivalData", "Feature", "preview_outcome", "OutcomePreview", "LogRankTest"],
    "Training": ["fit", "Params", "Fit", "CauseFit", "BlendFit", "OutOfBag"],
    "Comparing parameters": ["sweep", "Sweep", "SweepCell"],
    "Predicting": ["Forest", "Prediction", "CausePrediction", "explain", "Explanation"],
    "Forecasts of a population": ["forecast", "Forecast"],
    "Evaluating": [
        *("evaluate", "Evaluation", "Rival", "Comparison", "Interval"),
        *("Calibration", "CalibrationCurve", "NetBenefit"),
    ],
    "Watching for drift": ["drift", "Drift", "RiskDrift"],
    "Effects of features": [
        *("importance", "Importance", "select", "Selection"),
        *("partial_dependence", "Dependence", "hazard_ratios", "HazardRatios"),
    ],
    "Adjusting and building models": [
        *("recalibrate", "reweight", "fit_weights", "build_forest", "Split", "Leaf"),
    ],
    "Saving and loading": ["save_forest", "load_forest"],
    "Parallel work, warnings and errors": ["Runner", "Caution", "InvalidInputError"],
    "The scikit-learn estimator": [
        *("RandomSurvivalForest", "make_y", "StepFunction", "CautionWarning"),
    ],
}

# Members that serve the engine's own stages. Any other member must have a docstring.
INTERNAL = {
    "Feature": {"conventions"},
    "Forest": {
        *("timeline", "trees", "blend", "record", "layers", "fingerprint", "tail", "process"),
        *("reference", "ranks_rows", "votes", "estimator", "ensemble", "every_layer", "model"),
        *("target", "targets", "within", "spread", "predictor", "held_out", "tail_if"),
        "limits_at",
    },
    "Params": {"search_method", "resolve"},
    "Runner": {"share", "report", "within", "map"},
    "SurvivalData": {
        *("repeated", "is_original", "outcomes", "without_idle_entry", "fingerprint", "x_for"),
    },
}
