"""Competing causes, late entry and spells, through every route."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests import samples
from tests.api import codes, ok, problem, records, warning
from tests.exports import ROOT_ONLY, pooled, scored
from tests.samples import BOTH, HEART, NAMES, heart, trial, with_cell

CAUSES = [
    {"name": "progression", "values": ["progression"]},
    {"name": "death", "values": ["death"]},
]
MGUS = {"time": "months", "event": "outcome", "causes": CAUSES, "id_column": "id"}


@pytest.fixture(scope="module")
def mgus(api):
    return api.train(samples.table("mgus2"), **MGUS)


@pytest.fixture(scope="module")
def both(api):
    return api.train(heart(True), **BOTH)


@pytest.fixture(params=["mgus", "both"])
def case(request):
    table = samples.table("mgus2")[:60] if request.param == "mgus" else heart(True)
    return request.getfixturevalue(request.param), table


def test_a_model_lists_its_causes(api, mgus):
    assert [(each["name"], each["n_events"]) for each in mgus["causes"]] == [
        ("progression", 115),
        ("death", 860),
    ]
    assert (mgus["n_events"], mgus["warnings"]) == (975, [])
    for cause in mgus["causes"]:
        vimp = ok(api.get(f"/v1/models/{mgus['id']}/vimp", params={"cause": cause["name"]}))
        assert (vimp["cause"], vimp["oob_error"]) == (cause["name"], cause["oob_error"])
        assert vimp["variables"] == api.analyse(mgus, "vimp", cause=cause["name"])["variables"]
    assert vimp["variables"][0]["name"] == "age"
    problem(api.get(f"/v1/models/{mgus['id']}/vimp", params={"cause": "relapse"}), "unknown_cause")


def test_json_files_tensors_and_an_export_give_the_same_curves(api, case):
    model, table = case
    rows, name = records(table), model["causes"][1]["name"]
    found = api.curves(model, rows, times=[30, 120])
    for row in found:
        incidences = np.sum([cause["incidence"] for cause in row["causes"]], axis=0)
        assert incidences + row["survival"] == pytest.approx([1, 1], abs=1e-12)
    in_file = scored(api.predict_file(model, table, times=[30, 120]))
    for output, column in (("incidence", f"incidence_{name}_120"), ("chf", f"chf_{name}_120")):
        assert [float(row[column]) for row in in_file] == [
            row["causes"][1][output][1] for row in found
        ]
    assert float(in_file[0][f"risk_{model['causes'][0]['name']}"]) == found[0]["causes"][0]["risk"]

    cells = {each["name"]: [rows[0][each["name"]]] for each in model["features"]} | {
        "times": [30, 120]
    }
    inputs = [
        {
            "name": key,
            "shape": [len(data)],
            "datatype": "BYTES" if key == "sex" else "FP64",
            "data": data,
        }
        for key, data in cells.items()
    ]
    url = f"/v2/models/{model['name']}"
    offered = [each["name"] for each in ok(api.get(url))["outputs"]]
    assert f"incidence_{name}" in offered
    body = {"inputs": inputs, "outputs": [{"name": f"incidence_{name}"}]}
    assert (
        ok(api.post(f"{url}/infer", json=body))["outputs"][0]["data"]
        == found[0]["causes"][1]["incidence"]
    )

    content = api.get(f"/v1/models/{model['id']}/export").content
    copy = ok(
        api.post("/v1/models/import", files={"file": ("m", content)}, data={"name": "copy"}), 201
    )
    assert (api.curves(copy, rows, times=[30, 120]), copy["causes"]) == (found, model["causes"])
    assert api.trees(copy) == api.trees(model)


def test_every_analysis_takes_a_cause(api, case):
    model, table = case
    name, error = model["causes"][1]["name"], model["causes"][1]["oob_error"]
    assert 1 - api.analyse(model, "evaluate", cause=name)["harrell_c"] == pytest.approx(error)
    assert 1 - api.analyse(model, "evaluate")["harrell_c"] == pytest.approx(model["oob_error"])
    assert (
        api.analyse(model, "sweep", cause=name, grid={"nsplit": [10]})["best"]["oob_error"] == error
    )
    assert api.analyse(model, "selection", cause=name, bootstrap=10, n_binary=0)["cause"] == name
    dependence = api.analyse(model, "partial-dependence", cause=name, feature="age", times=[100])
    assert (np.add(dependence["incidence"], dependence["survival"]) < 1).all()
    other = api.analyse(model, "evaluate", cause=name, dataset_id=api.upload(table)["id"])
    assert (other["n_rows"], other["harrell_c"] > 0.6) == (len(table) - 1, True)
    weighted = api.analyse(model, "reweight", name="halved", weights=[1, 0] * 10)["model"]
    assert None is not weighted["causes"][1]["oob_error"] != error
    problem(api.try_analyse(model, "evaluate", cause="other"), "unknown_cause")


def test_plots_show_the_causes(api, both):
    url, rows = f"/v1/models/{both['id']}", records(heart())
    for count, title in ((2, "Cumulative incidence"), (9, "Mean of 9 rows")):
        picture = api.post(f"{url}/predict/plot", json={"rows": rows[:count]}).text
        assert (title in picture, "=death" in picture) == (True, True)
    assert "=death" in api.get(f"{url}/vimp/plot", params={"cause": "=death"}).text
    job = ok(api.try_analyse(both, "evaluate", cause="=death"), 202)
    assert "Observed incidence" in api.get(f"/v1/jobs/{job['id']}/plot").text


def test_a_tree_shows_its_incidences(api, both):
    leaves = [node for node in api.trees(both, 1)[0]["nodes"] if node["times"]]
    for leaf in leaves:
        assert np.sum(leaf["incidence"], axis=0) == pytest.approx(1 - np.array(leaf["survival"]))
    assert leaves


def test_competing_events_point_to_causes(api):
    model = api.train(trial(event=[0, 1, 2]), event_values=[1])
    assert "`causes`" in warning(model, "competing_events")["message"]
    problem(api.try_analyse(model, "evaluate", cause="1"), "unknown_cause")


@pytest.mark.parametrize(
    ("values", "fields", "code"),
    [
        ({"a": [1], "b": [2]}, {"event_values": [1]}, "invalid_causes"),
        ({"a": [1], "b": [2, "1.0"]}, {}, "invalid_causes"),
        ({"a": [1], "A": [2]}, {}, "invalid_causes"),
        ({"a": [1], "b": [3]}, {}, "no_events"),
        ({"a": [1]}, {}, "invalid_request"),
    ],
)
def test_causes_that_make_no_sense_are_refused(api, values, fields, code):
    causes = [{"name": name, "values": each} for name, each in values.items()]
    problem(api.try_train(trial(event=[0, 1, 2]), causes=causes, **fields), code)


def test_other_rows_may_have_their_own_causes_and_entry(api, both):
    table = samples.recoded(heart(True), "event", {"0": "alive", "1": "x", "2": "y"}.get)
    table[0][0] = "from"
    other = {"dataset_id": api.upload(table)["id"], "cause": "=death"}
    assert (
        "`entry`" in problem(api.try_analyse(both, "evaluate", **other), "unknown_column")["detail"]
    )
    causes = [{"name": NAMES[1], "values": ["y"]}, {"name": NAMES[0], "values": ["x"]}]
    same = api.analyse(both, "evaluate", dataset_id=both["dataset_id"], cause="=death")
    assert (
        api.analyse(both, "evaluate", **other, entry="from", causes=causes)["brier"]
        == same["brier"]
    )
    problem(
        api.try_analyse(both, "evaluate", **other, entry="from", causes=CAUSES), "invalid_causes"
    )
    unfitted = api.try_analyse(both, "reweight", name="w", dataset_id=both["dataset_id"])
    assert "entry" in problem(unfitted, "invalid_weights")["detail"]


def test_spells_are_drawn_by_subject_and_raise_no_false_alarm(api):
    model = api.train(heart(), **HEART)
    assert (model["roles"]["group_column"], model["warnings"]) == ("id", [])
    assert model["outcome"]["median"] == 100
    assert "looks_like_entry" in codes(api.train(heart(), time="stop", id_column="id"))


@pytest.mark.parametrize(
    ("line", "column", "cell", "code", "cited"),
    [
        (5, "start", "20", "invalid_entry", 5),
        (5, "start", "-1", "invalid_time", 5),
        (5, "start", "", "missing_outcome", 5),
        (5, "start", "0.5", "overlapping_spells", 5),
        (4, "event", "1", "spell_after_event", 5),
    ],
)
def test_a_bad_spell_is_refused_with_its_line(api, line, column, cell, code, cited):
    found = problem(api.try_train(with_cell(heart(), line, column, cell), **HEART), code)
    assert [each["line"] for each in found["errors"]] == [cited]


def test_pairings_that_cannot_work_say_why(api):
    table = [[*row, str(k) if k else "n"] for k, row in enumerate(heart())]
    problem(api.try_train(table, **HEART, count_column="n"), "invalid_count")
    problem(api.try_train(table, **HEART, group_column="n"), "subject_in_two_groups")
    refusal = api.try_train(table, **HEART, params={"split_rule": "logrank_score"})
    assert "enter late" in problem(refusal, "invalid_params")["detail"]


def test_a_row_of_no_length_is_left_out_unless_it_is_at_time_zero(api):
    table = trial(4, start=[0, 3, 0, 1], time=[0, 3, 5, 6], event=[1])
    model = api.train(table, entry="start", params=ROOT_ONLY)
    assert (model["n_dropped"], warning(model, "empty_spells")["lines"]) == (1, [3])
    assert [pooled(api, model, time) for time in (0, 5)] == pytest.approx([0.5, 0.25])


def test_entry_may_be_a_date_and_rows_may_have_weights_or_counts(api):
    table = trial(start=[0, 3, 5], w=[1, 2])
    for row in table[1:]:
        row[0] = str(int(row[0]) + 5)

    def day(count):
        return str(date(2010, 1, 1) + timedelta(int(count)))

    dated = [["born", "left", "seen", "event", "age", "arm", "w"]]
    dated += [
        [day(0), day(t), day(int(s) or -40), e, age, arm, w] for t, e, age, arm, s, w in table[1:]
    ]
    span = {"start": "born", "end": "left"}
    for role in ("weight_column", "count_column"):
        expected = api.trees(api.train(table, entry="start", **{role: "w"}))
        assert api.trees(api.train(dated, time=span, entry="seen", **{role: "w"})) == expected


def history(api, model, subjects, **options):
    return api.post(
        f"/v1/models/{model['id']}/predict-history", json={"subjects": subjects} | options
    )


def test_a_history_follows_the_spells(api, both):
    waiting = {"age": 0, "year": 3, "surgery": 0, "transplant": 0}
    spells = [{"start": 10, "row": waiting}, {"start": 40, "row": waiting | {"transplant": 1}}]
    found = ok(
        history(api, both, [{"id": 7, "spells": spells}], times=[5, 40, 200], outputs=["survival"])
    )
    (subject,) = found["predictions"]
    before, after = (
        row["survival"] for row in api.curves(both, [s["row"] for s in spells], times=[10, 40, 200])
    )
    at_40 = before[1] / before[0]
    assert subject["survival"] == pytest.approx([1, at_40, at_40 * after[2] / after[1]])
    assert (subject["id"], subject.keys(), found["warnings"]) == (
        7,
        {"id", "risk", "survival", "causes"},
        [],
    )
    assert sum(cause["risk"] for cause in subject["causes"]) == pytest.approx(
        1 - subject["survival"][-1]
    )


def test_a_history_s_faults_and_warnings_count_subjects(api, mgus):
    row = records(samples.table("mgus2")[:2])[0]
    odd = [{"start": start, "row": row | {"sex": "?", "age": 900}} for start in (0, 12)]
    subjects = [{"spells": [{"start": 0, "row": row}]}, {"spells": odd}]
    found = ok(history(api, mgus, subjects, times=[24]))
    assert {each["code"]: each["rows"] for each in found["warnings"]} == {
        "unseen_label": [1],
        "outside_training_range": [1],
        "no_spells_in_training": None,
    }
    assert ok(history(api, mgus, [], times=[24]))["predictions"] == []
    problem(history(api, mgus, subjects), "invalid_request")
    twice = problem(history(api, mgus, [{"spells": odd[:1] * 2}], times=[24]), "overlapping_spells")
    assert twice["errors"][0]["row"] == 0
