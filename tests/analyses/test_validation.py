"""Subgroups, landmarks, backtests and windows, as the service reads them from a data set."""

from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks import follow_up
from tests import samples
from tests.api import codes, ok, problem, warning
from tests.samples import trial, with_cell

OPENED, SPAN = date(2022, 1, 1), {"start": "joined", "end": "left"}
REUSED = "training_rows_reused"


def accounts(count=600, seed=0, drift=1):
    """Three years of sign-ups. The hazard of the last year's is `drift` times as high."""
    rng = np.random.default_rng(seed)
    x, joined = rng.normal(size=count).round(4), rng.integers(1095, size=count)
    life = np.ceil(rng.exponential(500 / np.exp(0.8 * x) / np.where(joined > 730, drift, 1)))

    def day(number):
        return str(OPENED + timedelta(int(number))) if number <= 1095 else ""

    return [
        ["x", "joined", "left"],
        *zip(x, map(day, joined), map(day, joined + life), strict=True),
    ]


def until(day):
    return {"time": SPAN | {"cutoff": day}, "event": None, "drop_incomplete": True}


@pytest.fixture(scope="module")
def base(api):
    dataset = api.upload(accounts())
    return dataset, api.train(dataset, features=["x"], **until("2023-12-31"))


def test_a_backtest_scores_the_open_accounts_on_what_followed(api, base):
    (dataset, model), as_of = base, date(2023, 12, 31)
    asked = {"dataset_id": dataset["id"], "as_of": str(as_of), "times": [90]} | until("2024-12-31")
    result = api.analyse(model, "evaluate", **asked)
    is_open = [r for r in accounts()[1:] if r[1] <= str(as_of) and not "" < r[2] <= str(as_of)]
    rows = [{"x": x, "age": (as_of - date.fromisoformat(day)).days} for x, day, _ in is_open]
    said = [row["survival"][0] for row in api.curves(model, rows, times=[90], elapsed_column="age")]
    stays = [not "" < left <= str(as_of + timedelta(90)) for *_, left in is_open]
    assert result["n_rows"] == result["n_scored"] == len(is_open)
    assert result["brier"][0] == pytest.approx(np.mean((np.array(stays) - said) ** 2))
    assert "training_rows_reused" not in codes(result)

    earlier = api.analyse(model, "evaluate", **asked | {"as_of": "2023-12-30"})
    assert "up to 2023-12-31" in warning(earlier, "training_rows_reused")["message"]
    out_of_bag = api.analyse(model, "evaluate", as_of="2023-06-30", times=[90])
    assert "training_rows_reused" in codes(out_of_bag)


def test_a_backtest_names_a_compared_model_that_has_seen_the_period(api, base):
    dataset, model = base
    late = api.train(dataset, features=["x"], **until("2024-06-30"))
    asked = {"dataset_id": dataset["id"], "as_of": "2023-12-31"} | until("2024-12-31")
    result = api.analyse(model, "evaluate", compare=[late["name"]], baseline="cox", **asked)
    assert late["name"] in warning(result, "training_rows_reused")["message"]
    assert [each["warnings"] for each in result["comparisons"]] == [[], late["warnings"]]
    assert result["comparisons"][0]["harrell_c"] > 0.65


@pytest.mark.parametrize("kind", ["recalibrate", "reweight"])
def test_a_backtest_warns_if_the_model_was_adjusted_to_later_follow_up(api, base, kind):
    (dataset, model), other = base, api.upload(accounts(seed=1))
    backtest = {"as_of": "2023-12-31", "times": [90], "time": SPAN | {"cutoff": "2024-12-31"}}
    for day, is_late in (("2023-12-31", False), ("2024-06-30", True)):
        made = api.analyse(model, kind, name="adjusted", dataset_id=other["id"], **until(day))
        for route in ("evaluate", "forecast"):
            result = api.analyse(made["model"], route, dataset_id=dataset["id"], **backtest)
            assert ("training_rows_reused" in codes(result)) == is_late
    assert "reweighted on follow-up up to 2024-06-30" in warning(result, REUSED)["message"]
    early = {"name": "adjusted", "dataset_id": other["id"]} | until("2023-12-31")
    for start, is_late in ((made["model"], True), (model, False)):
        again = api.analyse(start, "recalibrate", **early)["model"]
        result = api.analyse(again, "evaluate", dataset_id=other["id"], **backtest)
        assert (REUSED in codes(result)) == is_late


def test_a_backtest_with_nothing_after_its_day_is_refused(api, base, pbc):
    refusal = problem(api.try_analyse(base[1], "evaluate", as_of="2023-12-31"), "no_rows_at_risk")
    assert "`cutoff` in `time` is 2023-12-31" in refusal["detail"]
    refusal = problem(api.try_analyse(pbc, "evaluate", as_of="2023-12-31"), "invalid_request")
    assert "needs dates" in refusal["detail"]
    problem(api.try_analyse(pbc, "evaluate", as_of="2023-12-31", window=1), "invalid_request")


@pytest.mark.parametrize("drift", [1, 2.5])
def test_dates_show_whether_the_newest_accounts_fare_otherwise(api, drift):
    model = api.train(accounts(1500, drift=drift), features=["x"], **until("2024-12-31"))
    assert codes(api.analyse(model, "evaluate")) == ["calendar_drift"] * (drift > 1)


def test_a_landmark_warns_only_if_training_saw_past_the_elapsed_time(api):
    study = follow_up.independent(300, np.random.default_rng(0))
    header, *rows = study.table()
    table = [[*header, "since", "short", "early"]]
    table += [[*row, 2, min(row[-2], 2), int(row[-1] and row[-2] <= 2)] for row in rows]
    dataset, copy, features = api.upload(table), api.upload(table), list(study.columns)
    whole = api.train(dataset, features=features)
    early = api.train(dataset, features=features, time="short", event="early")
    asked = {"elapsed_column": "since", "time": "time", "event": "event", "times": [3]}
    for scored in (dataset, copy):
        for model in (whole, early):
            result = api.analyse(model, "evaluate", dataset_id=scored["id"], **asked)
            assert ("training_rows_reused" in codes(result)) == (model is whole)
            assert result["n_scored"] == sum(row[-2] > 2 for row in rows)
    assert codes(api.analyse(whole, "evaluate", elapsed_column="since", times=[3])) == []


@pytest.mark.parametrize("decimals", [0, 3])
def test_a_landmark_tells_training_rows_by_their_times_if_the_features_are_coarse(api, decimals):
    def fleet(seed):
        rng = np.random.default_rng(seed)
        duty, since = rng.integers(4, size=1000), rng.integers(1, 12, size=1000)
        life, end = (1 + rng.exponential(scale, 1000).round(decimals) for scale in (30, 30))
        time, event = np.minimum(life, end), (life <= end) * 1
        columns = duty, since, time, event, np.minimum(time, since), event * (time <= since)
        return [["duty", "since", "time", "event", "short", "early"], *zip(*columns, strict=True)]

    whole = api.train(fleet(0), features=["duty"])
    early = api.train(fleet(0), features=["duty"], time="short", event="early")
    asked = {"elapsed_column": "since", "time": "time", "event": "event", "times": [3]}

    def is_warned(model, table):
        result = api.analyse(model, "evaluate", dataset_id=api.upload(table)["id"], **asked)
        return REUSED in codes(result)

    assert is_warned(whole, fleet(0))
    assert not is_warned(whole, fleet(1))
    assert not is_warned(early, fleet(0))
    if decimals:
        assert is_warned(whole, fleet(0)[:300] + fleet(1)[300:])


@pytest.mark.parametrize(
    ("cell", "code"), [("", "invalid_elapsed"), ("-1", "invalid_time"), ("soon", "invalid_time")]
)
def test_a_bad_elapsed_time_is_refused_with_its_line(api, cell, code):
    model = api.train(with_cell(trial(since=[1, 2]), 7, "since", cell), exclude=["since"])
    refusal = problem(api.try_analyse(model, "evaluate", elapsed_column="since"), code)
    assert refusal["errors"][0]["line"] == 7


def test_subgroups_need_not_be_features_and_count_subjects(api):
    table = trial(site=["10", "9", "", "9"], n=[1, 2, 3])
    model = api.train(table, exclude=["site"], count_column="n")
    result = api.analyse(model, "evaluate", by="SITE", bootstrap=50, thresholds=[0.2], times=[400])
    assert result["by"] == "site"
    assert [(g["label"], g["n_rows"]) for g in result["subgroups"]] == [
        ("9", 120),
        ("10", 60),
        (None, 60),
    ]
    assert sum(each["n_events"] for each in result["subgroups"]) == model["n_events"]
    for each in (result, *result["subgroups"]):
        (ends,), (benefit,) = each["time_intervals"], each["net_benefit"]
        assert ends["ipa"]["lower"] < each["ipa"][0] < ends["ipa"]["upper"]
        assert benefit["lower"] < benefit["model"] < benefit["upper"]
    problem(api.try_analyse(model, "evaluate", by="place"), "unknown_column")
    many = api.train(trial(code=range(120)), exclude=["code"])
    problem(api.try_analyse(many, "evaluate", by="code"), "too_many_labels")


def test_models_of_spells_get_like_scores_whether_or_not_their_features_change(api):
    dataset = api.upload(follow_up.monthly_spells(400, np.random.default_rng(0)).table())
    roles = {"entry": "entry", "id_column": "subject"}
    knows, ignores = (api.train(dataset, exclude=out, **roles) for out in ([], ["arrears"]))
    assert (knows["n_subjects"], knows["params"]["min_rows"] > 250) == (400, True)
    one, other = (api.analyse(each, "evaluate") for each in (knows, ignores))
    assert (one["window"], other["window"], one["n_subjects"]) == (1, 1, 400)
    assert one["skill"] > other["skill"]
    assert api.analyse(knows, "evaluate", window=6)["window"] == 6
    cell = api.analyse(ignores, "sweep", grid={"nsplit": [10]})["cells"][0]
    assert (cell["params"], cell["skill"]) == (ignores["params"], other["skill"])


def test_a_sweep_by_skill_picks_large_leaves_where_ranking_cannot_tell(api):
    model = api.train(samples.table("one_way_effect"), params={"n_trees": 100})
    result = api.analyse(model, "sweep", grid={"min_rows": [1, 5, 15, 40]}, metric="skill")
    assert result["best"]["params"]["min_rows"] >= 15
    assert result["cells"][0]["skill"] < 0 < result["best"]["skill"]


def test_vimp_by_skill_has_a_time_and_a_wider_interval(api, pbc):
    result = api.analyse(pbc, "vimp", metric="skill", time=1825, bootstrap=50, level=0.95)
    top = result["variables"][0]
    assert (result["metric"], result["time"], top["name"]) == ("skill", 1825, "bili")
    assert result["skill"] == pytest.approx(api.analyse(pbc, "evaluate", times=[1825])["skill"])
    assert top["interval"]["lower"] < top["lower"] < top["upper"] < top["interval"]["upper"]
    problem(api.try_analyse(pbc, "vimp", time=1825), "invalid_request")
    late = ok(api.try_analyse(pbc, "vimp", metric="skill", time=1), 202)
    assert "no skill at the time 1" in late["error"]["detail"]


def test_a_column_that_only_counts_the_spells_brings_no_window(api):
    study = follow_up.monthly_spells(60, np.random.default_rng(0))
    columns = {"x0": study.columns["x0"], "month": study.roles["entry"] + 1}
    table = follow_up.Study(columns, study.life, study.end, study.roles).table()
    model = api.train(table, features=["x0"], entry="entry", id_column="subject")
    assert api.analyse(model, "evaluate")["window"] is None
