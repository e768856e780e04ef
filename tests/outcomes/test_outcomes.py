from datetime import date, timedelta

import pytest

from tests import samples
from tests.api import codes, ok, problem, warning
from tests.samples import recoded, trial, with_cell

PATIENT = [{"age": 70, "arm": "drug"}]


@pytest.fixture(scope="module")
def clean(api):
    return api.trees(api.train(trial()))


@pytest.mark.parametrize(
    ("no", "yes", "given"),
    [("1", "2", 2), ("1.0", "2.0", "2"), ("Alive", "Dead", "Dead"), ("1", "0", 0)],
)
def test_event_values_give_the_same_model_as_zero_and_one(api, clean, no, yes, given):
    table = recoded(trial(), "event", {"0": no, "1": yes}.get)
    assert api.trees(api.train(table, event_values=[given])) == clean


@pytest.mark.parametrize(("no", "yes"), [("FALSE", "TRUE"), ("false", "True"), ("0.0", "1.00")])
def test_truth_values_need_no_event_values(api, clean, no, yes):
    assert api.trees(api.train(recoded(trial(), "event", {"0": no, "1": yes}.get))) == clean


@pytest.mark.parametrize(
    ("name", "listed"),
    [("lung", "'1' (63), '2' (165)"), ("pbc_full", "'0' (232), '1' (25), '2' (161)")],
)
def test_other_event_codes_are_listed_and_nothing_is_stored(api, name, listed):
    jobs = ok(api.get("/v1/jobs"))
    response = api.try_train(samples.table(name), name="refused", event="status")
    detail = problem(response, "event_values_needed")["detail"]
    assert listed in detail
    assert "`event_values`" in detail
    problem(api.get("/v1/models/refused"), "model_not_found", 404)
    assert ok(api.get("/v1/jobs")) == jobs


def test_a_third_event_value_counts_as_censored_with_a_warning(api):
    model = api.train(samples.table("pbc_full"), event="status", event_values=[2], id_column="id")
    assert (model["n_rows"], model["n_events"]) == (418, 161)
    assert "not a cumulative incidence" in warning(model, "competing_events")["message"]


def test_no_events_are_refused_with_the_cause(api):
    unmatched = api.try_train(trial(), event_values=["Dead"])
    assert "matches no row" in problem(unmatched, "no_events")["detail"]
    assert "no events" in problem(api.try_train(trial(event=[0])), "no_events")["detail"]


def test_an_event_in_another_letter_case_is_not_silently_censored(api):
    table = trial(event=["Dead", "Alive", "dead"])
    problem(api.try_train(table, event_values=["Dead"]), "ambiguous_event")
    assert api.train(table, event_values=["Dead", "dead"])["n_events"] == 80


def test_two_events_train_with_a_warning(api):
    model = api.train(trial(200, event=[1] + [0] * 99))
    assert "few_events" in codes(model)
    assert 0 < api.curves(model, PATIENT)[0]["survival"][-1] < 1


def test_events_and_censoring_at_time_zero_are_kept(api):
    model = api.train(
        trial(time=[0, 0, 5, 9], event=[1, 0, 1, 0]), params={"max_depth": 0, "sampling": "none"}
    )
    assert api.curves(model, PATIENT, times=[0])[0]["survival"] == [pytest.approx(0.75)]


@pytest.mark.parametrize(
    ("column", "cell", "code"),
    [
        ("time", "-3", "invalid_time"),
        ("time", "Inf", "invalid_time"),
        ("time", "1e999", "invalid_time"),
        ("time", "soon", "invalid_time"),
        ("time", "", "missing_outcome"),
        ("event", "", "missing_outcome"),
        ("event", "NA", "missing_outcome"),
    ],
)
def test_a_bad_outcome_is_refused_with_its_column_count_and_lines(api, column, cell, code):
    table = with_cell(with_cell(trial(), 4, column, cell), 9, column, cell)
    refusal = problem(api.try_train(table), code)
    assert "2 rows" in refusal["detail"]
    assert [(each["column"], each["line"]) for each in refusal["errors"]] == [
        (column, 4),
        (column, 9),
    ]


def test_incomplete_rows_are_dropped_on_request_and_counted(api, clean):
    table = trial()
    table[3:3] = [["", "1", "50", "other"], ["12", "", "old", "drug"]]
    model = api.train(table, drop_incomplete=True)
    assert (model["n_rows"], model["n_dropped"]) == (120, 2)
    assert warning(model, "rows_dropped")["lines"] == [4, 5]
    assert api.trees(model) == clean
    problem(api.try_train(with_cell(table, 9, "time", "-1"), drop_incomplete=True), "invalid_time")


def dated(form, day=lambda k: k):
    header, *rows = trial()
    starts = [date(2015, 1, 1) + timedelta(day(k)) for k in range(len(rows))]
    return [["in", "out", *header[1:]]] + [
        [start.strftime(form), (start + timedelta(int(row[0]))).strftime(form), *row[1:]]
        for start, row in zip(starts, rows, strict=True)
    ]


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%b %d, %Y", "%Y-%m-%dT08:00:00Z"],
)
def test_two_date_columns_give_days(api, clean, form):
    assert api.trees(api.train(dated(form), time={"start": "in", "end": "out"})) == clean


def test_dates_whose_day_and_month_could_be_swapped_need_a_format(api):
    table = trial(start=["01/02/2020"], end=["03/04/2020"])
    span = {"start": "start", "end": "end"}
    assert "`format`" in problem(api.try_train(table, time=span), "ambiguous_date")["detail"]
    problem(api.try_train(table, time=span | {"format": "%Y-%m-%d"}), "invalid_time")


def test_the_format_decides_which_part_is_the_day(api):
    table = trial(start=["01/02/2021"], end=["01/04/2021"])
    for form, days in (("%d/%m/%Y", 59), ("%m/%d/%Y", 2)):
        span = {"start": "start", "end": "end", "format": form}
        assert api.predict(api.train(table, time=span, exclude=["time"]), PATIENT)["times"] == [
            days
        ]


def test_misused_dates_are_explained(api):
    table = dated("%Y-%m-%d")
    assert '"start"' in problem(api.try_train(table, time="out"), "invalid_time")["detail"]
    swapped = api.try_train(table, time={"start": "out", "end": "in"})
    assert "before" in problem(swapped, "invalid_time")["detail"]


def test_equal_times_train(api):
    assert api.predict(api.train(trial(time=[7])), PATIENT)["times"] == [7]


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_scaling_the_times_changes_only_the_time_axis(api, factor):
    plain = api.predict(api.train(trial()), PATIENT)
    scaled = api.predict(api.train(recoded(trial(), "time", lambda t: int(t) * factor)), PATIENT)
    assert scaled["times"] == [time * factor for time in plain["times"]]
    for output in ("survival", "chf", "risk"):
        assert scaled["predictions"][0][output] == plain["predictions"][0][output]


def test_too_few_rows_for_a_split_name_the_setting_to_lower(api):
    model = api.train(trial(5, event=[1]))
    assert "Lower `min_rows`" in warning(model, "no_splits")["message"]
    assert model["oob_error"] is None
    vimp = ok(api.get(f"/v1/models/{model['id']}/vimp"))
    assert [each["vimp"] for each in vimp["variables"]] == [None, None]


def test_rows_that_no_tree_left_out_are_counted(api):
    assert (
        60
        < warning(api.train(trial(), params={"n_trees": 1}), "rows_never_out_of_bag")["count"]
        < 90
    )
    model = api.train(trial(), params={"sampling": "none"})
    assert (model["oob_error"], codes(model)) == (None, ["no_out_of_bag_rows"])


def test_a_row_of_weight_zero_is_never_drawn(api):
    model = api.train(trial(time=[1, 2], event=[1], w=[0, 3]), weight_column="w")
    assert api.curves(model, PATIENT, times=[1, 2])[0]["survival"] == [1, 0]
    for cell in ("-1", "", "heavy"):
        problem(api.try_train(trial(w=[1, cell]), weight_column="w"), "invalid_weight")
    unsampled = api.try_train(trial(w=[1]), weight_column="w", params={"sampling": "none"})
    problem(unsampled, "invalid_params")
