"""Every operation on every kind of model and outcome. Each is held to what `predict` serves."""

import io
import pickle
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from app.engine import (
    InvalidInputError,
    evaluate,
    explain,
    forecast,
    importance,
    load_forest,
    partial_dependence,
    save_forest,
)
from app.engine.forest import codec
from app.engine.model.estimates import Demand
from app.engine.model.rows import Rows
from tests.engine import plain
from tests.engine.model import kinds

TIMES, ALL = np.array([0, 2, 5.5, 9]), ("survival", "chf", "median", "rmst")


@pytest.fixture(scope="module", params=kinds.KINDS, ids=" on ".join)
def case(request):
    return kinds.made(*request.param)


def is_wrapped(forest):
    return any(isinstance(each, kinds.Frailty) for each in forest.layers)


def outputs(found):
    """Every array of a prediction, with the rows first."""
    own = [getattr(found, name) for name in ("risk", *ALL)]
    own += [each for cause in found.causes for each in (cause.risk, cause.incidence, cause.chf)]
    return np.column_stack([each for each in own if each is not None])


def test_predictions_are_curves_and_their_summaries(case):
    data, forest, _ = case
    times = forest.grid(0)
    found = forest.predict(data.x[:30], times, ALL, horizon=7.5)
    survival, padded = found.survival, np.pad(found.survival, ((0, 0), (1, 0)), constant_values=1)
    assert (np.diff(padded, append=0) <= 1e-12).all()
    assert (np.diff(found.chf, prepend=0) >= 0).all()
    assert found.risk == pytest.approx(found.chf.sum(axis=1))
    assert found.rmst == pytest.approx(
        padded @ np.diff(np.minimum(times, 7.5), prepend=0, append=7.5)
    )
    medians = [times[row <= 0.5][0] if (row <= 0.5).any() else np.nan for row in survival]
    assert np.array_equal(found.median, medians, equal_nan=True)
    if forest.causes:
        assert sum(each.incidence for each in found.causes) == pytest.approx(1 - survival)
        assert sum(each.chf for each in found.causes) == pytest.approx(found.chf)
    for cause in found.causes:
        assert cause.risk == pytest.approx(cause.incidence[:, :-1] @ np.diff(times))


@pytest.mark.parametrize("has_elapsed", [False, True])
def test_a_row_gets_the_same_bits_alone_and_in_a_batch(case, has_elapsed):
    data, forest, _ = case
    elapsed = np.arange(len(data.x)) % 13 * 1.5 if has_elapsed else None
    batch = outputs(forest.predict(data.x, TIMES, ALL, 6, elapsed=elapsed))
    few = outputs(forest.predict(data.x, TIMES, ["survival"], elapsed=elapsed))
    for row in range(0, len(data.x), 53):
        own = elapsed[[row]] if has_elapsed else None
        one = forest.predict(data.x[[row]], TIMES, ALL, 6, elapsed=own)
        assert outputs(one)[0].tobytes() == batch[row].tobytes()
        one = forest.predict(data.x[[row]], TIMES, ["survival"], elapsed=own)
        assert outputs(one)[0].tobytes() == few[row].tobytes()


def test_what_a_model_prepared_for_changes_no_reading(case):
    data, forest, _ = case
    rows, own = Rows(data.x), np.random.default_rng(0).uniform(0, 25, (len(data.x), 3))

    def readings(demand):
        curves = forest.model.predictor(demand)(rows).curves(slice(0, len(rows)))
        half = np.full((len(rows), 1), 0.5)
        found = [
            curves.survival(TIMES),
            curves.chf(own),
            curves.quantile(half),
            curves.areas(np.array([2.0, 6])),
        ]
        return np.column_stack([*found, *curves.hazards().discrete]).tobytes()

    whole = readings(Demand(len(rows), TIMES, whole=True))
    for demand in (Demand(10**6, TIMES[:1]), Demand(2000, TIMES[1:]), Demand(1, TIMES[:1], True)):
        assert readings(demand) == whole


def test_elapsed_time_and_a_history_condition_the_served_curve(case):
    data, forest, _ = case
    x, since, times = data.x[:30], np.full(30, 3.0), np.array([1, 4.5])
    served = forest.predict(x, [3, *(3 + times)])
    elapsed = forest.predict(x, times, ALL, 5, elapsed=since)
    history = forest.predict_history(x, since, range(30), 3 + times, ALL, 8)
    alive = served.survival[:, :1]
    for found in (elapsed, history):
        assert found.survival == pytest.approx(served.survival[:, 1:] / alive)
        assert found.chf == pytest.approx(served.chf[:, 1:] - served.chf[:, :1])
        for own, whole in zip(found.causes, served.causes, strict=True):
            rise = whole.incidence[:, 1:] - whole.incidence[:, :1]
            assert own.incidence == pytest.approx(rise / alive)
    assert elapsed.median + 3 == pytest.approx(history.median, nan_ok=True)
    assert elapsed.rmst + 3 == pytest.approx(history.rmst)


def test_contributions_sum_to_the_prediction_or_are_refused(case):
    data, forest, _ = case
    for cause in (None, *forest.causes[:1]):
        for time in (None, 5.5):
            if is_wrapped(forest):
                with pytest.raises(InvalidInputError, match="no exact parts"):
                    explain(forest, data.x[:5], time, cause)
                continue
            found, served = (
                explain(forest, data.x[:5], time, cause),
                forest.predict(data.x[:5], [5.5]),
            )
            own = served if cause is None else served.causes[0]
            assert found.value == pytest.approx(getattr(own, found.output).ravel())
            assert found.baseline + found.contributions.sum(axis=1) == pytest.approx(found.value)


def test_given_an_elapsed_time_contributions_sum_to_the_prediction(case):
    data, forest, _ = case
    x, elapsed = data.x[:3], [0, 2, 60]
    for cause in () if is_wrapped(forest) else (None, *forest.causes[:1]):
        found = explain(forest, x, 3, cause, elapsed=elapsed, extrapolate=True)
        served = forest.predict(x, [3], elapsed=elapsed, extrapolate=True)
        own = served if cause is None else served.causes[0]
        assert np.array_equal(found.value, getattr(own, found.output).ravel())
        assert found.baseline + found.contributions.sum(axis=1) == pytest.approx(found.value)


@pytest.mark.parametrize("has_elapsed", [False, True])
def test_a_tail_continues_the_curves_and_changes_only_the_rows_that_it_marks(case, has_elapsed):
    data, forest, _ = case
    x, times = data.x[:12], np.linspace(0, 80, 1601)
    asked = {"elapsed": np.arange(12) * 3.0 if has_elapsed else None, "extrapolate": True}
    asked |= {"quantiles": [0.1, 0.9], "discount_rate": 0.03}
    found = forest.predict(x, times, ALL, 80, **asked)
    survival = found.survival
    assert (np.diff(survival) <= 1e-12).all()
    assert (np.diff(found.chf)[:, -1] > 0).all()
    assert found.rmst == pytest.approx(
        np.trapezoid(survival * np.exp(-0.03 * times), times), abs=0.03
    )
    for share, own in zip((0.1, 0.9, 0.5), (*found.quantiles.T, found.median), strict=True):
        first = np.append(times, np.inf)[(survival > 1 - share).sum(axis=1)]
        assert np.minimum(own, 80) == pytest.approx(np.minimum(first, 80), abs=0.051)
    if forest.causes:
        assert sum(each.incidence for each in found.causes) == pytest.approx(1 - survival)
        assert sum(each.chf for each in found.causes) == pytest.approx(found.chf)
    one = forest.predict(
        x[5:6], times, ALL, 80, **asked | {"elapsed": [15] if has_elapsed else None}
    )
    assert outputs(one)[0].tobytes() == outputs(found)[5].tobytes()
    for time in (1, 8, 50):
        with_tail, without = (
            forest.predict(x, [time], ["survival"], elapsed=asked["elapsed"], extrapolate=each)
            for each in (True, False)
        )
        marked = [
            k for each in with_tail.warnings if each.code == "extrapolated" for k in each.rows
        ]
        assert np.flatnonzero(with_tail.survival != without.survival).tolist() == marked


def test_in_a_tail_elapsed_time_and_a_history_condition_the_same_curve(case):
    data, forest, _ = case
    x, times = data.x[:4], np.array([4, 30])
    for since in (3.0, 40.0):
        served = forest.predict(x, [since, *(since + times)], extrapolate=True).survival
        elapsed = forest.predict(x, times, elapsed=[since] * 4, extrapolate=True)
        starts, subjects = [since] * 4 + [since + 20] * 4, [*range(4)] * 2
        history = forest.predict_history(
            [*x, *x], starts, subjects, since + times, extrapolate=True
        )
        assert elapsed.survival == pytest.approx(served[:, 1:] / served[:, :1])
        assert history.survival == pytest.approx(elapsed.survival)


def test_a_forecast_is_the_sum_of_the_predictions(case):
    data, forest, _ = case
    elapsed, value = np.arange(len(data.x)) % 13 * 3.0, np.arange(len(data.x)) % 5
    asked = {"elapsed": elapsed, "extrapolate": True, "discount_rate": 0.1}
    served, cause = forest.predict(data.x, [9, 2], ALL, 9, **asked), (*forest.causes, None)[0]
    chance = served.causes[0].incidence if cause else 1 - served.survival
    found = forecast(forest, data.x, [9, 2], value=value, by=value > 2, cause=cause, **asked)
    assert found.expected == pytest.approx(chance.sum(axis=0))
    assert found.subgroups[True].expected == pytest.approx(chance[value > 2].sum(axis=0))
    assert found.value_lost == pytest.approx(value @ chance)
    assert found.value_retained[0] == pytest.approx(value @ served.rmst)
    assert (np.diff([found.lower, found.expected, found.upper], axis=0) > 0).all()


def test_importance_scores_the_out_of_bag_risks_and_finds_the_real_feature(case):
    data, forest, in_bag = case
    found = importance(forest, in_bag, data)
    served = forest.predict_out_of_bag(in_bag, data, outputs=[])
    assert found.out_of_bag.risk == pytest.approx(served.risk)
    assert 1 - found.out_of_bag.error == pytest.approx(
        evaluate(forest, data, in_bag=in_bag).harrell_c
    )
    vimp = dict(zip(found.names, found.vimp, strict=True))
    assert vimp["dose"] > abs(vimp["sex"]) + 0.01


def test_partial_dependence_is_the_mean_of_predictions(case):
    data, forest, _ = case
    cause = forest.causes[0] if forest.causes else None
    found = partial_dependence(forest, data, "dose", [-1, 0.8], TIMES, cause=cause)
    for k, value in enumerate([-1, 0.8]):
        served = forest.predict(
            np.column_stack((np.full(len(data.x), value), data.x[:, 1:])), TIMES
        )
        own = served if cause is None else served.causes[0]
        assert found.survival[k] == pytest.approx(np.average(served.survival, 0, data.weight))
        assert found.risk[k] == pytest.approx(np.average(own.risk, 0, data.weight))
        if cause:
            assert found.incidence[k] == pytest.approx(np.average(own.incidence, 0))


@pytest.mark.parametrize("is_out_of_bag", [False, True])
def test_evaluation_scores_the_served_curves(case, is_out_of_bag):
    """With nobody censored, the Brier score is a plain mean."""
    data, forest, in_bag = case
    time, cause = 5.5, forest.causes[0] if forest.causes else None
    entry = None if data.entry is None else np.where(data.entry < 5, data.entry, 0)
    plain_rows = {"subject": None, "causes": (), "cause": None, "time_lower": None}
    seen = replace(data, event=data.time >= 0, entry=entry, **plain_rows)
    if cause:
        seen = replace(seen, causes=data.causes, cause=np.maximum(data.cause, 1))
    times = [*range(5), time]
    served = (
        forest.predict_out_of_bag(in_bag, seen, times)
        if is_out_of_bag
        else forest.predict(seen.x, times)
    )
    fallen = 1 - served.survival if cause is None else served.causes[0].incidence
    risk = fallen[:, -1]
    if entry is not None:
        at = (np.arange(len(entry)), entry.astype(int))
        risk = np.where(entry > 0, (risk - fallen[at]) / served.survival[at], risk)
    is_case = (seen.time <= time) & (True if cause is None else seen.cause == 1)
    found = evaluate(forest, seen, [time], in_bag=in_bag if is_out_of_bag else None, cause=cause)
    assert found.brier[0] == pytest.approx(np.average((is_case - risk) ** 2, weights=data.weight))
    if entry is None and cause is None:
        assert found.harrell_c == pytest.approx(
            plain.harrell_c(seen.time, seen.event, served.risk, data.weight)
        )


def test_a_saved_model_is_the_same_model(case, monkeypatch):
    data, forest, in_bag = case
    save_forest(forest, file := io.BytesIO())
    if is_wrapped(forest):
        with pytest.raises(InvalidInputError, match="need a newer rsf"):
            load_forest(file)
    monkeypatch.setitem(codec.LAYERS, "frailty", kinds.Frailty)
    loaded = load_forest(file)
    before, after = (
        each.predict_out_of_bag(in_bag, data, TIMES, ALL, 6) for each in (forest, loaded)
    )
    assert outputs(before).tobytes() == outputs(after).tobytes()
    save_forest(loaded, again := io.BytesIO())
    assert again.getvalue() == file.getvalue()


def arrays_in(value):
    if isinstance(value, np.ndarray):
        yield value
    elif is_dataclass(value):
        for each in fields(value):
            yield from arrays_in(getattr(value, each.name))
    elif isinstance(value, tuple):
        for each in value:
            yield from arrays_in(each)


def test_nothing_changes_a_model_and_no_cache_is_pickled(case):
    data, forest, _ = case
    fresh = replace(forest)
    size = len(pickle.dumps(fresh))
    found = fresh.predict(data.x[:2], n_times=0)
    times = found.times.copy()
    found.times[:] /= 365.25
    assert np.array_equal(fresh.grid(0), times)
    assert len(pickle.dumps(fresh)) == size
    for each in (fresh, pickle.loads(pickle.dumps(fresh))):
        arrays = list(arrays_in(each))
        assert len(arrays) > 15
        assert not any(array.flags.writeable for array in arrays)


@pytest.fixture(params=kinds.OUTCOMES)
def limited(request):
    return kinds.made("recommended", request.param)


def with_limits(found):
    """Each output that has limits, as [3, row, k]: the lower, itself, and the upper."""
    parts = [(found, name) for name in ("survival", "median", "rmst")]
    for part, name in parts + [(cause, "incidence") for cause in found.causes]:
        three = np.array([getattr(part, name + end) for end in ("_lower", "", "_upper")])
        yield name, three.reshape(3, len(found.risk), -1)


@pytest.mark.parametrize("elapsed", [None, 3.0])
def test_limits_are_curves_around_the_served_one_and_give_the_other_limits(limited, elapsed):
    data, forest, _ = limited
    x, since = data.x[:40], None if elapsed is None else np.full(40, elapsed)
    times = np.append(0, (grid := forest.grid(0) - (elapsed or 0))[grid > 0])
    found, narrow = (
        forest.predict(x, times, ALL, 7.5, elapsed=since, level=k) for k in (0.95, 0.5)
    )
    assert (
        outputs(found).tobytes()
        == outputs(forest.predict(x, times, ALL, 7.5, elapsed=since)).tobytes()
    )
    for (name, own), (_, less) in zip(with_limits(found), with_limits(narrow), strict=True):
        nested = np.nan_to_num([own[0], less[0], own[1], less[2], own[2]], nan=1e9)
        assert (np.diff(nested, axis=0) >= -1e-12).all(), name
        assert (np.diff(own) * (1 if name == "incidence" else -1) >= -1e-12).all(), name
    for end in ("_lower", "_upper"):
        curve = getattr(found, "survival" + end)
        assert ((curve >= 0) & (curve <= 1)).all()
        area = curve @ np.diff(np.minimum(times, 7.5), append=7.5)
        assert getattr(found, "rmst" + end) == pytest.approx(area, abs=0.1)
        medians = [times[row <= 0.5][0] if (row <= 0.5).any() else np.nan for row in curve]
        assert getattr(found, "median" + end) == pytest.approx(medians, nan_ok=True)
    assert (found.survival_upper - found.survival_lower)[:, len(times) // 3].min() > 0.01


def test_limits_do_not_depend_on_the_batch_the_times_the_way_of_asking_or_a_file(limited):
    data, forest, _ = limited
    save_forest(forest, file := io.BytesIO())
    batch = forest.predict(data.x, TIMES, ALL, 6, level=0.9)
    one = load_forest(file).predict(data.x[[7]], TIMES[-2:], ALL, 6, level=0.9)
    for (_, whole), (_, alone) in zip(with_limits(batch), with_limits(one), strict=True):
        assert whole[:, 7:8, -2:].tobytes() == alone.tobytes()
    x, since = data.x[:9], np.full(9, 3.0)
    later = forest.predict(x, TIMES, elapsed=since, level=0.9)
    halves = forest.predict_history(
        x.repeat(2, axis=0), [3, 6] * 9, np.arange(9).repeat(2), 3 + TIMES, level=0.9
    )
    assert halves.survival_lower == pytest.approx(later.survival_lower, abs=1e-6)
    means = partial_dependence(forest, data, "dose", [-1, 0.8], TIMES[1:], level=0.9)
    assert (means.survival_lower < means.survival).all()
    assert (means.survival < means.survival_upper).all()


@pytest.fixture(scope="module", params=kinds.COUNTING, ids=" on ".join)
def counting(request):
    return kinds.made(*request.param)


def test_every_operation_on_counts_follows_the_served_count(counting):
    data, forest, _ = counting
    x, elapsed = data.x[::40], np.arange(len(data.x[::40])) * 3.0
    served = forest.predict(data.x, TIMES).expected_events
    assert (np.diff(served) >= 0).all()
    explained = explain(forest, x, 5.5)
    assert explained.value == pytest.approx(served[::40, 2])
    assert explained.baseline + explained.contributions.sum(1) == pytest.approx(explained.value)
    ahead = forest.predict(x, [2, 30], elapsed=elapsed, extrapolate=True).expected_events
    found = forecast(forest, x, [2, 30], elapsed=elapsed, extrapolate=True)
    assert found.expected == pytest.approx(ahead.sum(axis=0))
    later = forest.predict(x, [3.5], elapsed=[2] * len(x)).expected_events
    history = forest.predict_history(x, [2] * len(x), range(len(x)), [5.5]).expected_events
    assert history == pytest.approx(later)
    if not forest.causes:
        assert later[:, 0] == pytest.approx(served[::40, 2] - served[::40, 1])
    save_forest(forest, file := io.BytesIO())
    alone = load_forest(file).predict(data.x[[7]], TIMES).expected_events
    assert alone.tobytes() == served[7].tobytes()


def test_every_analysis_of_counts_judges_the_served_risks(counting):
    data, forest, in_bag = counting
    found = importance(forest, in_bag, data)
    judged = evaluate(forest, data, in_bag=in_bag)
    assert 1 - found.out_of_bag.error == pytest.approx(judged.harrell_c)
    assert found.vimp[0] > abs(found.vimp[2]) + 0.01
    low, high = partial_dependence(forest, data, "x0", [-1, 1], TIMES).risk
    assert high > 1.3 * low


def with_count_limits(found):
    """[3, row, time] the lower limit, the count, and the upper limit."""
    return np.array([getattr(found, "expected_events" + end) for end in ("_lower", "", "_upper")])


@pytest.mark.parametrize("outcome", kinds.RECURRENT)
@pytest.mark.parametrize("extrapolate", [False, True])
@pytest.mark.parametrize("elapsed", [None, 3.0, 40.0])
def test_limits_of_counts_rise_around_the_served_one_however_they_are_asked(
    outcome, extrapolate, elapsed
):
    data, forest, _ = kinds.made("recommended", outcome)
    x, times, start = data.x[::40], np.linspace(0, 60, 121), elapsed or 0

    def ask(model, x, times, level):
        since = elapsed and np.full(len(x), elapsed)
        return model.predict(x, times, elapsed=since, extrapolate=extrapolate, level=level)

    wide, narrow = (with_count_limits(ask(forest, x, times, k)) for k in (0.95, 0.5))
    assert np.array_equal(wide[1], ask(forest, x, times, None).expected_events)
    nested = np.array([wide[0], narrow[0], wide[1], narrow[2], wide[2]])
    assert (nested[:-1] <= nested[1:] + 1e-12).all()
    assert (nested[..., :-1] <= nested[..., 1:] + 1e-12).all()
    assert not nested[..., 0].any()
    is_unknown = (start + times > forest.timeline.last_time) & (times > 0) & (not extrapolate)
    assert (np.isinf(wide[2]) == is_unknown).all()
    save_forest(forest, file := io.BytesIO())
    alone = with_count_limits(ask(load_forest(file), x[[7]], times[9:11], 0.95))
    assert alone.tobytes() == wide[:, 7:8, 9:11].tobytes()
    spells = x.repeat(2, axis=0), [start, start + 4] * len(x), np.arange(len(x)).repeat(2)
    history = forest.predict_history(*spells, start + times, extrapolate=extrapolate, level=0.95)
    # A history knows no hazards past the splice, which moves the limits within that span.
    assert with_count_limits(history) == pytest.approx(wide, rel=0.05 if extrapolate else 1e-5)


@pytest.mark.parametrize("outcome", kinds.RECURRENT)
def test_counts_have_limits_out_of_bag_and_in_a_dependence_and_refits_change_no_forecast(outcome):
    data, forest, in_bag = kinds.made("recommended", outcome)
    for found in (
        forest.predict_out_of_bag(in_bag, data, TIMES[1:], level=0.9),
        partial_dependence(forest, data, "x0", [-1, 1], TIMES[1:], level=0.9),
    ):
        assert (np.diff(with_count_limits(found), axis=0) > 0).all()
        assert found.survival_lower is None
    for cause in forest.causes[1:]:
        ended = partial_dependence(forest, data, "x1", [3], [20, 90], cause=cause, level=0.9)
        assert (ended.incidence_lower < ended.incidence).all()
        assert (
            ended.incidence[0, 0] < ended.incidence_upper[0, 0] < ended.incidence_upper[0, 1] == 1
        )
    plain = replace(forest, layers=tuple(k for k in forest.layers if k is not forest.spread.refits))
    ours, theirs = (forecast(k, data.x[::9], [5, 30], extrapolate=True) for k in (forest, plain))
    for name in ("lower", "expected", "upper"):
        assert np.array_equal(getattr(ours, name), getattr(theirs, name))
