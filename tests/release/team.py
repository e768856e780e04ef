"""A second project, with its keys, the history of its aliases, and its queue."""

from tests.api import ok
from tests.release.kinds import FEATURES, METADATA, PARAMS, cohort
from tests.release.questions import TIMES

PROJECT = "oncology"
NAME = "labels"  # the default project has a model of this name too
# The role and the project of each key.
KEYS = {
    "owner": ("write", "default"),
    "analyst": ("write", PROJECT),
    "auditor": ("read", PROJECT),
    "clinic": ("predict", PROJECT),
    "monitor": ("metrics", PROJECT),
    "leaver": ("write", PROJECT),
}
REVOKED = "leaver"
ALIAS_PATHS = (
    f"/v1/models/{NAME}@live",
    *(f"/v1/models/{NAME}/aliases/{alias}/history" for alias in ("live", "retired")),
)


def work(api):
    """Leaves the versions 1 and 2, and uses up the number 3."""
    dataset, other = (api.upload(cohort(seed, 60), name=f"ward-{seed}") for seed in (2, 3))
    fields = {"name": NAME, "features": FEATURES}
    first, second, third = (
        api.train(dataset, params=PARAMS | {"seed": seed}, **fields) for seed in (1, 2, 3)
    )
    ok(api.delete(f"/v1/models/{third['id']}"), 204)
    ok(api.patch(f"/v1/models/{first['id']}", json=METADATA, headers={"X-Request-ID": "change-17"}))
    ok(api.patch(f"/v1/models/{second['id']}", json={"time_unit": "days"}))
    for alias in ("live", "retired"):
        ok(api.put(f"/v1/models/{NAME}@1/aliases/{alias}"))
    ok(api.delete(f"/v1/models/{NAME}/aliases/retired"), 204)
    rivals = {"dataset_id": other["id"], "compare": [f"{NAME}@live"], "bootstrap": 20, "seed": 1}
    job = ok(api.try_analyse(second, "evaluate", times=TIMES, **rivals), 202)
    gates = {"require": ["compatible", "not_worse"], "evaluation": job["id"], "margin": 0.9}
    ok(api.put(f"/v1/models/{NAME}@2/aliases/live", params=gates))
    api.analyse(second, "forecast", dataset_id=other["id"], times=TIMES, value_column="age")
    url, once = f"/v1/models/{NAME}@2/drift?wait=120", {"Idempotency-Key": "once"}
    ok(api.post(url, json={"dataset_id": other["id"]}, headers=once), 202)
    return second, other


def queue(api, model, dataset):
    """On a server without a worker. Returns the ids of the jobs that stay queued, by kind."""
    cancelled = ok(api.try_train(dataset, 0, PARAMS, name="cancelled", features=FEATURES), 202)
    ok(api.post(f"/v1/jobs/{cancelled['job_id']}/cancel"))
    ok(api.delete(f"/v1/jobs/{cancelled['job_id']}"), 204)
    ok(api.post(f"/v1/jobs/{ok(api.try_analyse(model, 'vimp', 0), 202)['id']}/cancel"))
    requests = {
        "forecast": {"times": TIMES, "value_column": "age"},
        "drift": {},
        "recalibrate": {"name": "local"},
    }
    return {
        kind: ok(api.try_analyse(model, kind, 0, dataset_id=dataset["id"], **body), 202)["id"]
        for kind, body in requests.items()
    }
