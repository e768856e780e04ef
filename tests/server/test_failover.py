"""A database that turns read-only, and URLs with several hosts."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from app.database import postgres as driver
from app.database.connection import UNAVAILABLE, Database
from app.jobs import queue
from app.jobs.attempt import Attempt
from app.jobs.pool import Pool
from tests.api import eventually, ok, problem, service
from tests.postgres import Postgres, free_port
from tests.samples import trial
from tests.server.running import RSF

PATIENT = [{"age": 70, "arm": "drug"}]


@pytest.fixture(scope="module")
def second(postgres):
    """A server that no other file shares. `postgres` skips the test where there can be none."""
    server = Postgres()
    yield server
    server.remove()


def check_read_only(api):
    problem(api.try_upload(trial()), "storage_unavailable", 503)
    problem(api.get("/health/ready"), "storage_unavailable", 503)
    assert ok(api.get("/v2/health/ready"), 503)["code"] == "storage_unavailable"
    assert ok(api.get("/v1/datasets"))["items"]


def address(url):
    return urlsplit(url).netloc.partition("@")[2]


class Idle(Pool):
    def recover(self):
        pass


def test_a_read_only_postgres_serves_reads_and_all_recovers(second):
    with service(second.new_database()) as api:
        model = api.train(trial())
        expected = api.curves(model, PATIENT)
        with second.read_only():
            check_read_only(api)
            api.context.database.migrate()  # as a process does that starts meanwhile
            api.context.forget(model["id"])
            assert api.curves(model, PATIENT) == expected
            problem(api.delete(f"/v1/models/{model['id']}"), "storage_unavailable", 503)
        ok(api.get("/health/ready"))
        assert api.curves(api.train(trial()), PATIENT) == expected


def test_a_job_whose_result_meets_a_read_only_postgres_is_queued_again(second):
    class BackBeforeTheEnd(Attempt):
        def _settle(self, error):
            second.set_read_only(False)
            super()._settle(error)

    def handler(*_):
        second.set_read_only(True)
        return lambda _: {}

    with service(second.new_database(), worker=False) as api:
        model = ok(api.try_train(trial(), wait=0), 202)
        job = queue.claim(api.context.database, 60)
        BackBeforeTheEnd(api.context, job, Idle()).run(handler, True)
        found = ok(api.get(f"/v1/jobs/{model['job_id']}"))
        assert (found["status"], found["error"]) == ("queued", None)


def test_no_exception_ends_the_heartbeat(tmp_path, caplog):
    faults, renewed = [ValueError(), MemoryError()], threading.Event()

    def renew(*_):
        if faults:
            raise faults.pop()
        renewed.set()
        return True

    def handler(*_):
        renewed.wait(10)
        return lambda _: {}

    with service(f"sqlite:///{tmp_path}/rsf.db", worker=False) as api:
        ok(api.try_train(trial(), wait=0), 202)
        attempt = Attempt(api.context, queue.claim(api.context.database, 60), Idle())
        attempt.claim.renew = renew
        attempt.run(handler, True)
    assert (renewed.is_set(), caplog.text.count("cannot renew its lease")) == (True, 1)


def test_a_standby_serves_reads_though_a_primary_is_asked_for_and_writes_once_promoted(second):
    url = second.new_database()
    hosts = f"127.0.0.1:{free_port()},{address(url)}"  # the first is dead
    several = f"postgresql://rsf:secret@{hosts}{urlsplit(url).path}"
    with service(f"{several}?target_session_attrs=read-write", worker=False) as api:
        assert api.context.database.location == several.replace("secret", "***")
        api.upload(trial())
        second.become_standby()
        try:
            check_read_only(api)
        finally:
            second.promote()
        eventually(lambda: api.get("/health/ready").is_success, 5)
        api.upload(trial())


@pytest.mark.parametrize("only_reads", [False, True])
def test_connections_leave_a_demoted_server_for_the_next_host(
    postgres, second, monkeypatch, only_reads
):
    def port():
        with database.engine.connect() as connection:
            return connection.exec_driver_sql("SELECT inet_server_port()").scalar()

    urls = second.new_database(), postgres.new_database()
    patience = 0.1 if only_reads else 1000
    monkeypatch.setattr(driver, "_SECONDS_ON_A_READ_ONLY_SERVER", patience)
    with closing(Database(f"postgresql://rsf@{','.join(map(address, urls))}/postgres")) as database:
        with database.engine.connect(), database.engine.connect():
            assert port() == urlsplit(urls[0]).port
        with second.read_only():
            if only_reads:
                eventually(lambda: port() == urlsplit(urls[1]).port, 5)
            else:
                with pytest.raises(UNAVAILABLE, match="read-only"), database.write() as session:
                    session.connection().exec_driver_sql("CREATE TEMPORARY TABLE t ()")
            with database.engine.connect(), database.engine.connect():
                assert port() == urlsplit(urls[1]).port


@pytest.mark.parametrize(
    ("url", "shown", "host", "port"),
    [
        ("u:p@a:1,b:2/d?password=q", "u:***@a:1,b:2/d", "a,b", "1,2"),
        ("u:p,%40@[::1]:1,b/d", "u:***@[::1]:1,b/d", "::1,b", "1,"),
        ("a,b:2/d", "a,b:2/d", "a,b", ",2"),
        ("u:p@/d?host=a,b&port=1,2", "u:***@a:1,b:2/d", "a,b", "1,2"),
        ("u:p,q/r@a:1/d", "u:***@a:1/d", "a", 1),
    ],
)
def test_hosts_reach_libpq_and_are_shown_without_the_password(url, shown, host, port):
    with closing(Database(f"postgresql://{url}")) as database:  # which connects to nothing yet
        _, given = database.engine.dialect.create_connect_args(database.engine.url)
        assert database.location == f"postgresql://{shown}"
        assert (given["host"], given["port"]) == (host, port)


@pytest.mark.parametrize("hosts", ["a:x,b", "a:1:2,b", "[::1,b", "word@a,b"])
def test_a_malformed_list_of_hosts_is_refused(hosts):
    with pytest.raises(ValueError, match="each host"):
        Database(f"postgresql://u:pass@{hosts}/d")


def test_a_read_only_sqlite_file_serves_reads_and_all_recovers(run, tmp_path):
    bound = ("setpriv", "--bounding-set=-dac_override", *RSF)  # else root ignores a file's mode
    options = {"program": bound} if os.geteuid() == 0 else None
    api = run("serve", "--no-worker", options=options).api
    api.upload(trial())
    (tmp_path / "rsf.db").chmod(0o444)
    check_read_only(api)
    with ThreadPoolExecutor(8) as threads:  # so that connections are opened on the read-only file
        list(threads.map(lambda _: ok(api.get("/v1/datasets")), range(40)))
    (tmp_path / "rsf.db").chmod(0o644)
    ok(api.get("/health/ready"))
    for _ in range(6):  # each connection of the pool has its turn
        api.upload(trial())
