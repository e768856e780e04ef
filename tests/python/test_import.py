import subprocess
import sys

import pytest

import app.engine
import rsf
from tests.samples import ROOT

FIT = """
import pickle, sys
import numpy as np
import rsf
x = np.random.default_rng(0).random((60, 2))
model = rsf.RandomSurvivalForest(8, random_state=0, n_jobs=2)
model.fit(x, rsf.make_y(x[:, 0] > 0.2, x[:, 0] + x[:, 1]))
print(model.predict(x[:1])[0])
"""


def python(program, cwd):
    command = [sys.executable, "-W", "ignore", "-c", program]
    return subprocess.check_output(command, cwd=cwd, text=True).split()


def test_it_gives_the_engines_own_names():
    assert set(rsf.__all__) - set(app.engine.__all__) == {
        "CautionWarning",
        "StepFunction",
        "make_y",
    }
    assert all(getattr(rsf, name) is getattr(app.engine, name) for name in app.engine.__all__)


def test_it_loads_no_library_but_numpy(tmp_path):
    program = """
import sys
before = set(sys.modules)
from rsf import *
new = [k for k, v in sys.modules.items() if k not in before and getattr(v, "__file__", None)]
outside = {name for name in new if name != "app" and not name.startswith(("app.engine", "rsf"))}
print(*{name.split(".")[0] for name in outside} - sys.stdlib_module_names)
"""
    assert python(program, tmp_path) == ["numpy"]


def test_the_estimator_names_its_extra(tmp_path):
    program = """
import sys, rsf
sys.modules["sklearn"] = None
try:
    rsf.RandomSurvivalForest
except ImportError as error:
    print(error)
"""
    assert "`sklearn`." in python(program, tmp_path)


@pytest.fixture(scope="module")
def pickled(tmp_path_factory):
    """The file and the prediction of a model that was fitted beside no other `app`."""
    stored = str(tmp_path_factory.mktemp("model") / "model.pickle")
    (expected,) = python(f"{FIT}pickle.dump(model, open({stored!r}, 'wb'))", ROOT)
    return stored, expected


@pytest.mark.slow
@pytest.mark.parametrize("own", ["app.py", "app/__init__.py"])
@pytest.mark.parametrize("first", ["", "import app"])
def test_it_works_beside_a_projects_own_app(tmp_path, pickled, own, first):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("NAME = 'theirs'")
    stored, expected = pickled
    after = f"""
print(pickle.load(open({stored!r}, 'rb')).predict(x[:1])[0], 'app' in sys.modules)
import app
print(app.NAME)
"""
    assert python(first + FIT + after, tmp_path) == [expected, expected, str(bool(first)), "theirs"]
