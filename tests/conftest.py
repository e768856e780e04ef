import gc
import itertools
import os
import sqlite3
import sys
from contextlib import ExitStack, closing
from functools import partial

import pytest

# Before numpy loads. Its threads would only fight the tests that run beside these.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Else each of the hundreds of processes that the tests start compiles the service anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
pytest.register_assert_rewrite("tests.api", "tests.exports", "tests.server.running")

from app import demo  # noqa: E402
from tests import pools, samples  # noqa: E402
from tests.api import service  # noqa: E402
from tests.postgres import Postgres, find_programs  # noqa: E402
from tests.server.forking import Launcher  # noqa: E402
from tests.server.running import Process  # noqa: E402

DATABASES = ("sqlite", "postgres")
# Their files go first, so that no process is left with a long one when the others have ended.
LONGEST = (
    *("tests/benchmarks", "tests/clients", "tests/server", "tests/web", "tests/test_"),
    *("tests/python/test_import", "tests/release", "tests/reports"),
)
SMOKE_TESTS = ("tests/predictions/test_json.py", "tests/release/test_answers.py")
TESTS_BETWEEN_COLLECTIONS, _calls = 100, itertools.count()


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")
    parser.addoption("--quick", action="store_true", help="leave out the slow tests")


def pytest_configure():
    for name in [name for name in os.environ if name.startswith("RSF_")]:
        del os.environ[name]  # a developer's own database and keys stay out of the tests


def is_slow(item):
    """Marked so, on Postgres, with real `rsf` processes, or through the service."""
    values = item.callspec.params.values() if hasattr(item, "callspec") else ()
    return (
        item.get_closest_marker("slow")
        or any(isinstance(value, str) and "postgres" in value for value in values)
        or {"postgres", "run"} & set(item.fixturenames)
        or ({"api", "start"} & set(item.fixturenames) and not item.nodeid.startswith(SMOKE_TESTS))
    )


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=list(filter(is_slow, items)))
        items[:] = [item for item in items if not is_slow(item)]
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call():
    """A full collection follows every job. As in `rsf serve`, it should skip what lasts."""
    if next(_calls) % TESTS_BETWEEN_COLLECTIONS == 0:
        gc.unfreeze()
        gc.collect()
    gc.freeze()


def pytest_sessionfinish():
    pools.shut_down()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Not allowed to skip: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def postgres():
    if not find_programs():
        pytest.skip("Postgres is not installed")
    server = Postgres()
    yield server
    server.remove()


def new_database(request):
    if request.param == "postgres":
        return request.getfixturevalue("postgres").new_database()
    return f"sqlite:///{request.getfixturevalue('tmp_path_factory').mktemp('db')}/rsf.db"


@pytest.fixture(params=DATABASES)
def database_url(request):
    return new_database(request)


@pytest.fixture
def start(database_url):
    """Starts services, with the given settings, on one fresh database."""
    with ExitStack() as stack:
        yield lambda **settings: stack.enter_context(service(database_url, **settings))


@pytest.fixture(scope="module", params=DATABASES)
def api(request):
    with service(new_database(request)) as api:
        yield api


@pytest.fixture(scope="module")
def pbc(api):
    return api.train(samples.table("pbc"), name="pbc", event="death", params={"n_trees": 100})


@pytest.fixture(scope="session")
def launcher():
    if sys.platform != "linux":  # elsewhere the system's libraries do not survive a fork
        yield None
        return
    with closing(Launcher()) as launcher:
        yield launcher


@pytest.fixture
def pool_size():
    """Of the processes that `run` starts. A folder that tests only their clients takes 1."""
    return 2


@pytest.fixture
def run(tmp_path, launcher, pool_size):
    """Starts real `rsf` processes, by default on one fresh SQLite file.

    They are forks, unless they are `cold` or have `options` for `Popen`. Ask for a cold one
    where imports or the process's memory matter.
    """
    numbers = itertools.count()
    defaults = {"database_url": f"sqlite:///{tmp_path}/rsf.db", "processes": pool_size}
    with ExitStack() as stack:

        def run(*arguments, cold=False, options=None, **settings):
            settings = defaults | settings
            arguments += ("--port", "0") * (arguments[0] == "serve" and "--port" not in arguments)
            options = options or {"launcher": None if cold else launcher}
            process = Process(tmp_path / f"{next(numbers)}.log", arguments, settings, **options)
            return stack.enter_context(closing(process))

        yield run


@pytest.fixture(scope="session")
def demo_file(tmp_path_factory):
    file = tmp_path_factory.mktemp("demo") / "rsf.db"
    with service(f"sqlite:///{file}") as api:
        demo.install(api.context)
    return file


@pytest.fixture
def serve_demo(run, demo_file, tmp_path):
    """Starts `rsf serve --demo` on a copy of a database in which the demo is already trained."""
    with (
        closing(sqlite3.connect(demo_file)) as trained,
        closing(sqlite3.connect(tmp_path / "rsf.db")) as copy,
    ):
        trained.backup(copy)
    return partial(run, "serve", "--demo")
