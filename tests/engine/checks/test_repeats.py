import numpy as np
import pytest
from numpy.random import default_rng

from app.engine.choices import repeated_id
from tests.engine.checks import designs
from tests.engine.checks.checking import adding, case, cautions, found

UNNAMED = [("repeated_subjects", None)]


def coarse(rng, rows):
    sizes = {"age": 50, "sex": 2, "plan": 4, "city": 30}
    return {name: rng.integers(size, size=rows) for name, size in sizes.items()}


SNAPSHOTS = {
    "plain": {},
    "most features change": {"changing": 8},
    "some months are missing": {"kept": 0.6},
    "everyone leaves": {"last": np.inf},
    "the fixed features are coarse": {"fixed": coarse, "changing": 3},
}


@pytest.mark.parametrize("kind", SNAPSHOTS)
def test_snapshots_with_no_id_get_a_warning(kind):
    for seed, subjects in enumerate([100, 300, 1500]):
        assert found(designs.snapshots(subjects, default_rng(seed), **SNAPSHOTS[kind])) == UNNAMED


def test_snapshots_are_found_when_months_are_counted_in_days():
    table = designs.snapshots(300, default_rng(0))
    assert found(table | {"time": np.round(table["time"] * 30.44)}) == UNNAMED


def test_a_log_with_no_id_gets_a_warning():
    assert found(case("period_log", "month", "failed", without=["pump_id"])) == UNNAMED


@pytest.mark.parametrize("prices", [(10, 20, 35, 50), (9.99, 19.9, 34.5, 49)])
@pytest.mark.parametrize("rows", [100, 500, 5000])
def test_columns_that_follow_from_each_other_are_no_repeats(rows, prices):
    tables = (designs.price_list(rows, default_rng(seed), prices) for seed in range(5))
    assert [found(table) for table in tables] == [[]] * 5


def test_computed_columns_do_not_hide_rows_that_do_repeat():
    rng = default_rng(0)
    table = adding(designs.price_list(600, rng), age=rng.integers(18, 80, 600))
    table["columns"] = {name: each[::2].repeat(2) for name, each in table["columns"].items()}
    assert found(table) == UNNAMED


@pytest.mark.parametrize("is_in_months", [False, True])
@pytest.mark.parametrize("n_sites", [20, 200])
def test_features_of_a_site_make_no_subject_of_it(n_sites, is_in_months):
    rng = default_rng(0)
    site = rng.integers(n_sites, size=2000)
    columns = {name: each[site] for name, each in designs.normals(rng, n_sites).items()}
    life = rng.exponential(12 * np.exp(0.7 * columns["x0"]))
    life = np.ceil(life) if is_in_months else life
    assert found(designs.table(columns | {"age": rng.normal(size=2000)}, life, 24)) == []


def test_the_code_of_a_category_is_no_subject():
    assert found(case("category_id", "years", "quit", without=["EmpID"])) == []


def machines(rng):
    machine = rng.integers(100, size=500)
    columns = designs.normals(rng, 500) | {"machine_id": machine}
    return machine, designs.table(columns, rng.exponential(9, 500), 15)


def test_an_id_counts_once_its_rows_share_something_else():
    rng, named = default_rng(0), [("repeated_subjects", "machine_id")]
    machine, table = machines(rng)
    own = rng.normal(size=100)[machine]
    assert found(table) == []
    assert found(adding(table, size=own + rng.normal(0, 0.5, 500))) == named
    assert found(adding(table, make=(own > 0).astype(str))) == named
    assert found(table | {"time": table["time"] * np.exp(2 * own)}) == named


def test_the_id_of_a_log_counts_though_all_its_features_change():
    table = case("period_log", "month", "failed", without=["load", "temp"])
    assert found(table) == [("repeated_subjects", "pump_id")]


def test_the_advice_names_the_layouts_before_a_group():
    (unnamed,) = cautions(designs.snapshots(100, default_rng(0)))
    for message in (unnamed.message, repeated_id("pump_id", 400, 40).message):
        places = [message.index(each) for each in ('"periods"', '"recurrent"', "`group_column`")]
        assert places == sorted(places)


def test_a_few_subjects_are_not_advised_to_become_a_feature():
    units = designs.landmarks(6, default_rng(0))
    sites = designs.price_list(300, default_rng(0)) | {"group": np.arange(300) % 6}
    (of_units,), (of_sites,) = cautions(units), cautions(sites)
    assert of_units.code == of_sites.code == "few_groups"
    assert ("a feature" in of_units.message, "a feature" in of_sites.message) == (False, True)


def labels(*sizes):
    return lambda rng, rows: {f"f{k}": rng.integers(n, size=rows) for k, n in enumerate(sizes)}


@pytest.mark.parametrize("month", [1, 30.44])
@pytest.mark.parametrize("sizes", [(2, 3, 4), (2, 2, 2, 3, 3, 4, 5, 6), (50, 2, 3)])
def test_snapshots_are_found_though_subjects_share_their_features(sizes, month):
    table = designs.snapshots(400, default_rng(0), fixed=labels(*sizes), kept=0.8)
    assert found(table | {"time": np.ceil(table["time"] * month)}) == UNNAMED


def test_coarse_snapshots_are_found_beside_coarse_features_that_change():
    rng = default_rng(0)
    table = designs.snapshots(400, rng, fixed=labels(2, 3, 4, 5))
    assert found(adding(table, calls=rng.poisson(1, len(table["time"])))) == UNNAMED


@pytest.mark.parametrize("effect", [0, 0.5, 2])
@pytest.mark.parametrize("rows", [200, 3000])
def test_separate_subjects_with_coarse_features_are_no_snapshots(rows, effect):
    rng = default_rng(0)
    columns = labels(2, 3, 4, 5)(rng, rows)
    life = np.ceil(12 * rng.weibull(2, rows) * np.exp(effect * (columns["f1"] - 1)))
    for times in (life, 1.0 + np.arange(rows) % 24, 1.0 + life.argsort().argsort()):
        assert "repeated_subjects" not in dict(found(designs.table(columns, times, 0.8 * rows)))
