"""Drift through the service: the job, and the warning of a prediction."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest

import rsf
from app.engine import load_forest, save_forest
from app.models import storage
from tests.api import codes, ok, problem, records, service, warning
from tests.outcomes.test_logs import DATED, case
from tests.release.releases import FIXTURES


def as_table(columns):
    rows = zip(*(np.asarray(each).tolist() for each in columns.values()), strict=True)
    return [list(columns), *(["" if k != k else str(k) for k in row] for row in rows)]


def missing_when_well(n, seed, in_use=False):
    """In training, `lab` is not ordered for the well. In use, a broken feed leaves it blank."""
    rng = np.random.default_rng(seed)
    (x0, x1, lab), is_well = rng.normal(size=(3, n)), rng.random(n) < 0.3
    life = rng.exponential(1 / (np.where(is_well, 0.02, 0.15 * np.exp(lab / 2)) * np.exp(0.3 * x0)))
    end = rng.uniform(3, 15, n)
    features = {"x0": x0, "x1": x1, "lab": np.where(is_well | in_use, np.nan, lab)}
    return features, {"time": np.minimum(life, end), "event": (life <= end) * 1}


def study(n, seed, /, **others):
    features, outcomes = missing_when_well(n, seed)
    return features | outcomes | others


SOUND, BROKEN = (as_table(missing_when_well(200, 1, in_use)[0]) for in_use in (False, True))


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """On SQLite alone, as drift has no query of its own."""
    with service(f"sqlite:///{tmp_path_factory.mktemp('drift')}/rsf.db") as api:
        yield api


@pytest.fixture(scope="module")
def model(api):
    return api.train(as_table(study(600, 0)))


def drift(api, model, table, **options):
    return api.analyse(model, "drift", dataset_id=api.upload(table)["id"], **options)


def drifted(result):
    return [each["name"] for each in result["features"] if each["drifted"]]


def shifted(api, model, table):
    """The columns that are warned of, which must be the same for JSON rows and for a file."""
    header = api.predict_file(model, table, n_times=2).headers["RSF-Warnings"]
    of_rows, of_file = (
        [each["message"] for each in found if each["code"] == "distribution_shift"]
        for found in (api.predict(model, records(table), n_times=2)["warnings"], json.loads(header))
    )
    assert of_rows == of_file
    return [message.split()[0].strip("'") for message in of_rows]


def imported(api, content):
    return ok(api.post("/v1/models/import", files={"file": ("model.rsf", content)}), 201)


def test_a_broken_feed_that_makes_everyone_look_healthy_is_found(api, model):
    job = ok(api.try_analyse(model, "drift", dataset_id=api.upload(BROKEN)["id"]), 202)
    result, sound = job["result"], drift(api, model, SOUND)
    lab, risk = result["features"][0], result["risk"]
    assert (drifted(result), lab["missing_share"], risk["drifted"]) == (["lab"], 1, True)
    assert lab["training_missing_share"] == pytest.approx(np.isnan(study(600, 0)["lab"]).mean())
    assert risk["mean"] < risk["training_mean"] / 2
    assert (drifted(sound), sound["risk"]["drifted"], sound["warnings"]) == ([], False, [])
    assert "Drifted" in api.get(f"/v1/jobs/{job['id']}/plot").text


@pytest.mark.parametrize("roles", [(), ("group",), ("weight", "group"), ("count",)])
def test_python_gives_the_numbers_and_warnings_of_the_job(api, roles):
    def design(n):
        row = np.arange(n)
        every = {"group": row // 4, "weight": 1 + row % 3, "count": 1 + (row % 10 == 0)}
        return {role: every[role] for role in roles}

    model = api.train(as_table(study(300, 0, **design(300))), **{f"{k}_column": k for k in roles})
    forest = load_forest(io.BytesIO(api.get(f"/v1/models/{model['id']}/export").content))
    new = missing_when_well(100, 1, in_use=True)[0]
    for given in (design(100), {}):
        result, found = drift(api, model, as_table(new | given)), rsf.drift(forest, new, **given)
        assert found.drifted.tolist() == [False, False, True]
        by_name = {each["name"]: each for each in result["features"]}
        for name in ("psi", "p_value", "missing_share", "training_missing_share"):
            assert getattr(found, name) == pytest.approx([by_name[k][name] for k in new])
        assert vars(found.risk) | {"drifted": True} == pytest.approx(result["risk"])
        assert found.effective_subjects == pytest.approx(result["effective_subjects"])
        assert [each.code for each in found.warnings] == codes(result)


def test_python_counts_a_row_with_no_group_as_a_subject_and_refuses_what_it_cannot_compare():
    features, outcomes = missing_when_well(200, 0)
    data = rsf.SurvivalData.from_columns(features, **outcomes)
    forest = rsf.fit(data, rsf.Params(n_trees=5, seed=0)).forest
    found = rsf.drift(forest, features, group=["a"] * 10 + [None] * 190)
    assert found.effective_subjects == pytest.approx(200**2 / (10**2 + 190))
    for cause, given in {
        "weight needs a finite": {"weight": [np.nan] * 200},
        "count needs a finite": {"count": [1]},
        "group needs a label": {"group": [1]},
        "needs a row": {"weight": [0, 1] * 100, "count": [1, 0] * 100},
    }.items():
        with pytest.raises(rsf.InvalidInputError, match=cause):
            rsf.drift(forest, features, **given)
    with pytest.raises(rsf.InvalidInputError, match="needs a row"):
        rsf.drift(forest, np.zeros((0, 3)))
    with pytest.raises(rsf.InvalidInputError, match="Train it again"):
        rsf.drift(load_forest(FIXTURES / "format-2/labels.rsf"), features)


def test_a_prediction_warns_from_200_rows(api, model):
    assert [shifted(api, model, k) for k in (BROKEN, BROKEN[:-1], SOUND)] == [["lab"], [], []]
    found = warning(api.predict(model, records(BROKEN)), "distribution_shift")
    assert (found["column"], found["rows"]) == ("lab", None)
    assert "missing in 100% of these rows" in found["message"]
    inputs = [
        {"name": name, "datatype": "BYTES", "shape": [200], "data": cells}
        for name, *cells in zip(*BROKEN, strict=True)
    ]
    answer = ok(api.post(f"/v2/models/{model['name']}/infer", json={"inputs": inputs}))
    assert "distribution_shift" in answer["parameters"]["warnings"]
    out_of_bag = api.get(f"/v1/models/{model['id']}/out-of-bag")
    assert "distribution_shift" not in out_of_bag.headers["RSF-Warnings"]


def test_histories_are_compared_by_the_spells_that_training_knew(api, model):
    """This model knows each subject at its start, and later values may well be others."""

    def warns(model, first, later):
        spells = zip(records(first), records(later), strict=True)
        subjects = [{"spells": [{"start": 2, "row": b}, {"start": 0, "row": a}]} for a, b in spells]
        body = {"subjects": subjects, "times": [5]}
        answer = ok(api.post(f"/v1/models/{model['id']}/predict-history", json=body))
        return "distribution_shift" in codes(answer)

    assert (warns(model, BROKEN, SOUND), warns(model, SOUND, BROKEN)) == (True, False)
    late = api.train(as_table(study(600, 0, entry=np.full(600, 1e-6))), entry="entry")
    assert (warns(late, SOUND, SOUND), warns(late, SOUND, BROKEN)) == (False, True)


def test_a_file_is_compared_as_a_whole(api, model):
    table = SOUND[:1] + SOUND[1:] * 200 + BROKEN[1:] * 200
    header = api.predict_file(model, table, outputs="median").headers["RSF-Warnings"]
    (lab,) = [each for each in json.loads(header) if each.get("column") == "lab"]
    share = (1 + np.mean([row[2] == "" for row in SOUND[1:]])) / 2
    assert f"missing in {share:.0%} of" in lab["message"]


def test_subjects_are_counted_and_not_their_rows(api):
    def visits(n, seed, copies):
        return as_table({k: v.repeat(copies) for k, v in study(n, seed, who=np.arange(n)).items()})

    model, table = api.train(visits(150, 2, 4), id_column="who"), visits(10, 3, 40)
    result = drift(api, model, table)
    assert (result["effective_subjects"], result["training_effective_subjects"]) == (10, 150)
    assert (drifted(result), shifted(api, model, table)) == ([], [])
    assert "few_subjects" in codes(result)
    anonymous = drift(api, model, [row[:3] for row in table])
    assert (anonymous["effective_subjects"], "no_id_column" in codes(anonymous)) == (100, True)
    renamed = [[*table[0][:-1], "patient"], *table[1:]]
    assert drift(api, model, renamed, id_column="patient")["effective_subjects"] == 10


@pytest.mark.parametrize(("role", "n_subjects"), [("count_column", 1100), ("weight_column", 119.8)])
def test_counts_and_weights_are_read_on_both_sides(api, role, n_subjects):
    columns = study(200, 4, n=np.tile([1, 10], 100), who=np.arange(200))
    model = api.train(table := as_table(columns), id_column="who", **{role: "n"})
    result = drift(api, model, table)
    sizes = [result["effective_subjects"], result["training_effective_subjects"]]
    assert sizes == pytest.approx([n_subjects] * 2, abs=0.01)
    assert max(each["psi"] for each in result["features"]) < 1e-12
    tilted = as_table(columns | {"n": np.where(columns["x1"] > 0, 10, 1)})
    found = drifted(drift(api, model, tilted))
    assert (found[0], shifted(api, model, tilted)) == ("x1", found)
    for bad in (-columns["n"], 0 * columns["n"]):
        dataset = api.upload(as_table(columns | {"n": bad}))
        assert api.try_analyse(model, "drift", dataset_id=dataset["id"]).status_code == 422


def test_a_dated_log_gains_its_own_time_as_in_training(api):
    dataset = api.upload(case("dated_log"))
    model = api.train(dataset, **DATED | {"layout": "landmarks"})
    result = api.analyse(model, "drift", dataset_id=dataset["id"])
    assert "days_since_start" in [each["name"] for each in result["features"]]
    assert max(each["psi"] for each in result["features"]) < 0.1
    assert result["effective_subjects"] == pytest.approx(
        result["training_effective_subjects"], rel=0.1
    )


def test_it_needs_no_training_rows_and_follows_new_versions(api):
    model, other = api.train(as_table(study(300, 5))), api.upload(as_table(study(300, 6)))
    before = drift(api, model, BROKEN)

    def versions():
        asked = {"reweight": {"weights": [0, 1] * 10}, "recalibrate": {"dataset_id": other["id"]}}
        made = (api.analyse(model, k, name="next", **body)["model"] for k, body in asked.items())
        return [drift(api, each, BROKEN) for each in made]

    for result in versions():
        assert (result["features"], result["risk"]["drifted"]) == (before["features"], True)
        assert result["risk"]["training_mean"] != before["risk"]["training_mean"]
    ok(api.delete(f"/v1/datasets/{model['dataset_id']}"), 204)
    copy = imported(api, api.get(f"/v1/models/{model['id']}/export").content)
    assert drift(api, model, BROKEN) == drift(api, copy, BROKEN) == before
    for result in versions():
        assert (result["features"], result["risk"]) == (before["features"], None)
        assert codes(result) == ["no_risk_reference"]


def test_a_model_without_a_reference_gets_one_from_its_training_rows(api, model, monkeypatch):
    save = storage.save

    def as_format_2(session, model_id, card, forest, in_bag):
        save(session, model_id, card, replace(forest, reference=None), in_bag)

    monkeypatch.setattr(storage, "save", as_format_2)
    older = api.train(as_table(study(600, 0)))
    assert drift(api, older, BROKEN) == drift(api, model, BROKEN)
    assert shifted(api, older, BROKEN) == []
    ok(api.delete(f"/v1/datasets/{older['dataset_id']}"), 204)
    refused = api.try_analyse(older, "drift", dataset_id=model["dataset_id"])
    assert "no reference" in problem(refused, "training_rows_gone", 409)["detail"]


def test_a_forest_saved_from_python_keeps_its_reference(api, model):
    forest = load_forest(io.BytesIO(api.get(f"/v1/models/{model['id']}/export").content))
    save_forest(forest, file := io.BytesIO(), {"name": "from-python"})
    assert drifted(drift(api, imported(api, file.getvalue()), BROKEN)) == ["lab"]


def test_bad_requests_are_refused(api, model):
    def refusal(table, **options):
        return api.try_analyse(model, "drift", dataset_id=api.upload(table)["id"], **options)

    problem(refusal([row[:2] for row in SOUND]), "missing_feature")
    problem(refusal([*SOUND, ["high", "1", "1"]]), "not_a_number")
    assert refusal(SOUND, id_column="nobody").status_code == 422
    problem(api.try_analyse(model, "drift", dataset_id="none"), "dataset_not_found", 404)
