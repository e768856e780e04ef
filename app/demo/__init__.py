"""The PBC data and a model of it, for `rsf serve --demo`."""

import time
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from app.common.errors import ConflictError, NotFoundError, ServiceError
from app.database.idempotency import Once
from app.database.orm import DEMO_DATASET_ID
from app.datasets import service as datasets
from app.files.reading.reader import open_file
from app.files.schemas import ReadOptions
from app.jobs.orm import ACTIVE
from app.models import service as models
from app.models.orm import NameRow
from app.models.schemas import TrainParams, TrainRequest
from app.runtime.context import Context

NAME = "pbc"


def install(context: Context) -> None:
    """Add what is not there yet, and wait for the model. Servers may do this at the same time."""
    with context.database.read() as session:
        last_version = session.scalar(sa.select(NameRow.last_version).where(NameRow.name == NAME))
    _add_dataset(context)
    try:
        model_id = models.resolve(context, NAME, stored=False)
        is_there = models.get(context, model_id)["status"] in (*ACTIVE, "succeeded")
    except NotFoundError:
        is_there = False
    if not is_there:
        roles = {"time": "time", "event": "death", "params": TrainParams(seed=1)}
        request = TrainRequest.model_validate({"name": NAME, "dataset_id": DEMO_DATASET_ID} | roles)
        model_id = models.train(context, request, Once(f"demo after {last_version}"))
    while (model := models.get(context, model_id))["status"] in ACTIVE:
        time.sleep(0.05)
    if model["status"] != "succeeded":
        raise ConflictError("demo_failed", f"The demo model is {model['status']}: {model['error']}")


def _add_dataset(context: Context) -> None:
    with suppress(ServiceError):
        datasets.get(context, DEMO_DATASET_ID)
        return
    options = ReadOptions()
    with (
        Path(__file__).with_name("pbc.csv").open("rb") as file,
        open_file(file, options, context.settings) as reader,
        suppress(IntegrityError),
    ):
        datasets.store(context, NAME, reader.read_whole(), options, Once(), DEMO_DATASET_ID)
