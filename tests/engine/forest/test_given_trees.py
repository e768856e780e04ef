import pytest

from app.engine import (
    Feature,
    InvalidInputError,
    Leaf,
    Split,
    build_forest,
)


def test_a_built_tree_sends_rows_where_its_splits_say():
    features = [Feature("dose"), Feature("site", tuple(f"s{k}" for k in range(40)))]
    low = Split("site", ["s31", "s39"], Leaf([1, 2], [1, 0]), Leaf([3], [1]))
    forest = build_forest(features, [Split("dose", 5, low, Leaf([9], [1]), missing_left=True)])
    rows = {"dose": [5, None, 5, 5.1], "site": ["s31", "s39", "s0", "s31"]}
    assert forest.predict(rows, [1, 3]).survival.tolist() == [
        [0.5, 0.5],
        [0.5, 0.5],
        [1, 0],
        [1, 1],
    ]
    for wrong in (Split("site", 1.5, low, low), Split("site", ["x"], low, low), Leaf([-1], [1])):
        with pytest.raises(InvalidInputError):
            build_forest(features, [wrong])
