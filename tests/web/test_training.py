"""From a file to a model, in the page."""

import re

import pytest
from playwright.sync_api import expect

from tests import samples
from tests.api import ok
from tests.samples import recoded, to_csv, trial, with_cell
from tests.server.proxies import documented_location, nginx
from tests.web.browser import HTML, KANJI, MONEY


def start_training(page, table, **roles):
    page.drop(to_csv(table))
    page.follow("Train a model")
    page.choose(**{"time": "time", "event": "event"} | roles)


def trained(server, page, ref):
    page.press("Train")
    page.is_at(ref)
    return ok(server.api.get(f"/v1/models/{ref}?wait=60"))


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
    assert page.locator(".figures dd").all_text_contents() == [
        "312",
        "125 with “1”",
        "187 with “0”",
        "3395",
    ]
    page.field("Blend with a Cox model").check()
    page.unfold("Parameters")
    page.field("Trees").fill("600")
    page.field("Splits of factors").select_option("random")
    page.check("training")
    with server.pool_held():
        page.press("Train")
        page.sees("growing", ".progress")
    page.sees_picture("Calibration and error over time")
    page.sees_picture("The importance of each variable")
    params = ok(server.api.get("/v1/models/pbc"))["params"]
    assert (params["n_trees"], params["blend"], params["factor_splits"]) == (600, "cox", "random")
    assert [row[0] for row in page.rows("Scores")] == [
        "pbc@1",
        "Cox baseline",
        "Difference from Cox baseline",
    ]
    assert re.fullmatch(r"0\.8\d\d \(0\.\d+ to 0\.\d+\)", page.rows("Scores")[0][1])
    page.field("Feature").select_option("bili")
    page.press("Show the dependence")
    page.sees_picture("Partial dependence")
    page.check("model")

    n_jobs = len(ok(server.api.get("/v1/jobs"))["items"])
    page.reload()
    page.sees_picture("Partial dependence")
    page.sees_picture("Calibration and error over time")
    assert len(ok(server.api.get("/v1/jobs"))["items"]) == n_jobs


def test_the_whole_job_can_be_done_by_keyboard_and_is_announced(run, visit):
    server = run("serve")
    server.api.upload(trial(event=["dead", "alive", "dead"]), name="trial")
    page = visit(server.url)
    page.sees("trial")
    page.tab_to("trial").press("Enter")
    page.is_at("trial")
    page.tab_to("Train a model").press("Enter")
    page.is_at("Train a model")
    page.tab_to("Time, or start date").type("time")
    page.tab_to("Event").type("event")
    page.tab_to("dead").press("Space")
    page.sees("80 events among 120 rows", "#announcer")
    page.tab_to("Train").press("Enter")
    page.sees("The scores are ready", "#announcer")
    expect(page.locator("h1")).to_be_focused()
    page.tab_to("Subjects").press("Enter")
    page.sees("Who are they?")
    page.tab_to("Times").type("100\n")
    page.sees("The curves are ready", "#announcer")
    expect(page.field("Times")).to_be_focused()
    with page.expect_download() as coming:
        page.tab_to("Download as CSV: Predictions").press("Enter")
    assert coming.value.suggested_filename == "predictions.csv"


def test_odd_names_stay_text_in_the_page_its_commands_and_its_files(run, visit, tmp_path):
    table = recoded(trial(**{HTML: [HTML, MONEY, KANJI]}), "event", {"0": MONEY, "1": HTML}.get)
    table[0][:3] = [MONEY, "__proto__", KANJI]
    name = 'it\'s; "$a", <b>.csv'
    (tmp_path / name).write_bytes(to_csv(table))
    page = visit(run("serve").url)
    page.drop(to_csv(table), name)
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
    page.press("Show the curves")
    page.sees_picture(f"Explanation for {HTML}")
    answer, (row,) = page.run_curl(tmp_path), page.download_table("Predictions")[1:]
    assert (row[0], float(row[1])) == (HTML, *answer["predictions"][0]["survival"])
    assert (answer["warnings"], page.locator("img[src=x]").count()) == ([], 0)


def test_errors_stand_beside_their_field_in_the_pages_words_with_a_cure(run, visit):
    server = run("serve")
    page = visit(server.url, 375)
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
    assert trained(server, page, "trial@1")["n_dropped"] == 1
    page.sees("1 row", ".warning")
    page.follow("Subjects")
    page.field("age").fill("old")
    page.field("Times").fill("1,5")
    page.press("Show the curves")
    expect(page.error_beside("times")).to_contain_text("decimal with a point")
    page.field("Times").fill("1.5")
    page.press("Show the curves")
    page.sees("not a number in Subject A", ".features .error")


def test_an_id_an_inverted_event_and_a_leak_are_each_mended_with_a_click(run, visit):
    server, table = run("serve"), trial(patient_id=[f"p{k}" for k in range(120)])
    table = [[*row, row[0]] for row in table]
    table[0][1], table[0][-1] = "alive", "copy"
    page = visit(server.url)
    start_training(page, table, event="alive")
    expect(page.field("Id column")).to_have_value("patient_id")
    page.sees("tick 0 as the event", ".warning")
    page.press("Swap events and censored rows")
    expect(page.locator(".warning")).to_have_count(0)
    assert trained(server, page, "trial@1")["roles"]["event_values"] == ["0"]
    page.follow("Train again without copy")
    page.sees_picture("Kaplan-Meier curve")
    model = trained(server, page, "trial@2")
    assert [feature["name"] for feature in model["features"]] == ["age", "arm"]
    assert (model["roles"]["event_values"], model["roles"]["id_column"]) == (["0"], "patient_id")


def test_causes_entry_and_weights_are_offered_and_shown(run, visit):
    def resample_less(route):
        """The page's 1,000 resamples would take most of this test's time, and it reads none."""
        route.continue_(post_data=route.request.post_data_json | {"bootstrap": 20})

    server = run("serve")
    page = visit(server.url)
    page.route("**/evaluate", resample_less)
    start_training(
        page,
        [[*row, "w" if k == 0 else 1 + k % 2] for k, row in enumerate(samples.heart(True))],
        time="stop",
        id_column="id",
    )
    for value in "12":
        page.get_by_role("checkbox", name=value, exact=True).check()
    page.get_by_label("They are competing causes").check()
    page.field("Cause of “1”").fill("relapse")
    page.unfold("Study design")
    page.choose(entry="start", weight_column="w")
    page.sees("relapse: ", ".figures")
    page.check("causes-training")
    roles = trained(server, page, "trial@1")["roles"]
    assert {cause["name"]: cause["values"] for cause in roles["causes"]} == {
        "relapse": ["1"],
        "2": ["2"],
    }
    assert (roles["entry"], roles["weight_column"]) == ("start", "w")
    page.field("Judge it for").select_option("relapse")
    page.press("Show")
    page.sees("for the cause “relapse”")
    page.follow("Subjects")
    page.field("Times").fill("100")
    page.press("Show the curves")
    page.sees_picture("Explanation for Subject A")
    page.check("causes-subjects")
    shares = page.download_table("Predictions")[1][1:4]
    assert sum(map(float, shares)) == pytest.approx(1)


def test_a_time_from_dates_needs_no_event_column_and_is_known_to_be_days(run, visit):
    server = run("serve")
    page = visit(server.url)
    days = {"joined": ["2020-01-01", "2020-03-01"], "left": ["2020-06-01", "", "2021-02-01"]}
    start_training(page, [row[2:] for row in trial(**days)], time="joined", end="left", event="")
    page.field("Last day of the data").fill("2021-12-31")
    page.sees("80 with “ended”", ".figures")
    assert trained(server, page, "trial@1")["roles"]["time"]["cutoff"] == "2021-12-31"
    expect(page.field("Times in training were in")).to_have_value("days")


def test_it_asks_for_a_key_and_keeps_it_out_of_the_page(serve_demo, visit):
    page = visit(serve_demo(api_keys="right-key").url + "/#/models/pbc")
    page.field("Key").fill("wrong")
    page.press("Continue")
    page.sees("not valid", "#key .error")
    page.field("Key").fill("right-key")
    page.press("Continue")
    page.sees("Bearer $KEY", ".curl")
    assert "right-key" not in page.content()


@pytest.mark.parametrize("passes_host", [True, False])
def test_the_page_and_the_reference_work_behind_nginx(run, visit, passes_host):
    location = re.sub("proxy_set_header Host .*", r"\g<0>" * passes_host, documented_location())
    with nginx(run("serve", root_path="/rsf").url, location) as url:
        page = visit(f"{url}/rsf/")
        start_training(page, trial())
        page.press("Train")
        page.sees_picture("The importance of each variable")
        page.goto(f"{url}/rsf/docs")
        expect(page.get_by_text("/v1/datasets/records").first).to_be_visible()
