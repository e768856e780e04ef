"""Steps that many tests of the page take."""

from tests.api import ok
from tests.samples import to_csv


def start_training(page, table, **roles):
    page.drop(to_csv(table))
    page.follow("Train a model")
    page.choose(**{"time": "time", "event": "event"} | roles)


def trained(server, page, ref):
    page.press("Train")
    page.is_at(ref)
    model = ok(server.api.get(f"/v1/models/{ref}?wait=60"))
    page.get_by_role("navigation", name="This model").wait_for()
    return model


def ask_in_years(page, times):
    page.field("Times in training were in").select_option("days")
    page.field("Ask and show in").select_option("years")
    page.field("Times").fill(times)


def shown_job(server, page):
    page.wait_for_function("() => location.hash.startsWith('#/jobs/')")
    job_id = page.evaluate("location.hash").removeprefix("#/jobs/")
    return ok(server.api.get(f"/v1/jobs/{job_id}?wait=60"))


def numbers(cells):
    return [float(cell) if cell else None for cell in cells]
