"""Uploads, trains, waits, predicts, explains, forecasts and promotes.

Usage: python generated_client.py URL FILE.csv
docs/guides/clients.md says how to make `rsf_client` with OpenAPI Generator.
"""

import csv
import sys
from pathlib import Path

import rsf_client as rsf

url, path = sys.argv[1:]
client = rsf.ApiClient(rsf.Configuration(host=url))  # with keys: access_token="..."
models, predictions = rsf.ModelsApi(client), rsf.PredictionsApi(client)

dataset = rsf.DataSetsApi(client).upload_dataset(file=path)
request = rsf.TrainRequest(
    name="from-python",
    dataset_id=dataset.id,
    time="time",
    event="death",
    event_values=[1],
    params=rsf.TrainParams(seed=1),
)
model = models.train_model(request)
while model.status in ("queued", "running"):
    model = models.get_model(model.id, wait=30)
if model.status != "succeeded":
    sys.exit(model.error.detail)
print("error", model.oob_error)

patient = next(csv.DictReader(Path(path).read_text().splitlines()))
found = predictions.predict("from-python", rsf.PredictRequest(rows=[patient], times=[365, 1825]))
print("survival", *found.predictions[0].survival)

why = predictions.explain("from-python", rsf.ExplainRequest(rows=[patient], time=1825))
print("explained", why.baseline + sum(why.explanations[0].contributions))

print("leader", models.get_vimp("from-python").variables[0].name)

# A model that is trained with `intervals` takes a `level`.
request.name, request.params = "with-limits", rsf.TrainParams(n_trees=40, intervals=True, seed=1)
model = models.train_model(request, wait=60)
asked = rsf.PredictRequest(rows=[patient], times=[1825], level=0.9)
(row,) = predictions.predict(model.id, asked).predictions
print("limits", *row.survival_lower, *row.survival_upper)

# The deaths to come within a year, among those who are still alive.
ahead = rsf.ForecastRequest(dataset_id=dataset.id, times=[365], level=0.9)
result = rsf.AnalysesApi(client).forecast_events(model.id, ahead, wait=60).result
print("forecast", *result.expected, *result.lower, *result.upper)

models.update_model(model.id, rsf.MetadataChange(time_unit="days"))
models.set_alias(model.id, "production")
print("unit", predictions.get_signature("with-limits@production").time_unit)
