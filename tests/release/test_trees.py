"""A seed grows the trees that it grew in each release.

`make_digests` wrote them down. The digests also rest on numpy's random generator, in the version
that `constraints.txt` pins.
"""

import numpy as np
import pytest

from app.engine.splitting import coding
from tests.api import service
from tests.release.make_digests import CASES, digests
from tests.release.releases import FIRST, RELEASES, SECOND, released

pytestmark = pytest.mark.slow
GROWN = {release: released(release, "trees") for release in RELEASES if release != FIRST}
# Spells now get larger leaves by default. These were the defaults of 0.2.0.
LEAVES = {"spells": 17, "spells-causes": 17, "heart": 8}
# These use the exact search whatever is asked, and the record of 0.2.0 holds that search.
ALWAYS_EXACT = {"pbc-every-cut", "pbc-logrank-score", "pbc-random-rule", "labels-6-every-pair"}


def later_records():
    """(release, case) for each. A case on which several releases agree is grown once."""
    first = {}
    for release in sorted(GROWN.keys() - {SECOND}):
        for case, grown in GROWN[release].items():
            if case not in ALWAYS_EXACT:
                first.setdefault((case, tuple(grown)), release)
    return [(release, case) for (case, _), release in first.items()]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with service(f"sqlite:///{tmp_path_factory.mktemp('db')}/rsf.db") as api:
        yield api


def test_every_case_has_its_digests():
    assert set().union(*GROWN.values()) == set(CASES)


@pytest.mark.parametrize(("release", "case"), later_records())
def test_a_seed_grows_the_same_trees(api, release, case):
    assert digests(api, case) == GROWN[release][case]


@pytest.mark.parametrize("case", GROWN[SECOND])
def test_the_exact_search_grows_the_trees_of_the_second_release(api, case, monkeypatch):
    # Features are now drawn in the order of their names. 0.2.0 took that of the columns.
    monkeypatch.setattr(coding, "name_order", lambda features: np.arange(len(features)))
    given = {"min_rows": LEAVES[case]} if case in LEAVES else {}
    assert digests(api, case, search="exact", **given) == GROWN[SECOND][case]
