"""Inspections with delayed entry and competing causes, through the service."""

import numpy as np
import pytest

from benchmarks.fleets import Fleet
from tests.api import problem, warning
from tests.outcomes.test_logs import at, preview, table_of, try_preview

FLEET = Fleet(has_entry=True, has_causes=True)
ROLES = {"time": "bad", "time_lower": "ok", "entry": "since"}
CAUSES = {"event": "found", "causes": [{"name": k, "values": [k]} for k in ("wear", "shock")]}


def fleet_table(rows):
    data = FLEET.sample(rows, 0)[1]
    lower = [k if k > entry else "" for k, entry in zip(data.time_lower, data.entry, strict=True)]
    upper = [k if event else "" for k, event in zip(data.time, data.event, strict=True)]
    found = np.take(["none", "wear", "shock"], data.cause)
    cells = zip(*data.x.T[:2], data.entry, lower, upper, found, strict=True)
    return [["x0", "x1", "since", "ok", "bad", "found"], *cells]


def test_a_fleet_is_previewed_trained_judged_and_recalibrated(api):
    data, x = api.upload(fleet_table(300)), np.random.default_rng(0).normal(size=(2000, 2))
    true = 1 - FLEET.incidences(x, np.array([10.0])).sum(axis=0).mean()
    assert at(preview(api, fleet_table(600), **ROLES, **CAUSES), 10) == pytest.approx(true, abs=0.1)
    params = {"n_trees": 20, "blend": "cox", "calibrate": True}
    model = api.train(data, params=params, **ROLES, **CAUSES)
    for cause in (None, "wear"):
        found = api.analyse(model, "evaluate", cause=cause)
        assert found["log_likelihood"] > found["reference_log_likelihood"]
    again = api.analyse(model, "recalibrate", name="fleet-again", dataset_id=data["id"])["model"]
    factors = [each["factor"] for each in again["recalibrations"][0]["corrections"]]
    assert factors == pytest.approx([1, 1], abs=0.3)


def test_a_lower_bound_before_the_entry_is_refused_with_its_line(api):
    table = table_of("since,ok,bad|0,1,2|3,2,5|1,4,")
    refusal = problem(try_preview(api, table, **ROLES), "invalid_time")
    assert (refusal["errors"][0]["field"], refusal["errors"][0]["line"]) == ("time_lower", 3)
    assert "before the entry" in refusal["detail"]


def test_a_row_whose_first_inspection_follows_the_cutoff_is_never_at_risk(api):
    text = "made,since,ok,bad|2024-01-01,2024-01-05,,2024-01-11|2024-01-01,2024-01-20,,2024-03-01|"
    text += "2024-01-01,2024-01-01,2024-01-31,"
    time = {"start": "made", "end": "bad", "cutoff": "2024-02-01"}
    found = preview(api, table_of(text), **ROLES | {"time": time})
    assert (found["n_rows"], found["n_events"]) == (2, 1)
    assert warning(found, "empty_spells")["lines"] == [3]


@pytest.mark.parametrize(
    ("more", "cure"),
    [
        ({"id_column": "id"}, "`group_column`"),
        ({"id_column": "id", "layout": "periods", "entry": None}, "span between inspections"),
        ({"id_column": "id", "layout": "recurrent"}, "how many"),
        ({"fallback_time": "seen"}, "Leave out `fallback_time`"),
    ],
)
def test_what_is_refused_says_what_to_do_instead(api, more, cure):
    table = table_of("id,since,ok,bad,seen,failed|a,0,2,2,2,0|a,2,2,5,5,1|b,0,1,3,3,1")
    roles = ROLES | {"event": "failed"}
    assert cure in problem(try_preview(api, table, **roles | more), "invalid_layout")["detail"]
    assert preview(api, table, **roles, group_column="id")["n_events"] == 2
