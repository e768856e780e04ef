"""Running the checks without a fit."""

from app.engine import Params, SurvivalData
from app.engine.checks.study import check_study
from app.engine.splitting.coding import Coded
from benchmarks.workloads import Workload, file_rows


def cautions(table, **params):
    data = SurvivalData.from_columns(**table)
    resolved = Params(**params).resolve(*data.x.shape)
    return check_study(data, Coded.of(data, data.features, data.x), resolved)


def found(table):
    return [(caution.code, caution.feature) for caution in cautions(table)]


def adding(table, **columns):
    return table | {"columns": table["columns"] | columns}


def case(name, time, event, without=()):
    data = Workload(1, file_rows(f"tests/data/checks/{name}.csv"), (time, event)).data()
    columns = {each.name: data.x[:, j] for j, each in enumerate(data.features)}
    kept = {name: values for name, values in columns.items() if name not in without}
    return {"columns": kept, "time": data.time, "event": data.event}
