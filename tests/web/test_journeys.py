"""Whole jobs, from a raw file to an answer, in the page alone."""

import csv
import math
import re

import pytest
from playwright.sync_api import expect

from examples.make_fleet_log import SCALES, SHAPE
from tests import samples
from tests.api import ok
from tests.samples import ROOT, to_csv, trial
from tests.server.proxies import documented_location, nginx
from tests.web.steps import numbers, shown_job, trained


@pytest.mark.parametrize("width", [1100, 375])
def test_a_newcomer_goes_from_a_file_to_a_judged_model(run, visit, width):
    server = run("serve")
    page = visit(server.url, width)
    page.sees("There are none yet")
    page.check("start")
    page.set_input_files("[name=file]", samples.path("pbc"))
    page.sees("312 rows and 19 columns")
    page.check("dataset")
    page.follow("Train a model")
    page.choose(time="time", event="death")
    page.sees_picture("Kaplan-Meier curve")
    figures = page.locator(".figures dd").all_text_contents()
    assert figures == ["312", "125 with “1”", "187 with “0”", "3395"]
    page.unfold("Parameters")
    page.field("Trees").fill("100")
    page.field("Splits of factors").select_option("random")
    page.check("training")
    page.economise()
    with server.pool_held():
        page.press("Train")
        page.sees("growing", ".progress")
    page.sees_picture("Calibration and error over time")
    page.sees_picture("The importance of each variable")
    params = ok(server.api.get("/v1/models/pbc"))["params"]
    assert (params["n_trees"], params["factor_splits"]) == (100, "random")
    assert (params["blend"], params["calibrate"], params["intervals"]) == ("cox", True, True)
    scores = page.rows("Scores")
    assert [row[0] for row in scores] == ["pbc@1", "Cox baseline", "Difference from Cox baseline"]
    assert re.fullmatch(r"0\.8\d\d \(0\.\d+ to 0\.\d+\)", scores[0][1])
    page.unfold("Hazard ratios")
    assert "bili" in [row[0] for row in page.rows("Hazard ratios")]
    page.field("Feature").select_option("bili")
    page.press("Show the dependence")
    page.sees_picture("Partial dependence")
    page.check("model")

    n_jobs = len(ok(server.api.get("/v1/jobs?kind=all"))["items"])
    page.reload()
    page.sees_picture("Partial dependence")
    page.sees_picture("Calibration and error over time")
    assert len(ok(server.api.get("/v1/jobs?kind=all"))["items"]) == n_jobs


def test_a_prognostic_model_is_developed_validated_and_recalibrated(run, visit):
    server = run("serve")
    page = visit(server.url).economise()
    page.set_input_files("[name=file]", samples.path("rotterdam"))
    page.follow("Train a model")
    page.choose(time="ryear", event="rfs", id_column="pid")
    page.field("Unit of time").fill("years")
    page.press("Train")
    page.press("Treat grade as labels")
    trained(server, page, "rotterdam@1")
    page.follow("Validate it")
    page.field("Times").fill("1, 2, 3, 4, 5")
    page.unfold("Thresholds")
    page.field("Risk thresholds (%)").fill("23, 50")
    page.drop(samples.path("gbsg").read_bytes(), "gbsg.csv")
    expect(page.figure("Subjects")).to_have_text("686")
    page.choose(by="meno")
    page.check("validate")
    page.press("Evaluate")
    result = shown_job(server, page)["result"]
    page.sees("on “gbsg”")
    for name in ("Calibration and error over time", "Decision curves", "Scores of each subgroup"):
        page.sees_picture(name)
    page.check("validation")
    assert (result["times"], 0.65 < result["harrell_c"] < 0.72) == ([1, 2, 3, 4, 5], True)
    assert page.rows("Scores")[0][1].startswith(f"{result['harrell_c']:.3f} (")
    at_times = page.download_table("Scores at each time")[1:]
    assert numbers(row[2] for row in at_times) == result["observed_expected"]
    assert [row[:2] for row in page.rows("Net benefit")[-2:]] == [["5", "23.0%"], ["5", "50.0%"]]
    assert {row[0] for row in page.rows("Subgroups")} == {"0", "1"}
    page.unfold("Calibration by risk group")
    for at in result["calibration"]:
        title = f"Calibration at {at['time']:g} year{'s' * (at['time'] > 1)}"
        assert page.rows(title)[0][2] == f"{at['groups'][0]['predicted']:.1%}"
    assert b"gbsg" in page.download("Download the report")

    page.follow("recalibrate the model on them")
    page.press("Recalibrate")
    (correction,) = shown_job(server, page)["result"]["model"]["recalibrations"][0]["corrections"]
    page.sees(f"multiplied the hazard of the event by {correction['factor']:.2f}")
    page.follow("rotterdam-recalibrated@1")
    page.sees("A recalibration on")


def test_churn_is_backtested_and_forecast_from_an_export(run, visit):
    server = run("serve")
    page = visit(server.url).economise()
    page.set_input_files("[name=file]", ROOT / "examples/customers.csv")
    page.follow("Train a model")
    page.choose(time="joined", end="left")
    page.press("Use 2025-12-31 as the last day")
    page.sees("with “ended”", ".figures")
    page.field("daily_fee").first.uncheck()
    model = trained(server, page, "customers@1")
    assert [each["name"] for each in model["features"]] == ["plan", "seats", "channel"]
    expect(page.figure("Last day of the data")).to_have_text("2025-12-31")
    page.follow("Forecast a population")
    page.field("Times").fill("90, 365")
    page.choose(by="plan", value_column="daily_fee")
    page.unfold("Run a backtest")
    page.field("Pretend that it is").fill("2026-01-01")
    page.press("Run the backtest")
    expect(page.error_beside("backtest")).to_contain_text("before 2025-12-31")
    page.field("Pretend that it is").fill("2024-12-31")
    page.keyboard.press("Enter")
    page.sees("The observed count lies within the interval at every time")
    # Counted in the file: who was a customer on that day, and who of them left in time.
    assert [(row[1], row[4]) for row in page.rows("Forecast")[:2]] == [
        ("1594", "116"),
        ("1594", "414"),
    ]
    verdict = page.headline("The observed count")
    for plan, _, days, _, lower, upper, observed, *_ in page.download_table("Forecast")[3:]:
        is_named = re.search(f"“{plan}” at [^,.]*{days} days", verdict) is not None
        assert is_named == (not float(lower) <= float(observed) <= float(upper))
    page.unfold("Did it pick the right subjects?")
    page.sees("counted from 2024-12-31 for those who were open on that day")
    page.check("backtest")

    page.press("Forecast")
    result = shown_job(server, page)["result"]
    page.sees_picture("The forecast")
    page.check("forecast")
    expected, lower, upper = (result[name][-1] for name in ("expected", "lower", "upper"))
    assert page.headline("Among").startswith(
        f"Among 1,865 subjects, expect about {expected:.0f} events within 365 days of 2025-12-31 "
        f"(95% prediction interval: {lower:.0f} to {upper:.0f})."
    )
    header, _, year, *by_plan = page.download_table("Forecast")
    assert header[-2:] == ["Amount lost", "Amount earned"]
    assert numbers(year[-2:]) == [result["value_lost"][-1], result["value_retained"][-1]]
    assert {row[0] for row in by_plan} == {"monthly", "yearly"}

    page.go_back()
    page.unfold("Intervals, discounting")
    page.field("Discount rate (% a year)").fill("10")
    page.press("Forecast")
    page.sees("discounted at 10.0% a year")
    earned = shown_job(server, page)["result"]["value_retained"][-1]
    assert earned / result["value_retained"][-1] == pytest.approx(1.1**-0.5, abs=0.005)
    page.follow("Jobs")
    assert [row[0] for row in page.rows("Jobs")[:2]] == ["Forecast", "Forecast"]


def test_spares_are_planned_from_a_fleets_log(run, visit):
    server, file = run("serve"), ROOT / "examples/fleet_log.csv"
    log = list(csv.DictReader(file.read_text().splitlines()))
    running = [row for row in {row["serial"]: row for row in log}.values() if row["failed"] == "0"]
    lives = [(int(row["month"]), SCALES[row["duty"]]) for row in running]
    truth = sum(-math.expm1((age / s) ** SHAPE - ((age + 6) / s) ** SHAPE) for age, s in lives)
    page = visit(server.url).economise()
    page.set_input_files("[name=file]", file)
    page.follow("Train a model")
    page.choose(time="month", event="failed")
    page.press("Take the rows of one serial as its history")
    expect(page.figure("Subjects")).to_have_text("400")
    expect(page.figure("Rows")).to_have_text(str(len(log)))
    page.field("Unit of time").fill("months")
    trained(server, page, "fleet_log@1")
    expect(page.figure("What a row is")).to_have_text("A period of a log")
    page.sees("only a few kinds of subject")
    page.follow("Forecast")
    page.field("Times").fill("6")
    page.unfold("Intervals, discounting")
    page.choose(level="0.9")
    page.press("Forecast")
    result = shown_job(server, page)["result"]
    assert result["n_rows"] == len(running)
    assert result["lower"][0] < truth < result["upper"][0]
    page.sees(f"Planning for {result['upper'][0]:.0f} is enough with a chance of 95%")


def test_the_whole_job_can_be_done_by_keyboard_and_is_announced(run, visit):
    server = run("serve")
    server.api.upload(trial(event=["dead", "alive", "dead"]), name="trial")
    page = visit(server.url).economise()
    page.sees("trial")
    page.tab_to("trial").press("Enter")
    page.is_at("trial")
    page.tab_to("Train a model").press("Enter")
    page.is_at("Train a model")
    page.tab_to("Time, or start date").type("time")
    page.tab_to("Event").type("event")
    page.tab_to("dead").press("Space")
    page.sees("80 events among 120 subjects", "#announcer")
    page.tab_to("Train").press("Enter")
    page.sees("The scores are ready", "#announcer")
    expect(page.locator("h1")).to_be_focused()
    page.tab_to("Subjects").press("Enter")
    page.sees("Who are they?")
    page.tab_to("Times").type("100\n")
    page.sees("The risks are ready", "#announcer")
    expect(page.field("Times")).to_be_focused()
    with page.expect_download() as coming:
        page.tab_to("Download as CSV: Predictions").press("Enter")
    assert coming.value.suggested_filename == "predictions.csv"


@pytest.mark.parametrize("passes_host", [True, False])
def test_the_page_and_the_reference_work_behind_nginx(run, visit, passes_host):
    location = re.sub("proxy_set_header Host .*", r"\g<0>" * passes_host, documented_location())
    with nginx(run("serve", root_path="/rsf").url, location) as url:
        page = visit(f"{url}/rsf/").economise()
        page.drop(to_csv(trial()))
        page.follow("Train a model")
        page.choose(time="time", event="event")
        page.press("Train")
        page.sees_picture("The importance of each variable")
        page.sees(f"curl '{url}/rsf/v1/jobs/", ".curl")
        page.follow("Deploy")
        page.press("Promote")
        page.follow("the calculator of trial@production")
        page.is_at("Risk calculator: trial@1")
        page.get_by_role("link", name="API").click()
        expect(page.get_by_text("/v1/datasets/records").first).to_be_visible()
