"""What the example programs must print for their model `with-limits`, by the API's own answers."""

import pytest

from tests import samples
from tests.api import ok, records

PATIENT = records(samples.table("pbc"))[0]


def limits_and_forecast(api):
    """It finds the model by the alias that the program has set."""
    model = ok(api.get("/v1/models/with-limits@production"))
    (row,) = api.curves(model, [PATIENT], times=[1825], level=0.9)
    ahead = api.analyse(model, "forecast", dataset_id=model["dataset_id"], times=[365], level=0.9)
    assert row["survival_lower"] < row["survival_upper"]
    assert ahead["lower"] < ahead["expected"] < ahead["upper"]
    limits = row["survival_lower"] + row["survival_upper"]
    return limits, ahead["expected"] + ahead["lower"] + ahead["upper"]


def check_limits_and_forecast(api, printed):
    for name, expected in zip(("limits", "forecast"), limits_and_forecast(api), strict=True):
        assert list(map(float, printed[name])) == pytest.approx(expected, abs=1e-12)
    assert printed["unit"] == ["days"]
