"""What a release is asked about each stored model, and how any version is asked it again."""

import csv
import io
import re

from tests.api import ok

TIMES = [50, 300, 900]
CURVES = {"times": TIMES, "outputs": ["survival", "chf", "median", "rmst"], "horizon": 600}
COUNTS = {"times": TIMES, "outputs": ["expected_events", "chf"]}
AHEAD = [300, 2000, 4000]  # the last two are past every table's follow-up
JOBS = ("evaluate", "partial-dependence", "vimp", "forecast", "drift")


def questions(model, rows, other_dataset):
    """(topic, route, request) for each. `other_dataset` is the name of one."""
    curves, cause = CURVES, {}
    if model["roles"]["layout"] == "recurrent":
        curves = COUNTS
    elif model["causes"]:
        cause = {"cause": model["causes"][-1]["name"]}
    yield from _about_new_rows(model, rows, curves, cause)
    # These have an answer for each training row, so they ask for little.
    one_output = {"outputs": curves["outputs"][:1], "times": [300]}
    yield "out_of_bag", "out-of-bag", one_output
    if model["roles"]["entry"]:
        yield "out_of_bag_elapsed", "out-of-bag", one_output | {"elapsed_column": "age"}
    yield from _jobs(model, {"dataset": other_dataset}, cause)


def _about_new_rows(model, rows, curves, cause):
    level = {"level": 0.9} if model["params"]["intervals"] else {}
    lasted = [row | {"lasted": (0, 42.5, 200, 400)[k % 4]} for k, row in enumerate(rows)]
    subjects = [
        {
            "id": k,
            "spells": [{"start": s, "row": r} for s, r in zip(starts, rows[k:], strict=False)],
        }
        for k, starts in enumerate(([0, 40, 250], [20, 100], [0]))
    ]
    yield "predict", "predict", {"rows": rows} | curves
    yield "elapsed", "predict", {"rows": lasted, "elapsed_column": "lasted"} | curves | level
    yield "history", "predict-history", {"subjects": subjects} | curves | level
    yield "explain", "explain", {"rows": rows[:2], "time": 300} | cause
    ahead = {"times": AHEAD, "extrapolate": True}
    yield "extrapolate", "predict", {"rows": rows} | curves | ahead | level
    if level:
        yield "limits", "predict", {"rows": rows} | curves | level
    if model["blend"]:
        yield "hazard_ratios", "hazard-ratios", {}


def _jobs(model, other, cause):
    """A job costs many predictions, so a model gets only those that its parts bear on."""
    params, roles = model["params"], model["roles"]
    is_plain = not params["calibrate"] and roles["layout"] == "rows"
    rivals = {"bootstrap": 20, "seed": 5} | ({"baseline": "cox"} if model["dataset_id"] else {})
    yield "evaluate", "evaluate", other | cause | {"times": [300]} | ({} if is_plain else rivals)
    if is_plain:
        return
    level = {"level": 0.9} if params["intervals"] else {}
    ages = {"feature": "age", "values": [35, 60, 85], "times": TIMES}
    yield "dependence", "partial-dependence", ages | cause | level
    yield "importance", "vimp", cause | {"seed": 3, "bootstrap": 20}
    ahead = {"times": AHEAD, "extrapolate": True, "by": "arm"}
    yield "forecast", "forecast", other | cause | ahead
    yield "drift", "drift", other


def send(api, model, route, request):
    url, request = f"/v1/models/{model['id']}/{route}", dict(request)
    if name := request.pop("dataset", None):
        datasets = ok(api.get("/v1/datasets"))["items"]
        (request["dataset_id"],) = (each["id"] for each in datasets if each["name"] == name)
    if route in ("out-of-bag", "hazard-ratios"):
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
