"""One sign or unit in every cell."""

import io

import pytest

from app.datasets import profile
from app.engine import InvalidInputError, load_forest, save_forest
from tests.api import codes, ok, problem
from tests.exports import scored
from tests.files.cases import case
from tests.samples import trial

LOANS = case("percent_and_money.csv")
ROLES = {"time": "months", "event": "bad"}


def at_12(api, model, *rows):
    return [each["survival"][0] for each in api.curves(model, list(rows), times=[12])]


@pytest.mark.parametrize(
    ("cells", "unit", "values"),
    [
        (["13.5%", "-2 %", "0"], "%", [13.5, -2, 0]),
        (["$5,000", "-$20", "($1,200)"], "$", [5000, -20, -1200]),
        (["1.200,50 €", "€3,25", "NA"], "€", [1200.5, 3.25, None]),
        (["1 year", "2 years", "2.5 years"], "years", [1, 2, 2.5]),
        (["12 kg/m2", "13kg/m2", "#DIV/0!"], "kg/m2", [12, 13, None]),
        (["12 kg", "12 lb", "1 kg"], None, ["12 kg", "12 lb", "1 kg"]),
        (["5 m", "5 ms", "1 m"], None, ["5 m", "5 ms", "1 m"]),
        (["2022Q1", "2023Q1", "2024Q1"], None, ["2022Q1", "2023Q1", "2024Q1"]),
        (["S1", "S2", "S3"], None, ["S1", "S2", "S3"]),
    ],
)
def test_a_unit_that_all_cells_share_leaves_numbers(api, cells, unit, values):
    rows = [{"x": cell} for cell in cells]
    dataset = api.upload([["k", "x"], *([k, cell] for k, cell in enumerate(cells))])
    assert [row["x"] for row in dataset["first_rows"]] == values
    assert dataset["detected"]["units"].get("x") == dataset["columns"][1]["unit"] == unit
    mark = {"decimal": dataset["detected"]["decimal"]}
    records = ok(api.post("/v1/datasets/records", json={"rows": rows} | mark), 201)
    assert [row["x"] for row in records["first_rows"]] == values


def test_a_number_with_a_unit_that_has_two_readings_is_refused(api):
    problem(api.try_upload(b'k,x\n1,"1,234 kg"\n2,5 kg\n'), "ambiguous_number")


def test_rates_and_amounts_are_numbers_in_json_files_and_python(api):
    model = api.train(LOANS, params={"n_trees": 100}, **ROLES)
    rows = [{"rate": rate, "amount": "$15,000"} for rate in ("6%", "24%")]
    low, high = found = at_12(api, model, *rows)
    assert (low, high) == pytest.approx((0.92, 0.05), abs=0.1)
    assert at_12(api, model, {"rate": 6, "amount": 15000}) == [low]
    lines = scored(api.predict_file(model, b'rate,amount\n6%,"$15,000"\n24,15000\n', times="12"))
    assert [float(line["survival_12"]) for line in lines] == found
    exported = load_forest(io.BytesIO(api.get(f"/v1/models/{model['id']}/export").content))
    save_forest(exported, again := io.BytesIO())
    forest = load_forest(io.BytesIO(again.getvalue()))
    columns = {"rate": ["6%", "24%"], "amount": ["$15,000", 15000]}
    assert forest.predict(columns, times=[12]).survival[:, 0].tolist() == found
    with pytest.raises(InvalidInputError, match=r"was in '\$'"):
        forest.predict(columns | {"amount": ["€15,000"] * 2})
    files = {"file": again.getvalue()}
    imported = ok(api.post("/v1/models/import", files=files, data={"name": "loans"}), 201)
    assert at_12(api, imported, *rows) == found


def test_a_model_keeps_the_decimal_mark_of_its_units(api):
    model = api.train(trial(fee=["900,50 €", "5.000 €"]), features=["fee"])
    assert at_12(api, model, {"fee": "5.000 €"}) == at_12(api, model, {"fee": 5000})
    assert api.predict(model, [{"fee": "5.000 €"}], times=[12])["warnings"] == []


def test_another_unit_is_refused_everywhere(api):
    model, pounds = api.train(LOANS, **ROLES), LOANS.replace(b"$", "£".encode())
    problem(api.try_predict(model, [{"rate": "6%", "amount": "£5"}]), "other_unit")
    problem(api.predict_file(model, pounds), "other_unit")
    for content in (pounds, LOANS.replace(b"$", "£".encode(), 1)):
        other = api.upload(content)["id"]
        problem(api.try_analyse(model, "evaluate", dataset_id=other), "other_unit")
    plain = api.train(LOANS.replace(b"%", b""), **ROLES)
    problem(api.try_analyse(plain, "evaluate", dataset_id=api.upload(LOANS)["id"]), "not_a_number")


def test_a_fraction_in_place_of_a_percentage_gets_a_warning(api):
    model = api.train(LOANS, **ROLES)
    assert "looks_like_fraction" in codes(api.predict(model, [{"rate": 0.135, "amount": 9000}]))
    rows = scored(api.predict_file(model, b"rate,amount\n0.135,9000\n0.135%,9000\n"))
    assert ["looks_like_fraction" in row["warnings"] for row in rows] == [True, False]


def test_times_in_unlike_units_are_refused(api):
    months = trial(time=["3 months", "9 months"], since=["1 week", "2 weeks"])
    problem(api.try_train(months, entry="since"), "other_unit")
    model = api.train(months, features=["age"])
    weeks = api.upload(trial(time=["3 weeks", "9 weeks"]))["id"]
    problem(api.try_analyse(model, "evaluate", dataset_id=weeks), "other_unit")
    problem(api.try_analyse(model, "forecast", dataset_id=weeks, times=[1]), "other_unit")


def test_what_an_earlier_release_read_as_labels_keeps_working(api, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(profile.units, "shared_unit", lambda *_: None)
        old = api.upload(LOANS)
    new = api.upload(LOANS)
    of_labels, of_numbers = (api.train(each, **ROLES) for each in (old, new))
    assert "15.76%" in of_labels["features"][0]["labels"]
    assert "unseen_label" not in codes(
        api.predict(of_labels, [{"rate": "15.76%", "amount": "$20,073"}])
    )
    assert "unseen_label" not in api.predict_file(of_labels, LOANS).text
    for model in (of_labels, of_numbers):
        one, other = (api.analyse(model, "evaluate", dataset_id=d["id"]) for d in (old, new))
        assert one | {"warnings": [], "dataset_id": ""} == other | {
            "warnings": [],
            "dataset_id": "",
        }
