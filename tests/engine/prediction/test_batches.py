"""One row, a batch, a large batch and threads take different paths to the same bits."""

import numpy as np
import pytest

from app.engine import Params, SurvivalData, evaluate, fit
from app.engine.ensemble.lookup import Lookup
from app.engine.ensemble.sums import WholeSums
from tests.engine import plain

N_ROWS, TIMES = 400, [0, 0.3, 1.1, 50]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    columns = {"dose": np.where(rng.random(N_ROWS) < 0.1, np.nan, rng.normal(size=N_ROWS))}
    effect = np.nan_to_num(columns["dose"])
    for count in (2, 5, 6, 70):  # on both sides of the number of labels that a row is laid out for
        codes = rng.integers(count + 1, size=N_ROWS)
        columns[f"of_{count}"] = [f"l{code}" if code else None for code in codes]
        effect += codes % 2 / 2
    time = rng.exponential(np.exp(-effect))
    is_event = (rng.random(N_ROWS) < 0.8) & (time < 2)
    return SurvivalData.from_columns(columns, np.minimum(time, 2), is_event)


@pytest.fixture(scope="module")
def fits(data):
    return {
        blend: fit(data, Params(n_trees=60, min_rows=40, seed=0, vimp=False, blend=blend))
        for blend in ("none", "cox")
    }


@pytest.fixture(scope="module")
def rows(data):
    x = np.tile(data.x, (6, 1))
    x[N_ROWS:, 1:][np.random.default_rng(1).random((len(x) - N_ROWS, 4)) < 0.2] = -1
    return x


@pytest.fixture
def lookups(monkeypatch):
    made, make = [], Lookup.__init__
    monkeypatch.setattr(Lookup, "__init__", lambda *given: made.append(make(*given)))
    return made


def assert_same_bits(one, batch, row):
    for name in ("risk", "survival", "chf", "median"):
        assert getattr(one, name)[0].tobytes() == getattr(batch, name)[row].tobytes(), name


def test_every_row_reaches_the_leaves_that_a_plain_walk_does(fits, rows):
    forest = fits["none"].forest
    trees, some = [plain.Tree(forest, b) for b in range(forest.n_trees)], rows[::23]
    expected = np.mean([[tree.curves(row, TIMES)[0] for row in some] for tree in trees], axis=0)
    assert forest.predict(rows, TIMES).survival[::23] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("has_elapsed", [False, True])
@pytest.mark.parametrize("kind", ["plain", "blend", "weighted", "unscaled"])
def test_a_large_batch_gives_each_row_what_it_gets_alone(
    fits, rows, lookups, kind, has_elapsed, threads
):
    forest = fits["cox" if kind == "blend" else "none"].forest
    assert bool(forest.blend) == (kind == "blend")
    if kind in ("weighted", "unscaled"):
        forest = forest.with_weights(np.arange(60) / 2000, scale=kind == "weighted")
    elapsed = np.linspace(0, 4, len(rows)) if has_elapsed else None
    batch = forest.predict(rows, TIMES, elapsed=elapsed, threads=threads)
    assert len(lookups) == 1
    for row in range(0, len(rows), 41):
        own = elapsed[[row]] if has_elapsed else None
        assert_same_bits(forest.predict(rows[[row]], TIMES, elapsed=own), batch, row)
    assert len(lookups) == 1


@pytest.mark.parametrize("blend", ["none", "cox"])
def test_so_do_the_out_of_bag_rows(fits, data, lookups, blend):
    forest, in_bag = fits[blend].forest, fits[blend].in_bag
    batch = forest.predict_out_of_bag(in_bag, data, TIMES, threads=2)
    assert len(lookups) == 1
    for row in range(0, N_ROWS, 13):
        one = forest.predict_out_of_bag(in_bag, data, TIMES, rows=slice(row, row + 1))
        assert_same_bits(one, batch, row)


def test_threads_change_no_whole_curve_and_no_warning(fits, rows):
    forest, asked = fits["cox"].forest, (TIMES, ["survival", "rmst"], 2)
    one, three = (forest.predict(rows, *asked, threads=count) for count in (1, 3))
    assert one.rmst.tobytes() == three.rmst.tobytes()
    assert one.survival.tobytes() == three.survival.tobytes()
    assert one.warnings == three.warnings != ()


def test_with_causes_and_untied_times_no_whole_curve_is_built(monkeypatch):
    """Whole curves would cost rows times event times, which grows as the square of the rows."""
    rng, count = np.random.default_rng(2), 3000
    x = rng.normal(size=count)
    causes = 1 + (x + rng.normal(size=count) > 0)
    data = SurvivalData.from_columns(
        {"x": x}, rng.exponential(np.exp(x)), causes, causes=["a", "b"]
    )
    fitted = fit(data, Params(n_trees=12, min_rows=8, seed=0, vimp=False))
    whole = fitted.forest.predict_out_of_bag(fitted.in_bag, data, TIMES, ["median", "rmst"], 1)
    monkeypatch.delattr(WholeSums, "jumps")
    found = fitted.forest.predict_out_of_bag(fitted.in_bag, data, TIMES)
    assert np.array_equal(found.median, whole.median, equal_nan=True)
    assert evaluate(fitted.forest, data, in_bag=fitted.in_bag, cause="a").harrell_c > 0.7
