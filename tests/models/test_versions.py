import pytest

from tests.api import ok, problem
from tests.samples import trial

PATIENT = [{"age": 70, "arm": "drug"}]


@pytest.fixture(scope="module")
def dataset(api):
    return api.upload(trial())


def test_a_model_reports_its_defaults_and_its_scores(api, pbc):
    assert (pbc["params"]["mtry"], pbc["params"]["min_rows"], pbc["params"]["nsplit"]) == (5, 9, 10)
    assert (pbc["n_rows"], pbc["n_events"], pbc["given_params"]) == (312, 125, ["n_trees", "seed"])
    assert 0.14 < pbc["oob_error"] < 0.2
    leaves = [sum(n["left"] is None for n in tree["nodes"]) for tree in api.trees(pbc, 100)]
    assert pbc["mean_leaves"] == pytest.approx(sum(leaves) / 100)
    vimp = ok(api.get("/v1/models/pbc/vimp"))
    values = [each["vimp"] for each in vimp["variables"]]
    assert (vimp["oob_error"], vimp["variables"][0]["name"]) == (pbc["oob_error"], "bili")
    assert values == sorted(values, reverse=True)


def test_a_drawn_seed_is_reported_and_repeats_the_model(api, dataset):
    model = api.train(dataset, params={"seed": None})
    assert api.trees(api.train(dataset, params=model["params"])) == api.trees(model)


def test_a_name_means_its_newest_version_and_numbers_are_never_reused(api, dataset):
    first, second = (api.train(dataset, name="heart") for _ in range(2))
    for ref, model in (("heart", second), ("heart@1", first), (first["id"], first)):
        assert ok(api.get(f"/v1/models/{ref}")) == model
    problem(api.delete("/v1/models/heart"), "inexact_ref")
    ok(api.delete("/v1/models/heart@2"), 204)
    assert ok(api.get("/v1/models/heart")) == first
    ok(api.delete(f"/v1/models/{first['id']}"), 204)
    problem(api.try_predict(first, PATIENT), "model_not_found", 404)
    assert api.train(dataset, name="heart")["version"] == 3


def test_a_version_in_training_does_not_displace_the_one_that_works(api, dataset):
    first = api.train(dataset, name="slow")
    second = ok(api.try_train(trial(3000), wait=0, name="slow", params={"n_trees": 20000}), 202)
    assert api.predict({"id": "slow"}, PATIENT)["model"]["id"] == first["id"]
    problem(api.try_predict(second, PATIENT), "model_not_ready", 409)
    problem(api.delete(f"/v1/datasets/{second['dataset_id']}"), "dataset_in_use", 409)
    ok(api.delete("/v1/models/slow@2"), 204)
    assert ok(api.get(f"/v1/jobs/{second['job_id']}"))["status"] == "cancelled"


def test_an_alias_moves_and_guards_its_model(api, dataset):
    for _ in range(2):
        api.train(dataset, name="kidney")
    for version in (2, 1):
        assert ok(api.put(f"/v1/models/kidney@{version}/aliases/live"))["aliases"] == ["live"]
        assert api.predict({"id": "kidney@live"}, PATIENT)["model"]["version"] == version
    problem(api.delete("/v1/models/kidney@1"), "model_has_alias", 409)
    problem(api.delete("/v1/models/kidney@live"), "inexact_ref")
    problem(api.delete("/v1/models/kidney@2/aliases/live"), "alias_not_found", 404)
    problem(api.put("/v1/models/kidney/aliases/7"), "invalid_request")
    ok(api.delete("/v1/models/kidney/aliases/live"), 204)
    ok(api.delete("/v1/models/kidney@1"), 204)


@pytest.mark.parametrize(
    "name",
    ["", "1st", "a b", "a@1", "a/b", "é", "x" * 65, "a\n", "abcdef01-2345-7789-8bcd-ef0123456789"],
)
def test_a_bad_name_is_refused(api, dataset, name):
    assert (
        problem(api.try_train(dataset, name=name), "invalid_request")["errors"][0]["field"]
        == "name"
    )


def test_a_model_predicts_after_its_data_set_is_deleted(api):
    model = api.train(trial())
    ok(api.delete(f"/v1/datasets/{model['dataset_id']}"), 204)
    problem(api.get(f"/v1/datasets/{model['dataset_id']}"), "dataset_not_found", 404)
    assert api.curves(model, PATIENT)[0]["risk"] > 0


def test_lists_come_in_pages(api, dataset):
    made = [api.train(dataset, name="paged")["id"] for _ in range(5)]
    seen, query = [], {"name": "paged", "limit": 2}
    for size in (2, 2, 1):
        page = ok(api.get("/v1/models", params=query))
        assert len(page["items"]) == size
        seen += [model["id"] for model in page["items"]]
        query["cursor"] = page["next_cursor"]
    assert (seen, query["cursor"]) == (made[::-1], None)


@pytest.mark.parametrize(
    ("params", "code"),
    [
        ({"n_trees": 0}, "invalid_request"),
        ({"n_trees": "5"}, "invalid_request"),
        ({"ntree": 5}, "invalid_request"),
        ({"seed": 2**31}, "invalid_request"),
        ({"mtry": 3}, "invalid_params"),
        ({"sample_fraction": 0.5}, "invalid_params"),
        ({"n_trees": 20001}, "too_many_trees"),
    ],
)
def test_bad_parameters_are_refused_at_once_by_name(api, dataset, params, code):
    assert next(iter(params)) in problem(api.try_train(dataset, params=params), code)["detail"]


def test_importance_that_was_not_computed_says_how_to_get_it(api, dataset):
    model = api.train(dataset, params={"vimp": False})
    assert model["oob_error"] == api.train(dataset)["oob_error"]
    problem(api.get(f"/v1/models/{model['id']}/vimp"), "vimp_not_computed", 409)
