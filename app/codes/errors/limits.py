"""The codes of errors: limits."""

from app.codes.entries import ErrorCode, Outlet, Topic

TOPIC = Topic(
    title="Limits",
    introduction="A request or a job exceeds a limit. Where a [setting](settings.md) holds the "
    "limit, `detail` names that setting and its value.",
    entries=[
        ErrorCode(
            "body_too_large",
            [413],
            meaning="The body is larger than `RSF_MAX_UPLOAD_BYTES` for a file, or than "
            "`RSF_MAX_JSON_BYTES` for JSON.",
            cure="Compress a file, send many rows as a file instead of JSON, or raise the setting.",
        ),
        ErrorCode(
            "unpacked_too_large",
            [413],
            meaning="A compressed file unpacks to more than `RSF_MAX_UNPACKED_BYTES`.",
            cure="Send fewer rows or columns, or raise the setting.",
        ),
        ErrorCode(
            "too_deep",
            [422],
            meaning="The JSON body has more levels of nesting than `RSF_MAX_JSON_DEPTH`.",
            cure="Send each row as a flat object with one value for each column.",
        ),
        ErrorCode(
            "too_many_rows",
            [422],
            meaning="A table has more rows than `RSF_MAX_ROWS`, or its counts add up to more. In "
            "`explain`, the number of rows times the number of nodes in all trees exceeds "
            "`RSF_MAX_EXPLAINED_NODES`.",
            cure="Send fewer rows, or raise the setting. For `explain`, `detail` says how many "
            "rows fit in one request.",
        ),
        ErrorCode(
            "too_many_columns",
            [422],
            meaning="A table has more columns than `RSF_MAX_COLUMNS`.",
            cure="Remove the columns that you do not need, or raise the setting.",
        ),
        ErrorCode(
            "too_many_cells",
            [422],
            meaning="The JSON rows share so few keys that their table, with a column for every "
            "key, would have more cells than `RSF_MAX_JSON_BYTES`.",
            cure="Use the same keys in every row.",
        ),
        ErrorCode(
            "too_many_trees",
            [422],
            meaning="`n_trees`, or the number of trees in an imported model, exceeds "
            "`RSF_MAX_TREES`.",
            cure="Use fewer trees, or raise the setting.",
        ),
        ErrorCode(
            "too_many_pairs",
            [422],
            meaning="With `nsplit` 0, training tries every way to divide a factor's labels into "
            "two sets. The estimated number of such splits in this job exceeds `RSF_MAX_PAIRS`.",
            cure="Use random splits, with an `nsplit` above 0, or use fewer trees.",
        ),
        ErrorCode(
            "answer_too_large",
            [422],
            meaning="The JSON answer would hold more numbers than `RSF_MAX_ANSWER_NUMBERS`.",
            cure="Ask for fewer rows, times or outputs. To predict many rows, send them as a file "
            "to `predict-file`.",
        ),
        ErrorCode(
            "not_enough_memory",
            [413, 422, 503, Outlet.JOB],
            meaning="The work needs more memory than `RSF_MAX_MEMORY_BYTES` leaves, even with "
            "nothing else running. The status is 413 for the needs of a request, and 422 for the "
            "estimated needs of a job. A 503, or a failed job, can also mean that memory ran out "
            "during the work.",
            cure="Send less at once, or give the server more memory. For training, use fewer trees "
            "or features, a larger `min_rows`, or a `max_depth`.",
        ),
        ErrorCode(
            "memory_busy",
            [429],
            meaning="The request would fit in memory, but other work holds that memory at the "
            "moment. A request that needs at most 2 MiB is never refused for this reason.",
            cure="Try again after the number of seconds in the header `Retry-After`.",
        ),
        ErrorCode(
            "queue_full",
            [429],
            meaning="The project already has `RSF_MAX_QUEUED_JOBS` jobs waiting.",
            cure="Try again after the number of seconds in the header `Retry-After`, or cancel "
            "jobs that you no longer need.",
        ),
    ],
)
