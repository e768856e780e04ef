"""From a file to a model, in the page."""

from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests import samples
from tests.api import eventually, ok
from tests.samples import ROOT, recoded, to_csv, trial, with_cell
from tests.web.browser import HTML, KANJI, MONEY
from tests.web.steps import numbers, shown_job, start_training, trained


@pytest.fixture
def server(run):
    return run("serve")


def log(name):
    return (ROOT / f"tests/data/logs/{name}.csv").read_bytes()


def dated(form):
    """A trial with two dates in place of its time and event. A third of its rows go on."""
    _, *rows = trial()
    starts = [date(2020, 1, 1) + timedelta(7 * k) for k in range(len(rows))]
    ends = [
        start + timedelta(40 + int(row[0]) % 500) for start, row in zip(starts, rows, strict=True)
    ]
    cells = [
        [start.strftime(form), end.strftime(form) if k % 3 else "", *row[2:]]
        for k, (start, end, row) in enumerate(zip(starts, ends, rows, strict=True))
    ]
    return [["joined", "left", "age", "arm"], *cells], max(
        end for k, end in enumerate(ends) if k % 3
    )


def test_odd_names_stay_text_in_the_page_its_commands_and_its_files(server, visit, tmp_path):
    table = recoded(trial(**{HTML: [HTML, MONEY, KANJI]}), "event", {"0": MONEY, "1": HTML}.get)
    table[0][:3] = [MONEY, "__proto__", KANJI]
    name = 'it\'s; "$a", <b>.csv'
    (tmp_path / name).write_bytes(to_csv(table))
    page = visit(server.url).economise()
    page.drop(to_csv(table), name)
    page.sees("120 rows and 5 columns")
    page.sees(HTML, "table")
    assert page.run_curl(tmp_path)["n_rows"] == 120
    assert page.download_table("Columns")[1][0] == f"'{MONEY}"
    page.follow("Train a model")
    page.choose(time=MONEY, event="__proto__")
    page.locator("[name=event_values]").get_by_label(HTML).check()
    assert page.run_curl(tmp_path)["roles"]["time"] == MONEY
    page.press("Train")
    page.sees_picture("Calibration and error over time")
    page.follow("Subjects")
    page.field(HTML).select_option(MONEY)
    page.field("Name").fill(HTML)
    page.field("Times").fill("100")
    page.press("Show the risk")
    page.sees_picture(f"Explanation for {HTML}")
    answer, (row,) = page.run_curl(tmp_path), page.download_table("Predictions")[1:]
    assert (row[0], float(row[2])) == (HTML, 1 - answer["predictions"][0]["survival"][0])
    assert (answer["warnings"], page.locator("img[src=x]").count()) == ([], 0)


def test_errors_stand_beside_their_field_in_the_pages_words_with_a_cure(server, visit):
    page = visit(server.url, 375).economise()
    page.drop(b"a;b\n1,234;2\n")
    expect(page.error_beside("decimal")).to_contain_text("“Decimal mark”")
    page.choose(decimal=",")
    page.press("Read the file again")
    page.sees("decimal comma")

    page.go_back()
    start_training(page, with_cell(trial(event=[1, 2]), 4, "time", ""))
    page.press("Train")
    expect(page.error_beside("event_values")).to_contain_text("Tick the values")
    page.get_by_role("checkbox", name="2").check()
    page.sees("line 4", ".error")
    page.check("error")
    page.press("Leave out rows with no time or event")
    page.sees("60 with “2”", ".figures")
    page.unfold("Parameters")
    page.field("Trees").fill("0")
    page.press("Train")
    expect(page.error_beside("n_trees")).to_have_text("“Trees” must be at least 1 (it is '0').")
    page.field("Trees").fill("")
    assert trained(server, page, "trial@1")["n_dropped"] == 1
    page.sees("1 row", ".warning")
    page.follow("Subjects")
    page.field("age").fill("old")
    page.field("Times").fill("1,5")
    page.press("Show the risk")
    expect(page.error_beside("times")).to_contain_text("decimal with a point")
    page.field("Times").fill("1 500")
    page.press("Show the risk")
    expect(page.error_beside("times")).to_contain_text("no space within one")
    page.field("Times").fill("1.5")
    page.press("Show the risk")
    page.sees("not a number in Subject A", ".features .error")
    page.follow("Models")
    page.unfold("Import a model")
    page.drop(b"PK\x03\x04 and no more", "model.rsf")
    page.press("Import")
    expect(page.locator(".error")).to_have_text("The file is cut short, damaged or no rsf model.")


def test_an_id_an_inverted_event_and_a_leak_are_each_mended_with_a_click(server, visit):
    table = [[*row, row[0]] for row in trial(patient_id=[f"p{k}" for k in range(120)])]
    table[0][1], table[0][-1] = "alive", "copy"
    page = visit(server.url).economise()
    start_training(page, table, event="alive")
    expect(page.field("Id column")).to_have_value("patient_id")
    page.sees("tick 0 as the event", ".warning")
    page.press("Swap events and censored rows")
    expect(page.locator(".warning")).to_have_count(0)
    assert trained(server, page, "trial@1")["roles"]["event_values"] == ["0"]
    page.follow("Score a file")  # a grave warning is not folded away on any tab
    page.follow("Train again without copy")
    page.sees_picture("Kaplan-Meier curve")
    model = trained(server, page, "trial@2")
    assert [feature["name"] for feature in model["features"]] == ["age", "arm"]
    assert (model["roles"]["event_values"], model["roles"]["id_column"]) == (["0"], "patient_id")

    page.follow("Validate")
    page.field("trial@1").check()
    page.press("Evaluate")
    expect(page.locator(".warning", has_text="Warning about trial@1").first).to_be_visible()
    assert page.headline("Beside trial@1").endswith("so this proves nothing.")


def test_causes_entry_and_weights_are_offered_and_each_number_names_its_cause(server, visit):
    page = visit(server.url, 1280).economise()
    header, *rows = samples.heart(True)
    for row in rows:  # every other subject is 5 days old at its entry, and weighs twice
        is_odd = int(row[header.index("id")]) % 2
        for k in map(header.index, ("start", "stop")):
            row[k] = float(row[k]) + 5 * is_odd
        row.append(1 + is_odd)
    start_training(page, [[*header, "w"], *rows], time="stop", id_column="id")
    for value in "12":
        page.get_by_role("checkbox", name=value, exact=True).check()
    page.get_by_label("They are competing causes").check()
    page.field("Cause of “1”").fill("relapse")
    page.unfold("Study design")
    page.choose(entry="start", weight_column="w")
    page.sees("relapse: ", ".figures")
    page.check("causes-training")
    model = trained(server, page, "trial@1")
    assert page.locator(".facts div").all_text_contents() == [
        "Timestop",
        "Competing causesevent: 2 (2), relapse (1)",
        "Id columnid",
        "Weightsw",
        "Entry timestart",
    ]
    assert [page.figure(it).text_content() for it in ("Subjects", "Rows")] == ["103", "172"]
    page.sees("scored for any event")
    page.follow("relapse")
    page.sees("scored for “relapse”")
    expect(page.get_by_text("scored for any event")).to_have_count(0)
    assert {row[1] for row in page.download_table("Scores")[1:]} == {"relapse"}

    page.follow("Subjects")
    page.sees("This model’s times are ages")
    page.field("Times").fill("30, 100, 200, 300, 400")
    page.press("Show the risk")
    expect(page.field("Present age")).to_be_focused()
    page.field("Present age").fill("10")
    page.choose(cause="relapse")
    page.press("Show the risk")
    page.sees_picture("Explanation for Subject A")
    page.check("causes-subjects")
    assert "the risk of “relapse” within 400 units of time from now" in page.headline("Subject A")
    row = {each["name"]: page.field(each["name"]).input_value() for each in model["features"]}
    asked = {"times": [400], "elapsed_column": "e", "level": 0.95}
    (expected,) = server.api.curves(model, [row | {"e": 10}], **asked)
    risks = {it[1]: numbers(it[3:]) for it in page.download_table("Predictions") if it[2] == "400"}
    limits = ("incidence", "incidence_lower", "incidence_upper")
    assert risks["relapse"] == [expected["causes"][1][name][0] for name in limits]
    assert risks["Any event"][0] == pytest.approx(risks["relapse"][0] + risks["2"][0])
    median = page.get_by_role("columnheader", name="Median time from now to any event")
    assert median.evaluate("it => it.getBoundingClientRect().right") < 1280


@pytest.mark.parametrize("form", ["%Y%m%d", "%b-%Y"])
def test_two_dates_and_no_status_get_a_suggested_cutoff(server, visit, form):
    (table, latest), page = dated(form), visit(server.url).economise()
    start_training(page, table, time="joined", end="left", event="")
    if form == "%Y%m%d":
        page.press("They are dates such as 20240131")
    day = latest if "%d" in form else latest.replace(day=1)
    page.press(f"Use {day} as the last day")
    page.sees("80 with “ended”", ".figures")
    model = trained(server, page, "trial@1")
    assert (model["roles"]["time"]["cutoff"], model["time_unit"]) == (str(day), "days")


def test_inspections_and_repeated_events_are_trained_judged_and_asked_about(server, visit):
    page = visit(server.url).economise()
    page.drop(log("inspections"), "cracks.csv")
    page.follow("Train a model")
    page.unfold("Study design")
    page.choose(time="first_bad", event="failed", time_lower="last_ok")
    page.sees_picture("Turnbull’s curve")
    assert trained(server, page, "cracks@1")["roles"]["time_lower"] == "last_ok"
    assert [row[0] for row in page.rows("Likelihood")] == [
        "cracks@1",
        "Cox baseline",
        "One curve for all",
    ]
    page.check("inspections")

    page.follow("Data sets")
    page.drop(log("repairs"), "repairs.csv")
    page.follow("Train a model")
    page.choose(time="stop", event="repair", id_column="id", layout="recurrent", entry="start")
    page.sees_picture("Mean count of events")
    model = trained(server, page, "repairs@1")
    page.sees("scored for repeated events")
    page.sees_picture("Calibration and error over time")
    page.check("recurrent")
    page.follow("Subjects")
    page.field("old").fill("1")
    page.field("Times").fill("12")
    page.field("Present age").fill("0")
    page.press("Show the risk")
    page.sees_picture("The curves of each subject")
    (expected,) = server.api.curves(model, [{"old": 1}], times=[12], level=0.95)
    limits = [expected[f"expected_events{end}"][0] for end in ("", "_lower", "_upper")]
    assert numbers(page.download_table("Predictions")[1][2:]) == limits
    page.follow("Forecast")
    page.field("Times").fill("12")
    page.press("Forecast")
    page.sees(f"expect about {shown_job(server, page)['result']['expected'][0]:.3g} events")


def test_training_again_carries_over_every_role_and_parameter(server, visit):
    span = {"start": "joined", "end": "left", "format": "%Y%m%d", "cutoff": "2023-12-31"}
    causes = [{"name": "rare", "values": [2]}, {"name": "common", "values": [1]}]
    odd = trial(event=[1, 1, 0, 2], site=range(12), n=[1, 2], code=[3, 1, 2], noise=[5, 7])
    params = {"blend": "cox", "forest_weight": 0.25, "mtry": 1, "vimp": False, "search": "exact"}
    studies = [
        (dated("%Y%m%d")[0], {"time": span, "event": None, "tags": ["a"], "description": "Of all"}),
        (odd, {"causes": causes, "group_column": "site", "count_column": "n", "params": params}
         | {"factors": ["code"], "exclude": ["noise"], "time_unit": "weeks"}),
        (log("dated_log"), {"time": "date", "event": "failed", "id_column": "pump_id"}
         | {"layout": "periods", "lag": True}),
        (log("period_log"), {"time": "month", "event": "failed", "id_column": "pump_id"}
         | {"layout": "landmarks", "features": ["load"]}),
        (samples.heart(True), {"time": "stop", "entry": "start", "id_column": "id"}
         | {"layout": "recurrent", "event_values": [1], "terminal_values": [2]}),
        (log("all_failed"), {"time": "cycles", "event": None, "all_events": True}),
    ]  # fmt: skip
    page = visit(f"{server.url}/#/jobs")
    for table, fields in studies:
        first = server.api.train(table, **fields)
        page.goto(f"{server.url}/#/datasets/{first['dataset_id']}/train?from={first['id']}")
        page.sees(f"starting from {first['name']}@1")
        page.press("Train")
        page.is_at(f"{first['name']}@2")
        again = ok(server.api.get(f"/v1/models/{first['name']}@2?wait=60"))
        for name in (
            "roles",
            "params",
            "features",
            "oob_error",
            "time_unit",
            "tags",
            "description",
        ):
            assert again[name] == first[name], name


def test_a_model_is_trained_again_on_a_newer_export_with_that_exports_last_day(server, visit):
    table, latest = dated("%Y-%m-%d")
    older = [[*table[0], "w"], *([*row, 1 + k % 2] for k, row in enumerate(table[1:61]))]
    span = {"start": "joined", "end": "left", "cutoff": "2021-06-30"}
    first = server.api.train(older, name="m", time=span, event=None, weight_column="w")
    page = visit(f"{server.url}/#/models/m/manage")
    page.press("Train on this data set")
    page.sees("Choose or upload a data set first", ".error")
    page.drop(to_csv([row[:3] for row in table]), "newer.csv")
    page.sees("newer is stored")
    page.press("Train on this data set")
    page.sees("Training had “w” as “Weights”, which this data set lacks")
    page.sees("lacks these features of m@1, so the new model goes without: “arm”")
    page.press(f"Use {latest} as the last day")
    page.sees("80 with “ended”", ".figures")
    again = trained(server, page, "m@2")
    assert (again["n_rows"], again["roles"]["time"]["cutoff"]) == (120, str(latest))
    assert [each["name"] for each in again["features"]] == ["age"]
    assert again["params"]["n_trees"] == first["params"]["n_trees"]


def test_a_preview_that_arrives_during_a_click_does_not_take_the_click_away(server, visit):
    page, held = visit(server.url).economise(), []
    page.set_viewport_size({"width": 1100, "height": 2000})  # so no scrolling makes up for it
    page.route("**/outcome/plot?*", lambda route: held.append(route))
    start_training(page, trial())
    (route,) = eventually(lambda: page.wait_for_timeout(1) or held)
    page.get_by_role("button", name="Train", exact=True).hover()
    page.mouse.down()
    with page.expect_response("**/outcome/plot?*"):
        route.continue_()
    page.wait_for_timeout(300)  # in which a page that did not wait would move the button
    page.mouse.up()
    page.is_at("trial@1")


def test_a_column_that_loses_its_role_is_no_feature_and_the_settings_can_be_raised(server, visit):
    model = server.api.train(trial(days=[5, 9, 7]), name="m", exclude=["days"])
    page = visit(f"{server.url}/#/models/{model['id']}/manage")
    page.follow("Train again")
    page.choose(time="days")
    page.press("Use the recommended settings")
    again = trained(server, page.economise(), "m@2")
    assert [each["name"] for each in again["features"]] == ["age", "arm"]
    assert again["given_params"] == ["blend", "calibrate", "intervals", "n_trees", "seed"]
