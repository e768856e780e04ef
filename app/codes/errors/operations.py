"""The codes of errors: faults of the service."""

from app.codes.entries import ErrorCode, Outlet, Topic

TOPIC = Topic(
    title="Faults of the service",
    introduction="These errors are mostly for whoever runs the server. See [the guide to "
    "operating](../guides/operating.md).",
    entries=[
        ErrorCode(
            "storage_unavailable",
            [503, Outlet.JOB],
            meaning="The database or the disk is full, locked or out of reach. A job fails with "
            "this code only after it has been retried.",
            cure="Try again after the number of seconds in the header `Retry-After`. If the error "
            "persists, the server's log has the cause.",
        ),
        ErrorCode(
            "worker_lost",
            [Outlet.JOB],
            meaning="The job was started three times, and each time its worker died or lost the "
            "database. The usual cause is too little memory.",
            cure="Use fewer trees or a larger `min_rows`, or give the worker more memory.",
        ),
        ErrorCode(
            "cluster_unavailable",
            [Outlet.JOB],
            meaning="The Dask cluster could not run the job, or its scheduler was lost again and "
            "again during the job.",
            cure="Check the cluster at `RSF_DASK_SCHEDULER`, and that its scheduler has enough "
            "memory for the rows. Then submit the job again.",
        ),
        ErrorCode(
            "job_deleted",
            [Outlet.JOB],
            meaning="This is the `error` of a model whose training did not succeed and whose job "
            "was then deleted, together with the original error.",
            cure="Train the model again, and delete the failed version.",
        ),
        ErrorCode(
            "internal_error",
            [500, Outlet.JOB],
            meaning="The service met a fault of its own.",
            cure="Find the fault in the server's log, under the request's `X-Request-ID` or the "
            "job's id, and report it.",
        ),
    ],
)
