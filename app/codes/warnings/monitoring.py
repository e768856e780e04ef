"""The codes of warnings: drift and promotion."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="Drift and promotion",
    introduction="Drift is a change in the distribution of the features since training; see [the "
    "guide to drift](../guides/drift.md). Promotion moves an alias to another version of a model; "
    "see [the guide to promoting](../guides/promoting.md).",
    entries=[
        WarningCode(
            "distribution_shift",
            [Place.LARGE_PREDICTIONS],
            meaning="A feature is distributed differently than in training: its population "
            "stability index (PSI) is above 0.1, and its p-value is below 0.01. Up to five "
            "features get the warning, those with the largest PSI. A file is compared as a whole.",
            cure="Check the source of the rows, unless they are a subgroup that you chose. The "
            "route `drift` compares every feature and the predicted risk.",
        ),
        WarningCode(
            "few_subjects",
            [Place.DRIFT],
            meaning="The data set or the training data is worth fewer than 30 independent "
            "subjects. With so few, even a large shift may not count as drift.",
            cure="Collect more rows before you conclude that nothing has changed.",
        ),
        WarningCode(
            "no_risk_reference",
            [Place.DRIFT],
            meaning="`risk` is null, because the model has no out-of-bag risks to compare with. "
            "Every tree drew every row, or the model was reweighted or recalibrated without its "
            "training rows.",
            cure="The features are still compared. To compare the risks too, train the model again "
            "with random sampling.",
        ),
        WarningCode(
            "inputs_changed",
            [Place.ALIASES],
            meaning="The alias has moved to a version that would refuse a request that the "
            "previous version took, or would read it differently. The message lists the changes.",
            cure="Update the callers, or move the alias back. With `require=compatible`, such a "
            "move is refused.",
        ),
        WarningCode(
            "reuse_unchecked",
            [Place.ALIASES],
            meaning="The gate `require=not_worse` passed, but it could not check that the "
            "evaluation's rows are new to a version, because that version's training data was "
            "deleted or the version was imported. The alias's history records this.",
            cure="Check for yourself that neither version was trained on those rows.",
        ),
    ],
)
