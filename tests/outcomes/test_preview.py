import pytest
from lifelines import KaplanMeierFitter

from tests import samples
from tests.api import codes, ok, problem
from tests.samples import trial


def try_preview(api, dataset, plot="", **roles):
    roles = {"time": "time", "event": "event"} | roles
    return api.post(f"/v1/datasets/{dataset['id']}/outcome{plot}", json=roles)


def test_it_gives_the_kaplan_meier_curve_and_what_a_model_would_report(api):
    table = samples.heart(with_causes=True)
    dataset, columns = api.upload(table), samples.columns(table)
    found = ok(try_preview(api, dataset, **samples.BOTH))
    curve = KaplanMeierFitter().fit(columns["stop"], columns["event"] > 0, entry=columns["start"])
    assert found["survival"] == pytest.approx(curve.predict(found["times"]).to_numpy())
    assert (found["times"][0], found["times"][-1]) == (0, columns["stop"].max())
    model = api.train(dataset, **samples.BOTH)
    for described, names in ((model, ("n_rows", "n_events")), (model["outcome"], model["outcome"])):
        assert [found[name] for name in names] == [described[name] for name in names]
    assert [c["count"] for c in found["causes"]] == [c["n_events"] for c in model["causes"]]


def test_it_warns_and_refuses_as_training_does(api):
    dataset = api.upload(trial(alive=[0, 1], status=[1, 2]))
    assert codes(ok(try_preview(api, dataset, event="alive"))) == ["inverted_event"]
    problem(try_preview(api, dataset, event="status"), "event_values_needed")
    problem(try_preview(api, {"id": "none"}), "dataset_not_found", 404)


def test_a_long_curve_is_thinned_and_drawn_in_the_unit_asked_for(api):
    dataset = api.upload(samples.table("flchain"))
    roles = {"time": "futime", "event": "death"}
    assert 400 < len(ok(try_preview(api, dataset, **roles))["times"]) <= 502
    picture = try_preview(api, dataset, "/plot?time_unit=years&time_scale=365.25", **roles).text
    assert ("Time (years)" in picture, ">14<" in picture, ">5000<" in picture) == (
        True,
        True,
        False,
    )
