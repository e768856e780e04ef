from datetime import datetime

from app.common.schemas import Answer


class Change(Answer):
    at: datetime
    """When it was made."""
    key: str | None
    """The name of the key that asked for it. Null for the command line, for a worker's tidying,
    and on a server without keys."""
    request_id: str | None
    """The `X-Request-ID` of the request, which the server's log has too."""
    model_id: str | None
    """The id of the model that it concerns, which may have been deleted since."""
    version: int | None
    """That model's version."""
    detail: str | None
    """More about it, for people: such as a job's kind, or the gate that an alias passed."""


class AuditEntry(Change):
    """One change in the project."""

    action: str
    """Such as `dataset.create`, `model.delete` or `alias.set`. A later release may add more."""
    target: str
    """The id of a data set or a job, `name@version`, `name@alias`, or the name of a key."""
