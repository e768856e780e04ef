"""The codes of errors: analyses, plots and reports."""

from app.codes.entries import ErrorCode, Topic

TOPIC = Topic(
    title="Analyses, plots and reports",
    introduction="An analysis is a job on an existing model, such as an evaluation, a sweep or a "
    "forecast.",
    entries=[
        ErrorCode(
            "no_out_of_bag_rows",
            [422],
            meaning="The request needs out-of-bag rows, which are the training rows that a tree "
            "did not draw, but every tree drew every row.",
            cure="Evaluate on another data set, or train with the `sampling` `bootstrap` or "
            "`subsample`.",
        ),
        ErrorCode(
            "incomparable_models",
            [422],
            meaning="A model in `compare` cannot be scored beside the evaluated model. For "
            "example, it has another time unit, or lacks the cause. Without a `dataset_id`, the "
            "models must also share their training rows and their outcome.",
            cure="Give the `dataset_id` of rows that none of the models was trained on, or train "
            "the models alike.",
        ),
        ErrorCode(
            "no_rows_at_risk",
            [422],
            meaning="No row is still event-free and under observation at the `as_of` date or at "
            "its elapsed time. So there is nothing to forecast or to score.",
            cure="Check `as_of`, `elapsed_column` and the `cutoff` in `time`. An evaluation needs "
            "follow-up after that moment.",
        ),
        ErrorCode(
            "too_many_labels",
            [422],
            meaning="The column in `by` has more than 50 distinct values, each of which would be a "
            "subgroup.",
            cure="Upload a column that puts those values into fewer groups.",
        ),
        ErrorCode(
            "unknown_feature",
            [422],
            meaning="The `feature` of a partial dependence is not one of the model's features.",
            cure="Correct the name; `detail` suggests the nearest one.",
        ),
        ErrorCode(
            "invalid_grid",
            [422],
            meaning="The `grid` of a sweep names no parameter, or gives no combination of values "
            "or more than 1,000.",
            cure="Give at least one value for each parameter, and divide a large grid among "
            "several sweeps.",
        ),
        ErrorCode(
            "invalid_weights",
            [422],
            meaning="The tree `weights` of a `reweight` request are not one number of 0 or more "
            "for each tree, or are all 0. Weights also cannot be fitted to a data set with "
            "interval-censored events, or when the model or the data set has entry times. With "
            "entry times, the model's curve is not a weighted mean of the trees' curves.",
            cure="Give valid `weights`. Weights that you give yourself work with entry times too.",
        ),
        ErrorCode(
            "no_comparable_pairs",
            [422],
            meaning="Tree weights cannot be fitted, because no row of the data set is followed "
            "beyond an event.",
            cure="Use a data set with more events or longer follow-up.",
        ),
        ErrorCode(
            "job_not_found",
            [404],
            meaning="The caller's project has no job with this id. It may have been deleted, by a "
            "request or under `RSF_KEEP_JOBS_DAYS`.",
            cure="Look up the job with `GET /v1/jobs?kind=all`.",
        ),
        ErrorCode(
            "job_not_ended",
            [409],
            meaning="A job cannot be deleted while it is queued or running.",
            cure="Wait for the job, or cancel it first.",
        ),
        ErrorCode(
            "job_not_ready",
            [409],
            meaning="A plot or a report was asked of a job that has no result, because it has not "
            "succeeded.",
            cure="Wait for the job with `GET /v1/jobs/{id}?wait=60`. If it has failed, its `error` "
            "says why.",
        ),
        ErrorCode(
            "no_plot",
            [409],
            meaning="This kind of job has no plot.",
            cure="For the variable importance of a trained model, use `GET "
            "/v1/models/{ref}/vimp/plot`.",
        ),
        ErrorCode(
            "no_report",
            [409],
            meaning="This kind of job has no report. Only an evaluation has one.",
            cure="Ask for the report of an `evaluate` job.",
        ),
        ErrorCode(
            "too_large_to_plot",
            [422],
            meaning="The plot would have to show a value beyond 1e300.",
            cure="Rescale the values in the data.",
        ),
    ],
)
