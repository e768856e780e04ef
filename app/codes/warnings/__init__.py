"""The codes of warnings, by topic."""

from app.codes.warnings import (
    columns,
    evaluations,
    files,
    forecasts,
    layouts,
    monitoring,
    outcomes,
    predictions,
    training,
)

INTRODUCTION = """
A warning says that rsf did the work, but that the result may not mean what you expect. This page
lists every warning `code`. A code is stable, so a program can rely on it, but a later release may
add codes. Work that is refused has [an error](errors.md) instead. The absence of a warning does not
prove that a model is sound; see [checking a model](../guides/checking-a-model.md).

An answer holds its warnings in the list `warnings`, with one for each cause and column. Each has a
`code` and a `message`, and may name the `column`, the `rows` or `lines`, and the `count` of rows
concerned. An answer that is not JSON, such as a predicted file, holds them in the header
`RSF-Warnings`. In Python, a result has `warnings`, each a [`Caution`](python.md#caution) with one
of these codes.

Each entry says where the warning appears. "Readings of an outcome" are the preview of a data set's
outcome, training, and the evaluation, reweighting or recalibration of a model on a data set.
"Analyses of a data set" are evaluations, reweighting, recalibration, forecasts and drift checks
that read one. "Out-of-bag results" are the analyses and predictions of a model's own training rows,
each by the trees that left it out. "Predictions" include those of files, and explanations. Models
of format 1 or 2 were made by earlier releases, as [the reference on formats](formats.md) describes.
"""

TOPICS = [
    files.TOPIC,
    columns.TOPIC,
    outcomes.TOPIC,
    layouts.TOPIC,
    training.TOPIC,
    predictions.TOPIC,
    evaluations.TOPIC,
    forecasts.TOPIC,
    monitoring.TOPIC,
]
