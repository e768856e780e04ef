import numpy as np
import pytest
import sqlalchemy as sa
from alembic import command

from app.database.connection import alembic_config
from app.engine import Params, fit
from tests import samples
from tests.api import ok, records, service

LABEL_COUNTS = (1, 2, 31, 32, 33, 64, 65, 512, 1100, 5000)


def labelled(count):
    rng = np.random.default_rng(count)
    site = np.arange(max(400, 2 * count)) % count
    time = np.ceil(rng.exponential(100 * 8.0 ** (site % 3 == 0))).astype(int)
    rows = zip(time.tolist(), site.tolist(), rng.normal(size=len(site)).tolist(), strict=True)
    return [
        ["time", "event", "site", "x"],
        *([str(t), "1", f"s{k:04}", str(x)] for t, k, x in rows),
    ]


@pytest.mark.slow
def test_every_label_count_predicts_the_same_after_a_restart(start):
    params = {"n_trees": 8, "seed": 5}
    first = start()
    models = {count: first.train(labelled(count), params=params) for count in LABEL_COUNTS}
    second = start(worker=False)
    for count, model in models.items():
        table = labelled(count)[: count + 1]
        forest = fit(samples.survival_data(labelled(count)), Params(**params)).forest
        expected = forest.predict(samples.columns(table), [50, 300]).survival
        found = second.curves(model, records(table), times=[50, 300])
        assert [row["survival"] for row in found] == expected.tolist(), count


@pytest.mark.parametrize("count", [32, 65, 1100])
def test_bitsets_are_integer_arrays_that_sql_can_read(api, count):
    model = api.train(labelled(count), features=["site"])
    labels, words, sent_left = model["features"][0]["labels"], [], set()
    for tree in api.trees(model, 20):
        for node in filter(lambda node: node["kind"] == "labels", tree["nodes"]):
            assert len(node["mwcp"]) == -(-count // 32)
            on = [k for k in range(count) if node["mwcp"][k // 32] >> (k % 32) & 1]
            assert node["left_labels"] == [labels[k] for k in on]
            words += node["mwcp"]
            sent_left.update(on)
    assert {31, count - 1} <= sent_left

    database = api.context.database
    each = "json_each(mwcp) AS w" if database.is_sqlite else "unnest(mwcp) AS w(value)"
    query = f"SELECT sum(w.value), count(*), max(w.value) FROM trees, {each} WHERE model_id = :id"
    with database.read() as session:
        stored = session.execute(sa.text(query), {"id": model["id"]}).one()
    assert tuple(stored) == (sum(words), len(words), max(words))
    assert max(words) >= 2**31


def test_walking_the_shown_trees_gives_the_prediction(api):
    table = samples.table("pbc")
    model = api.train(table, event="death", factors=["stage"], params={"n_trees": 5})
    trees, rows = api.trees(model, 5), records(table)

    def survival(nodes, row):
        node = nodes[0]
        while node["left"] is not None:
            value = row[node["feature"]]
            if value is None or node["kind"] == "missing":
                goes_left = node["missing_left"] == (value is None)
            elif node["kind"] == "threshold":
                goes_left = value <= node["threshold"]
            else:
                goes_left = str(value).removesuffix(".0") in node["left_labels"]
            node = nodes[node["left" if goes_left else "right"]]
        return [1, *node["survival"]][np.searchsorted(node["times"], 2000, side="right")]

    walked = [np.mean([survival(tree["nodes"], row) for tree in trees]) for row in rows]
    assert [row["survival"][0] for row in api.curves(model, rows, times=[2000])] == pytest.approx(
        walked
    )
    assert [tree["nodes"][0]["n_rows"] for tree in trees] == [312] * 5
    assert api.get(f"/v1/models/{model['id']}/trees/5").status_code == 404


@pytest.mark.slow
def test_one_seed_gives_one_model_on_one_process_and_on_two(start, tmp_path):
    def outcome(api):
        model = api.train(samples.table("flchain"), time="futime", event="death")
        return api.trees(model, 20), ok(api.get(f"/v1/models/{model['id']}/vimp"))

    with service(f"sqlite:///{tmp_path}/other.db", processes=1) as alone:
        assert outcome(alone) == outcome(start(processes=2))


def test_the_migrations_match_the_tables(api):
    with api.context.database.write() as session:
        command.check(alembic_config(session.connection()))
        assert session.scalar(sa.text("SELECT count(*) FROM alembic_version")) == 1


def test_the_cache_keeps_within_its_bytes(start):
    api = start(cache_bytes=1)
    one, other = (api.train(samples.trial(seed=seed)) for seed in (1, 2))

    def misses(*models):
        for model in models:
            api.predict(model, [{"age": 50, "arm": "drug"}])
        lines = api.get("/metrics").text.splitlines()
        return next(float(x.split()[1]) for x in lines if x.startswith("rsf_cache_misses_total"))

    before = misses()
    assert misses(one, one, one) == before + 1
    assert misses(other, one) == before + 3
