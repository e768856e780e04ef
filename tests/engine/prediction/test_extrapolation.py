import numpy as np
import pytest

from app.engine import (
    Feature,
    Leaf,
    Params,
    Split,
    SurvivalData,
    build_forest,
    explain,
    fit,
    partial_dependence,
)
from app.engine.trees.flat import Kind
from tests import samples
from tests.engine import plain

SHORT, LONG, COMPLETE = Leaf([1, 2], [1, 0]), Leaf([1, 9], [1, 0]), Leaf([1, 2], [0, 1])


def thin_rows(forest, *arguments, **options):
    warnings = forest.predict({"a": [0, 1]}, *arguments, **options).warnings
    return [row for caution in warnings for row in caution.rows]


def test_follow_up_is_thin_where_most_leaves_have_ended_in_censoring():
    trees = [Split("a", 0, SHORT, COMPLETE), Split("a", 0, SHORT, SHORT), Split("a", 0, LONG, LONG)]
    forest = build_forest([Feature("a")], trees)
    assert [thin_rows(forest, [0, time]) for time in (2, 2.1, 9, 10)] == [[], [0], [0], [0, 1]]
    assert thin_rows(forest, [1], ["rmst"], horizon=5) == [0]
    assert thin_rows(forest, [1], horizon=5) == thin_rows(forest.with_weights([1, 1, 2]), [5]) == []


def test_the_default_times_get_no_warning():
    forest = build_forest([Feature("a")], [Split("a", 0, SHORT, Leaf([9], [1]))])
    assert (thin_rows(forest), thin_rows(forest, forest.grid())) == ([], [0])


def test_a_leaf_keeps_the_time_at_which_its_follow_up_ends():
    data = samples.mixed(300, 0)
    fitted = fit(data, Params(n_trees=1, seed=0))
    tree, expected = plain.Tree(fitted.forest, 0), []
    for node, rows in tree.members(data.x, plain.sample_of_only_tree(fitted, data)):
        if node.kind == Kind.LEAF:
            last = data.time[rows].max()
            expected.append(np.inf if data.event[rows][data.time[rows] == last].all() else last)
    assert tree.leaves.follow_up.tolist() == expected
    assert 0 < np.isinf(expected).sum() < len(expected)


@pytest.mark.parametrize("granularity", [None, 3])
def test_a_number_far_outside_its_range_gets_a_warning(granularity):
    data = samples.mixed(100, 0)  # stages run from 0 to 3
    forest = fit(data, Params(n_trees=3, granularity=granularity, seed=0)).forest
    stages = [-0.1, 0, None, 3.7, 3.8]
    rows = {"dose": [0] * 5, "stage": stages, "site": ["new"] * 5, "sex": ["f"] * 5}
    *of_cells, far_in_rows = forest.predict(rows).warnings
    assert [(each.code, each.feature, each.rows) for each in of_cells] == [
        ("missing_not_in_training", "stage", (2,)),
        ("unseen_label", "site", (0, 1, 2, 3, 4)),
    ]
    assert "was never missing in training" in of_cells[0].message
    (far_in_values,) = partial_dependence(forest, data, "stage", stages, [1]).warnings
    for far in (far_in_rows, far_in_values):
        assert (far.code, far.feature, far.rows) == ("outside_training_range", "stage", (0, 4))
        assert "0 to 3" in far.message


def test_the_margin_is_a_quarter_of_the_range_where_both_signs_occur():
    data = SurvivalData.from_columns({"x": [-1, 0, 3]}, [1, 2, 3], [1, 1, 1])
    found = fit(data, Params(n_trees=1)).forest.predict({"x": [-2.1, -1.9, 3.9, 4.1]})
    assert [(each.code, each.rows) for each in found.warnings] == [
        ("outside_training_range", (0, 3))
    ]


def test_a_time_past_all_follow_up_gets_a_warning():
    data = SurvivalData.from_columns({"x": [0, 0, 0]}, [1, 2, 3], [1, 1, 1])
    forest = fit(data, Params(n_trees=1, sampling="none")).forest
    assert forest.predict([[0]], [3]).warnings == ()
    for found in (
        forest.predict([[0]], [1, 3.5]),
        forest.predict([[0]], [1], ["rmst"], horizon=3.5),
        partial_dependence(forest, data, "x", [0], [3.5]),
        explain(forest, [[0]], time=3.5),
    ):
        assert [(each.code, each.rows) for each in found.warnings] == [("beyond_follow_up", ())]
