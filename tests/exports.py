"""The files of `data/exports`. Most are `base.csv` in another shape."""

import csv
import io

import pytest

from tests import samples

ROOT_ONLY = {"n_trees": 1, "max_depth": 0, "sampling": "none"}


def export(name):
    return (samples.ROOT / "tests/data/exports" / name).read_bytes()


def rows_of(name, **dialect):
    return list(csv.reader(io.StringIO(export(name).decode()), **dialect))


def pooled(api, model, time=1000):
    """S(time) of a root-only model, which is the Kaplan-Meier estimate."""
    row = dict.fromkeys(feature["name"] for feature in model["features"])
    return api.curves(model, [row], times=[time])[0]["survival"][0]


def assert_is_base(api, data, at=1000, **roles):
    model = api.train(data, params=ROOT_ONLY, **roles)
    assert (model["n_rows"], model["n_events"]) == (40, 18)
    assert pooled(api, model, at) == pytest.approx(0.62, abs=0.005)
    return model


def scored(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text, newline="")))
