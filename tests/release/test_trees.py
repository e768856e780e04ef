"""With the exact search, a seed grows the trees that it grew in 0.2.0.

`make_digests` wrote them down. The digests also rest on numpy's random generator, in the version
that `constraints.txt` pins.
"""

import numpy as np
import pytest

from app.engine.splitting import coding
from tests.api import service
from tests.release.make_digests import CASES, digests
from tests.release.releases import SECOND, released

pytestmark = pytest.mark.slow
GROWN = released(SECOND, "trees")
# Spells now get larger leaves by default. These were the defaults of 0.2.0.
LEAVES = {"spells": 17, "spells-causes": 17, "heart": 8}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with service(f"sqlite:///{tmp_path_factory.mktemp('db')}/rsf.db") as api:
        yield api


def test_every_case_has_its_digests():
    assert list(GROWN) == list(CASES)


@pytest.mark.parametrize("case", GROWN)
def test_a_seed_grows_the_same_trees(api, case, monkeypatch):
    # Features are now drawn in the order of their names. 0.2.0 took that of the columns.
    monkeypatch.setattr(coding, "name_order", lambda features: np.arange(len(features)))
    given = {"min_rows": LEAVES[case]} if case in LEAVES else {}
    assert digests(api, case, search="exact", **given) == GROWN[case]
