"""A throwaway Postgres server."""

import itertools
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def find_programs():
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    return next((Path(path).resolve().parent for path in found if path), None)


def signal_all(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)


class Postgres:
    def __init__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="rsf-postgres-"))
        self._port, self._numbers = free_port(), itertools.count()
        self._user = "nobody" if os.geteuid() == 0 else None  # Postgres refuses to run as root
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "--username=rsf", "--auth=trust", "--encoding=UTF8", "--no-sync")
        self.start()

    def _run(self, program, *arguments, check=True):
        command = [find_programs() / program, "--pgdata", self._folder / "data", *arguments]
        subprocess.run(command, user=self._user, cwd=self._folder, check=check, capture_output=True)

    def start(self):
        options = f"-p {self._port} -h 127.0.0.1 -k {self._folder} -c fsync=off"
        options += " -c autovacuum=off"  # which would visit every past test's database each minute
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--mode=immediate", check=False)

    @contextmanager
    def frozen(self, takes_connections=False):
        """Every backend stops, with its socket open."""
        master = psutil.Process(int((self._folder / "data/postmaster.pid").read_text().split()[0]))
        stopped = [each for each in master.children() if "127.0.0.1" in " ".join(each.cmdline())]
        stopped += [master] * (not takes_connections)
        try:
            signal_all(stopped, signal.SIGSTOP)
            yield
        finally:
            signal_all(stopped, signal.SIGCONT)

    def set_read_only(self, is_read_only):
        """For all databases and all sessions, old and new, as a failover's first step does."""
        value = "on" if is_read_only else "off"

        def run(*statements):
            url = f"postgresql://rsf@127.0.0.1:{self._port}/postgres"
            with psycopg.connect(url, autocommit=True) as connection:
                for statement in statements:
                    cursor = connection.execute(statement)
                return cursor.fetchone()[0]

        run(f"ALTER SYSTEM SET default_transaction_read_only = {value}", "SELECT pg_reload_conf()")
        while run("SHOW default_transaction_read_only") != value:
            time.sleep(0.01)

    @contextmanager
    def read_only(self):
        try:
            self.set_read_only(True)
            yield
        finally:
            self.set_read_only(False)

    def become_standby(self):
        """Of no primary, which is all that a client can tell."""
        self._run("pg_ctl", "stop", "--mode=fast")
        (self._folder / "data/standby.signal").touch()
        self.start()

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")

    def transactions_in(self, url, seconds):
        def count():
            query = "SELECT xact_commit + xact_rollback FROM pg_stat_database"
            return connection.execute(f"{query} WHERE datname = current_database()").fetchone()[0]

        with psycopg.connect(url, autocommit=True) as connection:
            before = count()
            time.sleep(seconds)
            return count() - before

    def copy_of(self, url):
        """By the documented backup and restore."""
        programs, copy, dump = find_programs(), self.new_database(), self._folder / "rsf.dump"
        subprocess.run([programs / "pg_dump", "--format=custom", f"--file={dump}", url], check=True)
        subprocess.run([programs / "pg_restore", f"--dbname={copy}", dump], check=True)
        return copy

    def remove(self):
        self.stop()
        shutil.rmtree(self._folder)

    def new_database(self):
        name, server = f"rsf{next(self._numbers)}", f"postgresql://rsf@127.0.0.1:{self._port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"
