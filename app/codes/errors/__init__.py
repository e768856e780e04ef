"""The codes of refused requests and failed jobs, by topic."""

from app.codes.errors import (
    aliases,
    analyses,
    commands,
    files,
    limits,
    models,
    operations,
    outcomes,
    predictions,
    requests,
)

INTRODUCTION = """
This page lists every `code` with which rsf refuses a request or fails a job. A code is stable, so a
program can rely on it. The `detail` beside it is written for people: it names the cause in the case
at hand, and what to do.

A refused request is answered with an HTTP status and an RFC 9457 problem, whose list `errors`
points to the fields, columns, rows or lines at fault. Routes under `/v2` answer with the same codes
in the form of the Open Inference Protocol. [The API reference](api.md) describes both forms.

Training and analyses run as jobs. What can be refused at once is refused at once, with the status
that is given below. A fault that shows only during the work gives the job the `status` `failed`,
and an `error` with the same `code` and `detail`. A result that is given but may mislead has [a
warning](warnings.md) instead.
"""

TOPICS = [
    requests.TOPIC,
    limits.TOPIC,
    files.TOPIC,
    outcomes.TOPIC,
    models.TOPIC,
    predictions.TOPIC,
    analyses.TOPIC,
    aliases.TOPIC,
    operations.TOPIC,
    commands.TOPIC,
]
