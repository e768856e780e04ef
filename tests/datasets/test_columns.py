import pytest

from tests.api import codes, ok, problem, warning
from tests.exports import export
from tests.samples import trial, with_cell


def features(model):
    return {feature["name"]: feature for feature in model["features"]}


def test_missing_tokens_leave_a_column_numeric(api):
    dataset = api.upload(trial(age=[61, 47, "NA", "n/a", ".", "#N/A"]))
    assert [dataset["columns"][2][key] for key in ("kind", "n_missing", "n_distinct")] == [
        "numeric",
        80,
        2,
    ]
    assert features(api.train(dataset))["age"]["has_missing"]


def test_one_stray_text_never_makes_a_factor_silently(api):
    dataset = api.upload(with_cell(trial(), 7, "age", ">90"))
    assert warning(dataset, "not_a_number")["lines"] == [7]
    (fault,) = problem(api.try_train(dataset), "not_a_number")["errors"]
    assert (fault["column"], fault["line"]) == ("age", 7)
    assert ">90" in features(api.train(dataset, factors=["age"]))["age"]["labels"]
    assert list(features(api.train(dataset, exclude=["age"]))) == ["arm"]


def test_none_is_a_label_and_na_is_missing_with_a_warning(api):
    model = api.train(trial(pain=["None", "Mild"], region=["NA", "EU"]))
    assert features(model)["pain"]["labels"] == ["Mild", "None"]
    assert features(model)["region"]["labels"] == ["EU"]
    assert warning(model, "missing_token_in_text")["column"] == "region"


def test_a_model_keeps_the_missing_tokens_of_its_data_set(api):
    table = trial(region=["NA", "EU", "?"], age=[40, 50, "-99.0", 80, "-99"])
    dataset = api.upload(table, missing=["?", "-99"])
    assert dataset["columns"][2]["min"] == 40
    model = api.train(dataset)
    assert features(model)["region"]["labels"] == ["EU", "NA"]
    rows = [
        {"arm": "drug", "age": age, "region": region} for age, region in ((None, None), (-99, "?"))
    ]
    answer = api.predict(model, [*rows, rows[0] | {"region": "NA"}])
    assert answer["predictions"][0] == answer["predictions"][1]
    assert answer["warnings"] == []


def test_an_empty_missing_option_leaves_only_blank_cells_missing(api):
    assert api.upload(trial(region=["NA", "EU", ""]), missing="")["columns"][4]["n_missing"] == 40


def test_labels_that_are_spelt_almost_alike_get_a_warning(api):
    found = warning(api.train(trial(pain=["Mild", "Severe", "mild", "None"])), "similar_labels")
    assert (found["count"], "'Mild', 'mild'" in found["message"]) == (60, True)


def test_codes_keep_their_leading_zeros_as_labels(api):
    dataset = api.upload(trial(code=["00123", "123"]))
    assert features(api.train(dataset, factors=["code"]))["code"]["labels"] == ["00123", "123"]
    assert "leading_zeros" in codes(api.train(dataset))


@pytest.mark.parametrize("ids", [[f"P{k}" for k in range(120)], list(range(1000, 1120))])
def test_a_column_that_is_unique_per_row_looks_like_an_id(api, ids):
    dataset = api.upload(trial(patient=ids))
    assert warning(api.train(dataset), "looks_like_id")["column"] == "patient"
    model = api.train(dataset, id_column="patient")
    assert (model["warnings"], list(features(model))) == ([], ["age", "arm"])


@pytest.mark.parametrize("factors", [[], ["same", "blank"]])
def test_constant_and_empty_columns_train_with_a_warning_and_no_importance(api, factors):
    model = api.train(trial(same=[5], blank=[""], last=["a", "b"]), factors=factors)
    assert {"constant_column", "empty_column"} <= set(codes(model))
    vimp = {
        v["name"]: v["vimp"] for v in ok(api.get(f"/v1/models/{model['id']}/vimp"))["variables"]
    }
    assert vimp["same"] == vimp["blank"] == 0 < vimp["age"]


def test_names_that_differ_only_in_spaces_are_one_name(api):
    table = trial()
    table[0][3] = "age "
    assert api.upload(table)["detected"]["repeated_names"] == {"age": ["age", "age_2"]}


@pytest.mark.parametrize("name", ["", "Unnamed: 0"])
@pytest.mark.parametrize("prefix", ["", "patient-"])
def test_an_unnamed_first_column_of_row_names_is_no_feature(api, name, prefix):
    table = [[f"{prefix}{k}" if k else name, *row] for k, row in enumerate(trial())]
    assert list(features(api.train(table))) == ["age", "arm"]


def test_dates_are_left_out_with_a_warning(api):
    dataset = api.upload(trial(seen=["2020-01-05", "2021-11-30"]))
    assert dataset["columns"][4]["kind"] == "date"
    model = api.train(dataset)
    assert (list(features(model)), codes(model)) == (["age", "arm"], ["date_column"])


def test_names_match_in_another_case_and_the_nearest_is_suggested(api):
    model = api.train(trial(), time=" TIME", features=["Age"])
    assert (model["roles"]["time"], list(features(model))) == ("time", ["age"])
    assert "'event'?" in problem(api.try_train(trial(), event="evnet"), "unknown_column")["detail"]
    problem(api.try_train(trial(Dose=[1, 2], DOSE=[3, 4]), features=["dose"]), "unknown_column")


def test_an_outcome_cannot_be_a_feature(api):
    problem(api.try_train(trial(), features=["age", "time"]), "column_in_two_roles")
    problem(api.try_train(trial(), event="time"), "column_in_two_roles")
    problem(api.try_train(trial(), exclude=["age", "arm"]), "no_features")


@pytest.mark.parametrize(
    ("labels", "is_doubted"),
    [
        (["68 years", "80+ years"], True),
        (["5 kg", "10 lb"], True),
        (["5%", "6%", "7%", "8%", "unknown"], True),
        (["3G", "4G"], False),
        (["1a", "2b"], False),
        (["1st", "2nd"], False),
    ],
)
def test_few_numbers_with_a_unit_are_doubted_and_codes_are_not(api, labels, is_doubted):
    assert codes(api.upload(trial(x=labels))) == ["looks_numeric"] * is_doubted


def test_an_age_with_a_cap_is_doubted_in_the_model_too(api):
    assert "looks_numeric" in codes(api.train(export("age_with_cap.csv"), id_column="id"))


def test_own_missing_tokens_are_not_doubted_but_the_usual_ones_that_they_replace_are(api):
    content = export("own_missing_token.csv")
    model = api.train(api.upload(content, missing=["[Not Available]"]), id_column="id")
    assert codes(model) == ["token_is_label"]
    assert "'NA'" in model["warnings"][0]["message"]
    assert codes(api.upload(content, missing=["[Not Available]", "NA"])) == ["looks_like_id"]


def test_decimal_commas_in_a_workbook_s_text_are_told_of_decimal(api):
    dataset = api.upload(export("decimal_comma.xlsx"))
    refusal = problem(api.try_train(dataset, id_column="patient"), "not_a_number")
    for message in (dataset["warnings"][-1]["message"], refusal["detail"]):
        assert "`decimal`" in message
        assert "`factors`" not in message
    cured = api.upload(export("decimal_comma.xlsx"), decimal=",")
    assert ("not_a_number" in codes(cured), cured["first_rows"][0]["age"]) == (False, 47.4)
