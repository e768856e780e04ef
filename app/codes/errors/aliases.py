"""The codes of errors: aliases and gates."""

from app.codes.entries import ErrorCode, Topic

TOPIC = Topic(
    title="Aliases and gates",
    introduction="An alias, such as `live`, points to one version of a model. A gate is a check "
    "that a version must pass before the alias moves to it. A request that fails here changes "
    "nothing. See [the guide to promoting](../guides/promoting.md).",
    entries=[
        ErrorCode(
            "alias_not_found",
            [404],
            meaning="The model does not have this alias. For an alias's history, the code means "
            "that no version ever had it.",
            cure="Check the name against the `aliases` of the model.",
        ),
        ErrorCode(
            "alias_moved",
            [412],
            meaning="The alias does not point to the version that the header `If-Match` expects. "
            "Someone else may have moved or deleted it.",
            cure="Look at the alias again, and repeat the request with its present `ETag` if you "
            "still want the change.",
        ),
        ErrorCode(
            "inputs_changed",
            [409],
            meaning="The gate `require=compatible` failed. The new version would refuse a request "
            "that the present version takes, or would read it differently. `detail` lists the "
            "changes.",
            cure="Train a version with the same inputs. Or update the callers, and then move the "
            "alias without this gate.",
        ),
        ErrorCode(
            "may_be_worse",
            [409],
            meaning="The gate `require=not_worse` failed. The lower confidence limit of the new "
            "version's skill minus the present version's skill is not above −`margin`. The "
            "default `margin` is 0.01, and a `margin` without this gate is an `invalid_request`.",
            cure="Keep the present version, or evaluate on more rows, which narrows the interval. "
            "Two equally good versions pass only if the data set is large enough to show that.",
        ),
        ErrorCode(
            "unfit_evaluation",
            [409],
            meaning="The evaluation given to `require=not_worse` cannot serve as evidence. It must "
            "be an `evaluate` job that has succeeded, of one of the two versions with the other in "
            "`compare`, so the alias must already have a version. It needs a `level` of at least "
            "0.8 and a `bootstrap` of at least 20. It must have a `dataset_id`, and neither of the "
            "warnings `training_rows_reused` and `weights_fitted_here`.",
            cure="Evaluate both versions on rows that neither has seen. A `level` of 0.95 and a "
            "`bootstrap` of 1000 are usual.",
        ),
    ],
)
