import itertools

import numpy as np
import pytest
from numpy.random import default_rng

from tests.engine.checks import designs
from tests.engine.checks.checking import adding, case, cautions, found

FOLLOW_UPS = ["none", "at random", "at one age", "before wearing out"]


@pytest.mark.parametrize("days", [1, 30.44, 365.25])
def test_a_second_endpoint_is_a_leak_in_any_unit(days):
    table = case("second_endpoint", "os_days", "os")
    table = adding(table, pfi_days=np.round(table["columns"]["pfi_days"] / days, 3))
    (leak,) = cautions(table)
    assert (leak.code, leak.feature) == ("outcome_leak", "pfi_days")
    assert "event column" in leak.message


def test_a_later_endpoint_is_a_leak_too():
    rng = default_rng(0)
    relapse, death, end = rng.exponential([[5], [10], [30]], (3, 400))
    table = designs.table({"os_days": np.minimum(death, end)}, np.minimum(relapse, death), end)
    assert found(table) == [("outcome_leak", "os_days")]


def test_values_that_lie_on_one_side_of_the_time_are_not_yet_an_endpoint():
    rng = default_rng(0)
    term, age = rng.choice([12, 24, 36, 60], 2000), rng.uniform(40, 80, 2000)
    months = np.minimum(np.ceil(rng.exponential(30, 2000)), term)
    loans = designs.table({"term": term, "cards": rng.integers(1, 3, 2000)}, months, 48)
    by_age = designs.table({"age": age}, age + rng.exponential(20, 2000), age + 1, entry=age)
    assert (found(loans), found(by_age)) == ([], [])


@pytest.mark.parametrize("follow_up", FOLLOW_UPS)
@pytest.mark.parametrize("units", [20, 200])
def test_age_and_wear_are_no_leak_in_a_landmark_table(units, follow_up):
    for shape, is_even, horizon in itertools.product([2, 8, 25], [True, False], [np.inf, 30]):
        rng = default_rng(0)
        table = designs.landmarks(units, rng, follow_up, shape, is_even=is_even, horizon=horizon)
        assert found(table) == [], (shape, is_even, horizon)


LANDMARK_LEAKS = {
    "the remaining life": lambda t: t["time"],
    "the remaining life, capped": lambda t: np.minimum(t["time"], 60),
    "the remaining weeks": lambda t: t["time"] // 7,
    "the whole life": lambda t: t["time"] + t["columns"]["age"],
}


@pytest.mark.parametrize("follow_up", FOLLOW_UPS[:2])
@pytest.mark.parametrize("leak", LANDMARK_LEAKS)
def test_a_leak_in_a_landmark_table_is_named(leak, follow_up):
    table = designs.landmarks(100, default_rng(0), follow_up)
    assert found(adding(table, extra=LANDMARK_LEAKS[leak](table))) == [("outcome_leak", "extra")]


@pytest.mark.parametrize("horizon", [np.inf, 30])
def test_the_event_in_a_landmark_table_is_named(horizon):
    table = designs.landmarks(100, default_rng(0), "at random", horizon=horizon)
    cause = np.where(table["event"], np.array(["wear", "crack"])[table["group"] % 2], None)
    for extra in (table["event"], ~table["event"], cause):
        assert found(adding(table, extra=extra)) == [("outcome_leak", "extra")]


@pytest.mark.parametrize("is_end_shared", [False, True])
def test_clusters_keep_every_sign_of_a_leak(is_end_shared):
    rng = default_rng(0)
    end = 12 if is_end_shared else rng.uniform(0, 20, 900)
    table = designs.table({}, rng.exponential(9, 900), end, group=np.arange(900) // 30)
    charges = table["time"] * rng.uniform(90, 110, 900)
    assert found(adding(table, charges=charges)) == [("outcome_leak", "charges")]


def test_a_start_column_is_not_simply_to_be_excluded():
    table = case("spells_other_names", "fim", "falha", without=["bomba"])
    (message,) = (each.message for each in cautions(table) if each.feature == "ini")
    assert "`entry`" in message
    assert "`time_lower`" in message


def test_a_leak_in_spells_is_advised_a_lag():
    table = case("spells_other_names", "fim", "falha")
    table |= {"entry": table["columns"].pop("ini"), "subject": table["columns"].pop("bomba")}
    (leak,) = cautions(adding(table, alarm=table["event"]))
    assert (leak.feature, "`lag`" in leak.message) == ("alarm", True)


@pytest.mark.parametrize("kind", ["two rows early", "the subject's end", "events repeat"])
def test_a_lag_is_not_advised_where_it_is_no_cure(kind):
    table = case("spells_other_names", "fim", "falha")
    table |= {"entry": table["columns"].pop("ini"), "subject": table["columns"].pop("bomba")}
    event, time, subject = table["event"], table["time"], table["subject"]
    end = np.array([time[subject == each].max() for each in subject])
    if kind == "two rows early":
        extra = np.where(np.isin(subject, subject[event]) & (time >= end - 1), 1 + event, 0)
    elif kind == "the subject's end":
        extra = end
    else:
        extra, table = event, table | {"recurrent": True}
    (leak,) = (each for each in cautions(adding(table, extra=extra)) if each.feature == "extra")
    assert (leak.code, "`lag`" in leak.message) == ("outcome_leak", False)
