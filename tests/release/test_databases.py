"""The databases and exports of `make_databases` open whole. Never change the files in `fixtures`.

Later versions may grow other trees and may weigh scores, so neither is compared with the release's.
"""

import io
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa

from app.engine import load_forest
from app.models.orm import TreeRow
from tests.api import as_key, codes, ok, problem, service
from tests.release.databases import DATABASES, restore, restored_service
from tests.release.holds import assert_holds
from tests.release.releases import FIXTURES, recorded

TRAINED = ["labels", "weighted", "repeated"]
MODELS = [*TRAINED, "reweighted"]


@pytest.fixture(scope="module", params=DATABASES)
def database(request):
    return request.param


@pytest.fixture(scope="module")
def expected(database):
    return recorded(database)


@pytest.fixture(scope="module")
def upgraded(request, database):
    with restored_service(request, database) as api:
        yield api


def stored(api, name):
    return ok(api.get(f"/v1/models/{name}@1"))


def assert_export_predicts(api, exported, expected):
    form = {"files": {"file": exported}, "data": {"name": "imported"}}
    model, request = ok(api.post("/v1/models/import", **form), 201), expected["request"]
    assert_holds(api.curves(model, **request), expected["predictions"])
    forest = load_forest(io.BytesIO(exported))
    columns = {each.name: [row[each.name] for row in request["rows"]] for each in forest.features}
    survival = forest.predict(columns, request["times"]).survival
    assert_holds(survival.tolist(), [row["survival"] for row in expected["predictions"]])


def assert_sound(api, model, like):
    assert model["status"] == "succeeded", model
    assert_holds(model, {key: like[key] for key in ("n_rows", "n_events")})
    assert_holds(model["roles"], like["roles"] | {"group_column": like["roles"]["id_column"]})
    assert_holds(model["features"], [{"labels": each["labels"]} for each in like["features"]])
    assert model["oob_error"] < 0.42
    row = {"patient": "p001", "site": "s00", "dose": 1}
    rows = [row | {"age": 35, "arm": "drug"}, row | {"age": 85, "arm": "control"}]
    low, high = api.curves(model, rows)
    assert low["risk"] < high["risk"]
    assert (np.diff([1, *high["survival"], 0]) <= 0).all()


def test_everything_stored_reads_the_same(request, database, expected):
    with restored_service(request, database, worker=False) as api:  # so the queue stays as it was
        for path, answer in expected["answers"].items():
            assert_holds(ok(api.get(path)), answer, path)


def test_all_that_was_stored_is_in_the_default_project_and_its_keys_go_on(request, database):
    with service(restore(request, database), worker=False, api_keys="old") as api:
        api.client.headers["Authorization"] = "Bearer old"
        named, stranger = as_key(api, "named"), as_key(api, "stranger", project="other")
        for path in ("/v1/datasets", "/v1/models", "/v1/jobs"):
            assert ok(named.get(path)) == ok(api.get(path))
            assert (bool(ok(api.get(path))["items"]), ok(stranger.get(path))["items"]) == (True, [])
        problem(stranger.get("/v1/models/labels@live"), "model_not_found", 404)
        (first,) = ok(api.get("/v1/models/labels/aliases/live/history"))["items"]
        assert (first["version"], first["key"]) == (1, None)
        model = stored(api, "weighted")
        ok(api.delete(f"/v1/models/{model['id']}"), 204)
        with api.context.database.read() as session:  # its foreign keys still hold
            orphans = sa.select(sa.func.count()).where(TreeRow.model_id == model["id"])
            assert session.scalar(orphans) == 0


def test_splits_on_many_labels_keep_their_words(upgraded):
    trees = upgraded.trees(stored(upgraded, "labels"))
    splits = [node for tree in trees for node in tree["nodes"] if node["feature"] == "site"]
    assert {len(node["mwcp"]) for node in splits} == {3}
    assert max(word for node in splits for word in node["mwcp"]) >= 2**31
    assert any(node["mwcp"][2] for node in splits)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_and_its_new_export_predict_the_same(upgraded, expected, name):
    model, before = stored(upgraded, name), expected["models"][name]
    assert_holds(upgraded.curves(model, **before["request"]), before["predictions"])
    exported = upgraded.get(f"/v1/models/{model['id']}/export").content
    assert_export_predicts(upgraded, exported, before)


@pytest.mark.parametrize("name", MODELS)
def test_the_releases_export_predicts_the_same(upgraded, database, name):
    folder = Path(database).parent
    before = recorded(folder / "sqlite")["models"][name]
    assert_export_predicts(upgraded, (FIXTURES / folder / f"{name}.rsf").read_bytes(), before)


@pytest.mark.parametrize("name", MODELS)
def test_analyses_find_the_stored_rows_and_in_bag_masks(upgraded, expected, name):
    model, before = stored(upgraded, name), expected["models"][name]["scores"]
    scores, vimp = upgraded.analyse(model, "evaluate"), upgraded.analyse(model, "vimp")
    assert scores["n_rows"] == before["n_rows"]  # those that some tree left out
    assert {each["name"]: each["vimp"] for each in vimp["variables"]}["age"] > 0
    if name == "weighted":
        assert scores["harrell_c"] > 0.58
    else:
        assert_holds([scores["harrell_c"], 1 - vimp["oob_error"]], [before["harrell_c"]] * 2)


@pytest.mark.parametrize("name", TRAINED)
def test_training_again_gives_a_sound_next_version(upgraded, name):
    old = stored(upgraded, name)
    model = upgraded.train(
        {"id": old["dataset_id"]},
        name=name,
        params={"n_trees": 50},
        features=[each["name"] for each in old["features"]],
        **{role: old["roles"][role] for role in ("id_column", "weight_column")},
    )
    assert model["version"] == 2
    assert_sound(upgraded, model, like=old)
    assert ok(upgraded.get("/v1/models/labels@live"))["version"] == 1


def test_the_queued_jobs_finish(upgraded, expected):
    jobs = {}
    for kind, job_id in expected["queued"].items():
        assert expected["answers"][f"/v1/jobs/{job_id}"]["status"] == "queued"
        jobs[kind] = ok(upgraded.get(f"/v1/jobs/{job_id}?wait=120"))
        assert jobs[kind]["status"] == "succeeded", jobs[kind]
    assert_sound(upgraded, stored(upgraded, "queued"), like=stored(upgraded, "labels"))
    assert_holds(jobs["evaluate"]["result"], expected["models"]["labels"]["scores"])


@pytest.mark.parametrize("database", ["format-1/sqlite"], indirect=True)
def test_a_model_of_format_1_says_what_it_lacks(upgraded):
    weighted, repeated = stored(upgraded, "weighted"), stored(upgraded, "repeated")
    assert weighted["params"]["eventless_leaves"] is False
    assert "repeated_subjects" in codes(upgraded.analyse(repeated, "vimp"))
    on_rows = upgraded.analyse(weighted, "evaluate", dataset_id=weighted["dataset_id"])
    assert "unweighted_reference" in codes(on_rows)
