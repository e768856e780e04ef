"""The main job through a generated client: python python_client.py URL pbc.csv"""

import csv
import sys
from pathlib import Path

from rsf_client import Client
from rsf_client.api.analyses import compute_vimp, forecast_events
from rsf_client.api.data_sets import upload_dataset
from rsf_client.api.jobs import get_job
from rsf_client.api.models import get_model, get_vimp, set_alias, train_model, update_model
from rsf_client.api.predictions import get_signature, predict
from rsf_client.models import (
    FileUpload,
    ForecastRequest,
    MetadataChange,
    PredictRequest,
    TrainParams,
    TrainRequest,
    VimpRequest,
)
from rsf_client.types import File

url, path = sys.argv[1], Path(sys.argv[2])
with Client(url) as client:  # or AuthenticatedClient(url, token=KEY)
    with path.open("rb") as file:
        dataset = upload_dataset.sync(client=client, body=FileUpload(File(file, path.name)))

    request = TrainRequest("liver", dataset.id, "time", "death", params=TrainParams(seed=1))
    model = train_model.sync(client=client, body=request)
    while model.status in ("queued", "running"):
        model = get_model.sync(model.id, client=client, wait=5)
    print("error", model.oob_error)

    patient = next(csv.DictReader(path.read_text().splitlines()))
    rows = PredictRequest.from_dict({"rows": [patient], "times": [365, 1825]})
    print("survival", *predict.sync("liver", client=client, body=rows).predictions[0].survival)
    print("leader", get_vimp.sync("liver", client=client).variables[0].name)

    job = compute_vimp.sync("liver", client=client, body=VimpRequest(bootstrap=200))
    leader = get_job.sync(job.id, client=client, wait=60).result.variables[0]
    print("region", leader.lower, leader.upper)

    # A model that is trained with `intervals` takes a `level`.
    request.name, request.params = "with-limits", TrainParams(n_trees=40, intervals=True, seed=1)
    model = train_model.sync(client=client, body=request, wait=60)
    rows = PredictRequest.from_dict({"rows": [patient], "times": [1825], "level": 0.9})
    (row,) = predict.sync(model.id, client=client, body=rows).predictions
    print("limits", *row.survival_lower, *row.survival_upper)

    # The deaths to come within a year, among those who are still alive.
    ahead = ForecastRequest(dataset_id=dataset.id, times=[365], level=0.9)
    result = forecast_events.sync(model.id, client=client, body=ahead, wait=60).result
    print("forecast", *result.expected, *result.lower, *result.upper)

    update_model.sync(model.id, client=client, body=MetadataChange(time_unit="days"))
    set_alias.sync(model.id, "production", client=client)
    print("unit", get_signature.sync("with-limits@production", client=client).time_unit)
