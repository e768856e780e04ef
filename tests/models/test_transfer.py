import io
import zipfile

import pytest

from app.engine import load_forest
from tests import samples
from tests.api import ok, problem, records
from tests.engine.forest.test_archive import DAMAGE, rewritten

TABLE = samples.table("pbc")


def try_import(api, content, **fields):
    return api.post("/v1/models/import", files={"file": ("model.rsf", content)}, data=fields)


@pytest.fixture(scope="module")
def exported(api, pbc):
    response = api.get("/v1/models/pbc@1/export")
    assert response.headers["Content-Disposition"] == 'attachment; filename="pbc-1.rsf"'
    return response.content


def test_an_imported_model_is_the_same_model_without_its_training_rows(api, pbc, exported):
    model = ok(try_import(api, exported), 201)
    differing = {key for key in pbc if pbc[key] != model[key]}
    assert differing == {
        "id",
        "version",
        "job_id",
        "progress",
        "dataset_id",
        "size_bytes",
        "created_at",
    }
    assert api.curves(model, records(TABLE)) == api.curves(pbc, records(TABLE))
    assert ok(api.get("/v1/models/pbc@2/vimp")) == ok(api.get("/v1/models/pbc@1/vimp"))
    problem(api.try_analyse(model, "vimp"), "training_rows_gone", 409)
    assert api.analyse(model, "evaluate", dataset_id=pbc["dataset_id"])["harrell_c"] > 0.85


def test_weights_cut_points_and_roles_travel_with_the_file(api):
    dataset = api.upload(samples.trial(who=range(120), age=[30, -1, 50, 70, 90]), missing="-1")
    model = api.train(dataset, id_column="who", params={"granularity": 2, "n_trees": 2})
    model = api.analyse(model, "reweight", name="w", weights=[1, 2])["model"]
    copy = ok(try_import(api, api.get("/v1/models/w/export").content, name="copy"), 201)
    rows = [{"who": "a", "age": age, "arm": "drug"} for age in (-1, 33, 80)]
    assert (copy["name"], api.curves(copy, rows)) == ("copy", api.curves(model, rows))


def test_the_engine_predicts_from_the_file_alone(api, pbc, exported):
    survival = load_forest(io.BytesIO(exported)).predict(samples.columns(TABLE)).survival
    assert survival.tolist() == [row["survival"] for row in api.curves(pbc, records(TABLE))]
    assert not any("bag" in name for name in zipfile.ZipFile(io.BytesIO(exported)).namelist())


def test_a_damaged_file_is_refused_and_nothing_is_stored(api, exported):
    before = ok(api.get("/v1/models"))
    damages = [DAMAGE[cause] for cause in ("unknown version 4", "cycle", "feature is out of range")]
    damages += [
        lambda manifest, _: manifest.update(about={}),
        lambda manifest, _: manifest.update(scaled=False),
        lambda manifest, _: manifest["about"].update(name="a/b"),
        lambda manifest, _: manifest["about"]["params"].update(n_trees=3),
    ]
    for content in (
        b"",
        b"a,b\n1,2\n",
        exported[:-30],
        *(rewritten(exported, each) for each in damages),
    ):
        problem(try_import(api, content), "invalid_model_file")
    assert ok(api.get("/v1/models")) == before
