"""What runs each kind of job."""

from app.jobs.worker import Handler
from app.models import training

HANDLERS: dict[str, Handler] = {"train": training.train}
