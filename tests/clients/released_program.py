"""The main job through a client of the first release: python THIS URL pbc.csv"""

import csv
import sys
from pathlib import Path

from rsf_client import Client
from rsf_client.api.analyses import compute_vimp
from rsf_client.api.data_sets import upload_dataset
from rsf_client.api.jobs import get_job
from rsf_client.api.models import get_model, get_vimp, train_model
from rsf_client.api.predictions import predict
from rsf_client.models import FileUpload, PredictRequest, TrainParams, TrainRequest, VimpRequest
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
