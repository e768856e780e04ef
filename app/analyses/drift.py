"""`drift`."""

from dataclasses import replace
from functools import partial

import numpy as np

from app.analyses.schemas import DriftResult, FeatureDrift, RiskDrift
from app.analyses.shared.base import Analysis, answered
from app.analyses.shared.requests import DriftRequest
from app.common.errors import ConflictError, InvalidError
from app.common.schemas import Notice
from app.datasets import service as datasets
from app.datasets.storage import load_table
from app.engine import Runner, importance
from app.engine.arrays import Floats, Ints
from app.engine.shifts import NewRows, Reference, drift_from, is_amount, reference_of
from app.engine.values import spellings
from app.files.schemas import Detected
from app.jobs.queue import Finish, Needs
from app.models import budget
from app.models.schemas import as_notice
from app.outcomes.layouts.log import with_own_time
from app.outcomes.schemas import OWN_TIME
from app.predictions.columns import TableReading
from app.predictions.drift import Design, amounts
from app.predictions.files.own_time import OwnTime
from app.predictions.matching import match_columns
from app.predictions.row_warnings import CellWarnings
from app.runtime import memory
from app.tables.names import Names
from app.tables.table import Table

_CURE = "Use fewer rows."


class DriftAnalysis(Analysis[DriftRequest]):
    request_type = DriftRequest

    def check(self) -> Needs:
        if self.request.cause is not None:
            detail = "`drift` compares the risk of any event. Leave out `cause`."
            raise InvalidError("invalid_request", detail, field="cause")
        trained_on = () if self.model.forest.reference else (self._training_dataset_id(),)
        n_rows = len(self._read()[0].x) + self.model.card.n_rows * len(trained_on)
        size = n_rows * (3 * len(self.model.readers) + 10)
        needs = self.needs(self.request.dataset_id, size, n_rows * self.model.walks_per_row, _CURE)
        return replace(needs, other_dataset_ids=trained_on)

    def run(self, job_id: str, runner: Runner) -> Finish:
        forest, reference = self.model.forest, self._reference(runner)
        rows, warnings = self._read()
        found = drift_from(reference, forest, rows, runner)
        figures = FeatureDrift.model_fields.keys() - {"name"}
        features = [
            FeatureDrift(name=feature.name, **{k: getattr(found, k)[j].item() for k in figures})
            for j, feature in enumerate(forest.features)
        ]
        result = DriftResult(
            n_rows=len(rows.x),
            effective_subjects=found.effective_subjects,
            training_effective_subjects=found.training_effective_subjects,
            features=sorted(features, key=lambda each: (not each.drifted, -each.psi)),
            risk=found.risk and RiskDrift(drifted=found.risk.drifted, **vars(found.risk)),
            warnings=warnings + list(map(as_notice, found.warnings)),
        )
        return answered(result)

    def _training_dataset_id(self) -> str:
        try:
            return self.training_dataset().id
        except ConflictError:
            detail = (
                "This model is from before version 0.3.0, so it has no reference for drift, and "
                "its training rows are not here to make one. Train it again."
            )
            raise ConflictError("training_rows_gone", detail) from None

    def _reference(self, runner: Runner) -> Reference:
        forest = self.model.forest
        if forest.reference:
            return forest.reference
        data, in_bag = self.training_rows(), self.in_bag()
        risk = importance(forest, in_bag, data, groups={}, runner=runner).out_of_bag.risk
        return reference_of(forest, in_bag, data, risk)

    def _read(self) -> tuple[NewRows, list[Notice]]:
        model, roles = self.model, self.model.card.roles
        with self.context.database.read() as session:
            dataset = datasets.find(session, self.request.dataset_id)
            given = [column["name"] for column in dataset.columns]
            names, load = Names(given), partial(load_table, session, dataset)
            is_derived = roles.gains_own_time and OWN_TIME in model.precedent.names
            is_derived = is_derived and not names.find(OWN_TIME)
            columns = match_columns(model, given + [OWN_TIME] * is_derived, "The data set")
            size = 24 * dataset.n_rows * len(columns)
            budget.check_memory(self.context.settings, size, _CURE)
            memory.reserve(size, _CURE)
            own_time = None
            if is_derived:
                clock = OwnTime(roles, names)
                dates = load(clock.columns)
                clock.hear(lambda: [dates])
                own_time = clock.of(dates)
            id_column = self.request.id_column and names.require(
                self.request.id_column, "id_column"
            )
            design = Design.of(roles, names, id_column)
            table = with_own_time(load, own_time, {*columns, *design.columns})
        detected = Detected.model_validate(dataset.detected)
        warnings = model.precedent.check_layout(detected, given, {*columns, *design.columns})
        cell_warnings = CellWarnings(table.places.lines is not None, False)
        reading = TableReading(model, columns, spellings(roles.missing), decimal=None)
        x = reading.encode(table, cell_warnings).x
        weight = _amounts(table, design.weight, "invalid_weight", len(x))
        count = _amounts(table, design.count, "invalid_count", len(x))
        if not (weight * count).any():
            detail = "Every row has the weight or count 0, so there is nothing to compare."
            raise InvalidError("invalid_weight", detail, field="dataset_id")
        rows = NewRows(x, _groups(table, design.subject), weight, count, design.lacks_groups)
        return rows, warnings + cell_warnings.warnings()


def _groups(table: Table, name: str | None) -> Ints | None:
    if name is None:
        return None
    ids = table.columns[name]
    return np.where(ids.is_among([""]).take(ids.codes), -1, ids.codes.astype(np.intp))


def _amounts(table: Table, name: str | None, code: str, n_rows: int) -> Floats:
    if name is None:
        return np.ones(n_rows)
    values = amounts(table.columns[name], None)
    cure = "Give each row one, or leave out the column."
    table.refuse(code, name, ~is_amount(values), "not a number of 0 or more", cure)
    return values
