"""The codes of warnings: times and events."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="Times and events",
    introduction="These warnings say that the outcome may have been read otherwise than you meant. "
    "Such a mistake makes every curve wrong, so compare the `outcome` in the answer with what you "
    "know of the data. [The reference on training](training.md) lists the roles that they name.",
    entries=[
        WarningCode(
            "inverted_event",
            [Place.OUTCOMES],
            meaning="The event may be coded backwards. The name of the column (such as `CNSR`, "
            "`censored`, `alive` or `active`) or a chosen value (such as `LIVING`) suggests that "
            "it marks the subjects without the event. The check knows English words only. The "
            "warning also appears when another event column inherits 0 as its event value from "
            "training.",
            cure="List in `event_values` only the values that mean that the event happened. A "
            "number there settles the doubt and ends the warning, unless the column is named "
            "`CNSR`.",
        ),
        WarningCode(
            "competing_events",
            [Place.OUTCOMES],
            meaning="Several different values of the event column all count as censored. If one of "
            "them is a competing event, which prevents the event of interest, then 1 − survival is "
            "not the cumulative incidence.",
            cure="Name each kind of event in `causes`. With recurrent events, list a value that "
            "ends a subject's follow-up for good in `terminal_values`.",
        ),
        WarningCode(
            "unused_event_value",
            [Place.OUTCOMES, Place.FORECASTS],
            meaning="A value in `event_values` or `causes` matches no row.",
            cure="Check its spelling against the values that the message lists.",
        ),
        WarningCode(
            "few_events",
            [Place.OUTCOMES, Place.EVALUATIONS, Place.SWEEPS],
            meaning="The data, or one of its causes, has fewer than 10 events. In an evaluation "
            "with a `window`, the scored windows hold fewer than 30 events, and fewer than half of "
            "all events. Curves and scores from so few events are very uncertain.",
            cure="Collect more events, or merge rare causes. In an evaluation, give a longer "
            "`window` or more `times`.",
        ),
        WarningCode(
            "rows_dropped",
            [Place.OUTCOMES],
            meaning="`drop_incomplete` left out rows that lack a time or an event.",
            cure="Check that the `count` is what you expect.",
        ),
        WarningCode(
            "biased_drop",
            [Place.OUTCOMES],
            meaning="The rows that `drop_incomplete` left out are unlike the others, so the curves "
            "are biased. The shares that it took of the events and of the censored rows differ by "
            "0.5, or by 0.1 and three standard errors. The warning also appears if blank events "
            'seem to mean "censored".',
            cure="Follow the message, which names the role that keeps those rows. For example, if "
            "only events have a time, give the last contact of the other rows as `fallback_time`.",
        ),
        WarningCode(
            "event_without_end",
            [Place.OUTCOMES],
            meaning="A row is marked as an event, but has no time of its own. It takes the time in "
            "`fallback_time`, which may be too early. Or it counts as censored, at the `cutoff` or "
            "at `time_lower`, which overstates survival.",
            cure="Fill in the times of those events.",
        ),
        WarningCode(
            "fallback_is_later",
            [Place.OUTCOMES],
            meaning="For some events, the time in `fallback_time` is later than the event's own "
            "time, so the two columns may be swapped. The fallback is read only where the own time "
            "is blank.",
            cure="If the fallback column holds the time of the event, swap the two roles.",
        ),
        WarningCode(
            "fallback_unit",
            [Place.OUTCOMES],
            meaning="The names of the time column and of `fallback_time` suggest different units, "
            "such as days and months. Both are read in one unit.",
            cure="If the units differ, convert one column and upload the file again.",
        ),
        WarningCode(
            "unused_last_contact",
            [Place.OUTCOMES],
            meaning="Rows with no end date count as followed up to the `cutoff`, but another "
            "column seems to hold their last contact. If it does, survival is overstated.",
            cure="Give that column as `fallback_time`.",
        ),
        WarningCode(
            "future_end",
            [Place.OUTCOMES],
            meaning="Some end dates lie far in the future, such as 9999-12-31, and there is no "
            "`cutoff`. They are read as real dates.",
            cure='If such a date means "not ended yet", give the last day that the data covers as '
            "the `cutoff` in `time`.",
        ),
        WarningCode(
            "late_cutoff",
            [Place.OUTCOMES],
            meaning="The `cutoff` lies long after every date in the data. If the data does not "
            "cover the time in between, survival is overstated.",
            cure="Give the day on which the data was extracted as the `cutoff`.",
        ),
        WarningCode(
            "starts_after_cutoff",
            [Place.OUTCOMES],
            meaning="Some rows start after the `cutoff`, so they were never followed. "
            "`drop_incomplete` left them out.",
            cure="No action is needed if the cutoff is right.",
        ),
        WarningCode(
            "looks_like_dates",
            [Place.OUTCOMES],
            meaning="The time column is read as lengths of time, but its numbers look like "
            "calendar dates. Examples are 20240131 and, in a log, a spreadsheet's day numbers.",
            cure='If they are dates, give `time` as `{"start": column, "end": column}` with the '
            "`format` that the message suggests, or upload the column as dates.",
        ),
        WarningCode(
            "several_endpoints",
            [Place.OUTCOMES],
            meaning="The column `PARAMCD` has several values. In a CDISC file each value is a "
            "separate endpoint, and the model would pool them.",
            cure="Upload the rows of one endpoint.",
        ),
        WarningCode(
            "looks_like_counts",
            [Place.OUTCOMES],
            meaning="A numeric column named `count`, `counts` or `freq` has no role, so each row "
            "counts as one subject.",
            cure="If a row stands for that many subjects, give the column as `count_column`.",
        ),
        WarningCode(
            "weights_look_like_counts",
            [Place.OUTCOMES],
            meaning="The weights are whole numbers, and their column is named like a count. A "
            "weight adds no rows, so the trees stay smaller than the number of subjects would "
            "allow.",
            cure="If a row stands for that many subjects, give the column as `count_column`.",
        ),
        WarningCode(
            "role_absent",
            [Place.OTHER_DATA],
            meaning="The data set lacks a column that had a role in training, such as the weight, "
            "the count or the group. Each row then counts as one subject like any other. In a "
            "forecast without the `entry` column, each subject counts from its row that ends last.",
            cure="Name this data set's own column in that role. Empty text, as in "
            '`"weight_column": ""`, says that there is none.',
        ),
    ],
)
