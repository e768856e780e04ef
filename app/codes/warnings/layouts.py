"""The codes of warnings: entry, spells, logs and inspections."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="Entry, spells, logs and inspections",
    introduction="These warnings concern tables in which a subject enters late, has several rows, "
    "or is seen only at inspections. A spell is one period of a subject's follow-up, with a start "
    "and an end. A log has one row for each subject and period.",
    entries=[
        WarningCode(
            "looks_like_entry",
            [Place.OUTCOMES],
            meaning="No `entry` is given, but the data suggests delayed entry (left truncation) or "
            "spells. A column is named like an entry time and never exceeds the row's time, or "
            "each row starts where the subject's previous row ended. In a log, many subjects "
            "appear at once on the first date and others join later. With recurrent events, some "
            "subjects' rows begin late.",
            cure="Give the column as `entry`, and for spells also give `id_column`. For a log that "
            "opens in the middle of lives, give each subject's start date as `start`, or its age "
            "as `time`. See [delayed entry](../guides/delayed-entry.md).",
        ),
        WarningCode(
            "looks_like_periods",
            [Place.OUTCOMES],
            meaning="An id repeats with rising times, as in a log. Each row is counted as a "
            "separate subject, which makes every curve wrong.",
            cure="Give `id_column`, with the `layout` `periods` for the hazard in each period, or "
            "`landmarks` for the remaining life. See [logs](../guides/logs.md).",
        ),
        WarningCode(
            "looks_recurrent",
            [Place.OUTCOMES],
            meaning="A subject's rows go on after an event, so the event seems to repeat. The "
            "predicted survival is then not the probability of anything.",
            cure="Give `id_column` and the `layout` `recurrent`. See [recurrent "
            "events](../guides/recurrent-events.md).",
        ),
        WarningCode(
            "looks_interval_censored",
            [Place.OUTCOMES],
            meaning="The events seem to be found at inspections, so that their exact times are "
            "unknown. Another column looks like the other bound of an interval, or the times fall "
            "on a coarser grid for some values of a feature than for others.",
            cure="Give the last inspection without the event as `time_lower`, and the inspection "
            "that found the event as `time`. If the event can happen only at those times, as at a "
            "renewal, change nothing. See [inspections](../guides/inspections.md).",
        ),
        WarningCode(
            "looks_like_gap_times",
            [Place.OUTCOMES],
            meaning="With recurrent events, the time column seems to hold the length of each "
            "spell, instead of the time since the subject's start. The expected counts are then "
            "too high.",
            cure="Upload the running sum of each subject's lengths as `time`.",
        ),
        WarningCode(
            "ends_at_events",
            [Place.OUTCOMES],
            meaning="With recurrent events, the last row of nearly every subject is an event. If "
            "the subjects were observed for longer, the expected counts are far too high.",
            cure="Give each subject a last row with no event, at the end of its observation. "
            "Subjects that had no event need such a row too.",
        ),
        WarningCode(
            "empty_spells",
            [Place.OUTCOMES],
            meaning="Some rows end at the time at which they enter, so they are never at risk and "
            "are left out. The message counts their events. With inspections, these include units "
            "that were never seen after their entry.",
            cure="To keep such events, add half a unit to their time. With inspections, it is "
            "right to leave out an event that had already happened at entry.",
        ),
        WarningCode(
            "rows_after_event",
            [Place.OUTCOMES],
            meaning="A log has rows after the subject's event. Those rows are left out.",
            cure="If the event can repeat and every one should count, use the `layout` "
            "`recurrent`.",
        ),
        WarningCode(
            "log_thinned",
            [Place.OUTCOMES],
            meaning="The log has over 200,000 rows, and over two for each subject, so it is "
            "thinned to about the larger of those numbers. Each subject's time is cut into equal "
            "stretches, and each stretch keeps the features of its first row. Every event keeps "
            "its time.",
            cure="No action is needed, unless the features change in ways that matter within the "
            "stretch that the message gives.",
        ),
        WarningCode(
            "thin_entry",
            [Place.TRAINING],
            meaning="With delayed entry, early events came while fewer than 10 rows were at risk, "
            "and they take over 10% off the pooled survival curve. Curves from time 0 are then "
            "very uncertain.",
            cure="Keep `entry`, because survival is overstated without it. Predict with an elapsed "
            "time, or a history's `start`, beyond the time that the message gives.",
        ),
        WarningCode(
            "before_first_entry",
            [Place.TRAINING, Place.PREDICTIONS, Place.FORECASTS, Place.DEPENDENCE],
            meaning="Nobody in the training data was observed before some time, and the curve "
            "starts earlier. The curve takes survival up to that time as certain, so it is "
            "conditional on reaching the first entry. Models of formats 1 and 2 cannot give this "
            "warning.",
            cure="Predict with an elapsed time that is at or beyond the first entry.",
        ),
        WarningCode(
            "between_inspections",
            [Place.TRAINING, Place.EVALUATIONS],
            meaning="In training with `time_lower`, over a third of the events, and at least 10, "
            "fall in one span in which hardly any row was inspected. The curve within that span is "
            "an assumption, which the confidence limits do not allow for. In an evaluation, the "
            "scores at a time are null because that time lies within some row's interval.",
            cure="Predict and evaluate at the times of inspections. Medians, means and "
            "`extrapolate` may rest on the assumption. `harrell_c` and `log_likelihood` use every "
            "interval.",
        ),
        WarningCode(
            "changes_after_events",
            [Place.TRAINING],
            meaning="With recurrent events, a feature changes after events, as the number of "
            "repairs so far does. `expected_events` holds the features fixed, so it is right only "
            "until the next event.",
            cure="For counts over a longer time, use each subject's first value of the feature, or "
            "exclude the feature.",
        ),
    ],
)
