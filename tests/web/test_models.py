"""Using a model, the day after it was trained."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests import samples
from tests.api import ok, records
from tests.forecasts import test_backtests_of_logs as fleet
from tests.web.steps import ask_in_years, numbers, shown_job

PBC = samples.table("pbc")
both_widths = pytest.mark.parametrize("width", [1100, 375])


@pytest.fixture
def server(serve_demo):
    return serve_demo()


def scored(page):
    return list(csv.DictReader(io.StringIO(page.download("Download the predictions").decode())))


@both_widths
def test_named_subjects_get_curves_remaining_life_and_reasons_at_chosen_times(server, visit, width):
    page = visit(f"{server.url}/#/models/pbc/subjects", width)
    page.field("Name").fill("Anna")
    page.press("Add a subject")
    page.keyboard.type("Berta")
    page.field("bili").last.fill("15")
    ask_in_years(page, "5, 1")
    page.reload()
    page.press("Show the risk")
    page.sees_picture("Explanation for Anna")
    page.check("subjects")
    header, _, anna, *berta = page.download_table("Predictions")
    assert header[:3] == ["Subject", "Time from the start (years)", "Risk of the event"]
    fields = page.locator("fieldset").last.locator(".features .field").all()
    row = {
        f.locator("label").text_content(): f.locator("input, select").input_value() for f in fields
    }
    (expected,) = server.api.curves({"id": "pbc"}, [row], times=[365.25, 1826.25])
    assert [each[:2] for each in berta] == [["Berta", "1"], ["Berta", "5"]]
    assert [float(each[2]) for each in berta] == [1 - each for each in expected["survival"]]
    median = float(page.download_table("Times to the event")[2][4])
    assert median == pytest.approx(expected["median"] / 365.25)
    assert float(anna[2]) < float(berta[1][2]) - 0.2
    picture = page.download("Download as SVG: The curves of each subject").decode()
    assert ("Berta" in picture, "Time (years)" in picture) == (True, True)
    assert page.download("Download as PNG: Explanation for Anna").startswith(b"\x89PNG")

    page.field("Already event-free for").last.fill("2")
    page.field("Times").fill("1, 15")
    page.sees("earlier values", ".results")
    page.press("Show the risk")
    page.get_by_role("button", name="Look past the follow-up").first.click()
    page.sees("tail", ".results .warning")
    expect(page.get_by_text("earlier values")).to_have_count(0)
    asked = {"times": [365.25, 5478.75], "elapsed_column": "e", "extrapolate": True}
    (later,) = server.api.curves({"id": "pbc"}, [row | {"e": 730.5}], **asked)
    risks = numbers(each[2] for each in page.download_table("Predictions")[3:])
    assert risks == [1 - each for each in later["survival"]]


@both_widths
def test_a_file_is_scored_with_its_own_id_and_kept_columns_and_not_stored(server, visit, width):
    page = visit(f"{server.url}/#/models/pbc/score", width)
    new = samples.with_cell(PBC[:6], 3, "sex", "x")
    own = [["patient_id", "ward"], *([f"00{k}", f"0{k}0"] for k in range(5))]
    page.drop(samples.to_csv([a + b for a, b in zip(new, own, strict=True)]))
    expect(page.field("Id column")).to_have_value("patient_id")
    page.field("ward").check()
    ask_in_years(page, "5")
    page.press("Score the file")
    page.sees("never saw", ".results .warning")
    page.check("score")
    found = scored(page)
    expected = server.api.curves({"id": "pbc"}, records(new), times=[1826.25])
    assert [[float(row["survival_1826.25"])] for row in found] == [e["survival"] for e in expected]
    assert [[row["id"], row["ward"]] for row in found] == own[1:]
    assert [row[1:3] for row in page.rows("The first predictions")] == own[1:]
    assert len(ok(server.api.get("/v1/datasets"))["items"]) == 1
    assert ok(server.api.get("/v1/models/pbc"))["time_unit"] == "days"
    expect(page.get_by_text("have no ids")).to_have_count(0)
    page.field("Id column").fill("")
    page.press("Score the file")
    page.sees("These predictions have no ids. Choose an “Id column”", ".results")


def test_the_models_unit_names_its_times_though_the_browser_remembers_others(server, visit):
    page, unit = visit(f"{server.url}/#/models/pbc/subjects").economise(), "<b>$x$ cycles"
    ask_in_years(page, "1, 400")
    page.press("Show the risk")
    page.sees("within 400 years of the start", ".results")
    page.follow("Manage")
    page.field("Unit of time").fill(unit)
    page.field("Tags").fill("liver, trial")
    page.press("Store the description")
    expect(page.figure("Time")).to_have_text(f"time, in {unit}")
    assert ok(server.api.get("/v1/models/pbc"))["tags"] == ["liver", "trial"]
    page.follow("Subjects")
    expect(page.field("Ask and show in")).to_be_disabled()
    page.press("Show the risk")
    page.sees(f"within 400 {unit} of the start", ".results")
    assert '"times":[1,400]' in page.locator(".curl pre").first.text_content()
    page.follow("Overview")
    expect(page.figure(f"Median time, in {unit}")).to_have_text("3395")


@both_widths
def test_models_are_found_compared_and_reported_on(server, visit, width, tmp_path):
    page, name = visit(f"{server.url}/#/models", width).economise(), "by-age-" + "a-long-name-" * 4
    page.sees("pbc@1")
    pbc = ok(server.api.get("/v1/models/pbc"))
    server.api.train({"id": pbc["dataset_id"]}, name=name, event="death", features=["age"])
    page.reload()
    page.press("Out-of-bag C")
    page.press("Out-of-bag C")
    page.field("Search").fill("@1 forest")
    for ref in ("pbc@1", f"{name}@1"):
        page.field(f"Compare {ref}").check()
    page.reload()
    first, second = page.rows("Models")
    assert [first[1], second[1]] == ["pbc@1", f"{name}@1"]
    assert page.evaluate(
        "[...document.querySelectorAll('td')].every(it => it.scrollWidth <= it.clientWidth)"
    )
    for words, found in [("age", [second]), (second[2], [second]), (f"{first[-1]} pbc@", [first])]:
        page.field("Search").fill(words)
        assert page.rows("Models") == found
    page.field("Search").fill("")
    page.check("models")
    page.press("Compare the ticked models")
    ask_in_years(page, "1, 3, 5")
    page.press("Evaluate")
    page.sees(f"Beside {name}@1, its predictions are more accurate, and it ranks subjects better.")
    assert ["Trees", "500", "20"] in page.rows("How the models differ")
    page.check("comparison")
    (tmp_path / "report.html").write_bytes(page.download("Download the report"))
    page.go_back()
    assert page.rows("Earlier evaluations")[0][-1] == f"Cox baseline, {name}@1"
    page.follow("Jobs")
    assert page.rows("Jobs")[0][:3] == ["Evaluation", "pbc@1", "succeeded"]
    page.check("jobs")

    page.goto("about:blank")
    page.set_content((tmp_path / "report.html").read_text())
    page.sees("from 1 year to 5 years")
    page.sees_picture("The Brier score and the AUC over time")
    page.check("report")
    assert page.pdf().startswith(b"%PDF")


def test_a_model_is_validated_on_a_file_with_other_names_and_a_reload_loses_nothing(server, visit):
    page = visit(f"{server.url}/#/models/pbc/validate").economise()
    other = samples.recoded(PBC[:150], "death", {"0": "alive", "1": "dead"}.get)
    other[0] = ["days" if name == "time" else name for name in other[0]]
    page.field("Times").fill("1000")
    page.field("Also score a Cox model").uncheck()
    page.drop(samples.to_csv(other), "clinic.csv")
    page.choose(time="days", by="sex")
    page.get_by_role("checkbox", name="dead").check()
    page.reload()
    page.press("Evaluate")
    result = shown_job(server, page)["result"]
    assert (result["times"], result["comparisons"], result["by"]) == ([1000], [], "sex")
    page.sees("on “clinic”")
    page.sees("149 subjects")
    page.sees("very features of training rows")


def test_validation_counts_the_values_that_are_ticked_and_not_those_of_training(server, visit):
    model = server.api.train(
        samples.trial(alive=[0, 0, 1]), event="alive", event_values=[0], features=["age"]
    )
    other = server.api.upload(samples.trial(seed=1, died=[1, 0, 0, 0]))
    page = visit(f"{server.url}/#/models/{model['id']}/validate?dataset={other['id']}").economise()
    page.choose(event="died")
    page.press("Evaluate")
    assert shown_job(server, page)["result"]["n_events"] == 30
    page.sees("Counted as events30 with “1”", ".figures")


def test_a_forecast_takes_a_population_whose_columns_differ(server, visit):
    model = server.api.train(samples.trial())
    other = samples.recoded(
        samples.trial(seed=1, event=[1, 0, 0]), "event", {"0": "in", "1": "out"}.get
    )
    other[0][:2] = ["tenure", "state"]
    page = visit(
        f"{server.url}/#/models/{model['id']}/forecast?dataset={server.api.upload(other)['id']}"
    )
    page.field("Times").fill("30")
    page.get_by_label("Its time, event or id columns differ").check()
    page.choose(time="tenure", event="state")
    page.get_by_role("checkbox", name="out", exact=True).check()
    page.reload()
    page.press("Forecast")
    page.sees("Among 80 subjects")


def test_a_forecast_asks_for_the_ages_or_the_day_that_a_file_does_not_give(server, visit):
    aged = samples.recoded(samples.trial(entry=[1000, 1100]), "time", lambda t: int(t) + 1100)
    by_age = server.api.train(aged, entry="entry", features=["arm"])
    now = server.api.upload([["arm", "days_old"], *[["drug", "1200"]] * 50])
    page = visit(f"{server.url}/#/models/{by_age['id']}/forecast?dataset={now['id']}").economise()
    page.field("Times").fill("500")
    page.press("Forecast")
    expect(page.field("Count each subject from")).to_be_focused()
    page.field("Count each subject from").select_option(label="The age in “days_old”")
    page.press("Forecast")
    assert shown_job(server, page)["result"]["expected"][0] > 10

    export = (samples.ROOT / "examples/customers.csv").read_bytes()
    span = {"start": "joined", "end": "left", "cutoff": "2024-12-31"}
    roles = {"time": span, "event": None, "drop_incomplete": True, "features": ["plan"]}
    old, newer = server.api.train(export, name="old", **roles), server.api.upload(export)["id"]
    page.goto(f"{server.url}/#/models/old/forecast?dataset={newer}")
    page.is_at("old@1")
    page.field("Times").fill("90")
    page.press("Forecast")
    expect(page.field("Count from this day")).to_be_focused()
    page.field("Count from this day").fill("2025-12-31")
    page.press("Forecast")
    page.sees("Among 1,865 subjects")

    page.goto(f"{server.url}/#/models/old/validate?dataset={newer}&recalibrate=yes")
    page.press("Use 2025-12-31 as the last day")
    page.unfold("Thresholds")
    page.field("Count from this day").fill("2024-12-31")
    page.field("Model name").press("Enter")
    expect(page.error_beside("as_of")).to_contain_text("uses each row from its start")
    page.field("Times").fill("90")
    page.press("Evaluate")
    page.sees("1594 subjects with 414 events, scored for the event at 90 days, counted from 2024")
    expect(page.figure("Counted as events")).to_have_count(0)

    later = {"dataset_id": newer, "time": span | {"cutoff": "2025-12-31"}}
    server.api.analyse(old, "recalibrate", name="adapted", **later)
    page.goto(f"{server.url}/#/models/adapted/forecast")
    page.sees("which a backtest cannot repeat")


def test_a_model_of_repairs_is_backtested(server, visit):
    rows = fleet.repair_log(60)
    roles = fleet.ROLES | {"time": fleet.span(fleet.LAST), "features": ["duty"]}
    model = server.api.train([fleet.HEADER, *rows], **roles)
    page = visit(f"{server.url}/#/models/{model['id']}/forecast").economise()
    page.field("Times").fill("184")
    page.unfold("Run a backtest")
    page.field("Pretend that it is").fill(fleet.DAY)
    page.press("Run the backtest")
    page.sees("The observed count lies")
    ((n_units, *_, observed),) = page.rows("Forecast")
    assert (int(n_units), int(observed)) == fleet.counted(rows, "repair", "2023-12-31")
    page.unfold("Did it pick the right subjects?")
    page.sees(f"scored for repeated events at 184 days, counted from {fleet.DAY}")


def test_a_model_of_remaining_life_counts_from_the_reading(server, visit):
    log = (samples.ROOT / "tests/data/logs/period_log.csv").read_bytes()
    roles = {"time": "month", "event": "failed", "id_column": "pump_id", "layout": "landmarks"}
    model = server.api.train(log, time_unit="months", **roles)
    page = visit(f"{server.url}/#/models/{model['id']}/subjects").economise()
    page.field("Times").fill("3")
    page.press("Show the risk")
    page.sees("within 3 months of the reading")
    expect(page.field("Time since this reading")).to_have_value("")
    page.follow("Overview")
    page.sees("40 subjects with 35 events")
    page.sees("counted from each of their 355 readings")
    assert [page.figure(it).text_content() for it in ("Subjects", "Readings")] == ["40", "355"]


def test_the_causes_of_a_model_are_offered_for_other_values_in_a_second_cohort(server, visit):
    causes = [{"name": "rare", "values": [2]}, {"name": "common", "values": [1]}]
    model = server.api.train(samples.trial(event=[1, 1, 0, 2]), causes=causes, features=["age"])
    header, *rows = samples.trial(seed=1, status=["x", "y", "y", "z"])
    other = server.api.upload([[*row[:1], *row[2:]] for row in (header, *rows)])
    page = visit(f"{server.url}/#/models/{model['id']}/validate?dataset={other['id']}").economise()
    page.sees("Training had “event”")
    page.choose(event="status", cause="rare")
    expect(page.get_by_text("Training had")).to_have_count(0)
    for value in "xy":
        page.get_by_role("checkbox", name=value, exact=True).check()
    page.field("Cause of “x”").select_option("rare")
    page.field("Cause of “y”").select_option("common")
    page.press("Evaluate")
    page.sees("120 subjects with 30 events, scored for “rare”")


@both_widths
def test_a_model_is_exported_deleted_and_imported(server, visit, width):
    page = visit(f"{server.url}/#/models/pbc/manage", width)
    exported = page.download("Export")
    page.check("manage")
    page.press("Delete")
    page.press("Keep it")
    page.press("Delete")
    page.press("Delete for good")
    page.sees("There are none yet")
    page.go_back()
    page.is_at("This cannot be shown")
    page.follow("Models")
    page.unfold("Import a model")
    page.drop(exported, "pbc.rsf")
    page.press("Import")
    page.is_at("pbc@2")
    page.sees_picture("The importance of each variable")
    page.sees("no out-of-bag rows here")
