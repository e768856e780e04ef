"""Small versions of what `benchmarks.paper` draws."""

from functools import partial

import numpy as np
import pytest

from app.plots.canvas import render
from benchmarks.paper import figures, theorems
from benchmarks.paper.__main__ import PNG, SIZES, STEPS, draw_theorems
from benchmarks.serving import serve

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("paper"), "--demo") as server:
        yield server


@pytest.fixture(scope="module")
def found(server):
    return figures.compute(server, (2, 30), n_trees=300)


def test_figure_1_error_rises_with_granularity_unless_more_or_guided_pairs_are_tried(found):
    coarse, fine = found.errors["nsplit 5"]
    assert coarse + 0.015 < fine
    for line in ("nsplit 50", "nsplit 1024", "nsplit 10, guided"):
        assert found.errors[line][1] < fine - 0.01


def test_figure_1_bilirubin_leads_at_every_granularity(server):
    for granularity in (2, 30):  # with the paper's 1,000 trees: at 2, its lead is small
        variables = figures.regions_of(server, figures.train(server, granularity))
        assert (variables[0]["name"], variables[0]["lower"] > 0) == ("bili", True)


def test_figure_2_continuous_noise_has_wider_regions_that_mostly_hold_zero(found):
    holding, count = found.noise_holding_zero("noise_c")
    assert holding > count / 2 == 25
    assert found.noise_width("noise_c") > 1.5 * found.noise_width("noise_d")


def test_theorems_1_and_2_the_largest_error_falls_with_the_rows(server, tmp_path):
    errors = np.array(
        [theorems.largest_errors(server, tmp_path, n, 0) for n in (200, 2000, 20_000)]
    )
    assert (errors[1:] < errors[:-1] / 1.8).all()
    assert errors[-1].max() < 0.06


def test_theorem_3_a_weighted_forest_gets_close_and_no_single_tree_does():
    few, many, single = (
        theorems.proof_forest(4),
        theorems.proof_forest(40),
        theorems.best_single_tree(),
    )
    assert set(many.trees.n_nodes) == set(single.trees.n_nodes) == {2 * 4 - 1}
    assert many.weights.sum() == pytest.approx(len(theorems.CELLS))
    assert theorems.squared_error(many) < theorems.squared_error(few) / 50 < 1e-4
    assert theorems.squared_error(single) > 50 * theorems.squared_error(many)


def test_a_picture_is_drawn():
    drawing = partial(draw_theorems, np.ones((len(SIZES), 2)), [0.1] * len(STEPS), 0.01)
    assert render(drawing, PNG).startswith(b"\x89PNG")
