from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from app.engine.values import DEFAULT_MISSING
from app.models import service as models
from tests.api import codes, ok, problem, records, warning
from tests.samples import trial


def noisy(n_rows, seed):
    return trial(n_rows, seed, noise=np.random.default_rng(9 + seed).random(n_rows))


def put(api, model, alias="live", if_match=None, **query):
    headers = {} if if_match is None else {"If-Match": if_match}
    return api.put(f"/v1/models/{model['id']}/aliases/{alias}", params=query, headers=headers)


def versions(api, name, alias="live"):
    history = ok(api.get(f"/v1/models/{name}/aliases/{alias}/history"))
    return [each["version"] for each in history["items"]]


def test_the_history_lists_each_move_and_outlives_the_models(api):
    one, two = (api.train(trial(), name="told") for _ in range(2))
    problem(api.get("/v1/models/told/aliases/live/history"), "alias_not_found", 404)
    for model in (one, two, two, one):
        ok(put(api, model))
    assert versions(api, "told") == versions(api, two["id"]) == [1, 2, 1]
    ok(api.delete("/v1/models/told/aliases/live"), 204)
    for model in (one, two):
        ok(api.delete(f"/v1/models/{model['id']}"), 204)
    assert versions(api, "told") == [None, 1, 2, 1]
    problem(api.get("/v1/models/absent/aliases/live/history"), "model_not_found", 404)


def test_if_match_lets_one_of_several_who_saw_the_same_version_move_it(api):
    first, *others = (api.train(trial(), name="raced", params={"n_trees": 2}) for _ in range(5))
    problem(put(api, first, if_match="*"), "alias_moved", 412)
    tag = put(api, first).headers["ETag"]
    assert api.get("/v1/models/raced@live").headers["ETag"] == tag
    problem(put(api, others[0], if_match=f"W/{tag}"), "alias_moved", 412)
    with ThreadPoolExecutor() as threads:
        answers = list(threads.map(lambda model: put(api, model, if_match=tag), others))
    assert sorted(each.status_code for each in answers) == [200, 412, 412, 412]
    (winner,) = (each.json()["version"] for each in answers if each.is_success)
    assert versions(api, "raced") == [winner, 1]
    ok(put(api, first, if_match=f'"other", "{winner}"'))
    url = "/v1/models/raced/aliases/live"
    problem(api.delete(url, headers={"If-Match": str(winner)}), "alias_moved", 412)
    ok(api.delete(url, headers={"If-Match": tag}), 204)


def with_dose(*doses):
    return {"data": trial(dose=doses)}


INTERVALS = {"params": {"blend": "cox", "calibrate": True, "intervals": True}}
BASE, ROW = {"data": trial()}, {"age": 70, "arm": "drug"}


@pytest.mark.parametrize(
    ("former", "new", "said", "row", "options"),
    [
        (BASE, with_dose(1, 2), "also needs 'dose'", {}, {}),
        (with_dose("a", "b"), with_dose(1, 2), "was a factor", {"dose": "a"}, {}),
        (with_dose("a", "b", "c"), with_dose("a", "b"), "'c'", {"dose": "c"}, {"strict": True}),
        (with_dose("1 kg", "2 kg"), with_dose("1 lb", "2 lb"), "'1 kg'", {"dose": "2 kg"}, {}),
        (with_dose(0, 1), with_dose(0, 1, 2), "'true'", {"dose": "true"}, {}),
        (
            with_dose("1,5 kg", "2,5 kg"),
            with_dose("1.5 kg", "2 kg"),
            "5 kg",
            {"dose": "1,5 kg"},
            {},
        ),
        (BASE | INTERVALS, BASE, "refuses `level`", {}, {"level": 0.9}),
    ],
    ids=["feature", "kind", "label", "unit", "flag", "decimal", "intervals"],
)
def test_a_version_that_refuses_former_requests_warns_or_is_refused(
    api, former, new, said, row, options
):
    one = api.train(**former)
    two = api.train(**new, name=one["name"])
    api.predict(one, [ROW | row], **options)
    assert api.try_predict(two, [ROW | row], **options).status_code == 422
    ok(put(api, one, require="compatible"))
    assert said in problem(put(api, two, require="compatible"), "inputs_changed", 409)["detail"]
    assert versions(api, one["name"]) == [1]
    assert said in warning(ok(put(api, two)), "inputs_changed")["message"]
    assert "inputs_changed" not in codes(ok(api.get(f"/v1/models/{two['id']}")))


def test_a_version_that_would_silently_mean_something_else_is_not_compatible(api, tmp_path):
    def spss(*labels):
        table, file = trial(sex=[1, 2]), tmp_path / "coded.sav"
        frame = pd.DataFrame(records(table))
        pyreadstat.write_sav(frame, file, variable_value_labels={"sex": dict(enumerate(labels, 1))})
        return {"data": file.read_bytes()}

    coded = api.upload(trial(dose=[1, 2, -99]), missing=[*DEFAULT_MISSING, "-99"])
    causes = {"causes": [{"name": name, "values": [name]} for name in "12"]}
    for former, new, said in [
        (BASE | {"time_unit": "days"}, BASE | {"time_unit": "weeks"}, "count weeks"),
        ({"data": coded}, with_dose(1, 2), "'-99'"),
        (with_dose(1, 2), {"data": coded}, "'-99'"),
        (with_dose(0.1, 0.2), with_dose("10%", "20%"), "percentage"),
        (BASE, {"data": trial(relapse="01"), "event": "relapse", "exclude": ["event"]}, "relapse"),
        (spss("male", "female"), spss("female", "male"), "'1'"),
        ({"data": trial(kind="012"), "event": "kind"} | causes, BASE, "lacks the cause '1', '2'"),
    ]:
        ok(put(api, one := api.train(**former)))
        refusal = put(api, api.train(**new, name=one["name"]), require="compatible")
        assert said in problem(refusal, "inputs_changed", 409)["detail"]


def test_fewer_features_more_labels_and_other_spellings_are_compatible(api):
    one = api.train(trial(dose=[1, 2], site="ab"), time_unit="Day")
    table = trial(300, 1, site="abc")
    table[0][2] = "Age"
    two = api.train(table, name=one["name"], time_unit="days", **INTERVALS)
    ok(put(api, one))
    assert "inputs_changed" not in codes(ok(put(api, two, require="compatible")))
    api.predict(two, [ROW | {"dose": 1, "site": "a"}], strict=True)


@pytest.fixture(scope="module")
def rivals(api):
    """A model that knows nothing, and one that knows the truth's features."""
    dataset = api.upload(noisy(400, 0))
    poor = api.train(dataset, name="gated", features=["noise"])
    return poor, api.train(dataset, name="gated"), api.upload(noisy(500, 1))["id"]


def evaluation(api, model, other, **body):
    body = {"compare": [other["id"]], "bootstrap": 40, "times": [200, 500]} | body
    job = ok(api.try_analyse(model, "evaluate", **body), 202)
    assert job["status"] == "succeeded", job
    return {"require": "not_worse", "evaluation": job["id"]}


@pytest.mark.parametrize("is_reversed", [False, True])
def test_only_the_better_model_passes_whichever_was_evaluated(api, rivals, is_reversed):
    (poor, good, new_rows), alias = rivals, f"way-{is_reversed}"
    gate = evaluation(api, *((poor, good) if is_reversed else (good, poor)), dataset_id=new_rows)
    assert "no version" in problem(put(api, good, alias, **gate), "unfit_evaluation", 409)["detail"]
    ok(put(api, poor, alias))
    with patch.object(models, "load", wraps=models.load) as load:
        ok(put(api, good, alias, **gate))
    assert [call.args[1] for call in load.call_args_list] == [good["id"], poor["id"]]
    (passed, _) = ok(api.get(f"/v1/models/gated/aliases/{alias}/history"))["items"]
    assert gate["evaluation"] in passed["detail"]
    assert "is above -0.01," in passed["detail"]
    problem(put(api, poor, alias, **gate), "may_be_worse", 409)
    (found,) = ok(api.get(f"/v1/jobs/{gate['evaluation']}"))["result"]["comparisons"]
    loss = max(map(abs, found["differences"]["skill"].values()))
    problem(put(api, poor, alias, margin=loss, **gate), "may_be_worse", 409)
    ok(put(api, poor, alias, margin=loss + 1e-9, **gate))


def test_an_evaluation_that_proves_nothing_is_refused(api, rivals):
    poor, good, new_rows = rivals
    third = api.train({"id": new_rows}, name="gated")
    ok(put(api, poor))
    copy = api.upload(noisy(400, 0))["id"]
    for candidate, gate, said in [
        (good, evaluation(api, good, poor), "scored training rows"),
        (good, evaluation(api, good, poor, dataset_id=good["dataset_id"]), "not new"),
        (good, evaluation(api, good, poor, dataset_id=copy), "not new"),
        (third, evaluation(api, poor, third, dataset_id=new_rows), "not new"),
        (good, evaluation(api, good, poor, dataset_id=new_rows, bootstrap=0), "no interval"),
        (good, evaluation(api, good, poor, dataset_id=new_rows, bootstrap=1), "too little"),
        (good, evaluation(api, good, poor, dataset_id=new_rows, level=0.01), "too little"),
        (third, evaluation(api, good, poor, dataset_id=new_rows), "did not compare"),
        (good, evaluation(api, good, good, dataset_id=new_rows), "did not compare"),
        (good, {"require": "not_worse", "evaluation": good["job_id"]}, "`train`"),
        (good, {"require": "not_worse", "evaluation": good["id"]}, "no job"),
    ]:
        assert said in problem(put(api, candidate, **gate), "unfit_evaluation", 409)["detail"]
    problem(put(api, good, require="not_worse"), "invalid_request")
    problem(put(api, good, evaluation=good["job_id"]), "invalid_request")
    for ungated in ({"margin": 0.01}, {"margin": 0, "require": "compatible"}):
        refused = problem(put(api, good, **ungated), "invalid_request")
        assert refused["detail"].startswith("The query: `margin` applies")
    gate = evaluation(api, good, poor, dataset_id=new_rows)
    both = gate | {"require": ["not_worse", "compatible"]}
    problem(put(api, good, **both), "inputs_changed", 409)
    assert versions(api, "gated") == [1]


def test_models_in_unlike_units_are_not_compared(api):
    days, weeks = (api.train(trial(), time_unit=unit) for unit in ("days", "weeks"))
    body = {"compare": [weeks["id"]], "dataset_id": api.upload(trial(seed=1))["id"]}
    refusal = problem(api.try_analyse(days, "evaluate", **body), "incomparable_models")
    assert "counts weeks" in refusal["detail"]


def test_reused_outcomes_are_found_among_coarse_features_and_after_reweighting(api):
    old, new, for_weights = noisy(400, 0), noisy(200, 1), noisy(200, 2)
    first = api.train(old, features=["arm"])
    ok(put(api, first))
    on_both = api.train(old + new[1:], name=first["name"], features=["arm"])
    body = {"name": first["name"], "dataset_id": api.upload(for_weights)["id"]}
    reweighted = api.analyse(api.train(old), "reweight", **body)["model"]
    for model, rows in ((on_both, new), (reweighted, for_weights)):
        gate = evaluation(api, model, first, dataset_id=api.upload(rows)["id"])
        assert "not new" in problem(put(api, model, **gate), "unfit_evaluation", 409)["detail"]
    fresh = evaluation(api, on_both, first, dataset_id=api.upload(noisy(200, 3))["id"])
    assert "reuse_unchecked" not in codes(ok(put(api, on_both, margin=1, **fresh)))
    ok(api.delete(f"/v1/datasets/{first['dataset_id']}"), 204)
    unchecked = warning(ok(put(api, first, margin=1, **fresh)), "reuse_unchecked")
    assert "version 1" in unchecked["message"]
