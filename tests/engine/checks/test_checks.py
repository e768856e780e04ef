from dataclasses import replace

import numpy as np
import pytest

from app.engine import Params, SurvivalData, fit
from benchmarks import make_data, studies
from tests import samples
from tests.engine.checks.checking import cautions


def warned(data, **params):
    fitted = fit(data, Params(n_trees=1, max_depth=1, vimp=False, seed=0, **params))
    return [(caution.code, caution.feature) for caution in fitted.warnings]


# The year of flchain's blood sample is the year of entry, and follow-up closed on one day.
ALREADY = {"flchain": [("gives_follow_up", "sample.yr")]}


def with_column(base, values, name="extra"):
    added = SurvivalData.from_columns({name: values}, base.time, base.event)
    return replace(base, features=base.features + added.features, x=np.hstack((base.x, added.x)))


def some(data, share):
    return np.random.default_rng(0).random(len(data.x)) < share


LEAKS = {
    "the time": lambda d: d.time,
    "whole years": lambda d: d.time // 365,
    "the time counted backwards": lambda d: 5000 - d.time,
    "the time of events only": lambda d: np.where(d.event, d.time, np.nan),
    "another endpoint": lambda d: np.where(some(d, 0.3), d.time % 97, d.time),
    "charges so far": lambda d: d.time * np.random.default_rng(0).uniform(50, 110, len(d.x)),
    "the event": lambda d: d.event,
    "the event in words": lambda d: np.where(d.event, "dead", "alive"),
    "the event with a slip": lambda d: d.event ^ (np.arange(len(d.x)) == 5),
    "a cause or none": lambda d: np.where(d.event, np.where(some(d, 0.5), "a", "z"), "none"),
    "a cause or blank": lambda d: np.where(d.event, "tumour", None),
    "a cause that is often unknown": lambda d: np.where(d.event & some(d, 0.6), "tumour", None),
    "one kind of event": lambda d: d.event & some(d, 0.7),
    "filled for the censored": lambda d: np.where(d.event, np.nan, d.x[:, 1]),
}


@pytest.mark.parametrize("leak", LEAKS)
@pytest.mark.parametrize("name", ["pbc", "flchain"])
def test_a_leak_is_named(name, leak):
    data = samples.real(name)
    found = warned(with_column(data, LEAKS[leak](data)))
    assert found == [("outcome_leak", "extra"), *ALREADY.get(name, [])]


@pytest.mark.parametrize(
    ("unit", "said"),
    [(1, ""), (1 / 30, "multiplied by about 30 "), (1440, "divided by about 1440 ")],
)
def test_a_leak_in_another_unit_names_the_factor(unit, said):
    data = samples.real("pbc")
    leaky = with_column(data, LEAKS["another endpoint"](data) * unit)
    (found,) = fit(leaky, Params(n_trees=1, max_depth=1, vimp=False, seed=0)).warnings
    assert found.message.startswith(f"'extra' {said}is never after the time, and matches it")


def test_leaks_are_found_among_5000_columns_and_noise_is_not():
    data = samples.survival_data(make_data.numeric(200, features=5000))
    assert warned(data) == []
    for name in ("the time", "a cause or none", "a cause or blank"):
        data = with_column(data, LEAKS[name](data), name)
    assert {feature for code, feature in warned(data) if code != "miscalibrated"} == {
        "the time",
        "a cause or none",
        "a cause or blank",
    }


@pytest.mark.parametrize("name", ["pbc", "veteran", "flchain"])
@pytest.mark.parametrize("min_events", [1, 3])
def test_real_studies_get_no_wrong_warning(name, min_events):
    assert warned(samples.real(name), min_events=min_events) == ALREADY.get(name, [])


@pytest.mark.parametrize("n_rows", [30, 200, 5000])
@pytest.mark.parametrize("study", ["cured", "sites", "new_product", "months", "centres"])
def test_honest_designs_get_no_warning(study, n_rows):
    assert [warned(studies.data(study, n_rows, seed)) for seed in range(3)] == [[]] * 3


@pytest.mark.parametrize("noise", [0.25, 0.4, 0.7])
def test_strong_honest_features_are_no_leak(noise):
    rng = np.random.default_rng(0)
    stress, installed = rng.normal(size=3000), rng.uniform(0, 10, 3000)
    life, follow_up = 6 * np.exp(-stress + rng.normal(0, noise, 3000)), 10 - installed
    columns = {"stress": stress, "installed": installed, "name": np.arange(3000).astype(str)}
    data = SurvivalData.from_columns(columns, np.minimum(life, follow_up), life <= follow_up)
    assert warned(data) == [("gives_follow_up", "installed")]


def test_a_table_of_few_values_repeats_by_chance_alone():
    data = studies.data("months", 5000)
    assert warned(replace(data, x=data.x.round())) == []


@pytest.mark.parametrize("n_rows", [60, 30_000])
def test_doubled_rows_get_a_warning_unless_they_are_groups(n_rows):
    counted = studies.data("centres", n_rows).repeated(1 + np.arange(n_rows) % 2)
    assert warned(replace(counted, source=None)) == warned(counted) == [("repeated_subjects", None)]
    assert warned(replace(counted, source=None, group=counted.source)) == []


def test_two_eyes_with_outcomes_of_their_own_get_a_warning():
    data = studies.data("centres", 400)
    assert warned(replace(data, x=data.x[::2].repeat(2, axis=0))) == [("repeated_subjects", None)]


@pytest.mark.parametrize(
    "name", ["id", "USUBJID", "patient_no", "CustomerID", "machine.id", "Subject"]
)
def test_an_id_that_repeats_gets_a_warning(name):
    data = with_column(studies.data("months", 300), np.arange(300) // 2, name)
    assert warned(data) == [("repeated_subjects", name)]


@pytest.mark.parametrize(("name", "size"), [("id", 1), ("paid", 2), ("lipid", 2), ("site_id", 25)])
def test_other_columns_are_no_repeating_id(name, size):
    assert warned(with_column(studies.data("months", 300), np.arange(300) // size, name)) == []


def test_a_handful_of_groups_gets_a_warning():
    data = replace(studies.data("months", 300), group=np.arange(300) % 4)
    assert warned(data) == [("few_groups", None)]


def test_a_group_with_too_few_events_for_a_leaf_is_named():
    data = studies.data("fleet", 6000, 1)
    n_events = data.event[data.x[:, 0] == 1].sum()
    assert n_events
    assert warned(data, min_events=n_events + 1, eventless_leaves=True) == [
        ("blocked_split", "safe")
    ]
    assert warned(data, min_events=n_events, eventless_leaves=False) == []


def test_counts_that_copy_single_subjects_are_told_from_a_grouped_table():
    def found(data):
        return [code for code, _ in warned(data)]

    data = samples.real("pbc")
    assert found(data.repeated(np.arange(312) % 4)) == ["repeated_subjects"]
    coarse = samples.mixed(3000, 1)
    cells, count = np.unique(
        np.column_stack((coarse.x[:, [1, 3]], coarse.time, coarse.event)),
        axis=0,
        return_counts=True,
    )
    columns = {"stage": cells[:, 0], "sex": cells[:, 1]}
    assert found(SurvivalData.from_columns(columns, cells[:, 2], cells[:, 3], count=count)) == []


def test_odd_tables_raise_no_error_and_name_only_their_own_features():
    rng = np.random.default_rng(0)
    for _ in range(300):
        n = rng.choice([2, 5, 40, 300])
        kinds = [np.zeros(n), np.arange(n) // 2, rng.integers(12, size=n), rng.exponential(size=n)]
        kinds.append(np.full(n, 7))
        time, *values = (kinds[k] for k in rng.integers(len(kinds), size=5))
        gaps = (rng.random(n) < rng.choice([0, 0, 0.5, 1]) for _ in values)
        masked = map(np.where, gaps, [np.nan] * 4, values)
        columns = dict(zip(["a", "b", "c", "lot_id"], masked, strict=True))
        event = (rng.random(n) < rng.choice([0, 0.5, 1])) | (np.arange(n) == 0)
        roles = [
            {},
            {"group": kinds[rng.integers(3)]},
            {"entry": time / 2},
            {"count": kinds[2] + 1},
        ]
        table = {"columns": columns, "time": time, "event": event} | roles[rng.integers(4)]
        assert {each.feature for each in cautions(table)} <= {None, *columns}
