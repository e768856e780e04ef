"""The codes of warnings: predictions."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="Predictions",
    introduction="These warnings say that a prediction rests on little data or on an assumption, "
    "or that a value was unexpected. Below, a row's leaves are the leaves that it reaches, one in "
    "each tree. See [the guide to predicting](../guides/predicting.md).",
    entries=[
        WarningCode(
            "unseen_label",
            [Place.PREDICTIONS, Place.OTHER_DATA],
            meaning="A factor has a label that was not in the training data. The curve is averaged "
            "over that feature, given the row's other features. A model of format 1 instead sends "
            "the row to the larger branch of each split, which overstates the risk.",
            cure="Check the spelling against the model's `features`. Set `strict` to have such "
            "rows refused. If the label is new and matters, train again with rows that have it.",
        ),
        WarningCode(
            "missing_not_in_training",
            [Place.PREDICTIONS, Place.OTHER_DATA, Place.DEPENDENCE],
            meaning="A feature is missing that was never missing in training. The curve is "
            "averaged over that feature, given the row's other features. A model of format 1 "
            "instead sends the row to the larger branch of each split.",
            cure="Send the value if it is known. If many rows lack it, check their source.",
        ),
        WarningCode(
            "looks_like_fraction",
            [Place.PREDICTIONS, Place.OTHER_DATA],
            meaning="A feature was a percentage in training, with no values near 0, and this value "
            "is below 1. A plain 0.135 is read as 0.135%. The percent cells of a workbook hold "
            "such fractions.",
            cure='For 13.5%, send `13.5` or `"13.5%"`.',
        ),
        WarningCode(
            "outside_training_range",
            [Place.PREDICTIONS, Place.OTHER_DATA, Place.DEPENDENCE],
            meaning="A number lies beyond its range in training by more than a quarter of that "
            "range, or has a sign that it never had in training. A forest answers as it would for "
            "the nearest end of the range. The range in the message is rounded outwards. A model "
            "of format 1 cannot give this warning.",
            cure="Check the value and its unit.",
        ),
        WarningCode(
            "thin_follow_up",
            [Place.PREDICTIONS, Place.FORECASTS, Place.DEPENDENCE],
            meaning="Few similar subjects were followed until the latest time or `horizon` that "
            "you gave, counted from any elapsed time. Most of the row's leaves end in censoring "
            "before then, or had nobody left at the elapsed time. A leaf's curve stays level after "
            "its end, so the risk is understated. A leaf whose curve reaches 0 counts as complete. "
            "The default times never get this warning, and a model of format 1 cannot give it.",
            cure="Ask for an earlier time. A prediction or a forecast can use `extrapolate` "
            "instead.",
        ),
        WarningCode(
            "beyond_follow_up",
            [
                Place.PREDICTIONS,
                Place.FORECASTS,
                Place.DEPENDENCE,
                Place.EVALUATIONS,
                Place.IMPORTANCE,
            ],
            meaning="A time, added to any elapsed time, lies past the longest follow-up in "
            "training. The curves stay level from there, so the risk is understated. In an "
            "evaluation of interval-censored rows, some rows were event-free past that time. From "
            "there, `log_likelihood` uses the pooled hazard of the scored rows, and says nothing "
            "about the model. In an evaluation of recurrent events, `skill` leaves out the counts "
            "past the longest training follow-up of the scored models.",
            cure="Ask for an earlier time. A prediction or a forecast can use `extrapolate` "
            "instead.",
        ),
        WarningCode(
            "extrapolated",
            [Place.PREDICTIONS, Place.FORECASTS],
            meaning="Under `extrapolate`, an output of the row rests on the tail, a fitted "
            "continuation of the curve which assumes that the hazard keeps its course. A `median` "
            "counts as an output. This warning takes the place of `thin_follow_up` and "
            "`beyond_follow_up`.",
            cure="Treat the output as an assumption that the data cannot confirm. See "
            "[forecasting](../guides/forecasting.md).",
        ),
        WarningCode(
            "no_survivors",
            [Place.PREDICTIONS, Place.FORECASTS],
            meaning="The model gives the row no chance of lasting until its elapsed time, or until "
            "the start of one of its spells, so there is no curve from there on. The outputs are "
            "null. With an elapsed time, `risk` stays a number, 1,000,000, which ranks the row "
            "first. A forecast counts the row as having the event at once. A model with entry "
            "times still gives a curve after an elapsed time.",
            cure="Check the elapsed time and its unit. `extrapolate` may give the row a curve.",
        ),
        WarningCode(
            "understated_risk",
            [Place.PREDICTIONS],
            meaning="With an elapsed time, `risk` and `chf` are too low: `risk` is well below 1 − "
            "`survival`, which cannot happen for a single curve. Many leaves had nobody left at "
            "the elapsed time, and those leaves add no hazard.",
            cure="Rank the rows by `survival`, which allows for those leaves.",
        ),
        WarningCode(
            "no_spells_in_training",
            [Place.HISTORIES],
            meaning="A history has several spells, but the model was trained without time-varying "
            "covariates. It reads a later spell as if those values had held since time 0.",
            cure="Train on spells, as [the guide to delayed entry](../guides/delayed-entry.md) "
            "shows.",
        ),
        WarningCode(
            "no_id_column",
            [Place.PREDICTED_FILES, Place.DRIFT],
            meaning="The table lacks the column that identified or grouped the subjects in "
            "training. In a predicted file, `id` is then blank. A drift check assumes that the "
            "rows are grouped as in training, which makes its tests less sensitive.",
            cure="Name the table's own column in `id_column`.",
        ),
        WarningCode(
            "training_rows_reused",
            [Place.PREDICTED_FILES, Place.OTHER_DATA],
            meaning="The model has already seen the outcomes of these rows, so it seems better on "
            "them than it is. The data set is the one that it was trained or recalibrated on, or "
            "at least 10 rows, and a tenth of all rows, have exactly the features of training "
            "rows. In a backtest or a landmark evaluation, the model's training follow-up overlaps "
            "the scored period. A key with the role `predict` never gets this warning, which would "
            "reveal who was in the training data.",
            cure="Use other rows. For the training rows, use the route `out-of-bag`, or evaluate "
            "without a `dataset_id`. For a backtest, train with the day of the backtest as the "
            "`cutoff`.",
        ),
    ],
)
