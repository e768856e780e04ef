"""Keys, the calculator, promotion, drift, the audit log, and a failing network."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from app.database import keys
from app.database.connection import Database
from tests import samples
from tests.api import eventually, ok
from tests.samples import to_csv, trial
from tests.web.steps import ask_in_years, numbers, start_training

RECOMMENDED = {"blend": "cox", "calibrate": True, "intervals": True}


@pytest.fixture
def server(serve_demo):
    return serve_demo()


def locked(server, tmp_path, *roles):
    """A key for each role, which is also its name."""
    with closing(Database(f"sqlite:///{tmp_path}/rsf.db", 1, 60)) as database:
        made = [keys.create(database, role, role, "default") for role in roles]
    eventually(lambda: server.api.get("/v1/models").status_code == 401)
    return made


def sign_in(page, key):
    page.field("Key").fill(key)
    page.press("Continue")


def test_it_asks_for_a_key_keeps_it_out_of_the_page_and_forgets_it_on_signing_out(
    serve_demo, visit
):
    page = visit(serve_demo(api_keys="right-key").url + "/#/models/pbc/subjects")
    sign_in(page, "wrong")
    page.sees("not valid", "#key .error")
    sign_in(page, "right-key")
    page.field("Name").fill("Anna")
    page.field("Times").fill("100")
    page.press("Show the risk")
    page.sees("Bearer $KEY", ".curl")
    assert "right-key" not in page.content()
    page.press("Sign out")
    expect(page.field("Key")).to_be_visible()
    assert page.evaluate("sessionStorage.length") == 0


def test_a_predict_key_gets_a_calculator_from_the_signature(server, visit, tmp_path):
    about = {"description": "Death after surgery", "time_unit": "days"}
    model = server.api.train(trial(), name="surgery", params=RECOMMENDED, **about)
    ok(server.api.put("/v1/models/surgery/aliases/live"))
    (expected,) = server.api.curves(model, [{"age": 70, "arm": "drug"}], times=[365.25], level=0.95)
    (key,) = locked(server, tmp_path, "predict")
    page = visit(server.url, 375)
    sign_in(page, key)
    page.field("Model").fill("surgery@gone")
    page.press("Open the calculator")
    page.sees("gone", ".error")
    assert page.locator("header a:visible").all_text_contents() == ["Calculator", "API"]
    page.field("Model").fill("surgery@live")
    page.press("Open the calculator")
    page.sees("Death after surgery")
    page.field("age").fill("70")
    page.field("Times").fill("1")
    page.field("Ask and show in").select_option("years")
    page.press("Show the risk")
    expect(page.field("arm")).to_be_focused()  # a forgotten value is no missing one
    page.field("arm").select_option("drug")
    page.press("Show the risk")
    page.sees_picture("The curves of each subject")
    page.sees_picture("Explanation for This subject")
    page.check("calculator")
    risks = [1 - expected[f"survival{end}"][0] for end in ("", "_upper", "_lower")]
    assert numbers(page.download_table("Predictions")[1][2:]) == risks
    assert page.headline("This subject") == (
        "This subject: the risk of the event within 1 year of the start is "
        "{:.1%} (95% interval: {:.1%} to {:.1%}).".format(*risks)
    )
    page.goto(f"{server.url}/#/models/pbc/validate")  # a colleague's link
    page.is_at("Risk calculator: pbc@1")
    expect(page.field("Times in training were in")).to_have_count(0)  # a visitor would guess


def test_a_read_key_sees_and_scores_and_is_told_what_it_cannot_do(server, visit, tmp_path):
    (key,) = locked(server, tmp_path, "read")
    page = visit(f"{server.url}/#/models/pbc")
    sign_in(page, key)
    page.sees("Your key cannot start an evaluation")
    page.sees_picture("The importance of each variable")
    page.follow("Score a file")
    ask_in_years(page, "1")
    page.press("Score the training rows, out of bag")
    page.sees("365.25 is 1 year", ".results")
    page.sees("only this browser keeps the unit")
    expect(page.locator(".results tbody tr")).to_have_count(10)
    assert page.download("Download the predictions").count(b"\n") == 313
    page.follow("Deploy")
    page.press("Promote")
    page.sees("Sign out to enter another key", ".error")


def test_a_version_is_promoted_through_its_gates_and_each_move_is_logged(server, visit, tmp_path):
    old, new = (server.api.upload(trial(400, seed=seed), name=f"year-{seed}") for seed in (0, 1))
    server.api.train(old, name="m", features=["arm"])
    server.api.train(old, name="m", features=["arm", "age"], params=RECOMMENDED)
    (key,) = locked(server, tmp_path, "write")
    server.api.client.headers["Authorization"] = f"Bearer {key}"
    page = visit(f"{server.url}/#/models/m@1/deploy").economise()
    sign_in(page, key)
    page.press("Promote")
    page.sees("Also known as m@production")
    page.goto(f"{server.url}/#/models/m@2/deploy")
    page.sees("m@production now means m@1")
    page.press("Promote")
    page.sees("Callers of version 1 may be refused or misled", ".error")
    page.get_by_label("Only if its callers need not change").uncheck()
    page.follow("Compare the two on new rows")
    page.choose(dataset_id=new["id"])
    page.press("Evaluate")
    page.sees("Beside m@1, its predictions are more accurate")
    page.follow("m@2")
    page.follow("Deploy")
    page.field("Comparison that shows it no worse").select_option(index=1)
    page.check("deploy")
    page.press("Promote")
    page.sees("Also known as m@production")
    page.sees("Callers of version 1", ".warning")
    moves = page.rows("History of m@production")
    assert [row[1:3] for row in moves] == [["2", "write"], ["1", "write"]]
    assert moves[0][3].startswith("not_worse by job")

    ok(server.api.put("/v1/models/m@1/aliases/production"))  # a colleague's move
    page.press("Remove the alias production")
    page.sees("Someone has moved it meanwhile", ".error")
    assert ok(server.api.get("/v1/models/m@production"))["version"] == 1
    page.follow("Audit log")
    page.field("Search").fill("alias")
    assert [row[1:5] for row in page.rows("Audit log")] == [
        ["write", "Moved an alias", "m@production", version] for version in "121"
    ]
    page.check("audit")


def test_recent_rows_are_checked_for_drift(server, visit):
    page = visit(f"{server.url}/#/models/pbc/deploy", 375)
    page.drop(to_csv(samples.recoded(samples.table("pbc"), "chol", lambda _: "")), "recent.csv")
    page.sees("is stored")
    page.press("Check for drift")
    page.sees("1 of 17 features drifted: chol.")
    page.sees_picture("The drift of each feature")
    page.check("drift")
    (first, *_) = page.rows("Drift")
    assert (first[:2], first[-2:]) == (["chol", "yes"], ["100%", "9.0%"])


def test_progress_and_lists_outlast_a_failing_network_and_say_so(server, visit):
    body = {"grid": {"n_trees": [20_000], "nsplit": [0, 1000]}}
    with server.pool_held():
        job = ok(server.api.post("/v1/models/pbc/sweep", json=body), 202)
        page = visit(f"{server.url}/#/jobs?q=sweep")
        page.sees("running", "tbody")
        page.route("**/v1/jobs**", lambda route: route.abort())
        page.sees("this list may be out of date")
        page.unroute("**/v1/jobs**")
        expect(page.get_by_text("out of date")).to_have_count(0)

        page.goto(f"{server.url}/#/datasets/{job['dataset_id']}")
        page.press("Delete")
        page.go_back()
        expect(page.get_by_role("dialog")).to_have_count(0)
        page.go_forward()
        page.press("Delete")
        page.press("Delete for good")
        page.sees("A job still needs this data set", ".error")
        page.follow("See the job")
        page.locator(".progress").wait_for()
        page.route("**/v1/jobs/**", lambda route: route.fulfill(status=502, body="Bad gateway"))
        page.sees("The server does not answer. Trying again", ".progress")
        page.unroute("**/v1/jobs/**")
        page.press("Cancel")
        page.sees("It was cancelled")

        job = ok(server.api.post("/v1/models/pbc/sweep", json=body), 202)
        page.go_back()
        page.press("Delete")
        page.press("Delete for good")
        page.press("Cancel the job")
        assert ok(server.api.get(f"/v1/jobs/{job['id']}?wait=60"))["status"] == "cancelled"


def test_a_form_outlasts_a_reload_and_a_lost_answer_makes_no_second_version(server, visit):
    page = visit(server.url)
    start_training(page, trial(event=["a", "b", "c"], code=[1, 2]), time="code")  # by mistake
    page.reload()
    page.choose(time="time")
    for value in "ab":
        page.get_by_role("checkbox", name=value, exact=True).check()
    page.field("arm").first.uncheck()
    page.unfold("Parameters")
    page.field("Trees").fill("30")
    page.evaluate("""() => {
        const send = XMLHttpRequest.prototype.send;
        XMLHttpRequest.prototype.send = function (body) {
            if (body?.includes('"params"')) this.onload = this.onerror;  // the server has done it
            send.call(this, body);
        };
    }""")
    page.press("Train")
    page.sees("The server does not answer", ".error")
    page.reload()
    page.economise().press("Train")
    page.is_at("trial@1")
    (model,) = ok(server.api.get("/v1/models?name=trial"))["items"]
    assert (model["roles"]["event_values"], model["params"]["n_trees"]) == (["a", "b"], 30)
    assert [each["name"] for each in model["features"]] == ["age", "code"]


def test_uploads_show_their_progress_and_no_file_is_ignored(server, visit):
    page, held = visit(server.url), []
    page.route("**/v1/datasets", lambda route: held.append(route))
    page.drop(to_csv(trial()), "first.csv", more=[(to_csv(trial(50)), "second.csv")])
    expect(page.get_by_role("progressbar", name="Sending first.csv")).to_be_visible()
    page.drop(to_csv(trial(60)), "third.csv")
    expect(page.get_by_role("progressbar")).to_have_count(3)
    for k in range(3):
        eventually(lambda k=k: page.wait_for_timeout(1) or held[k:])[0].continue_()
    page.sees("third", "tbody")
    assert [row[:2] for row in page.rows("Data sets")[:3]] == [
        ["third", "60"],
        ["second", "50"],
        ["first", "120"],
    ]
