"""`evaluate`: discrimination and calibration, alone or beside other models."""

from dataclasses import dataclass, replace
from functools import cached_property

from app.analyses.evaluation.result import describe
from app.analyses.evaluation.rivals import Compared, about
from app.analyses.shared.base import Analysis, answered
from app.analyses.shared.other_rows import OtherDataset
from app.analyses.shared.requests import EvaluateRequest, QueuedEvaluation
from app.analyses.shared.scope import Scope, later_training
from app.common.errors import plural
from app.common.schemas import Notice
from app.engine import Rival, Runner, SurvivalData, evaluate
from app.engine.arrays import Ints
from app.engine.choices import MOST_RESAMPLES_BY_TIME
from app.jobs.queue import Finish, Needs
from app.models import budget
from app.models import service as models
from app.outcomes.schemas import OutcomeSummary


@dataclass(frozen=True)
class _Scored:
    """The rows to score, and the other models that score them."""

    data: SurvivalData
    in_bag: Ints | None
    outcome: OutcomeSummary | None
    warnings: list[Notice]
    rivals: list[tuple[Rival, list[Notice]]]
    scope: Scope


class EvaluateAnalysis(Analysis[EvaluateRequest]):
    request_type = QueuedEvaluation

    def check(self) -> Needs:
        request, card = self.request, self.model.card
        dataset_id = request.dataset_id
        if dataset_id is None:
            dataset_id = self.training_dataset().id
            self.require_out_of_bag_rows("Give a `dataset_id`.", "dataset_id")
        if request.dataset_id is None and not request.compare:
            n_rows, scope = card.n_rows, self._training_scope()
        else:
            scored = self._scored()
            n_rows, scope = len(scored.data.x), scored.scope
        return self._needs(dataset_id, n_rows, len(scope.parts.labels) + 1 if scope.parts else 0)

    def _needs(self, dataset_id: str, n_rows: int, n_subgroups: int) -> Needs:
        request, processes = self.request, self.context.settings.processes
        every = [self.model, *(each.model for each in self._compared)]
        n_models, n_times = len(every) + bool(request.baseline), len(request.times or range(20))
        # Resamples need each model's errors in every process.
        curves = n_times * (
            2 * n_models + (n_models + 1) * (3 * processes + 1) * bool(request.bootstrap)
        )
        count = n_rows * (2 * sum(len(each.card.features) for each in every) + curves + 90)
        # Each resample keeps its curves until the intervals are read. The answer holds them too.
        kept = min(request.bootstrap, MOST_RESAMPLES_BY_TIME) + 50 * (1 + n_subgroups)
        count += n_times * kept * (200 + 4 * len(request.thresholds or range(25)))
        count += 2 * n_times * n_models * request.bootstrap
        size = sum(2.0 * each.nbytes for each in every[1:])
        if request.baseline:
            size += budget.cox_bytes(self.training_shape(), processes)
        per_row = sum(each.walks_per_row for each in every) + 200 * bool(request.baseline)
        n_walks = n_rows * (per_row + n_models * (request.bootstrap + 1) * (10 + n_times / 2))
        n_walks += (1 + n_subgroups) * (request.bootstrap + 20) * (2000 + 300 * n_times)
        cure = "Ask for fewer `times` or resamples, or compare fewer models."
        needs = self.needs(dataset_id, count + size / 8, n_walks, cure)
        return replace(needs, other_dataset_ids=self._training_sets())

    def _training_sets(self) -> tuple[str, ...]:
        """Those that it reads beside the scored rows."""
        if self.request.dataset_id is None:
            return tuple(each.training_dataset().id for each in self._compared)
        return (self.training_dataset().id,) if self.request.baseline else ()

    def queued(self) -> QueuedEvaluation:
        ids = [each.model.identity.id for each in self._compared]
        return QueuedEvaluation.model_construct(**vars(self.request), compared_ids=ids)

    @cached_property
    def _compared(self) -> list[Compared]:
        refs, found = self.request.compare, []
        pinned = self.request.compared_ids if isinstance(self.request, QueuedEvaluation) else refs
        for ref, exact in zip(refs, pinned, strict=True):
            with about(ref):
                found.append(Compared(self.context, models.load(self.context, exact), ref))
        return found

    def _scored(self) -> _Scored:
        if self.request.dataset_id is None:
            data = self.training_rows()
            rivals = [each.out_of_bag(data, self.cause) for each in self._compared]
            scope, warnings = self._training_scope(), self.bag_warnings(data)
            if self.model.card.recalibrations:
                message = "The model was recalibrated for other rows, so it need not fit these."
                warnings.append(Notice(code="recalibrated_elsewhere", message=message))
            if scope.landmark:
                warnings += later_training(self, scope.landmark.as_of)
            return _Scored(data, self.in_bag(), None, warnings, rivals, scope)
        other = OtherDataset(self.context, self.model, self.request)
        rows, rivals = (
            other.rows,
            [each.on(other, self.model, self.cause) for each in self._compared],
        )
        if self.model.card.roles.weight_column and self.model.grew_in_format_1:
            message = "This model's reference curve ignores its weights, so `reference_brier` "
            message += "is too easy to beat. Train it again."
            rows.warnings.append(Notice(code="unweighted_reference", message=message))
        return _Scored(rows.data, None, rows.outcome, rows.warnings, rivals, other.scope)

    def _training_scope(self) -> Scope:
        request, card = self.request, self.model.card
        named = request.by, request.elapsed_column, request.as_of
        is_plain = card.n_subjects == card.n_rows and isinstance(card.roles.time, str)
        is_plain &= not card.roles.time_lower and card.roles.layout == "rows"
        if is_plain and all(each is None for each in named):
            return Scope(options={"window": request.window})
        with self.beside_training() as beside:
            return Scope.of(request, beside)

    def _fitted_to_these_rows(self) -> list[Notice]:
        scored_on = self.request.dataset_id or self.model.dataset_id
        return [
            Notice(
                code="weights_fitted_here",
                message=f"The tree weights of {each.identity.name}@{each.identity.version} were "
                "fitted to this data set, so its scores are too good. Judge it on other rows.",
            )
            for each in (self.model, *(other.model for other in self._compared))
            if each.card.weights_fitted_on == scored_on
        ]

    def run(self, job_id: str, runner: Runner) -> Finish:
        request, scored, baseline = self.request, self._scored(), None
        if request.baseline:
            baseline = self.training_rows() if scored.in_bag is None else scored.data
        found = evaluate(
            self.model.forest,
            scored.data,
            request.times,
            in_bag=scored.in_bag,
            n_groups=request.n_groups,
            runner=runner,
            cause=self.cause,
            bootstrap=request.bootstrap,
            level=request.level,
            seed=self.seed(request.seed),
            baseline=baseline,
            compare=[rival for rival, _ in scored.rivals],
            censoring=request.censoring,
            thresholds=request.thresholds,
            **scored.scope.options,
        )
        warnings = scored.warnings + [each for _, some in scored.rivals for each in some]
        if unscored := found.n_unscored:
            whose = " of one of the models" * bool(scored.rivals)
            message = f"No tree{whose} left out {plural(unscored, 'row')}, which the scores "
            message += "therefore omit."
            warnings.append(Notice(code="rows_never_out_of_bag", message=message, count=unscored))
        warnings += self._fitted_to_these_rows()
        no_splits = scored.in_bag is not None and not self.model.forest.ranks_rows
        result = describe(
            found,
            [each.model for each in self._compared],
            no_splits,
            scored.scope.parts,
            scored.data,
            self.model.forest.target(self.cause).output == "expected_events",
        )
        result.outcome, result.cause, result.level = scored.outcome, self.cause, request.level
        result.as_of, result.elapsed_column = request.as_of, request.elapsed_column
        # The engine knows only an exact copy of the training rows, of which more was said above.
        said = {each.code for each in scored.warnings} & {"training_rows_reused"}
        result.warnings = warnings + [each for each in result.warnings if each.code not in said]
        return answered(result)
