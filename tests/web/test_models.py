"""Using a model, the day after it was trained."""

import csv
import io
from contextlib import closing

import pytest
from playwright.sync_api import expect

from app.database import keys
from app.database.connection import Database
from tests import samples
from tests.api import eventually, ok, records

PBC = samples.table("pbc")
both_widths = pytest.mark.parametrize("width", [1100, 375])


@pytest.fixture
def server(serve_demo):
    return serve_demo()


def ask_in_years(page, times):
    page.field("Times in training were in").select_option("days")
    page.field("Ask and show in").select_option("years")
    page.field("Times").fill(times)


@both_widths
def test_named_subjects_get_curves_remaining_life_and_reasons_at_chosen_times(server, visit, width):
    page = visit(f"{server.url}/#/models/pbc/subjects", width)
    page.field("Name").fill("Anna")
    page.press("Add a subject")
    page.keyboard.type("Berta")
    page.field("bili").last.fill("15")
    ask_in_years(page, "5, 1")
    page.press("Show the curves")
    page.sees_picture("Explanation for Anna")
    page.check("subjects")
    header, anna, berta = page.download_table("Predictions")
    assert header[1:4] == ["Event-free at 1 year", "Event-free at 5 years", "Median time (years)"]
    fields = page.locator("fieldset").last.locator(".features .field").all()
    row = {
        f.locator("label").text_content(): f.locator("input, select").input_value() for f in fields
    }
    (expected,) = server.api.curves({"id": "pbc"}, [row], times=[365.25, 1826.25])
    assert (berta[0], list(map(float, berta[1:3]))) == ("Berta", expected["survival"])
    assert float(berta[3]) == pytest.approx(expected["median"] / 365.25)
    assert float(anna[2]) > float(berta[2]) + 0.2
    picture = page.download("Download as SVG: The curves of each subject").decode()
    assert ("Berta" in picture, "Time (years)" in picture) == (True, True)
    assert page.download("Download as PNG: Explanation for Anna").startswith(b"\x89PNG")

    page.field("Already event-free for").last.fill("2")
    page.sees("earlier values", ".results")
    page.press("Show the curves")
    page.sees("From now on", ".results")
    expect(page.get_by_text("earlier values")).to_have_count(0)
    asked = {"times": [365.25, 1826.25], "elapsed_column": "e"}
    (later,) = server.api.curves({"id": "pbc"}, [row | {"e": 730.5}], **asked)
    assert list(map(float, page.download_table("Predictions")[2][1:3])) == later["survival"]


@both_widths
def test_a_file_is_scored_and_not_stored(server, visit, width):
    page = visit(f"{server.url}/#/models/pbc/score", width)
    new = samples.with_cell(PBC[:6], 3, "sex", "x")
    page.drop(samples.to_csv(new))
    ask_in_years(page, "5")
    page.press("Score the file")
    page.sees("never saw", ".results .warning")
    page.check("score")
    found = list(csv.DictReader(io.StringIO(page.download("Download the predictions").decode())))
    expected = server.api.curves({"id": "pbc"}, records(new), times=[1826.25])
    assert [[float(row["survival_1826.25"])] for row in found] == [e["survival"] for e in expected]
    assert len(page.rows("The first predictions")) == 5
    assert len(ok(server.api.get("/v1/datasets"))["items"]) == 1
    assert ok(server.api.get("/v1/models/pbc"))["time_unit"] == "days"


def test_the_models_unit_names_its_times_though_the_browser_remembers_others(server, visit):
    page, unit = visit(f"{server.url}/#/models/pbc/score"), "<b>$x$ cycles"
    ask_in_years(page, "1, 400")
    page.drop(samples.to_csv(PBC[:3]))
    page.press("Score the file")
    page.sees("Its times are in days: 365.25 is 1 year", ".results")
    page.follow("Manage")
    page.field("Its times count").fill(unit)
    old = page.query_selector("main > *")
    page.press("Store the unit")
    old.wait_for_element_state("hidden")
    page.follow("Subjects")
    expect(page.field("Times in training were in")).to_have_value(unit)
    expect(page.field("Ask and show in")).to_be_disabled()
    page.press("Show the curves")
    header = page.download_table("Predictions")[0]
    assert header[1:3] == ["Event-free at 1 <b>$x$ cycle", f"Event-free at 400 {unit}"]
    assert '"times":[1,400]' in page.locator(".curl pre").first.text_content()
    page.follow("Overview")
    page.sees(f"Median time, in {unit}3395", ".figures")


def test_a_key_that_cannot_store_the_unit_still_gets_its_answer(server, visit, tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/rsf.db", 1, 60)) as database:
        key = keys.create(database, "reader", "read", "default")
    eventually(lambda: server.api.get("/v1/models").status_code == 401)
    page = visit(f"{server.url}/#/models/pbc/score")
    page.field("Key").fill(key)
    page.press("Continue")
    ask_in_years(page, "1")
    page.drop(samples.to_csv(PBC[:3]))
    page.press("Score the file")
    page.sees("365.25 is 1 year", ".results")
    page.sees("only this browser keeps the unit")
    page.press("Score the training rows, out of bag")
    expect(page.locator(".results tbody tr")).to_have_count(10)
    assert page.download("Download the predictions").count(b"\n") == len(PBC)


@both_widths
def test_models_are_found_compared_and_reported_on(server, visit, width, tmp_path):
    page = visit(f"{server.url}/#/models", width)
    page.sees("pbc@1")
    dataset = {"id": ok(server.api.get("/v1/models/pbc"))["dataset_id"]}
    server.api.train(dataset, name="by-age", event="death", features=["age"])
    page.sees("by-age@1")  # with no reload
    page.press("Out-of-bag C")
    page.press("Out-of-bag C")
    page.field("Search").fill("@1 forest")
    page.reload()
    assert [row[1] for row in page.rows("Models")] == ["pbc@1", "by-age@1"]
    page.field("Search").fill("age")
    assert [row[1] for row in page.rows("Models")] == ["by-age@1"]
    page.field("Search").fill("")
    for ref in ("pbc@1", "by-age@1"):
        page.field(f"Compare {ref}").check()
    page.check("models")
    page.press("Compare the ticked models")
    ask_in_years(page, "1, 3, 5")
    page.check("validate")
    page.press("Evaluate")
    page.sees("This model predicts better than by-age@1")
    assert ["Trees", "500", "20"] in page.rows("How the models differ")
    page.check("comparison")
    (tmp_path / "report.html").write_bytes(page.download("Download the report"))
    page.go_back()
    assert page.rows("Evaluations")[0][-1] == "Cox, by-age@1"
    page.follow("Jobs")
    assert page.rows("Jobs")[0][:3] == ["Evaluation", "pbc@1", "succeeded"]
    page.check("jobs")

    page.goto("about:blank")
    page.set_content((tmp_path / "report.html").read_text())
    page.sees("from 1 year to 5 years")
    page.sees_picture("The Brier score and the AUC over time")
    page.check("report")
    assert page.pdf().startswith(b"%PDF")


def test_a_model_is_validated_on_a_file_with_other_names(server, visit):
    page = visit(f"{server.url}/#/models/pbc/validate")
    other = samples.recoded(PBC[:150], "death", {"0": "alive", "1": "dead"}.get)
    other[0] = ["days" if name == "time" else name for name in other[0]]
    page.drop(samples.to_csv(other), "clinic.csv")
    page.choose(time="days")
    page.get_by_role("checkbox", name="dead").check()
    page.press("Evaluate")
    page.sees("on “clinic”")
    page.sees("149 rows, for any event")
    page.sees("very features of training rows", ".warning")


def test_validation_counts_the_values_that_are_ticked_and_not_those_of_training(server, visit):
    model = server.api.train(
        samples.trial(alive=[0, 0, 1]), event="alive", event_values=[0], features=["age"]
    )
    other = server.api.upload(samples.trial(seed=1, died=[1, 0, 0, 0]))
    page = visit(f"{server.url}/#/models/{model['id']}/validate?dataset={other['id']}")
    page.choose(event="died")
    page.press("Evaluate")
    page.sees("Counted as events30 with “1”", ".figures")


def test_training_again_keeps_the_order_of_causes_and_lets_no_old_outcome_in(server, visit):
    causes = [{"name": "rare", "values": [2]}, {"name": "common", "values": [1]}]
    table = samples.trial(event=[1, 1, 0, 2], days=[5, 9, 7])
    model = server.api.train(table, name="m", causes=causes, exclude=["days"])
    page = visit(f"{server.url}/#/models/{model['id']}/manage")
    page.follow("Train again")
    page.choose(time="days")
    page.press("Train")
    page.is_at("m@2")
    again = ok(server.api.get("/v1/models/m@2?wait=60"))
    assert [each["name"] for each in again["causes"]] == ["rare", "common"]
    assert [each["name"] for each in again["features"]] == ["age", "arm"]


@both_widths
def test_a_model_is_promoted_exported_deleted_and_imported(server, visit, width):
    page = visit(f"{server.url}/#/models/pbc/manage", width)
    page.press("Promote")
    page.sees("Also known as pbc@production")
    assert ok(server.api.get("/v1/models/pbc@production"))["version"] == 1
    page.check("manage")
    exported = page.download("Export")
    page.press("Remove the alias production")
    expect(page.get_by_text("Also known as")).to_have_count(0)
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


def test_a_running_job_is_listed_and_can_be_cancelled(server, visit):
    body = {"grid": {"n_trees": [20_000], "nsplit": [0, 1000]}}
    ok(server.api.post("/v1/models/pbc/sweep", json=body), 202)
    page = visit(f"{server.url}/#/jobs?q=sweep")
    page.sees("running", "tbody")
    page.follow("Sweep of parameters")
    page.press("Cancel")
    page.sees("It was cancelled")
