"""Whether new rows are still like a forest's training rows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InvalidInputError, require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.frames import Columns, number_labels, numbers_of
from ..forest.forest import Forest
from ..forest.watching import risk_shift
from ..monitoring.bins import Bins
from ..monitoring.comparing import compare
from ..monitoring.reference import Reference
from ..monitoring.risk import RiskDrift
from ..monitoring.subjects import Subjects, is_amount

_FEW_SUBJECTS = 30


@dataclass(frozen=True)
class Drift:
    """The result of `drift`. Arrays have the shape [feature], in the order of `Forest.features`."""

    drifted: Bools
    """Whether `psi` is above 0.1 and `p_value` below 0.01."""
    psi: Floats
    """The population stability index. Missing values are a bin, and so are unseen labels."""
    p_value: Floats
    """Of a G-test that counts subjects, with Bonferroni's correction for the number of features."""
    missing_share: Floats
    """The weighted share of the new rows in which the feature is missing."""
    training_missing_share: Floats
    """The same share of the training rows."""
    risk: RiskDrift | None
    """The comparison of the predicted risks. None if the forest has no out-of-bag risks."""
    effective_subjects: float
    """How many independent subjects of equal weight the new rows are worth in the tests."""
    training_effective_subjects: float
    """The same for the training rows."""
    warnings: tuple[Caution, ...] = ()
    """Reasons to doubt the comparison."""


@dataclass(frozen=True)
class NewRows:
    """Arrays are [row]. Some row has a weight and a count above 0."""

    x: Floats  # [row, feature] as a prediction takes them
    group: Ints | None  # below the number of rows + 1, or -1 for a row that stands alone
    weight: Floats
    count: Floats
    lacks_groups: bool  # so they are taken to be grouped as the training rows were


def drift(
    forest: Forest,
    rows: Columns | ArrayLike,
    runner: Runner | None = None,
    *,
    weight: ArrayLike | None = None,
    group: ArrayLike | None = None,
    count: ArrayLike | None = None,
) -> Drift:
    """Compare the features and predicted risks of new rows with those of the training rows.

    It needs neither outcomes nor the training rows, of which the forest keeps a summary.

    Args:
        forest: A model that was trained with version 0.3.0 or later.
        rows: The new rows.
        runner: Where the work runs.
        weight: [row] Sampling weights.
        group: [row] Labels of rows that belong together, such as the rows of one subject.
        count: [row] How many separate subjects each row stands for.
    """
    if forest.reference is None:
        raise InvalidInputError(
            "This forest has no summary of training rows, as it was built by hand or trained "
            "before version 0.3.0. Train it again."
        )
    x, of_cells = Encoder(forest.features).read(rows)
    weights, counts = _amounts(weight, "weight", len(x)), _amounts(count, "count", len(x))
    require((weights * counts).any(), "drift needs a row whose weight and count are above 0.")
    keys = None
    if group is not None:
        require(np.shape(group) == (len(x),), "group needs a label for each row.")
        keys, labels = number_labels(group)
        keys[np.array([label is None for label in labels])[keys]] = -1
    new = NewRows(x, keys, weights, counts, lacks_groups=group is None)
    found = drift_from(forest.reference, forest, new, runner or Runner())
    return replace(found, warnings=(*of_cells, *found.warnings))


def _amounts(values: ArrayLike | None, name: str, n_rows: int) -> Floats:
    found = np.ones(n_rows) if values is None else numbers_of(values, name)
    is_fit = found.shape == (n_rows,) and is_amount(found).all()
    require(is_fit, f"{name} needs a finite number of 0 or more for each row.")
    return found


def drift_from(reference: Reference, forest: Forest, new: NewRows, runner: Runner) -> Drift:
    subjects, weight = Subjects(len(new.x) + 1), new.weight * new.count
    subjects.add(new.weight, new.group, new.count)
    n_subjects = subjects.effective
    if new.lacks_groups:
        n_subjects = reference.as_grouped(n_subjects)
    bins = Bins.of(forest.features, reference.marks)
    shifts = compare(reference, bins.totals(new.x, weight), n_subjects)
    risk = None
    if reference.risk:
        risk = risk_shift(forest, reference.risk, new.x, weight, n_subjects, runner)
    return Drift(
        drifted=shifts.drifted,
        **vars(shifts),
        risk=risk,
        effective_subjects=n_subjects,
        training_effective_subjects=reference.n_subjects,
        warnings=tuple(_warnings(reference, new, n_subjects, risk)),
    )


def _warnings(
    reference: Reference, new: NewRows, n_subjects: float, risk: RiskDrift | None
) -> list[Caution]:
    found = []
    if new.lacks_groups and reference.clustering < 1:
        message = (
            "The training rows were grouped, but these rows come without their groups. They are "
            "taken to be grouped alike, which makes the tests less sensitive."
        )
        found.append(Caution("no_id_column", message))
    if min(n_subjects, reference.n_subjects) < _FEW_SUBJECTS:
        message = (
            f"These rows are worth {n_subjects:,.0f} independent subjects, and the training rows "
            f"{reference.n_subjects:,.0f}. With so few, even a large shift may not count as drift."
        )
        found.append(Caution("few_subjects", message))
    if risk is None:
        message = (
            "`risk` is null, as the model has no out-of-bag risks to compare with. Every tree drew "
            "every row, or it was reweighted or recalibrated without its training rows."
        )
        found.append(Caution("no_risk_reference", message))
    return found
