"""What a release wrote must open in every later version. Never change the files in `fixtures`."""

import gzip
import json

import pytest

from app.engine import load_forest
from tests.api import ok, service
from tests.release.holds import assert_holds
from tests.release.releases import FIXTURES

pytestmark = pytest.mark.parametrize("folder", [FIXTURES / "format-1"], ids=lambda path: path.name)


def test_its_database_opens_whole(folder, tmp_path):
    (tmp_path / "rsf.db").write_bytes(gzip.decompress((folder / "rsf.db.gz").read_bytes()))
    expected = json.loads((folder / "expected.json").read_text())
    with service(f"sqlite:///{tmp_path}/rsf.db") as api:
        for path, answer in expected["answers"].items():
            assert_holds(ok(api.get(path)), answer)
        model = ok(api.get("/v1/models/old@live"))
        assert_holds(api.curves(model, **expected["request"]), expected["predictions"])
        # This needs the stored rows and the in-bag masks.
        assert api.analyse(model, "evaluate")["harrell_c"] == pytest.approx(1 - model["oob_error"])
        assert ok(api.get("/v1/models/queued?wait=60"))["status"] == "succeeded"


def test_its_export_is_imported_and_is_read_by_the_engine(folder, api):
    expected = json.loads((folder / "expected.json").read_text())
    model = ok(
        api.post("/v1/models/import", files={"file": (folder / "model.rsf").read_bytes()}), 201
    )
    assert_holds(api.curves(model, **expected["request"]), expected["predictions"])
    rows, times = expected["request"]["rows"], expected["request"]["times"]
    found = load_forest(folder / "model.rsf").predict(
        {k: [row[k] for row in rows] for k in rows[0]}, times
    )
    assert_holds(found.survival.tolist(), [row["survival"] for row in expected["predictions"]])
