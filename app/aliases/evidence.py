"""Whether an evaluation shows a version to be no worse than another."""

from app.analyses.shared.evaluation_schemas import EvaluateResult
from app.common.errors import ConflictError, NotFoundError
from app.common.schemas import Interval, Notice
from app.database.orm import Json
from app.datasets import service as datasets
from app.jobs import service as jobs
from app.models.loaded import Loaded
from app.models.origin.overlap import seen_datasets
from app.models.schemas import ModelIdentity
from app.runtime.context import Context

_OF_SEEN_OUTCOMES = ("training_rows_reused", "weights_fitted_here")
_LEAST_LEVEL, _FEWEST_RESAMPLES = 0.8, 20


def require_not_worse(
    context: Context, job_id: str, present: ModelIdentity | None, new: ModelIdentity, margin: float
) -> str:
    """By the lower limit of the new version's skill less the present one's. It says what passed."""
    if present is None:
        raise _unfit("The alias has no version to compare with. Set it without `require` first.")
    judged, request, result = _on_new_outcomes(context, job_id)
    other = {new.id: present.id, present.id: new.id}.get(judged)
    found = next((k for k in result.comparisons if k.model and k.model.id == other), None)
    if found is None:
        raise _unfit(
            f"The evaluation did not compare version {new.version} with version "
            f"{present.version}, which has the alias now. Name one of them in its `compare`."
        )
    skill = found.differences.skill if found.differences else Interval(lower=None, upper=None)
    if skill.lower is None or skill.upper is None:
        raise _unfit("The evaluation has no interval for the skill. Run it with `bootstrap`.")
    level, n_resamples = request["level"], request["bootstrap"]
    if level < _LEAST_LEVEL or n_resamples < _FEWEST_RESAMPLES:
        raise _unfit(
            f"The evaluation's interval proves too little. It needs a `level` of {_LEAST_LEVEL} "
            f"and a `bootstrap` of {_FEWEST_RESAMPLES} at least. 0.95 and 1000 are usual."
        )
    lower = skill.lower if judged == new.id else -skill.upper
    if not lower > -margin:
        detail = (
            f"Version {new.version} may be worse than version {present.version}: the lower limit "
            f"of the difference in skill is {lower:.4f}, and must be above {0 - margin:g}. More "
            "rows would narrow the interval."
        )
        raise ConflictError("may_be_worse", detail)
    return (
        f"not_worse by job {job_id}: {lower:.4f} is above {0 - margin:g}, at the level {level:g} "
        f"with {n_resamples} resamples"
    )


def unchecked_reuse(context: Context, model: Loaded) -> list[Notice]:
    seen = seen_datasets(model)
    if datasets.existing(context, seen).issuperset(seen):
        return []
    message = (
        f"The rows that version {model.identity.version} learnt from are not all stored here, so "
        "the evaluation's rows may be among them unnoticed. Check that they are new."
    )
    return [Notice(code="reuse_unchecked", message=message)]


def _on_new_outcomes(context: Context, job_id: str) -> tuple[str, Json, EvaluateResult]:
    """The id of the evaluated model, the request and the result."""
    try:
        job, request = jobs.get(context, job_id), jobs.request_of(context, job_id)
    except NotFoundError as error:
        raise _unfit(error.detail) from error
    if (job["kind"], job["status"]) != ("evaluate", "succeeded"):
        what = f"Its kind is `{job['kind']}`, and its status `{job['status']}`."
        raise _unfit(f"`evaluation` must be an `evaluate` job that has succeeded. {what}")
    if not request.get("dataset_id"):
        raise _unfit("The evaluation scored training rows. Give it a `dataset_id` of new ones.")
    result = EvaluateResult.model_validate(job["result"])
    if seen := next((each for each in result.warnings if each.code in _OF_SEEN_OUTCOMES), None):
        raise _unfit(f"The evaluation's outcomes are not new to all its models. {seen.message}")
    return job["model_id"], request, result


def _unfit(detail: str) -> ConflictError:
    return ConflictError("unfit_evaluation", detail)
