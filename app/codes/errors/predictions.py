"""The codes of errors: predictions."""

from app.codes.entries import ErrorCode, Topic

TOPIC = Topic(
    title="Predictions",
    introduction="These errors concern the rows to predict and the outputs that are asked for. "
    "Analyses of another data set read its features by the same rules. See [the guide to "
    "predicting](../guides/predicting.md).",
    entries=[
        ErrorCode(
            "missing_feature",
            [422],
            meaning="A row or a table lacks one of the model's features.",
            cure="Give every feature. Where a value is unknown, send `null` or a blank cell.",
        ),
        ErrorCode(
            "not_a_number",
            [422],
            meaning="A numeric feature holds text that is not a number, such as `>90`, or has a "
            "unit that it did not have in training. Training refuses such a cell too.",
            cure="Send a plain number in the unit of training. In training, name the column in "
            "`factors` if all its values are codes, or put it in `exclude`.",
        ),
        ErrorCode(
            "other_unit",
            [422],
            meaning="A value or a column has another unit than in training, such as `26 lb` where "
            "training had `12 kg`. A second column of times also gets this code if its unit "
            "differs from that of `time`.",
            cure="Convert the values. The model's `reading.units` gives the units of training.",
        ),
        ErrorCode(
            "unseen_label",
            [422],
            meaning="The request sets `strict`, and a factor has a label that was not in the "
            "training data.",
            cure="Correct the label. Without `strict`, the row is predicted, and gets [the warning "
            "of the same name](warnings.md#unseen_label).",
        ),
        ErrorCode(
            "ambiguous_label",
            [422],
            meaning="A value equals several labels of a factor, as the number 123 equals both "
            "`123` and `00123`.",
            cure="Send the label as text, exactly as the model's `features` list it.",
        ),
        ErrorCode(
            "invalid_value",
            [422],
            meaning="A cell holds a list or an object instead of a single value. The code also "
            "covers a value for partial dependence that does not fit its feature, and an amount in "
            "a forecast's `value_column` that is missing or not a number.",
            cure="Send one number, text or `null` in each cell. In `value_column`, give 0 for a "
            "row that has no amount.",
        ),
        ErrorCode(
            "invalid_elapsed",
            [422],
            meaning="An elapsed time, which says how long a subject has already been event-free, "
            "is missing, negative or not a number. A landmark model also refuses its own time "
            "column as `elapsed_column`, because that time would count twice.",
            cure="Give each row its elapsed time in the model's unit, or 0 if it is new. Durations "
            "such as `36 days` are read if the model's times are in days.",
        ),
        ErrorCode(
            "invalid_output",
            [422],
            meaning="The model cannot give an output that was asked for. A model of recurrent "
            "events has no `survival`, `median`, `rmst` or `quantiles`, and only such a model has "
            "`expected_events`.",
            cure="Ask for the outputs that `detail` allows. For the time to the first of recurrent "
            "events, train another model on each subject's first spell.",
        ),
        ErrorCode(
            "no_intervals",
            [422],
            meaning="`level` asks for confidence intervals, but the model was trained without "
            "`intervals`.",
            cure="Leave out `level`, or train with [the recommended "
            "settings](../guides/probabilities.md).",
        ),
        ErrorCode(
            "no_tail",
            [422],
            meaning="`extrapolate` needs the model's tail, a fitted continuation of its curves. A "
            "model from before version 0.3.0 has none.",
            cure="Train the model again.",
        ),
        ErrorCode(
            "unknown_cause",
            [422],
            meaning="`cause` is not one of the model's competing causes, or the model has no "
            "causes.",
            cure="Give one of the names in the model's `causes`, or leave out `cause`.",
        ),
        ErrorCode(
            "not_explainable",
            [422],
            meaning="The model has no curve to explain, because all similar subjects had the event "
            "before the row's elapsed time. For a model of recurrent events, the code means that "
            "the terminal event was asked for, and only the recurrences can be explained.",
            cure="In the first case, try `extrapolate`. In the second case, leave out `cause`.",
        ),
        ErrorCode(
            "invalid_tensor",
            [422],
            meaning="An input of an Open Inference Protocol request, under `/v2`, cannot be read, "
            "is given twice, or has another number of rows than the other inputs.",
            cure="Send each feature once, with the shape `[n]` or `[n, 1]` for n rows.",
        ),
    ],
)
