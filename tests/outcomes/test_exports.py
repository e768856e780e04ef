"""Outcomes as registries, trials and businesses write them, and the advice that they get."""

import io
import zipfile

import pandas as pd
import pyarrow as pa
import pytest
from lifelines import KaplanMeierFitter

from tests.api import codes, ok, problem, warning
from tests.exports import ROOT_ONLY, assert_is_base, export, pooled, rows_of, scored
from tests.files.forms import parquet
from tests.samples import recoded, trial, with_cell

REGISTRY = {"time": "days_to_death", "event": "vital", "event_values": ["Dead"], "id_column": "id"}
FALLBACK = {"fallback_time": "days_to_last_follow_up"}
SPAN = {"start": "joined", "end": "left"}
CUT = SPAN | {"cutoff": "2024-12-31"}
CHURN = {"event": "churned", "id_column": "id"}


@pytest.fixture(scope="module")
def base(api):
    return api.train(export("base.csv"), id_column="id")


def refusal(api, data, code, **roles):
    return problem(api.try_train(data, **roles), code)


def test_a_model_shows_its_events_its_censored_rows_and_their_median(api):
    frame = pd.read_csv(io.BytesIO(export("base.csv")))
    data = export("suggested_event_value.csv")
    assert api.train(data, event_values=["DECEASED"])["outcome"] == {
        "events": [{"label": "DECEASED", "count": 18}],
        "censored": [{"label": "LIVING", "count": 22}],
        "median": KaplanMeierFitter().fit(frame.time, frame.event).median_survival_time_,
    }


def test_the_outcome_counts_subjects_and_its_median_respects_weights(api):
    table = trial(4, time=[1, 2, 3, 4], event=[1, 1, 1, 0], w=[1, 1, 6, 2])
    counted = api.train(table, count_column="w")["outcome"]
    assert (counted["events"], counted["median"]) == ([{"label": "1", "count": 8}], 3)
    assert api.train(table, weight_column="w")["outcome"]["median"] == 3
    assert api.train(table)["outcome"]["median"] == 2
    assert api.train(trial(event=[1, 0, 0, 0, 0], time=[5]))["outcome"]["median"] is None


@pytest.mark.parametrize("known", [{}, {"event_values": None}])
def test_a_time_in_two_columns_is_never_advised_away(api, known):
    found = refusal(api, export("two_time_columns.csv"), "missing_outcome", **REGISTRY | known)
    assert ("rows with 'Alive'" if known else "22 of the 22 censored rows") in found["detail"]
    assert "'days_to_last_follow_up'" in found["detail"]
    assert "drop_incomplete" not in found["detail"]
    assert found["errors"][0]["field"] == "fallback_time"


def test_a_fallback_time_gives_the_base_model_and_is_used_on_other_rows(api, base):
    model = api.train(export("two_time_columns.csv"), **REGISTRY, **FALLBACK)
    assert (api.trees(model), model["warnings"]) == (api.trees(base), [])
    same, plain = (api.upload(export(name))["id"] for name in ("two_time_columns.csv", "base.csv"))
    expected = api.analyse(base, "evaluate", dataset_id=plain)["brier"]
    assert api.analyse(model, "evaluate", dataset_id=same)["brier"] == expected
    own = {"time": "time", "event": "event", "event_values": [1]}
    assert api.analyse(model, "evaluate", dataset_id=plain, **own)["brier"] == expected


def test_the_two_time_columns_the_wrong_way_round_are_noticed(api):
    swapped = REGISTRY | {"time": "days_to_last_follow_up"}
    detail = refusal(api, export("two_time_columns.csv"), "missing_outcome", **swapped)["detail"]
    assert "'days_to_death' is filled there" in detail
    assert "in place of" in detail
    table = with_cell(rows_of("two_time_columns.csv"), 2, "days_to_last_follow_up", "100")
    model = api.train(table, **swapped, fallback_time="days_to_death")
    assert warning(model, "fallback_is_later")["lines"] == [2]


def test_dropping_the_censored_rows_is_warned_of_and_dropping_by_chance_is_not(api):
    model = api.train(export("two_time_columns.csv"), **REGISTRY, drop_incomplete=True)
    assert "`fallback_time`" in warning(model, "biased_drop")["message"]
    table = trial(200, time=["", 5, 9, 12, 30], event=[0, 1])
    assert "drop_incomplete" in refusal(api, table, "missing_outcome")["detail"]
    assert "biased_drop" not in codes(api.train(table, drop_incomplete=True))


def test_an_event_column_that_marks_only_the_events(api, base):
    table = recoded(rows_of("base.csv"), "event", {"0": "", "1": "1"}.get)
    assert "drop_incomplete" not in refusal(api, table, "missing_outcome")["detail"]
    assert "biased_drop" in codes(api.train(table, drop_incomplete=True))
    model = api.train(table, censored_if_blank=True, id_column="id")
    assert api.trees(model) == api.trees(base)
    assert model["outcome"]["censored"] == [{"label": "", "count": 22}]


def test_open_end_dates_are_told_of_the_cutoff(api):
    data = api.upload(export("open_end_date.csv"))
    detail = refusal(api, data, "missing_outcome", time=SPAN, **CHURN)["detail"]
    assert "`cutoff`" in detail
    assert "drop_incomplete" not in detail
    assert "biased_drop" in codes(api.train(data, time=SPAN, **CHURN, drop_incomplete=True))
    assert "`cutoff`" in refusal(api, data, "invalid_request", time=SPAN, event=None)["detail"]


@pytest.mark.parametrize("roles", [{}, {"event": None, "exclude": ["churned"]}])
@pytest.mark.parametrize("open_end", ["", "9999-12-31"])
def test_a_cutoff_gives_the_base_model(api, base, roles, open_end):
    table = recoded(rows_of("open_end_date.csv"), "left", lambda cell: cell or open_end)
    model = api.train(table, time=CUT, **CHURN | roles)
    assert (api.trees(model), model["warnings"]) == (api.trees(base), [])
    assert model["roles"]["event"] == ("" if roles else "churned")
    assert model["outcome"]["events"][0]["count"] == 18


def test_what_follows_the_cutoff_is_censored_and_its_whole_day_counts(api):
    ends = ["2020-01-11 18:00", "2020-01-12", "2020-01-06", ""]
    table = trial(4, joined=["2020-01-01"], left=ends, event=[1, 1, 1, 1])
    span = SPAN | {"cutoff": "2020-01-11"}
    model = api.train(table, time=span, exclude=["time"], params=ROOT_ONLY)
    assert model["n_events"] == 2
    assert [pooled(api, model, time) for time in (5, 10.5, 10.75)] == [0.75, 0.75, 0]
    assert warning(model, "event_without_end")["lines"] == [5]


def test_a_doubtful_cutoff_or_end_is_named(api):
    table = rows_of("open_end_date.csv")
    assert "late_cutoff" in codes(api.train(table, time=SPAN | {"cutoff": "2027-06-30"}, **CHURN))
    early = {"time": SPAN | {"cutoff": "2022-12-31"}} | CHURN
    assert "after the cutoff" in refusal(api, table, "invalid_time", **early)["detail"]
    n_late = sum(row[3] > "2022-12-31" for row in table[1:])
    assert api.train(table, **early, drop_incomplete=True)["n_dropped"] == n_late > 0
    refusal(api, table, "invalid_request", time=SPAN | {"cutoff": "2024-02-30"}, **CHURN)
    far = recoded(table, "left", lambda cell: cell or "9999-12-31")
    assert warning(api.train(far, time=SPAN, **CHURN), "future_end")["count"] == 22


def test_other_rows_need_their_own_cutoff(api):
    model = api.train(export("open_end_date.csv"), time=CUT, event=None, features=["age"])
    other = api.upload(export("open_end_date.csv"))["id"]
    problem(api.try_analyse(model, "evaluate", dataset_id=other), "cutoff_needed")
    assert api.analyse(model, "evaluate", dataset_id=other, time=CUT)["n_rows"] == 40


@pytest.mark.parametrize(
    ("name", "event", "listed"),
    [
        ("suggested_event_value.csv", "event", "'DECEASED' (18), 'LIVING' (22)"),
        ("cnsr_reasons.csv", "CNSR", "'0' (18), '1' ("),
    ],
)
def test_event_values_are_listed_with_counts_and_no_example(api, name, event, listed):
    detail = refusal(api, export(name), "event_values_needed", event=event)["detail"]
    assert listed in detail
    assert "[" not in detail


@pytest.mark.parametrize(
    ("name", "values", "given", "is_inverted"),
    [
        ("CNSR", "01", None, True),
        ("CNSR", "01", [1], True),
        ("CNSR", "012", [0], False),
        ("censored", "01", None, True),
        ("isAlive", ["false", "true"], None, True),
        ("is_active", "01", [1], False),
        ("is_active", "01", [0], False),
        ("Active", ["No", "Yes"], ["Yes"], True),
        ("Active", ["No", "Yes"], ["No"], False),
        ("Attrition", ["No", "Yes"], ["No"], True),
        ("Attrition", ["No", "Yes"], ["Yes"], False),
        ("inactive", "01", None, False),
        ("not_censored", "01", None, False),
        ("status", ["DECEASED", "LIVING"], ["LIVING"], True),
        ("status", ["0:LIVING", "1:DECEASED"], ["0:LIVING"], True),
        ("status", ["0:LIVING", "1:DECEASED"], ["1:DECEASED"], False),
        ("status", ["No event", "Event"], ["No event"], True),
        ("status", ["Active", "Not active"], ["Not active"], False),
        ("isalive", "01", None, True),
        ("disease_free_status", "01", None, False),
        ("death_censored_graft_failure", "01", None, False),
        ("status", ["Recurred", "Not Recurred"], ["Not Recurred"], True),
        (
            "status",
            ["Dead", "Alive or dead of other cause"],
            ["Alive or dead of other cause"],
            True,
        ),
        ("status", ["Dead", "Alive or dead of other cause"], ["Dead"], False),
        ("status", ["Alive", "Alive with disease"], ["Alive with disease"], False),
    ],
)
def test_an_event_that_seems_backwards_is_warned_of(api, name, values, given, is_inverted):
    model = api.train(
        trial(**{name: list(values)}), event=name, event_values=given, exclude=["event"]
    )
    assert codes(model) == ["inverted_event"] * is_inverted


def test_following_the_cure_for_a_cdisc_flag_gives_the_base_model(api):
    roles = {"time": "AVAL", "event": "CNSR"}
    message = warning(api.train(export("cnsr.csv"), **roles), "inverted_event")["message"]
    assert '"event_values": [0]' in message
    assert_is_base(api, export("cnsr.csv"), **roles, event_values=[0])


def test_a_second_endpoint_is_a_leak(api):
    model = api.train(export("second_endpoint.csv"), time="os_days", event="os", id_column="id")
    leaks = [each["column"] for each in model["warnings"] if each["code"] == "outcome_leak"]
    assert leaks == ["dss_days", "cause_of_death"]


def test_counts_give_each_lot_its_own_curve(api):
    model = api.train(export("counts.csv"), time="hours", event="failed", count_column="count")
    found = api.curves(model, [{"lot": "p"}, {"lot": "q"}], times=[600])
    assert [row["survival"][0] for row in found] == pytest.approx([0.99, 0.75], abs=0.03)


def test_numbers_in_place_of_dates_are_told_of_entry(api):
    span = {"start": "start", "end": "stop"}
    assert "`entry`" in refusal(api, export("start_stop.csv"), "invalid_time", time=span)["detail"]


def test_text_in_a_time_is_told_of_missing_unless_it_holds_the_time(api):
    assert "`missing`" in refusal(api, export("text_in_time.csv"), "invalid_time")["detail"]
    dataset = api.upload(export("text_in_time.csv"), missing=["[Not Available]"])
    assert api.train(dataset, drop_incomplete=True)["n_rows"] == 39
    marked = with_cell(rows_of("base.csv"), 3, "time", "588+")
    assert "`missing`" not in refusal(api, marked, "invalid_time")["detail"]


def ods(table):
    def cell(text):
        kind = f'"time" office:time-value="{text}"' if text.startswith("PT") else '"string"'
        return (
            f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"
        )

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in table)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="data">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        lambda: export("timedelta.csv"),
        lambda: recoded(rows_of("base.csv"), "time", lambda days: f"P{days}DT0H0M0S"),
        lambda: ods(recoded(rows_of("base.csv"), "time", lambda d: f"PT{24 * int(d)}H00M00S")),
    ],
    ids=["pandas", "ISO 8601", "ODS"],
)
def test_durations_are_days(api, base, data):
    assert api.trees(api.train(data(), id_column="id")) == api.trees(base)


@pytest.mark.parametrize("write", [str, pd.Timedelta.isoformat, lambda t: str(t.to_pytimedelta())])
def test_durations_keep_their_clock(api, write):
    spans = [pd.Timedelta(hours=hours) for hours in (36, 6, 54)]
    dataset = api.upload(trial(wait=list(map(write, spans))))
    assert [row["wait"] for row in dataset["first_rows"][:3]] == [1.5, 0.25, 2.25]


def test_a_stray_among_durations_is_the_one_that_is_cited(api):
    table = with_cell(rows_of("timedelta.csv"), 7, "time", "12")
    found = refusal(api, table, "invalid_time")
    assert ([each["line"] for each in found["errors"]], "durations" in found["detail"]) == (
        [7],
        True,
    )


def test_only_a_feature_of_durations_takes_them_in_a_prediction(api):
    table = recoded(rows_of("base.csv"), "age", lambda age: f"{age} days")
    frame = pd.read_csv(io.BytesIO(export("base.csv")))
    typed = parquet(pa.table(frame.assign(age=pd.to_timedelta(frame.age, "D"))))
    plain = api.train(export("base.csv"), id_column="id")
    expected = scored(api.predict_file(plain, export("base.csv")))
    for data in (table, typed):
        model = api.train(data, id_column="id")
        assert scored(api.predict_file(model, table)) == expected
        assert scored(api.predict_file(model, export("base.csv"))) == expected
        one, other = api.curves(model, [{"age": age, "arm": "A"} for age in ("70 days", 70)])
        assert one == other
    problem(api.predict_file(plain, table), "not_a_number")


def test_a_total_row_is_named_wherever_it_would_do_harm(api):
    dataset = api.upload(export("total_row.csv"))
    assert warning(dataset, "total_row")["lines"] == [42]
    found = refusal(api, dataset, "event_values_needed")
    assert "`skip_lines` set to 42" in found["detail"]
    assert "event_values" not in found["detail"]
    model = api.train(dataset, event_values=[1], id_column="patient")
    assert "total_row" in codes(model)
    assert "total_row" in api.predict_file(model, export("total_row.csv")).headers["RSF-Warnings"]
    cured = api.upload(export("total_row.csv"), skip_lines=[42])
    assert (cured["n_rows"], "total_row" in codes(cured)) == (40, False)


def test_a_total_with_no_label_is_known_by_its_sums(api):
    table = with_cell(rows_of("total_row.csv"), 42, "patient", "")
    assert "total_row" in codes(api.upload(table))
    assert "total_row" not in codes(api.upload(trial(kind=["partial", "Total"])))


def test_the_outcome_survives_an_export(api, base):
    content = api.get(f"/v1/models/{base['id']}/export").content
    copy = ok(api.post("/v1/models/import", files={"file": ("model.rsf", content)}), 201)
    assert (copy["outcome"], copy["reading"]) == (base["outcome"], base["reading"])


def test_a_death_date_and_a_last_contact_need_no_event_column(api, base):
    header, *rows = rows_of("open_end_date.csv")
    table = [
        [*header[:5], "last_contact"],
        *([*row[:5], "" if row[4] else "2024-12-31"] for row in rows),
    ]
    roles = {"event": None, "id_column": "id"}
    assert "`fallback_time`" in refusal(api, table, "invalid_request", time=SPAN, **roles)["detail"]
    model = api.train(table, time=SPAN, fallback_time="last_contact", **roles)
    assert (api.trees(model), model["warnings"]) == (api.trees(base), [])
    assert warning(api.train(table, time=CUT, **roles), "unused_last_contact")["count"] == 22


def test_an_event_with_only_a_last_contact_and_a_fallback_in_another_unit_are_warned_of(api):
    table = with_cell(rows_of("two_time_columns.csv"), 3, "vital", "Dead")
    assert warning(api.train(table, **REGISTRY, **FALLBACK), "event_without_end")["lines"] == [3]
    table[0][-1] = "followup_months"
    assert "followup_months" not in refusal(api, table, "missing_outcome", **REGISTRY)["detail"]
    assert "fallback_unit" in codes(api.train(table, **REGISTRY, fallback_time="followup_months"))


def test_blank_events_that_outnumber_the_censored_rows_are_not_dropped_in_silence(api):
    table = with_cell(
        recoded(rows_of("base.csv"), "event", {"0": "", "1": "1"}.get), 3, "event", "0"
    )
    assert "biased_drop" in codes(api.train(table, drop_incomplete=True))
    few = with_cell(rows_of("base.csv"), 3, "event", "")
    assert "biased_drop" not in codes(api.train(few, drop_incomplete=True))


def test_other_rows_show_their_outcome_and_what_is_unlike_training(api, base):
    flagged = api.train(
        export("cnsr.csv"), time="AVAL", event="CNSR", event_values=[0], id_column="id"
    )
    plain = api.upload(export("base.csv"))["id"]
    found = api.analyse(flagged, "evaluate", dataset_id=plain, time="time", event="event")
    assert "inverted_event" in codes(found)
    assert found["outcome"]["events"] == [{"label": "0", "count": 22}]
    table = recoded(
        recoded(rows_of("base.csv"), "age", lambda age: int(age) * 365),
        "time",
        lambda days: int(days) / 30,
    )
    found = api.analyse(base, "evaluate", dataset_id=api.upload(table)["id"])
    assert {"outside_training_range", "unlike_time_scale"} <= set(codes(found))


def test_rows_that_are_not_one_subject_each_are_warned_of(api):
    assert "several_endpoints" in codes(api.train(trial(PARAMCD=["OS", "PFS"])))
    assert "several_endpoints" not in codes(api.train(trial(PARAMCD=["OS"])))
    assert "looks_like_counts" in codes(
        api.train(export("counts.csv"), time="hours", event="failed")
    )


def test_a_total_above_a_footer_is_found(api):
    table = [*rows_of("total_row.csv"), ["Made by the staff system", *[""] * 6]]
    assert "`skip_lines` set to 42,43" in refusal(api, table, "missing_outcome")["detail"]


def test_a_missing_token_among_real_numbers_is_warned_of(api):
    dataset = api.upload(trial(smoke=[0, 1, 9], visits=[2, 9, 14]), missing=["9"])
    hit = [each["column"] for each in dataset["warnings"] if each["code"] == "token_among_numbers"]
    assert ("visits" in hit, "smoke" in hit) == (True, False)
