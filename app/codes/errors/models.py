"""The codes of errors: training and models."""

from app.codes.entries import ErrorCode, Topic

TOPIC = Topic(
    title="Training and models",
    introduction="These errors come from training, importing, describing and deleting models, and "
    "from deleting data sets.",
    entries=[
        ErrorCode(
            "no_features",
            [422],
            meaning="No column is left to be a feature after the roles, the date columns and "
            "`exclude` are taken out.",
            cure="Check `features` and `exclude`.",
        ),
        ErrorCode(
            "invalid_params",
            [422],
            meaning="The training parameters do not fit each other or the data. For example, "
            "`mtry` exceeds the number of features, `weight_column` is combined with the "
            "`sampling` `none`, or `entry` is combined with the `split_rule` `logrank_score`, "
            "whose scores assume that every row is at risk from time 0.",
            cure="Change the parameter that `detail` names. [The reference on "
            "training](training.md) lists the parameters.",
        ),
        ErrorCode(
            "invalid_time_unit",
            [422],
            meaning="The model's times come from dates or durations, so they count days, but "
            "`time_unit` names another unit.",
            cure="Leave out `time_unit`. A plot or a report can show another unit through "
            "`time_scale`.",
        ),
        ErrorCode(
            "invalid_model_file",
            [422],
            meaning="The file to import is not a valid exported model, or it is a forest with "
            "unscaled tree weights, whose curves are not probabilities.",
            cure="Export the model again, or write it with `rsf.save_forest`. In Python, leave the "
            "`scale` of `with_weights` at `True`.",
        ),
        ErrorCode(
            "dataset_not_found",
            [404],
            meaning="The caller's project has no data set with this id. It may have been deleted.",
            cure="Look up the id with `GET /v1/datasets`, or upload the data again.",
        ),
        ErrorCode(
            "dataset_in_use",
            [409],
            meaning="The data set cannot be deleted, because a queued or running job needs it.",
            cure="Wait for the job that `detail` names, or cancel it.",
        ),
        ErrorCode(
            "model_not_found",
            [404],
            meaning="The caller's project has no model with this id, name, version or alias. It "
            "may have been deleted.",
            cure="Look up the model with `GET /v1/models`.",
        ),
        ErrorCode(
            "model_not_ready",
            [409],
            meaning="The model has no forest, because its training is queued or running, has "
            "failed, or was cancelled.",
            cure="Wait for the training with `GET /v1/models/{id}?wait=60`. If it has failed, the "
            "model's `error` says why.",
        ),
        ErrorCode(
            "unknown_format",
            [409],
            meaning="The model was stored by a newer version of rsf, in a format that this version "
            "cannot read.",
            cure="Upgrade this server.",
        ),
        ErrorCode(
            "tree_not_found",
            [404],
            meaning="The model has no tree with this number.",
            cure="Give a number from 0 to `n_trees` − 1.",
        ),
        ErrorCode(
            "inexact_ref",
            [422],
            meaning="A model cannot be deleted by its bare name or by an alias, because either can "
            "come to mean another version.",
            cure="Delete the model by its id, or by its name and version, as in `name@3`.",
        ),
        ErrorCode(
            "model_has_alias",
            [409],
            meaning="The model cannot be deleted while an alias points to it.",
            cure="Move or delete the alias first.",
        ),
        ErrorCode(
            "vimp_not_computed",
            [409],
            meaning="The model was made without variable importance (VIMP), so it has none to "
            "show.",
            cure="Compute it with a POST to the model's `vimp` route. If the training rows are "
            "gone, train the model again.",
        ),
        ErrorCode(
            "no_cox_member",
            [422],
            meaning="Hazard ratios come from the Cox model of a blend, and this model has no Cox "
            "model.",
            cure="Train with `blend` set to `cox`. Also give a `forest_weight` if the Cox model "
            "should be kept even where it does not improve the predictions.",
        ),
        ErrorCode(
            "training_rows_gone",
            [409],
            meaning="The request needs the model's training rows, but the data set was deleted or "
            "the model was imported. A drift check needs those rows only for a model from before "
            "version 0.3.0.",
            cure="Train the model again. An evaluation can use another data set instead, through "
            "`dataset_id`.",
        ),
    ],
)
