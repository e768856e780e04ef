"""`reweight`: a new model of the same trees, with weights."""

from sqlalchemy.orm import Session

from app.analyses.base import Analysis
from app.analyses.other_rows import read_other_rows
from app.analyses.requests import ReweightRequest
from app.analyses.schemas import ReweightResult
from app.common.errors import ConflictError, InvalidError
from app.common.schemas import Notice
from app.database.orm import Json
from app.engine import Forest, InvalidInputError, Params, Runner, fit_weights
from app.engine.arrays import Ints
from app.engine.stored import score
from app.jobs.queue import DONE, Finish, Needs
from app.models import service as models
from app.models import storage
from app.models.schemas import Card, Model
from app.models.training import complete


class ReweightAnalysis(Analysis[ReweightRequest]):
    request_type = ReweightRequest

    def check(self) -> Needs:
        forest, n_rows = self.model.forest, self.model.card.n_rows
        size, n_walks = 4 * n_rows * len(forest.features), 2.0 * n_rows * forest.n_trees
        if self.request.weights is not None:
            try:
                forest.with_weights(self.request.weights)
            except InvalidInputError as error:
                raise InvalidError("invalid_weights", str(error), field="weights") from error
        else:
            data = read_other_rows(self.context, self.model, self.request).data
            data = data.without_idle_entry(forest.timeline.times[0])
            if forest.has_entry or data.outcomes.entry.is_delayed:
                detail = (
                    "With entry times a curve is no weighted mean over the trees, so no weights "
                    "can be fitted. Give `weights` instead."
                )
                raise InvalidError("invalid_weights", detail, field="dataset_id")
            if data.outcomes.life_table.times[0] == data.outcomes.life_table.last_time:
                detail = "No row outlasts an event, so no weights can be fitted. Use other rows."
                raise InvalidError("no_comparable_pairs", detail, field="dataset_id")
            n_copies = 3 + 2 * self.context.settings.processes
            size = max(size, 2 * data.x.size + n_copies * forest.n_trees**2)
            n_walks += forest.n_trees * (
                10 * len(data.x) + forest.n_trees * (20 + len(data.x) / 100)
            )
        return self.needs(self.request.dataset_id, size, n_walks, "Use fewer trees.")

    def run(self, job_id: str, runner: Runner) -> Finish:
        forest, warnings = self.model.forest, []
        if self.request.weights is None:
            other = read_other_rows(self.context, self.model, self.request)
            forest, warnings = (
                forest.with_weights(fit_weights(forest, other.data, runner, cause=self.cause)),
                other.warnings,
            )
        else:
            forest = forest.with_weights(self.request.weights)
        card, in_bag = self._score(forest, runner)
        card.weights_fitted_on = self.request.dataset_id

        def finish(session: Session) -> Json:
            dataset_id = self.model.dataset_id
            row = models.add_version(
                self.context.database, session, self.request.name, card, dataset_id
            )
            row.job_id = job_id
            storage.save(session, row.id, card, forest, in_bag)
            ended = {"status": "succeeded", "progress": DONE}  # as the job is once this commits
            model = Model.model_validate(models.describe(session, [row.id])[0] | ended)
            return ReweightResult(model=model, warnings=warnings).model_dump(mode="json")

        return finish

    def _score(self, forest: Forest, runner: Runner) -> tuple[Card, Ints | None]:
        card = self.model.card
        try:
            data, in_bag = self.training_rows(), self.in_bag()
        except ConflictError:
            card = complete(card, forest, None)
            message = "Without the training rows, the out-of-bag error and VIMP cannot be known."
            card.warnings.append(Notice(code="training_rows_gone", message=message))
            return card, None
        scored = score(forest, in_bag, data, Params(**card.params.model_dump()), runner)
        return complete(card, forest, scored), in_bag
