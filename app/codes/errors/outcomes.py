"""The codes of errors: columns and outcomes."""

from app.codes.entries import ErrorCode, Topic

TOPIC = Topic(
    title="Columns and outcomes",
    introduction="A role says what a column means, such as `time` or `event`. These errors come "
    "from reading the columns by their roles, mostly in training and in analyses of another data "
    "set. [The reference on training](training.md) lists the roles.",
    entries=[
        ErrorCode(
            "unknown_column",
            [422],
            meaning="A field names a column that the table does not have. A data set to evaluate "
            "also gets this code if it lacks the model's `entry` column.",
            cure="Correct the name; `detail` suggests the nearest one. If all rows of the data set "
            'are at risk from time 0, give `"entry": ""`.',
        ),
        ErrorCode(
            "column_in_two_roles",
            [422],
            meaning="One column is given two roles, or a column with a role is also listed in "
            "`features` or `factors`.",
            cure="Give each column one role.",
        ),
        ErrorCode(
            "missing_outcome",
            [422],
            meaning="The time, the event, the start date or the entry is missing in some rows.",
            cure="Fill in those cells. If they are missing by chance alone, set `drop_incomplete` "
            "to leave the rows out.",
        ),
        ErrorCode(
            "invalid_time",
            [422],
            meaning="A time is negative or not a finite number, or a date cannot be read. The code "
            "also covers times in an impossible order: an end before its start, a start after the "
            "`cutoff` or after `as_of`, and a `time_lower` before the row's entry or after its "
            "`time`.",
            cure="Correct the rows that `errors` lists, or upload the file with their lines in "
            "`skip_lines`. For dates, check the `format` in `time`.",
        ),
        ErrorCode(
            "ambiguous_date",
            [422],
            meaning="The day and the month could be swapped in the dates, as in `03/04/2024`, and "
            "no date settles their order.",
            cure="Give a `format` in `time`, such as `%d/%m/%Y`. In rows to predict, write dates "
            "as in `2024-01-31`.",
        ),
        ErrorCode(
            "cutoff_needed",
            [422],
            meaning="The model was trained with a `cutoff`, the last day that its data covered. "
            "The cutoff of another data set cannot be inferred from it.",
            cure="Give `time` again, with the `cutoff` of this data set.",
        ),
        ErrorCode(
            "event_values_needed",
            [422],
            meaning="The event column holds values other than 0 and 1, or true and false, and the "
            "request does not say which values mean that the event happened. In a forecast, the "
            "column holds a new value whose meaning is unclear.",
            cure="List those values in `event_values`; all others then count as censored. For "
            "several kinds of event, give `causes`.",
        ),
        ErrorCode(
            "ambiguous_event",
            [422],
            meaning="The event column holds a value that differs from one of the event values only "
            "in letter case, such as `dead` beside `Dead`.",
            cure="Add the other spelling to `event_values` or `causes`, or recode it in the file.",
        ),
        ErrorCode(
            "no_events",
            [422],
            meaning="No row has the event, or the cause in question, among the rows that are used. "
            "A recalibration also gets this code if fewer than 5 events lie within the model's "
            "follow-up.",
            cure="Compare `event_values` or `causes` with the values that `detail` lists. Check "
            "that a `cutoff`, an `entry` or an elapsed time does not remove every event.",
        ),
        ErrorCode(
            "invalid_causes",
            [422],
            meaning="Two causes share a name or a value, or the request gives both `causes` and "
            "`event_values`, which both say what an event is. For another data set, the causes do "
            "not have the model's names, or a recalibration of a model with causes was given "
            "`event_values`.",
            cure="Give only `causes`, each with its own name and its own values. For an existing "
            "model, use the names of its causes.",
        ),
        ErrorCode(
            "invalid_weight",
            [422],
            meaning="A value of `weight_column` is missing, negative or not a finite number, or "
            "every event has the weight 0. A drift check gets this code if every row has the "
            "weight or the count 0.",
            cure="Give every row a weight of 0 or more, and at least one event a weight above 0.",
        ),
        ErrorCode(
            "invalid_count",
            [422],
            meaning="A value of `count_column` is not a whole number of 0 or more, or all counts "
            "are 0. Counts are also refused together with spells, because a row with a count "
            "stands for separate subjects.",
            cure="Correct the counts. For shares of a population, use `weight_column` instead.",
        ),
        ErrorCode(
            "invalid_entry",
            [422],
            meaning="A row's `entry`, the time at which it came under observation, is later than "
            "the end of that row.",
            cure="Measure `entry` and `time` from the same origin and in the same unit.",
        ),
        ErrorCode(
            "overlapping_spells",
            [422],
            meaning="A spell (one period of a subject's follow-up) begins before that subject's "
            "earlier spell has ended, so the subject would be at risk twice. In a history to "
            "predict, two spells have the same `start`.",
            cure="Correct the times. If each row is really a separate subject, give the column as "
            "`group_column` instead of `id_column`.",
        ),
        ErrorCode(
            "spell_after_event",
            [422],
            meaning="A subject has a spell after its event, although a survival curve ends at the "
            "first event. With recurrent events, a spell follows a terminal event.",
            cure="If the event can repeat, use the `layout` `recurrent`. For the time to the first "
            "event, leave out the later spells.",
        ),
        ErrorCode(
            "subject_in_two_groups",
            [422],
            meaning="The spells of one subject have different values of `group_column`, although "
            "they must be sampled together.",
            cure="Give each subject one group.",
        ),
        ErrorCode(
            "invalid_layout",
            [422],
            meaning="The `layout` cannot be combined with another role of the request. For "
            "example, `lag` needs the layout `periods`, `terminal_values` needs `recurrent`, and "
            "`time_lower` cannot be used with a log, with spells, with recurrent events or with "
            "`fallback_time`. Another data set gets this code if its layout answers another "
            "question than the model's.",
            cure="Follow `detail`, which says which role to leave out, or how to arrange the rows "
            "instead.",
        ),
        ErrorCode(
            "unclear_log",
            [422],
            meaning="The rows cannot be read as a log, which has one row for each subject and "
            "period, or as recurrent events. For example, an id is blank, a subject has two rows "
            "at one time, the event is marked on all rows of a subject, a subject's `start` "
            "changes, or no subject has more than one row.",
            cure="Correct the subject and the lines that `detail` names. [The guide to "
            "logs](../guides/logs.md) shows the form that is expected.",
        ),
    ],
)
