import numpy as np
import pytest
from lifelines.utils import concordance_index

from tests import samples
from tests.api import codes, ok, problem, records
from tests.samples import recoded, trial, with_cell


def test_out_of_bag_evaluation_agrees_with_the_model_and_beats_kaplan_meier(api, pbc):
    result = api.analyse(pbc, "evaluate", censoring="marginal")
    assert result["harrell_c"] == pytest.approx(1 - pbc["oob_error"])
    assert len(result["times"]) == len(result["auc"]) == len(result["calibration"]) == 20
    assert sum(result["brier"]) < 0.75 * sum(result["reference_brier"])
    assert [group["n_rows"] for group in result["calibration"][9]["groups"]] == [63, 62, 63, 62, 62]


def test_another_data_set_is_read_as_the_model_reads_rows(api):
    model = api.train(trial(code=["01", "1", "x"]), factors=["code"])
    table = trial(80, seed=2, code=["1", "01", "7"])
    rows = records(table)
    risk = [
        -row["risk"]
        for row in api.curves(model, [dict(zip(table[0], r, strict=True)) for r in table[1:]])
    ]
    expected = concordance_index(
        [row["time"] for row in rows], risk, [row["event"] for row in rows]
    )
    other = recoded(table, "event", {"0": "alive", "1": "dead"}.get)
    other = [[name.upper() for name in other[0]], *other[1:], ["", "dead", "old", "drug", "1"]]
    body = {"dataset_id": api.upload(other)["id"], "drop_incomplete": True}
    problem(api.try_analyse(model, "evaluate", **body), "event_values_needed")
    result = api.analyse(model, "evaluate", event_values=["dead"], **body)
    assert result["harrell_c"] == pytest.approx(expected)
    assert {"unseen_label", "rows_dropped"} <= set(codes(result))
    bad = api.upload(with_cell(table, 5, "age", "old"))["id"]
    assert (
        problem(api.try_analyse(model, "evaluate", dataset_id=bad), "not_a_number")["errors"][0][
            "line"
        ]
        == 5
    )


def test_longer_follow_up_gives_scores_where_they_are_defined_and_reasons_elsewhere(api):
    model = api.train(trial(time=range(10, 70)))
    other = api.upload(trial(seed=1, time=range(5, 125), event=[1, 0]))["id"]
    result = api.analyse(model, "evaluate", dataset_id=other, times=[1, 40, 100, 500])
    assert [score is None for score in result["brier"]] == [False, False, False, True]
    assert [score is None for score in result["auc"]] == [True, False, False, True]
    assert (result["integrated_brier"], result["uno_c"] is None) == (None, False)
    reasons = {f"undefined_{what}" for what in ("brier", "integrated_brier", "auc", "calibration")}
    assert set(codes(result)) == reasons | {"beyond_follow_up", "undefined_observed_expected"}
    assert None not in api.analyse(model, "evaluate", dataset_id=other)["brier"]


def test_a_model_without_out_of_bag_rows_needs_a_data_set(api):
    model = api.train(trial(), params={"sampling": "none"})
    problem(api.try_analyse(model, "evaluate"), "no_out_of_bag_rows")


def test_a_data_set_in_which_nothing_can_be_ranked_gives_nulls_with_reasons(api):
    other = api.upload(trial(3, time=[5], event=[1]))["id"]
    result = api.analyse(api.train(trial()), "evaluate", dataset_id=other)
    assert (result["harrell_c"], result["uno_c"], result["auc"]) == (None, None, [None])
    assert "no_comparable_pairs" in codes(result)


@pytest.mark.parametrize(("feature", "count"), [("bili", 18), ("sex", 2), ("edema", 3)])
def test_partial_dependence_is_the_mean_of_the_predictions(api, pbc, feature, count):
    result = api.analyse(pbc, "partial-dependence", feature=feature, times=[2000, 365])
    rows = records(samples.table("pbc"))
    assert len(result["values"]) == count
    for value, survival, risk in zip(
        *(result[k] for k in ("values", "survival", "risk")), strict=True
    ):
        curves = api.curves(pbc, [row | {feature: value} for row in rows], times=[2000, 365])
        assert survival == pytest.approx(np.mean([row["survival"] for row in curves], axis=0))
        assert risk == pytest.approx(np.mean([row["risk"] for row in curves]))


def test_a_model_reports_how_its_trees_use_each_feature(api, pbc):
    features = ok(api.get("/v1/models/pbc"))["features"]
    assert min(features, key=lambda feature: feature["minimal_depth"])["name"] == "bili"
    assert sum(feature["split_count"] for feature in features) == round(
        100 * (pbc["mean_leaves"] - 1)
    )


def test_a_forest_without_splits_ranks_nothing_out_of_bag(api):
    result = api.analyse(api.train(trial(), params={"max_depth": 0}), "evaluate", times=[99, 400])
    assert (result["harrell_c"], result["uno_c"], result["auc"]) == (None, None, [None, None])
    assert (codes(result), len(result["calibration"][0]["groups"])) == (["no_splits"], 1)
