import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.statistics import multivariate_logrank_test

import rsf
from tests import samples
from tests.api import codes, ok, problem
from tests.engine.preview.studies import fleet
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


def test_groups_get_curves_with_limits_and_a_log_rank_test(api):
    table = samples.table("veteran")
    table = [[*table[0], "n"], *([*row, 1 + k % 2] for k, row in enumerate(table[1:]))]
    dataset, frame = api.upload(table), pd.DataFrame(samples.columns(table))
    frame = frame.loc[frame.index.repeat(frame.n)]
    roles = {"event": "status", "by": "celltype", "count_column": "n"}
    found = ok(try_preview(api, dataset, **roles))
    test = multivariate_logrank_test(frame.time, frame.celltype, frame.status)
    assert found["log_rank"] == pytest.approx(
        {"statistic": test.test_statistic, "df": 3, "p_value": test.p_value, "robust": False}
    )
    for group, (label, rows) in zip(found["groups"], frame.groupby("celltype"), strict=True):
        curve = KaplanMeierFitter().fit(rows.time, rows.status)
        assert (group["label"], group["n_events"]) == (label, rows.status.sum())
        limits = curve.confidence_interval_.loc[group["times"][:-1]].to_numpy().T
        assert np.array([group["lower"][:-1], group["upper"][:-1]]) == pytest.approx(limits)
        assert (group["survival"][-1], group["lower"][-1]) == (0, None)
    assert "Log-rank test: p &lt; 0.001" in try_preview(api, dataset, "/plot", **roles).text


def test_rows_with_no_label_or_no_event_get_a_curve_and_no_test(api):
    dataset = api.upload(trial(event=[1, 0], site=["", "north"]))
    found = ok(try_preview(api, dataset, by="site"))
    assert [(each["label"], each["n_events"]) for each in found["groups"]] == [
        ("north", 0),
        (None, 60),
    ]
    assert (found["log_rank"], found["groups"][0]["survival"]) == (None, [1, 1])


def test_the_groups_count_rows_and_events_as_the_whole_does(api):
    dataset = api.upload(trial(event=[1, 1, 0], site=["north", "south"], w=[1, 0, 2, 1, 3]))
    found = ok(try_preview(api, dataset, by="site", weight_column="w"))
    assert (found["n_rows"], found["n_events"]) == (120, 80)
    assert [(each["n_rows"], each["n_events"]) for each in found["groups"]] == [(60, 40)] * 2


def test_recurrent_events_get_the_limits_and_the_test_of_the_python_package(api):
    data, arm = fleet(np.random.default_rng(0), [50, 50], rates=(0.05, 0.6), deaths=0.05)
    names = np.array(["old", "new"])[arm]
    columns = {"id": data.subject, "start": data.entry, "time": data.time, "event": data.cause}
    dataset = api.upload([[*columns, "arm"], *zip(*columns.values(), names, strict=True)])
    roles = {"layout": "recurrent", "id_column": "id", "entry": "start", "by": "arm"}
    roles |= {"event_values": [1], "terminal_values": [2]}
    found, own = ok(try_preview(api, dataset, **roles)), rsf.preview_outcome(data, by={"k": names})
    assert found["log_rank"] == pytest.approx(vars(own.log_rank))
    assert [each["label"] for each in found["groups"]] == list(own.groups) == ["new", "old"]
    assert sum(each["n_events"] for each in found["groups"]) == found["n_events"]
    for served, curve in zip([found, *found["groups"]], [own, *own.groups.values()], strict=True):
        assert (served["survival"], served["lower"], served["median"]) == ([], [], None)
        for name in ("expected_events", "expected_events_lower", "expected_events_upper"):
            assert np.array(served[name], float) == pytest.approx(getattr(curve, name), nan_ok=True)
    picture = try_preview(api, dataset, "/plot", **roles).text
    assert "Mean cumulative counts with 95% limits" in picture
    assert ("Log-rank test: p &lt; 0.001" in picture, picture.count("opacity: 0.15")) == (True, 2)


@pytest.mark.parametrize(
    ("cutoff", "latest"), [("2098-12-31", "2021-02-01"), ("2020-12-31", "2020-07-04")]
)
def test_the_latest_date_is_that_of_a_start_or_an_end_and_never_the_cutoff(api, cutoff, latest):
    joined, left = ["2020-01-01", "2020-07-04"], ["2020-06-01", "", "2021-02-01", "9999-12-31"]
    dataset = api.upload(trial(joined=joined, left=left))
    span = {"start": "joined", "end": "left", "cutoff": cutoff}
    assert ok(try_preview(api, dataset, time=span, event=None))["latest_date"] == latest
    assert ok(try_preview(api, dataset))["latest_date"] is None
