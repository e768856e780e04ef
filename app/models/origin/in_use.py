"""A model, with the way to what it was trained on."""

from dataclasses import dataclass, replace

from app.common.errors import ConflictError, InvalidError, NotFoundError
from app.common.schemas import Notice
from app.datasets import service as datasets
from app.datasets.orm import DatasetRow
from app.engine import SurvivalData
from app.engine.arrays import Ints
from app.models import budget, storage
from app.models.loaded import Loaded
from app.models.training import training_rows
from app.outcomes.study.reading import Outcome, read_outcome
from app.runtime.context import Context


@dataclass(frozen=True)
class ModelInUse:
    context: Context
    model: Loaded

    def training_dataset(self) -> DatasetRow:
        try:
            with self.context.database.read() as session:
                return datasets.find(session, self.model.dataset_id or "")
        except NotFoundError:
            cause = "its data set is deleted" if self.model.dataset_id else "it was imported"
            detail = f"This needs the model's training rows, but {cause}. Train it again."
            raise ConflictError("training_rows_gone", detail) from None

    def training_rows(self) -> SurvivalData:
        return training_rows(self.context, self.training_dataset().id, self.model.card)

    def training_outcome(self) -> Outcome:
        dataset_id = self.training_dataset().id
        with self.context.database.read() as session:
            dataset = datasets.find(session, dataset_id)
            return read_outcome(session, dataset, self.model.card.roles, self.context.settings)

    def in_bag(self) -> Ints:
        with self.context.database.read() as session:
            return storage.load_in_bag(session, self.model.identity.id)

    def require_out_of_bag_rows(self, cure: str, field: str | None = None) -> None:
        if any(notice.code == "no_out_of_bag_rows" for notice in self.model.card.warnings):
            detail = f"Every tree drew every row, so none is out of bag. {cure}"
            raise InvalidError("no_out_of_bag_rows", detail, field=field)

    def bag_warnings(self, data: SurvivalData) -> list[Notice]:
        """For scores that use the stored in-bag masks on these training rows."""
        if data.group is None or not self.model.grew_in_format_1:
            return []
        message = (
            "Ids repeat, but this model was trained before rows were drawn by subject. Its "
            "out-of-bag error and VIMP are too good. Train it again."
        )
        column = self.model.card.roles.id_column
        return [Notice(code="repeated_subjects", message=message, column=column)]

    def training_shape(self) -> budget.Shape:
        card = self.model.card
        shape = budget.Shape.of(card.n_rows, card.n_events, card.features, self.training_dataset())
        return replace(
            shape, n_causes=len(card.causes), thinning=card.thinning, n_subjects=card.n_subjects
        )
