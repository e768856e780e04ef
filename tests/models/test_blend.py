"""A blended model, through every route."""

import io
import json
import zipfile

import pytest

from app.engine import Params, fit
from tests import samples
from tests.api import codes, ok, problem, records
from tests.exports import scored
from tests.samples import BOTH, HEART, heart, trial

TABLE = samples.table("pbc")
ROWS, BLEND = records(TABLE), {"blend": "cox", "n_trees": 50}


@pytest.fixture(scope="module")
def blend(api):
    return api.train(TABLE, event="death", params=BLEND)


def try_import(api, content):
    return api.post("/v1/models/import", files={"file": ("model.rsf", content)})


def test_the_stored_model_is_that_of_the_engine(api, blend, pbc):
    data = samples.real("pbc")
    fitted = fit(data, Params(**BLEND, seed=1))
    assert blend["blend"] == pytest.approx(vars(fitted.blend))
    assert blend["oob_error"] == pytest.approx(fitted.out_of_bag.error)
    assert (blend["warnings"], pbc["blend"], pbc["params"]["blend"]) == ([], None, "none")
    found = [row["survival"][0] for row in api.curves(blend, ROWS, times=[1000])]
    assert found == pytest.approx(fitted.forest.predict(data.x, [1000]).survival[:, 0].tolist())


def test_json_files_tensors_and_an_export_give_the_same_curves(api, blend):
    found = api.curves(blend, ROWS, times=[1000])
    in_file = scored(api.predict_file(blend, TABLE, times=[1000]))
    assert [float(row["survival_1000"]) for row in in_file] == [row["survival"][0] for row in found]
    inputs = [
        {
            "name": key,
            "shape": [1],
            "datatype": "BYTES" if key == "sex" else "FP64",
            "data": [value],
        }
        for key, value in ROWS[0].items()
        if key not in ("time", "death")
    ]
    body = {"inputs": inputs, "outputs": [{"name": "risk"}]}
    (output,) = ok(api.post(f"/v2/models/{blend['name']}/infer", json=body))["outputs"]
    assert output["data"] == [found[0]["risk"]]
    imported = ok(try_import(api, api.get(f"/v1/models/{blend['id']}/export").content), 201)
    assert (imported["blend"], api.curves(imported, ROWS, times=[1000])) == (blend["blend"], found)
    half = api.analyse(imported, "reweight", name="half", weights=[0, 1] * 25)["model"]["blend"]
    assert half == blend["blend"] | {"forest_error": None, "cox_error": None}


@pytest.mark.parametrize("lost", ["description", "array"])
def test_an_export_that_lost_a_part_of_its_blend_is_refused(api, blend, lost):
    whole = zipfile.ZipFile(io.BytesIO(api.get(f"/v1/models/{blend['id']}/export").content))
    members = {name: whole.read(name) for name in whole.namelist()}
    manifest = json.loads(members["manifest.json"])
    if lost == "array":
        manifest["children"] = []
        members = {name: each for name, each in members.items() if "/0/" not in name}
    else:
        del manifest["about"]["blend"]
    with zipfile.ZipFile(file := io.BytesIO(), "w") as changed:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            changed.writestr(name, content)
    assert "blend" in problem(try_import(api, file.getvalue()), "invalid_model_file")["detail"]


def test_analyses_describe_the_blend(api, blend):
    vimp = api.analyse(blend, "vimp")
    assert vimp["variables"] == ok(api.get(f"/v1/models/{blend['id']}/vimp"))["variables"]
    assert api.analyse(blend, "evaluate")["harrell_c"] == pytest.approx(1 - blend["oob_error"])
    cells = api.analyse(blend, "sweep", grid={"blend": ["cox", "none"]})["cells"]
    errors = [blend["oob_error"], blend["blend"]["forest_error"]]
    assert [cell["oob_error"] for cell in cells] == errors
    assert "bili" in api.analyse(blend, "selection", bootstrap=20)["selected"]
    mean = api.analyse(blend, "partial-dependence", feature="bili", values=[5], times=[900])
    curves = api.curves(blend, [row | {"bili": 5} for row in ROWS], times=[900])
    assert mean["survival"][0][0] == pytest.approx(sum(c["survival"][0] for c in curves) / 312)
    same = api.analyse(blend, "reweight", name="same", weights=[2] * 50)["model"]
    assert (same["blend"], same["oob_error"]) == (blend["blend"], blend["oob_error"])


def test_it_takes_spells_and_causes(api):
    model = api.train(heart(), **HEART, params=BLEND)
    assert 0 <= model["blend"]["forest_weight"] < 1
    assert 0 <= api.train(heart(True), **BOTH, params=BLEND)["blend"]["forest_weight"] < 1


def test_a_cox_model_that_cannot_be_fitted_leaves_the_forest(api):
    dataset = api.upload(trial(event=[1] + [0] * 39))
    plain, model = api.train(dataset), api.train(dataset, params={"blend": "cox"})
    assert "cox_unused" in codes(model)
    assert model["blend"] == {
        "forest_weight": 1,
        "forest_error": plain["oob_error"],
        "cox_error": None,
    }
    imported = ok(try_import(api, api.get(f"/v1/models/{model['id']}/export").content), 201)
    rows = [{"age": 50, "arm": "drug"}]
    assert api.curves(imported, rows) == api.curves(plain, rows)
