"""Frames keep their types, and an export reads them as its server does."""

import datetime
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rsf
from tests.api import ok

N = 240
FORMS = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": lambda frame: pa.Table.from_pandas(frame),
}


def study(seed=0):
    rng = np.random.default_rng(seed)

    def gappy(values, dtype):
        return pd.Series(values, dtype=dtype).mask(rng.random(N) < 0.1)

    frame = pd.DataFrame(
        {
            "flag": rng.random(N) < 0.5,
            "maybe": gappy(rng.random(N) < 0.5, "boolean"),
            "site": gappy(rng.choice(["north", "süd", "01"], N), "string"),
            "grade": pd.Categorical(rng.choice(["2", "10", "1"], N)),
            "count": gappy(rng.integers(5, size=N), "Int64"),
            "dose": rng.choice([0.1, 0.3, 0.7, 0.9, -99], N).astype(np.float32),
            "waited": gappy(pd.to_timedelta(rng.integers(200, size=N), "h"), "timedelta64[ns]"),
        }
    )
    effect = frame["flag"] + (frame["grade"] == "10") + (frame["dose"] > 0.2)
    days = np.ceil(rng.exponential(300 * np.exp(-effect)))
    return (
        frame,
        pd.Series(pd.to_timedelta(days, "D")),
        pd.Series(rng.random(N) < 0.8, dtype="boolean"),
    )


def parquet(frame):
    return frame.to_parquet(index=False)


def from_file(api, model, content, times):
    response = api.predict_file(model, content, times=times, outputs="survival")
    assert response.status_code == 200, response.text
    table = pd.read_csv(io.BytesIO(response.content), float_precision="round_trip")
    return table.filter(like="survival_").to_numpy()


@pytest.mark.parametrize("form", FORMS)
def test_types_are_honoured(form):
    frame, time, event = study()
    data = rsf.SurvivalData.from_columns(FORMS[form](frame), time, event)
    labels = {feature.name: feature.labels for feature in data.features}
    assert labels == dict.fromkeys(frame) | {
        "site": ("01", "north", "süd"),
        "grade": ("1", "10", "2"),
    }
    assert np.isnan(data.x).tolist() == frame.isna().to_numpy().tolist()
    assert data.time.tolist() == time.dt.days.tolist()
    assert data.x[:, 6] == pytest.approx(frame["waited"].dt.total_seconds() / 86400, nan_ok=True)
    assert data.x[:, 1] == pytest.approx(frame["maybe"].astype(float), nan_ok=True)


@pytest.mark.parametrize(
    ("column", "factors"),
    [
        (pd.Categorical([10, 2, None, 2]), []),
        (pd.Series([10, 2, None, 2], dtype="category"), []),
        (pa.array([10, 2, None, 2]).dictionary_encode(), []),
        (pl.Series([10, 2, None, 2]), ["a"]),
        ([10.0, 2, np.nan, 2], "a"),
        (np.ma.array([10, 2, 7, 2], mask=[0, 0, 1, 0]), ["a"]),
    ],
)
def test_numbers_become_labels_if_categorical_or_named(column, factors):
    data = rsf.SurvivalData.from_columns({"a": column}, [1, 2, 3, 4], [1] * 4, factors=factors)
    assert data.features[0].labels == ("2", "10")
    assert data.x[:, 0] == pytest.approx([1, 0, np.nan, 0], nan_ok=True)


@pytest.mark.parametrize("make", [lambda v: pd.array(v, "Int64"), pl.Series, pa.array])
def test_long_codes_keep_every_digit_beside_a_gap(make):
    codes = [2**60, 2**60 + 1, None]
    data = rsf.SurvivalData.from_columns({"a": make(codes)}, [1, 2, 3], [1] * 3, factors=["a"])
    assert data.features[0].labels == tuple(map(str, codes[:2]))


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ({"columns": {"a": pd.to_datetime(["2020-01-01"] * 2)}}, "a holds dates. Subtract"),
        ({"columns": {"a": [datetime.date(2020, 1, 1), None]}}, "a holds dates"),
        ({"time": np.array(["2020-01-01"] * 2, "M8[ns]")}, "time holds dates"),
        ({"event": pd.array([True, None], "boolean")}, "An event is missing"),
        ({"event": ["dead", "alive"]}, "Compare the text"),
        ({"factors": ["b"]}, "no columns: b"),
        ({"columns": pl.LazyFrame({"a": [1, 2]})}, "collect"),
        ({"columns": np.ones((2, 2))}, "must be a frame"),
        ({"columns": {"a": [1, 2], "b": [1]}}, "differ in length"),
        ({"columns": {"a": [b"x", b"y"]}}, "a must hold numbers"),
    ],
)
def test_what_cannot_be_read_is_refused_with_the_cure(change, cure):
    given = {"columns": {"a": [1, 2]}, "time": [1, 2], "event": [1, 0]} | change
    with pytest.raises(rsf.InvalidInputError, match=cure):
        rsf.SurvivalData.from_columns(**given)


@pytest.mark.parametrize("unit", ["h", "D", "W", "M"])
def test_a_numpy_array_of_durations_in_a_chosen_unit_counts_that_unit(unit):
    data = rsf.SurvivalData.from_columns({"a": [1, 2]}, np.array([36, 48], f"m8[{unit}]"), [1, 0])
    assert data.time.tolist() == [36, 48]


@pytest.fixture(scope="module")
def served(api):
    frame, time, event = study()
    dataset = api.upload(parquet(frame.assign(time=time, event=event)), missing=["-99", "?"])
    model = api.train(dataset, params={"min_rows": 3})
    return model, rsf.load_forest(io.BytesIO(api.get(f"/v1/models/{model['id']}/export").content))


@pytest.mark.parametrize("form", FORMS)
def test_an_export_predicts_from_a_frame_what_its_server_does_from_the_file(api, served, form):
    (model, forest), (frame, time, event) = served, study(1)
    frame = frame[frame.columns[::-1]]
    expected = from_file(api, model, parquet(frame), [30, 200])
    found = forest.predict(FORMS[form](frame), [30, 200])
    assert (found.survival.tolist(), found.warnings) == (expected.tolist(), ())

    other = api.upload(parquet(frame.assign(time=time, event=event)), missing=["-99"])
    scores = api.analyse(model, "evaluate", dataset_id=other["id"])
    data = rsf.SurvivalData.from_columns(
        FORMS[form](
            frame.drop(columns="dose").assign(dose=frame["dose"].astype(str).astype(float))
        ),
        time,
        event,
    )
    assert rsf.evaluate(forest, data).harrell_c == scores["harrell_c"]


CELLS = [
    None,
    "",
    " ",
    "?",
    "NA",
    -99,
    -99.0,
    "-99.00",
    True,
    False,
    "TRUE",
    "false",
    0,
    1,
    1.0,
    "1",
]
CELLS += [
    "01",
    2,
    "2.0",
    10.0,
    "1e1",
    " north ",
    "su\u0308d",
    "North",
    0.1,
    "0.3",
    "1,234",
    "1 234",
]
CELLS += ["2 days 03:00:00", "P1DT2H", "−1", "inf", "nan", 10**20, "old"]


def test_an_export_and_its_server_read_every_value_alike(api, served):
    """The same curves and warnings, or both refuse."""
    (model, forest), rng, endings = served, np.random.default_rng(0), set()
    usual = {"flag": True, "maybe": False, "site": "north", "grade": "2", "count": 1}
    usual |= {"dose": 0.3, "waited": 2.5}
    changes = [{name: cell} for name in usual for cell in CELLS]
    for _ in range(60):
        changes.append(
            {name: CELLS[rng.integers(len(CELLS))] for name in rng.choice(list(usual), 2)}
        )
    for change in changes:
        row = usual | change
        response = api.try_predict(model, [usual, row], times=[30, 200])
        columns = {name: [usual[name], row[name]] for name in usual}
        if response.status_code == 422:
            with pytest.raises(rsf.InvalidInputError):
                forest.predict(columns, [30, 200])
            endings.add("refused")
            continue
        found, answer = forest.predict(columns, [30, 200]), ok(response)
        assert found.survival.tolist() == [each["survival"] for each in answer["predictions"]], row
        warned = {(each["code"], each["column"], *each["rows"]) for each in answer["warnings"]}
        assert {(each.code, each.feature, *each.rows) for each in found.warnings} == warned, row
        endings |= {code for code, *_ in warned}
    assert endings >= {"refused", "unseen_label", "missing_not_in_training"}


def test_an_export_that_is_saved_again_keeps_its_way_of_reading(served):
    rsf.save_forest(served[1], file := io.BytesIO())
    frame = study(1)[0].assign(waited="2 days")
    one, other = (forest.predict(frame).risk for forest in (served[1], rsf.load_forest(file)))
    assert one.tolist() == other.tolist()
    in_hours = {**frame, "waited": np.full(N, 48, "m8[h]")}
    assert served[1].predict(in_hours).risk.tolist() == one.tolist()


def imported(api, forest, status=201, **fields):
    rsf.save_forest(forest, file := io.BytesIO())
    files = {"file": ("forest.rsf", file.getvalue())}
    return ok(api.post("/v1/models/import", files=files, data=fields), status)


@pytest.mark.parametrize("kind", ["plain", "blend", "causes", "entry"])
def test_a_forest_from_python_is_imported_and_served(api, kind):
    frame, time, event = study()
    outcome = {"event": event}
    if kind == "causes":
        outcome = {"event": event * (1 + np.arange(N) % 2), "causes": ["relapse", "death"]}
    data = rsf.SurvivalData.from_columns(
        frame, time, entry=time / 3 if kind == "entry" else None, **outcome
    )
    params = rsf.Params(n_trees=30, min_rows=4, seed=7, blend="cox" if kind == "blend" else "none")
    fitted = rsf.fit(data, params)
    model = imported(api, fitted.forest, name=f"python-{kind}")
    assert (model["params"]["min_rows"], model["params"]["seed"]) == (4, 7)
    assert (model["n_rows"], model["n_events"]) == (N, event.sum())
    assert model["oob_error"] == fitted.out_of_bag.error
    assert [c["oob_error"] for c in model["causes"]] == [c.out_of_bag.error for c in fitted.causes]
    variables = ok(api.get(f"/v1/models/{model['id']}/vimp"))["variables"]
    assert [each["vimp"] for each in variables] == sorted(fitted.importance.vimp, reverse=True)

    new = study(1)[0]
    # The Cox model sees that a narrow float differs from its decimal in the eighth digit.
    expected = pytest.approx(fitted.forest.predict(new, [30, 200]).survival, abs=1e-6)
    days = new.assign(waited=new["waited"].dt.total_seconds() / 86400)
    assert from_file(api, model, parquet(new), [30, 200]) == expected
    assert (
        from_file(api, model, days.to_csv(index=False, na_rep="NA").encode(), [30, 200]) == expected
    )
    rows = days.astype(object).where(days.notna(), None).to_dict("records")
    assert (
        np.array([row["survival"] for row in api.curves(model, rows, times=[30, 200])]) == expected
    )


def test_an_import_says_what_it_lacks(api):
    frame, time, event = study()
    fitted = rsf.fit(rsf.SurvivalData.from_columns(frame, time, event), rsf.Params(n_trees=2))
    assert "`name`" in imported(api, fitted.forest, 422)["detail"]
    assert imported(api, fitted.forest.with_weights([1, 3]), name="weighted")["oob_error"] is None
    forest = fitted.forest
    bare = imported(api, rsf.Forest(forest.features, forest.timeline, forest.trees), name="bare")
    assert ([w["code"] for w in bare["warnings"]], bare["n_rows"]) == (["training_unknown"], N)
    dataset = api.upload(parquet(frame.assign(days=time, event=event)))
    assert api.analyse(bare, "evaluate", dataset_id=dataset["id"], time="days")["harrell_c"] > 0.6
