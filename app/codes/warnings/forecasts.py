"""The codes of warnings: forecasts."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="Forecasts",
    introduction="A forecast counts the events to come among the open rows, which are the subjects "
    "that have not had the event yet. These warnings say which rows were taken as open, and from "
    "when. See [the guide to forecasting](../guides/forecasting.md).",
    entries=[
        WarningCode(
            "counted_from_start",
            [Place.FORECASTS],
            meaning="Every row is forecast as a new subject, although a column suggests that some "
            "have already lasted for a while.",
            cure="Say how long each row has lasted, with `elapsed_column` or `as_of`.",
        ),
        WarningCode(
            "outcome_incomplete",
            [Place.FORECASTS],
            meaning="The data set lacks the column that marked the event in training, so no row is "
            "known to have had the event.",
            cure="Name this data set's own column in `time` or `event`. If it has none, give "
            '`"event": ""`.',
        ),
        WarningCode(
            "blank_event",
            [Place.FORECASTS],
            meaning="The event column is blank in some rows. They count as still open.",
            cure="Fill in the cells of any rows that have had the event.",
        ),
        WarningCode(
            "unseen_event_value",
            [Place.FORECASTS],
            meaning="The event column holds a value that was not in the training data. Those rows "
            "count as still open.",
            cure="If the value means that the event has happened, list all values that mean so in "
            "`event_values`.",
        ),
        WarningCode(
            "not_known_open",
            [Place.FORECASTS],
            meaning="Some rows were censored before `as_of`, or some subjects left a log before "
            "its last day, so they are not known to be open and are left out. If a log cannot tell "
            "who has left, the warning instead says that every subject without an event is "
            "counted, which may make the forecast too high.",
            cure="Without `as_of`, each row counts from its own end. For a log, send the latest "
            "rows of exactly those subjects that are still open.",
        ),
        WarningCode(
            "earlier_cutoff",
            [Place.FORECASTS],
            meaning="The forecast starts from the model's `cutoff`, although the data set has "
            "later dates.",
            cure="To start from another day, give `as_of`.",
        ),
        WarningCode(
            "repeated_ids",
            [Place.FORECASTS],
            meaning="Several rows have the same id. Each subject counts once, by its row that "
            "reaches furthest.",
            cure='If every row is a separate subject, give `"id_column": ""`.',
        ),
    ],
)
