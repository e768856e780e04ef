"""All the checks that a fit runs."""

from ..base.warnings import Caution
from ..data.params import Params
from ..data.rows import SurvivalData
from ..splitting.coding import Coded
from .blocked_splits import blocked_splits
from .early_risk_sets import thin_entry
from .follow_up import gives_follow_up
from .leaks import leaks
from .repeats import few_groups, repeats


def check_study(data: SurvivalData, coded: Coded, params: Params) -> tuple[Caution, ...]:
    leaking = leaks(data, coded)
    ignored = {warning.feature for warning in leaking}
    found = (
        *repeats(data, coded, ignored),
        *leaking,
        *few_groups(data),
        *blocked_splits(data, params),
        *gives_follow_up(data, coded, params, ignored),
        *thin_entry(data.outcomes),
    )
    # A feature gets its first warning only: an id that repeats gives the outcome away too.
    first: dict[str | Caution, Caution] = {}
    for warning in found:
        first.setdefault(warning.feature or warning, warning)
    return tuple(first.values())
