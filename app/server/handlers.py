"""What runs each kind of job."""

from app.analyses import service as analyses
from app.jobs.attempt import Handler
from app.models import training

HANDLERS: dict[str, Handler] = {"train": training.train} | dict.fromkeys(
    analyses.KINDS, analyses.run
)
