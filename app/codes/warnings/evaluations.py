"""The codes of warnings: evaluations and other analyses."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="Evaluations and other analyses",
    introduction="These warnings say why a score is null, or why it should be doubted. [The "
    "methods page on scores](../methods/scores.md) defines each score, and the censoring weights "
    "(IPCW) that most of them use.",
    entries=[
        WarningCode(
            "unlike_time_scale",
            [Place.EVALUATIONS, Place.REWEIGHTING, Place.RECALIBRATION],
            meaning="The longest follow-up in this data set is over ten times that of training, or "
            "under a tenth of it. For a model in `compare`, the warning is also given if that "
            "model or the evaluated one has no `time_unit`, and their longest follow-ups in "
            "training differ more than fourfold. If the units differ, the scores at each time mean "
            "nothing.",
            cure="Check that the times have the unit of training, and give each compared model its "
            "`time_unit`.",
        ),
        WarningCode(
            "unlike_outcome",
            [Place.EVALUATIONS],
            meaning="A model in `compare` was trained on other outcome columns or event values "
            "than those that are scored.",
            cure="Check that the model predicts the same event.",
        ),
        WarningCode(
            "warnings_unknown",
            [Place.REPORTS],
            meaning="The report cannot list the training warnings of a model in `compare`. The "
            "evaluation was made by an earlier release, which did not keep those warnings, and the "
            "model has since been deleted.",
            cure="Do not assume that this model had no warnings. To compare with it, import or "
            "train it again, and repeat the evaluation.",
        ),
        WarningCode(
            "weights_fitted_here",
            [Place.EVALUATIONS],
            meaning="The tree weights of a scored model were fitted to this data set, so its "
            "scores are too good.",
            cure="Evaluate the model on other rows.",
        ),
        WarningCode(
            "recalibrated_elsewhere",
            [Place.EVALUATIONS],
            meaning="The training rows are scored, but the model was recalibrated for other rows, "
            "so it need not be calibrated for these.",
            cure="Evaluate on new rows from the population for which the model was recalibrated.",
        ),
        WarningCode(
            "unweighted_reference",
            [Place.EVALUATIONS],
            meaning="The model has format 1 and was trained with weights, which its reference "
            "curve ignores. `reference_brier` is therefore too easy to beat.",
            cure="Train the model again.",
        ),
        WarningCode(
            "no_baseline",
            [Place.EVALUATIONS],
            meaning="A Cox model was asked for as the `baseline`, but it could not be fitted. The "
            "message says why.",
            cure="The other scores are not affected. To have a comparison, name another model in "
            "`compare`.",
        ),
        WarningCode(
            "dependent_censoring",
            [Place.EVALUATIONS, Place.IMPORTANCE, Place.SWEEPS],
            meaning="The length of follow-up depends on the columns that the message names. With "
            "conditional censoring weights, the scores allow for that. With one marginal curve of "
            "censoring, they are biased, and may favour the worse model.",
            cure="In an evaluation, leave `censoring` at `auto`. The other analyses always use it.",
        ),
        WarningCode(
            "unsupported_times",
            [Place.EVALUATIONS, Place.IMPORTANCE, Place.SWEEPS],
            meaning="Some kinds of subject are never followed as long as one of the times, and no "
            "weight can stand in for them. The scores at that time describe only the other "
            "subjects, or miss those who stay event-free. Scores of recurrent events say nothing "
            "about the later events of those subjects.",
            cure="Ask for earlier times.",
        ),
        WarningCode(
            "extreme_weights",
            [Place.EVALUATIONS, Place.IMPORTANCE, Place.SWEEPS],
            meaning="A subject had a chance below 2% of being followed until one of the times. Its "
            "censoring weight is capped at 50, so subjects like it count too little.",
            cure="Ask for earlier times.",
        ),
        WarningCode(
            "narrow_intervals",
            [Place.EVALUATIONS],
            meaning="The bootstrap intervals may be too narrow. There are too few resamples for "
            "the `level`, or fewer than 30 independent events. Or, at some time, fewer than 10 "
            "subjects are known to have had the event, or fewer than 10 are known not to have had "
            "it.",
            cure="Raise `bootstrap`, use more rows, or choose times with enough subjects on both "
            "sides.",
        ),
        WarningCode(
            "calendar_drift",
            [Place.EVALUATIONS],
            meaning="The newest third of the subjects, by start date, has over 1.25 times or under "
            "0.8 times the others' ratio of observed to expected events, beyond chance. The pooled "
            "scores then flatter the model for future subjects. This is checked for any event, "
            "where times come from dates and there is no landmark or `window`.",
            cure="Judge the model by a backtest, as [the guide to "
            "validating](../guides/validating.md) shows, and consider training on recent subjects.",
        ),
        WarningCode(
            "counts_scored",
            [Place.EVALUATIONS],
            meaning="The events are recurrent, so the predicted counts are scored. The scores of "
            "probabilities are null.",
            cure="No action is needed.",
        ),
        WarningCode(
            "intervals_scored",
            [Place.EVALUATIONS],
            meaning="The events are interval-censored. `uno_c` is null, and `harrell_c` compares "
            "only intervals that do not overlap. A score at a time is null unless the state of "
            "every row is known at that time.",
            cure="Compare models by `log_likelihood`, which uses every interval.",
        ),
        WarningCode(
            "undefined_brier",
            [Place.EVALUATIONS],
            meaning="The Brier score is null at some times, because no row is followed through "
            "them.",
            cure="Ask for earlier times.",
        ),
        WarningCode(
            "undefined_integrated_brier",
            [Place.EVALUATIONS],
            meaning="The integrated Brier score is null, because it needs a Brier score at every "
            "one of the `times`.",
            cure="Leave out the times at which the Brier score is null.",
        ),
        WarningCode(
            "undefined_skill",
            [Place.EVALUATIONS],
            meaning="`skill` is null, because the reference curve makes no error at these times, "
            "and `skill` divides by that error. With recurrent events, no subject was observed at "
            "an age that the training rows reached.",
            cure="Choose times by which some subjects have had the event and others have not. With "
            "recurrent events, train on a longer follow-up.",
        ),
        WarningCode(
            "undefined_uno_c",
            [Place.EVALUATIONS],
            meaning="Uno's concordance is null, because no event before the last of the `times` is "
            "outlasted by another row.",
            cure="Add a later time.",
        ),
        WarningCode(
            "undefined_auc",
            [Place.EVALUATIONS],
            meaning="The AUC, `ipa` and the smooth calibration curve are null at some times. By "
            "then no subject has had the event, or all have, or no row is still followed.",
            cure="Choose times by which some subjects have had the event and others are still "
            "followed.",
        ),
        WarningCode(
            "undefined_calibration",
            [Place.EVALUATIONS],
            meaning="The observed survival of a risk group is null at some times, because that "
            "group is not followed so long.",
            cure="Ask for earlier times, or for fewer groups with `n_groups`.",
        ),
        WarningCode(
            "undefined_calibration_slope",
            [Place.EVALUATIONS],
            meaning="The calibration slope is null at some times. The predicted risks are all "
            "alike, or they separate the events from the other rows perfectly.",
            cure="Use more rows or other times. Perfect separation can also be a sign of a feature "
            "that gives away the outcome.",
        ),
        WarningCode(
            "undefined_observed_expected",
            [Place.EVALUATIONS],
            meaning="The ratio `observed_expected` is null at some times, because the model "
            "predicts no risk by then. With recurrent events, it may also be that no subject was "
            "observed in that time's window.",
            cure="Ask for later times, within the follow-up.",
        ),
        WarningCode(
            "undefined_interval",
            [Place.EVALUATIONS],
            meaning="The confidence interval of a score is null, because the score is undefined in "
            "most bootstrap resamples.",
            cure="Use a data set with more events.",
        ),
        WarningCode(
            "undefined_error",
            [Place.SWEEPS],
            meaning="The metric is null for some combinations of parameters, because their forests "
            "have no split, no out-of-bag row or no comparable pair. Those combinations cannot be "
            "the `best`.",
            cure="Remove from the `grid` the values that prevent splits or out-of-bag rows.",
        ),
        WarningCode(
            "no_threshold",
            [Place.SELECTION],
            meaning="The forest that was refitted with noise variables has no out-of-bag error, so "
            "there is no threshold, and nothing is selected.",
            cure="Read the model's own warnings, which say why that error is undefined.",
        ),
    ],
)
