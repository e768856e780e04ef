"""What a release is asked about each stored model, and how any version is asked it again."""

import csv
import io
import re

from tests.api import ok

TIMES = [50, 300, 900]
CURVES = {"times": TIMES, "outputs": ["survival", "chf", "median", "rmst"], "horizon": 600}
JOBS = ("evaluate", "partial-dependence", "vimp")


def questions(model, rows, other_dataset, has_entry):
    """(topic, route, request) for each. `other_dataset` is the name of one."""
    causes = [{"cause": each["name"]} for each in model["causes"] or ()]
    yield "predict", "predict", {"rows": rows} | CURVES
    yield "predict", "predict", {"rows": rows, "n_times": 6}
    if not has_entry:  # where 0.2.0 has a known fault
        lasted = [row | {"lasted": (0, 42.5, 200, 400)[k % 4]} for k, row in enumerate(rows)]
        yield "elapsed", "predict", {"rows": lasted, "elapsed_column": "lasted"} | CURVES
    subjects = [
        {
            "id": k,
            "spells": [{"start": s, "row": r} for s, r in zip(starts, rows[k:], strict=False)],
        }
        for k, starts in enumerate(([0, 40, 250], [20, 100], [0]))
    ]
    yield "history" + "_with_entry" * has_entry, "predict-history", {"subjects": subjects} | CURVES
    for asked in ({}, {"time": 300}, *(cause | {"time": 300} for cause in causes)):
        yield "explain", "explain", {"rows": rows} | asked
    yield "out_of_bag", "out-of-bag", CURVES | {"times": [300]}
    if not has_entry:
        yield "out_of_bag_elapsed", "out-of-bag", {"times": [100], "elapsed_column": "time"}
    for cause in ({}, *causes[-1:]):
        for feature in ({"feature": "age", "values": [35, 60, 85]}, {"feature": "arm"}):
            yield "dependence", "partial-dependence", feature | cause | {"times": TIMES}
        yield "importance", "vimp", cause | {"seed": 3, "bootstrap": 20}
        yield "evaluate", "evaluate", cause | {"times": TIMES}
        rivals = {"bootstrap": 20, "seed": 5} | ({"baseline": "cox"} if model["dataset_id"] else {})
        yield "evaluate", "evaluate", cause | rivals | {"times": TIMES, "dataset": other_dataset}
    yield "importance", "vimp", {"seed": 3, "method": "random"}
    yield "importance", "vimp", {"seed": 3, "method": "anti", "groups": {"both": ["age", "arm"]}}


def send(api, model, route, request):
    url, request = f"/v1/models/{model['id']}/{route}", dict(request)
    if name := request.pop("dataset", None):
        datasets = ok(api.get("/v1/datasets"))["items"]
        (request["dataset_id"],) = (each["id"] for each in datasets if each["name"] == name)
    if route == "out-of-bag":
        return api.get(url, params=request)
    return api.post(url, json=request, params={"wait": 120} if route in JOBS else {})


def answer_of(response, route):
    """Without the ids, which differ between databases. A CSV is read into columns."""
    assert response.is_success, response.text
    if route == "out-of-bag":
        return _columns(list(csv.DictReader(io.StringIO(response.text))))
    answer = response.json()
    if route in JOBS:
        assert answer["status"] == "succeeded", answer
        return answer["result"]
    return {key: value for key, value in answer.items() if key != "model"}


def _columns(rows):
    warnings = [
        {"code": code, "row": k}
        for k, row in enumerate(rows)
        for code in re.findall(r"[\w:]+", row["warnings"])
    ]
    return {name: [_typed(row[name]) for row in rows] for name in rows[0]} | {"warnings": warnings}


def _typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None
