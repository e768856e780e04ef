"""What the panels hold, and how far their axes reach."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from tests.api import ok, service
from tests.plots.test_plots import job_plot
from tests.samples import trial

ROWS = [{"x": 1}]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """A plot is the same on either database."""
    with service(f"sqlite:///{tmp_path_factory.mktemp('db')}/rsf.db") as api:
        yield api


@pytest.fixture(scope="module")
def model(api):
    rng = np.random.default_rng(0)
    x = rng.integers(5, size=1500)
    event = np.where(rng.random(1500) < 0.005 * (1 + x), "rare", "common")
    table = [["time", "event", "x"], *zip(rng.exponential(100, 1500), event, x, strict=True)]
    causes = [{"name": name, "values": [name]} for name in ("common", "rare")]
    return api.train(table, causes=causes, params={"intervals": True, "n_trees": 10})


@pytest.fixture
def drawn(monkeypatch):
    """Gives the figure of a response, which is never rendered."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def drawn(response):
        ok(response)
        return figures.pop()

    return drawn


def labelled(axes):
    return [line.get_label() for line in axes.lines if not line.get_label().startswith("_")]


def test_a_rare_cause_fills_the_panels_of_its_evaluation(api, model, drawn):
    views = {"view": ["calibration", "calibration_curve", "net_benefit"]}
    figure = drawn(job_plot(api, model, "evaluate", views, cause="rare", times=[100]))
    assert figure.get_supxlabel() == "For the cause rare"
    for axes in figure.axes:
        assert max(*axes.get_xlim(), *axes.get_ylim()) < 0.1


def test_dependence_fits_a_rare_cause_and_a_survival_near_1(api, model, drawn):
    asked = {"feature": "x", "level": 0.9}
    (axes,) = drawn(
        job_plot(api, model, "partial-dependence", cause="rare", times=[100], **asked)
    ).axes
    assert axes.dataLim.y1 <= axes.get_ylim()[1] < 0.2
    figure = drawn(job_plot(api, model, "partial-dependence", times=[1], **asked))
    assert 0.9 < figure.axes[0].get_ylim()[0] <= figure.axes[0].dataLim.y0
    assert figure.get_supxlabel() == "For any event, whatever its cause"


@pytest.mark.parametrize("more", [{}, {"level": 0.9, "times": [5000]}])
def test_a_rare_cause_gets_a_panel_on_its_own_scale(api, model, drawn, more):
    url = f"/v1/models/{model['id']}/predict/plot"
    both, alone = drawn(api.post(url, json={"rows": ROWS} | more)).axes
    assert alone.get_title("left") == "rare, on its own scale"
    assert both.get_ylim()[1] > 0.9
    assert alone.lines[0].get_ydata().max() < alone.get_ylim()[1] < 0.3


def test_early_curves_fill_their_panel(api, model, drawn):
    url = f"/v1/models/{model['id']}/predict/plot"
    stacked = drawn(api.post(url, json={"rows": ROWS, "times": [3]})).axes[0]
    assert stacked.dataLim.y1 < stacked.get_ylim()[1] < 1.1 * stacked.dataLim.y1 < 0.2


@pytest.mark.parametrize("count", [5, 13])
def test_no_time_is_left_out(api, model, drawn, count):
    times, views = list(range(20, 20 + 10 * count, 10)), ["calibration", "calibration_curve"]
    groups, smooth = drawn(job_plot(api, model, "evaluate", {"view": views}, times=times)).axes[:2]
    dependence = drawn(job_plot(api, model, "partial-dependence", feature="x", times=times)).axes[0]
    for axes in (groups, smooth, dependence):
        assert [int(label.partition(":")[0]) for label in labelled(axes)] == times


def test_a_compared_model_with_warnings_is_marked(api, drawn):
    data = api.upload(trial(same=[1]))
    ours, _ = api.train(data, exclude=["same"]), api.train(data, name="other")
    (axes,) = drawn(job_plot(api, ours, "evaluate", {"view": "auc"}, compare=["other"])).axes
    assert "other (1 warning)" in labelled(axes)


def test_an_explanation_of_a_small_risk_keeps_its_digits(api, model, drawn):
    asked = {"rows": [{"x": 4}], "cause": "rare", "time": 30}
    (axes,) = drawn(api.post(f"/v1/models/{model['id']}/explain/plot", json=asked)).axes
    assert len(axes.texts[0].get_text().lstrip("+-0.").replace(".", "")) == 2
