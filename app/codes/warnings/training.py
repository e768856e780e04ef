"""The codes of warnings: the study and the fit."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="The study and the fit",
    introduction="These warnings come from checks of the training data and of the fitted model. "
    "[Checking a model](../guides/checking-a-model.md) explains what the checks can miss.",
    entries=[
        WarningCode(
            "outcome_leak",
            [Place.TRAINING],
            meaning="A feature seems to give away the outcome, so the scores are too good and "
            "predictions for new subjects are wrong. The feature copies the time, or follows it "
            "for events and censored rows alike. Or it often equals the time, perhaps in another "
            "unit, and otherwise lies on one side of it, as a second endpoint does. Or it "
            "separates the events from the censored rows, is filled in only for events, or has "
            "common values that only events have.",
            cure="List the feature in `exclude`, unless it is known when follow-up starts. If it "
            "marks the start of the row's follow-up, give it as `entry`. If it is the last "
            "inspection without the event, give it as `time_lower`. For spells, the message "
            "advises `lag` only if the value in the subject's previous row shows no such sign.",
        ),
        WarningCode(
            "gives_follow_up",
            [Place.TRAINING],
            meaning="A feature, such as a sign-up date or a cohort, explains most of the variation "
            "in when rows are censored, and some of its values were followed only briefly. The "
            "curves of those rows level off early, so their later risk is too low.",
            cure="Train with `blend` set to `cox`, and predict with `extrapolate`. Exclude the "
            "feature only if it is not known when follow-up starts, or has no bearing on the risk.",
        ),
        WarningCode(
            "repeated_subjects",
            [Place.TRAINING, Place.OUT_OF_BAG],
            meaning="One subject seems to have several rows, but no group is declared, so the "
            "out-of-bag error and the variable importance are too good. A column that is named "
            "like an id repeats, or a tenth of the rows repeat others beyond chance. Or rows that "
            "share their fixed features form a series in time, as monthly snapshots do. Or counts "
            "copy rows whose features never occur with another outcome. An analysis gives this "
            "warning for a model of format 1 whose ids repeat.",
            cure="Remove rows that were copied by mistake. Give `id_column` with a `layout` for a "
            "log or for recurrent events, or with `entry` for spells. Give `group_column` if each "
            "row is a whole follow-up of its own. Give counts that only copy a subject as "
            "`weight_column`. Train a model of format 1 again.",
        ),
        WarningCode(
            "few_groups",
            [Place.TRAINING],
            meaning="The rows form fewer than 10 groups, and a tree draws or leaves out each group "
            "as a whole. The out-of-bag scores then describe a new group, and are very uncertain.",
            cure="To predict within the same sites or batches, make the column a feature instead. "
            "If each group is one subject, keep the groups; only more subjects help.",
        ),
        WarningCode(
            "blocked_split",
            [Place.TRAINING],
            meaning="One value of a feature marks many rows that have far too few events to form a "
            "leaf under the given parameters. Those rows get the risk of other rows, which is far "
            "too high.",
            cure="Train with `min_events` 1 and `eventless_leaves` true.",
        ),
        WarningCode(
            "miscalibrated",
            [Place.TRAINING],
            meaning="The out-of-bag risks are clearly too alike, or too far apart, and by enough "
            "to matter. [The methods page on calibration]"
            "(../methods/calibration.md#the-reported-slope-and-its-warning) gives the rule.",
            cure="Before you act on the probabilities, train with [the recommended "
            "settings](../guides/probabilities.md).",
        ),
        WarningCode(
            "cox_unused",
            [Place.TRAINING],
            meaning="A blend with a Cox model was asked for, but the forest gets all the weight. "
            "The Cox model could not be fitted, or did not improve the predictions; the message "
            "says which.",
            cure="No action is needed for predictions. To keep a Cox model that does not help, for "
            "its hazard ratios, give a `forest_weight` below 1.",
        ),
        WarningCode(
            "no_splits",
            [Place.TRAINING, Place.OUT_OF_BAG, Place.EVALUATIONS],
            meaning="No tree has a split. Unless the model has a Cox part, every row gets the same "
            "curve, and the scores that rank rows, such as concordance and AUC, are null.",
            cure="Read the reason in the message of training. Use more rows, or relax `min_rows`, "
            "`min_events` or `max_depth`.",
        ),
        WarningCode(
            "no_out_of_bag_rows",
            [Place.TRAINING],
            meaning="Every tree drew every row, so no row is out of bag. The out-of-bag error and "
            "the variable importance are null.",
            cure="Train with the `sampling` `bootstrap` or `subsample`, or evaluate the model on "
            "another data set.",
        ),
        WarningCode(
            "rows_never_out_of_bag",
            [Place.TRAINING, Place.OUT_OF_BAG],
            meaning="Some rows were drawn by every tree. The out-of-bag scores omit them, and "
            "their out-of-bag predictions are blank.",
            cure="Train with more trees.",
        ),
        WarningCode(
            "no_comparable_pairs",
            [Place.TRAINING, Place.OUT_OF_BAG, Place.EVALUATIONS],
            meaning="No two rows can be ordered by their outcomes, because no row is known to "
            "outlast another row's event. Concordance is null, and so are the out-of-bag error and "
            "the variable importance that rest on it. An evaluation from a landmark counts only "
            "the events up to the last of `times`.",
            cure="Use data with more events, or with more distinct times. From a landmark, add a "
            "later time.",
        ),
        WarningCode(
            "exact_search",
            [Place.TRAINING],
            meaning="The `search` `binned` was asked for, but it needs the `split_rule` `logrank` "
            "and an `nsplit` above 0. The slower `exact` search is used instead.",
            cure="Leave out `search`, or change the other two parameters.",
        ),
        WarningCode(
            "slow_splits",
            [Place.TRAINING],
            meaning="With `nsplit` 0, training will try an estimated billion or more ways to "
            "divide the labels of factors. The message estimates how long that takes.",
            cure="Wait, or cancel the job and use fewer trees or an `nsplit` above 0.",
        ),
        WarningCode(
            "training_unknown",
            [Place.IMPORTS],
            meaning="The imported file does not say how its trees were grown. Of the model's "
            "`params`, only `n_trees` and `blend` describe it, and `n_rows` and `n_events` are "
            "inferred from its pooled curve.",
            cure="Predictions are not affected. Do not rely on the other `params`.",
        ),
        WarningCode(
            "training_rows_gone",
            [Place.REWEIGHTING, Place.RECALIBRATION],
            meaning="The model's training rows are not stored, so the out-of-bag error and the "
            "variable importance of the new version cannot be computed.",
            cure="Evaluate the new version on another data set.",
        ),
        WarningCode(
            "recalibration_dropped",
            [Place.REWEIGHTING],
            meaning="The model had been recalibrated with its old tree weights, so the reweighted "
            "version does not keep that recalibration.",
            cure="Recalibrate the new version.",
        ),
    ],
)
