"""The keys, the second project and the queue that `team` left in a release's databases."""

import pytest

from tests.api import ok, problem, service
from tests.release.databases import DATABASES, restore, sign_in
from tests.release.holds import assert_holds
from tests.release.releases import recorded
from tests.release.team import NAME, REVOKED

WITH_TEAM = [each for each in DATABASES if not each.startswith(("format-1/", "format-2/"))]
ROW = {"age": 50, "arm": "drug", "dose": 1}


@pytest.fixture(scope="module", params=WITH_TEAM)
def database(request):
    return request.param


@pytest.fixture(scope="module")
def expected(database):
    return recorded(database)


@pytest.fixture(scope="module")
def idle(request, database):
    """Without a worker, so that the queue stays as it was."""
    with service(restore(request, database), worker=False) as api:
        yield api


def test_everything_of_the_second_project_reads_the_same(idle, expected):
    sign_in(idle, expected["keys"]["auditor"])
    for path, answer in expected["team"]["answers"].items():
        assert_holds(ok(idle.get(path)), answer, path)


def test_a_key_is_still_required_and_a_revoked_one_stays_revoked(idle, expected):
    idle.headers.pop("Authorization", None)
    assert idle.get("/v1/models").status_code == 401
    assert sign_in(idle, expected["keys"][REVOKED]).get("/v1/models").status_code == 401


@pytest.mark.parametrize(
    ("key", "statuses"),
    [
        ("analyst", [200, 200, 404, 200]),
        ("auditor", [200, 200, 403, 200]),
        ("clinic", [200, 403, 403, 403]),
        ("monitor", [403, 403, 403, 200]),
    ],
)
def test_a_key_keeps_its_role(idle, expected, key, statuses):
    sign_in(idle, expected["keys"][key])
    responses = (
        idle.post(f"/v1/models/{NAME}@live/predict", json={"rows": [ROW]}),
        idle.get("/v1/models"),
        idle.delete("/v1/models/nothing@1"),
        idle.get("/metrics"),
    )
    assert [each.status_code for each in responses] == statuses


def test_the_projects_stay_apart(idle, expected):
    path = f"/v1/models/{NAME}@live"
    owners, analysts = expected["answers"][path], expected["team"]["answers"][path]
    for key, own, other in (("owner", owners, analysts), ("analyst", analysts, owners)):
        sign_in(idle, expected["keys"][key])
        assert ok(idle.get(path))["id"] == own["id"]
        problem(idle.get(f"/v1/models/{other['id']}"), "model_not_found", 404)


def test_the_project_goes_on_with_its_queue_and_its_versions(request, database, expected):
    team, results = expected["team"], {}
    with service(restore(request, database)) as api:
        sign_in(api, expected["keys"]["analyst"])
        for kind, job_id in team["queued"].items():
            assert team["answers"][f"/v1/jobs/{job_id}"]["status"] == "queued"
            job = ok(api.get(f"/v1/jobs/{job_id}?wait=120"))
            assert job["status"] == "succeeded", job
            results[kind] = job["result"]
        for job in team["answers"]["/v1/jobs?kind=all"]["items"]:
            if job["kind"] in results and job["status"] == "succeeded":  # of the same request
                assert_holds(results[job["kind"]], job["result"], job["kind"], rel=1e-9)
        made = results["recalibrate"]["model"]
        (entry,) = ok(api.get("/v1/audit?limit=1"))["items"]
        assert_holds(entry, {"action": "model.create", "target": "local@1", "key": "analyst"})
        model = api.train({"id": made["dataset_id"]}, name=NAME, features=["age"])
        assert model["version"] == 4  # the third was deleted
