"""The page, in a real browser. Set SCREENSHOTS to a folder to keep a picture of each test."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests import samples
from tests.samples import recoded, to_csv, trial, with_cell
from tests.server.proxies import documented_location, nginx

CHROMIUM = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
HTML, MONEY, KANJI = "<img src=x onerror=alert(1)>", "it's $HOME `id` $x^$", "患者の年齢"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
expect.set_options(timeout=60_000)


@pytest.fixture
def visit(request):
    def visit(url, width=1100):
        page.set_viewport_size({"width": width, "height": 800})
        origin = url.removesuffix("/rsf/")
        page.on("request", lambda each: origin in each.url or faults.append(each.url))
        page.goto(url)
        return page

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page, faults = browser.new_page(), []
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield visit
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(
                path=Path(folder) / f"{request.node.name[5:25]}{request.node.name[-5:-1]}.png",
                full_page=True,
            )
        overflow = page.evaluate("document.documentElement.scrollWidth - innerWidth")
        browser.close()
    assert (faults, overflow <= 0) == ([], True)


def drop(page, content, name="trial.csv"):
    transfer = page.evaluate_handle(
        """([bytes, name]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [list(content), name],
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": transfer})


def choose(page, **roles):
    for role, column in roles.items():
        page.select_option(f"#train [name={role}]", column)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def expect_picture(page, area):
    expect(page.locator(f"{area} img")).to_have_js_property("complete", True)
    assert page.locator(f"{area} img").evaluate("image => image.naturalWidth") > 200


def error_beside(page, control):
    return page.locator(".field", has=control).locator(".error")


def run_curl(page, section, folder):
    command = page.locator(f"{section} .curl pre").first.text_content()
    return json.loads(
        subprocess.check_output(["sh", "-c", command], cwd=folder, env={"PATH": os.environ["PATH"]})
    )


@pytest.mark.parametrize("width", [1100, 375])
def test_a_newcomer_goes_from_a_file_to_two_curves(run, visit, width):
    page = visit(run("serve").url, width)
    page.set_input_files("#file", samples.path("pbc"))
    expect(page.locator("#dataset")).to_contain_text("312 rows and 19 columns")
    choose(page, time="time", event="death")
    page.get_by_label("Trees").fill("10000")
    press(page, "Train")
    expect(page.locator("#progress")).to_contain_text("growing")
    expect(page.locator("#scores dd").first).to_contain_text("0.1")
    expect_picture(page, "#vimp")
    expect_picture(page, "#calibration")
    press(page, "Add a subject")
    page.get_by_label("bili").last.fill("15")
    press(page, "Show the curves")
    expect_picture(page, "#curves")
    low, high = map(float, page.locator("#outcomes td:nth-child(2)").all_text_contents())
    assert high > 1.5 * low


def test_odd_names_stay_text_in_the_page_and_in_its_commands(run, visit, tmp_path):
    table = recoded(trial(**{HTML: [HTML, MONEY, KANJI]}), "event", {"0": MONEY, "1": HTML}.get)
    table[0][:3] = [MONEY, "__proto__", KANJI]
    name = 'it\'s; "$a", <b>.csv'
    (tmp_path / name).write_bytes(to_csv(table))
    page = visit(run("serve").url)
    drop(page, to_csv(table), name)
    expect(page.locator("#dataset td").filter(has_text=HTML).first).to_be_visible()
    assert run_curl(page, "#data", tmp_path)["n_rows"] == 120
    choose(page, time=MONEY, event="__proto__")
    page.get_by_role("checkbox", name=HTML).check()
    press(page, "Train")
    expect_picture(page, "#calibration")
    assert run_curl(page, "#training", tmp_path)["roles"]["time"] == MONEY
    page.locator("#subjects select").last.select_option(MONEY)
    press(page, "Show the curves")
    expect_picture(page, "#curves")
    answer = run_curl(page, "#prediction", tmp_path)
    shown = float(page.locator("#outcomes td:nth-child(2)").text_content())
    assert (answer["predictions"][0]["risk"], answer["warnings"]) == (
        pytest.approx(shown, rel=1e-3),
        [],
    )
    assert page.locator("img[src=x]").count() == 0


def test_errors_stand_beside_the_field_at_fault(run, visit):
    page = visit(run("serve").url, 375)
    drop(page, b"a;b\n1,234;2\n")
    expect(error_beside(page, page.locator("[name=decimal]"))).to_contain_text("1.234 or 1234")
    page.select_option("[name=decimal]", ",")
    press(page, "Read the file again")
    expect(page.locator("#dataset")).to_contain_text("decimal comma")

    drop(page, to_csv(with_cell(trial(event=[1, 2]), 4, "time", "")))
    expect(page.locator("#dataset")).to_contain_text("120 rows")
    choose(page, time="time", event="event")
    press(page, "Train")
    expect(error_beside(page, page.locator("[name=drop_incomplete]"))).to_contain_text("line 4")
    page.check("[name=drop_incomplete]")
    press(page, "Train")
    expect(page.locator("[name=event_values] .error")).to_contain_text("'1' (59), '2' (60)")
    page.get_by_role("checkbox", name="2").check()
    press(page, "Train")
    expect(page.locator("#scores .warning")).to_contain_text("1 row")
    page.locator("#subjects input").fill("old")
    press(page, "Show the curves")
    expect(error_beside(page, page.get_by_label("age"))).to_contain_text("not a number")


def test_it_asks_for_a_key_and_opens_an_existing_model(run, visit):
    page = visit(run("serve", "--demo", api_keys="right-key").url)
    page.get_by_label("Key", exact=True).fill("wrong")
    press(page, "Continue")
    expect(page.locator("#key .error")).to_contain_text("not valid")
    page.locator("#key input").fill("right-key")
    press(page, "Continue")
    page.select_option("#existing select", "pbc@1")
    expect_picture(page, "#vimp")
    expect(page.locator("#model .curl")).to_contain_text("Bearer $KEY")
    assert "right-key" not in page.content()


@pytest.mark.parametrize("passes_host", [True, False])
def test_the_page_and_the_reference_work_behind_nginx(run, visit, passes_host):
    location = re.sub("proxy_set_header Host .*", r"\g<0>" * passes_host, documented_location())
    with nginx(run("serve", root_path="/rsf").url, location) as url:
        page = visit(f"{url}/rsf/")
        drop(page, to_csv(trial()))
        expect(page.locator("#dataset")).to_contain_text("120 rows")
        choose(page, time="time", event="event")
        press(page, "Train")
        expect(page.get_by_alt_text("The importance of each variable")).to_be_visible()
        page.goto(f"{url}/rsf/docs")
        expect(page.get_by_text("/v1/datasets/records").first).to_be_visible()
