"""Random faults under load, on one Postgres: python -m tests.server.drill [FAULTS]

Two servers and two workers run while clients train, predict, run other jobs and move an alias
without a pause. All use a named key, in a project of its own.
"""

import itertools
import math
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import httpx
import psutil
import psycopg

from tests.api import eventually, ok, service
from tests.postgres import Postgres, free_port, signal_all
from tests.samples import to_csv, trial
from tests.server.clients import ask
from tests.server.running import RSF, Process, outcome

PARAMS, PATIENT = {"n_trees": 60, "seed": 1}, {"rows": [{"age": 70, "arm": "drug"}]}
FILE = to_csv(trial(30_000, 1))
KEY_NAME, PROJECT, ALIAS = "driller", "drill", "live"
# Each kind of job, with its request. All run on the first model, and get a second `dataset_id`.
JOBS = {
    "forecast": {"times": [100, 300]},
    "recalibrate": {"name": "recalibrated"},
    "evaluate": {"times": [100, 300]},
    "drift": {},
}
SECONDS_PER_FAULT = 1  # behind this pace, pauses shrink and no fault waits for a process to start


def essence(api, job):
    """A job's result, without what must differ between the models that two jobs make."""
    if job["kind"] != "recalibrate":
        return job["result"]
    model = job["result"]["model"]
    same = {k: v for k, v in model.items() if k not in ("id", "version", "job_id", "created_at")}
    return job["result"] | {"model": same, "curves": api.curves(model, PATIENT["rows"])}


def every(api, path):
    """The items of all pages."""
    items, query = [], {"limit": 1000}
    while True:
        page = ok(api.get(path, params=query))
        items += page["items"]
        if not page["next_cursor"]:
            return items
        query["cursor"] = page["next_cursor"]


class Drill:
    def __init__(self, stack, folder, postgres):
        self.stack, self.folder, self.postgres = stack, folder, postgres
        self.database_url, self.temporary = postgres.new_database(), folder / "tmp"
        self.temporary.mkdir()
        self.env = {"TMPDIR": str(self.temporary), "PYTHONFAULTHANDLER": "1"}
        self.frozen = {}  # each with the time at which it goes on
        self.read_only_until, self.key = None, self.create_key()
        self.is_behind = False
        self.headers = {"Authorization": f"Bearer {self.key}"}
        self.rng, self.numbers, self.counts = random.Random(0), itertools.count(), Counter()
        self.ports, self.is_over = [free_port(), free_port()], threading.Event()
        self.commands = [["serve", "--no-worker", "--port", str(port)] for port in self.ports]
        self.commands += [["worker"]] * 2
        self.processes = [self.start(command) for command in self.commands]
        self.client = httpx.Client(timeout=60, trust_env=False, headers=self.headers)
        stack.enter_context(self.client)

    def create_key(self):
        command = [*RSF, "keys", "create", KEY_NAME, "--role", "write", "--project", PROJECT]
        env = os.environ | {"RSF_DATABASE_URL": self.database_url}
        return subprocess.check_output(command, env=env, text=True).strip()

    @property
    def api(self):
        api = self.processes[0].api
        api.client.headers.update(self.headers)
        return api

    def start(self, command):
        settings = {"database_url": self.database_url, "lease_seconds": 3, "processes": 1}
        process = Process(
            self.folder / f"{next(self.numbers)}.log",
            command,
            settings,
            env=self.env,
        )
        return self.stack.enter_context(closing(process))

    def send(self, method, path, **options):
        """To either server, until one answers and has its database."""
        while True:
            with suppress(httpx.TransportError):
                url = f"http://127.0.0.1:{random.choice(self.ports)}{path}"
                if (answer := self.client.request(method, url, **options)).status_code != 503:
                    return answer
            time.sleep(0.05)

    def keep_training(self, dataset_id):
        ids, body = [], {"name": "m", "time": "time", "event": "event", "params": PARAMS}
        while not self.is_over.is_set():
            options = {"json": body | {"dataset_id": dataset_id}}
            options["headers"] = {"Idempotency-Key": str(next(self.numbers))}
            ids.append(ok(self.send("POST", "/v1/models", **options), 202)["id"])
            self.send("GET", f"/v1/models/{ids[-1]}?wait=30")
        return ids

    def start_job(self, kind, dataset_id):
        options = {"json": JOBS[kind] | {"dataset_id": dataset_id}}
        options["headers"] = {"Idempotency-Key": str(next(self.numbers))}
        return ok(self.send("POST", f"/v1/models/m@1/{kind}", **options), 202)["id"]

    def ended(self, job_id):
        """Not through `api`, which holds answers to the schemas of releases with fewer kinds."""
        return ok(self.send("GET", f"/v1/jobs/{job_id}?wait=50"))

    def keep_running(self, kind, dataset_id):
        ids = []
        while not self.is_over.is_set():
            ids.append(self.start_job(kind, dataset_id))
            self.send("GET", f"/v1/jobs/{ids[-1]}?wait=30")
        return ids

    def keep_moving_the_alias(self):
        """Each acknowledged move, as its version and the id that all its tries carried."""
        moves, versions = [], itertools.cycle((1, 2))
        while not self.is_over.wait(0.2):
            version, request_id = next(versions), f"move-{len(moves)}"
            path = f"/v1/models/m@{version}/aliases/{ALIAS}"
            ok(self.send("PUT", path, headers={"X-Request-ID": request_id}))
            moves.append((version, request_id))
            assert ok(self.send("GET", f"/v1/models/m@{ALIAS}"))["version"] == version
        return moves

    def keep_predicting(self, expected):
        while not self.is_over.wait(0.05):
            assert (
                ok(self.send("POST", "/v1/models/m/predict", json=PATIENT))["predictions"]
                == expected
            )
            self.counts["predictions, all equal"] += 1

    def cannot_wait_for(self, *processes):
        have_started = (re.search("Serving|Waiting", each.output) for each in processes)
        return self.is_behind and not all(have_started)

    def kill(self):
        k = self.rng.randrange(len(self.processes))
        if self.cannot_wait_for(self.processes[k]):
            return None
        self.processes[k].printed("Serving|Waiting")
        self.frozen.pop(self.processes[k], None)
        self.processes[k].end(signal.SIGKILL)  # which fails if it leaves an orphan
        self.processes[k] = self.start(self.commands[k])
        return f"kills of `{self.commands[k][0]}`"

    def kill_a_pool_process(self):
        worker = self.rng.choice(self.processes[2:])
        if worker in self.frozen or not (pool := worker.pool()):
            return None
        signal_all(pool[:1], signal.SIGKILL)
        return "kills of a pool process"

    def freeze_a_worker(self):
        """For less than its lease, or for more. Half are aimed at the storing of a model."""
        worker = self.rng.choice(self.processes[2:])
        deadline = time.monotonic() + (1 if self.is_behind else 2)
        if worker in self.frozen or "Waiting" not in worker.output:
            return None
        is_aimed = self.rng.random() < 0.5
        with psycopg.connect(self.database_url, autocommit=True) as connection:
            ports = {each.laddr.port for each in worker.popen.net_connections()}
            query = "SELECT client_port FROM pg_stat_activity WHERE query ~ '^INSERT INTO trees'"
            while is_aimed and time.monotonic() < deadline:
                if ports.intersection(port for (port,) in connection.execute(query)):
                    break
                time.sleep(0.005)
        worker.popen.send_signal(signal.SIGSTOP)
        self.frozen[worker] = time.monotonic() + self.rng.uniform(1, 8)
        return "frozen workers" + ", while storing" * (is_aimed and time.monotonic() < deadline)

    def restart_the_database(self):
        if self.cannot_wait_for(*self.processes):
            return None
        self.thaw(math.inf)
        for process in self.processes:  # without a database none would start
            process.printed("Serving|Waiting")
        self.postgres.stop()
        self.postgres.start()
        return "database restarts"

    def make_the_database_read_only(self):
        """For less than a lease, or for more. Other faults go on meanwhile."""
        if self.read_only_until:
            return None
        self.postgres.set_read_only(True)
        self.read_only_until = time.monotonic() + self.rng.uniform(1, 5)
        for port in self.ports:
            with suppress(httpx.TransportError):  # from a server that is starting
                assert self.client.get(f"http://127.0.0.1:{port}/health/ready").status_code == 503
        return "spells of a read-only database"

    def disconnect(self):
        if self.cannot_wait_for(server := self.rng.choice(self.processes[:2])):
            return None
        url = server.url
        job = ok(self.send("GET", "/v1/jobs?limit=1"))["items"][0]
        path, file = self.rng.choice(
            [
                (f"/v1/jobs/{job['id']}?wait=600", None),
                ("/v1/models/m@1/predict-file", FILE),
                ("/v1/models/m@1/out-of-bag", None),
                ("/v1/models/m@1/export", None),
            ]
        )
        with ask(url, path, file, self.key):
            time.sleep(self.rng.uniform(0, 0.5))
        return "clients that disconnect"

    def thaw(self, now):
        for worker in [each for each, until in self.frozen.items() if until <= now]:
            worker.popen.send_signal(signal.SIGCONT)
            del self.frozen[worker]
        if self.read_only_until and self.read_only_until <= now:
            self.postgres.set_read_only(False)
            self.read_only_until = None

    def do_harm(self, n_faults, clients):
        faults = {self.kill: 3, self.kill_a_pool_process: 2, self.freeze_a_worker: 4}
        faults |= {self.restart_the_database: 1, self.disconnect: 5}
        faults |= {self.make_the_database_read_only: 1}
        began = time.monotonic()
        for number in range(n_faults):
            done = None
            while not done:
                self.is_behind = time.monotonic() - began > number * SECONDS_PER_FAULT
                time.sleep(self.rng.uniform(0.1, 0.2 if self.is_behind else 1))
                self.thaw(time.monotonic())
                for process in self.processes:
                    process.printed("")  # which fails if it has died by itself
                for client in filter(Future.done, clients):
                    client.result()  # which tells why it has stopped
                done = self.rng.choices(list(faults), list(faults.values()))[0]()
            self.counts[done] += 1
            if number == n_faults // 2:
                self.thaw(self.read_only_until or 0)  # as the copy is restored on this server
                backup = self.postgres.copy_of(self.database_url)
        self.counts["seconds of faults"] = round(time.monotonic() - began)
        return backup

    def run(self, n_faults):
        api = self.api
        dataset, other_id = api.upload(trial(5000)), api.upload(trial(1000, 2))["id"]
        first, second = (api.train(dataset, name="m", params=PARAMS) for _ in range(2))
        reference, curves = outcome(api, first), api.curves(first, PATIENT["rows"])
        calm = {kind: self.start_job(kind, other_id) for kind in JOBS}
        jobs = {kind: self.ended(each) for kind, each in calm.items()}
        assert {job["status"] for job in jobs.values()} == {"succeeded"}, jobs
        results = {kind: essence(api, job) for kind, job in jobs.items()}
        with ThreadPoolExecutor(len(JOBS) + 4) as threads:
            training = [threads.submit(self.keep_training, dataset["id"]) for _ in range(2)]
            running = [threads.submit(self.keep_running, kind, other_id) for kind in JOBS]
            predicting = threads.submit(self.keep_predicting, curves)
            moving = threads.submit(self.keep_moving_the_alias)
            try:
                backup = self.do_harm(n_faults, [*training, *running, predicting, moving])
            finally:
                self.thaw(math.inf)
                self.is_over.set()
        began = time.monotonic()
        predicting.result()
        model_ids = [first["id"], second["id"], *(k for each in training for k in each.result())]
        job_ids = [*calm.values(), *(k for each in running for k in each.result())]
        n_trained, made = self.check_models(model_ids, reference), self.check_jobs(job_ids, results)
        self.check_tables(len(model_ids), len(job_ids), n_trained, len(made))
        self.check_audit([dataset["id"], other_id], model_ids + made, job_ids, moving.result())
        recalibrated = {JOBS["recalibrate"]["name"]: results["recalibrate"]["curves"]}
        self.check_backup(backup, {"m": curves} | recalibrated)
        self.check_nothing_is_left()
        self.counts["seconds of final checks"] = round(time.monotonic() - began)
        return self.counts

    def check_backup(self, url, expected):
        with service(url, worker=False) as api:
            api.client.headers.update(self.headers)
            for model in (k for k in every(api, "/v1/models") if k["status"] == "succeeded"):
                assert api.curves(model, PATIENT["rows"]) == expected[model["name"]]
                self.counts["models of the backup, all predicting the same"] += 1
            (latest, *_) = every(api, f"/v1/models/m/aliases/{ALIAS}/history")
            assert ok(api.get(f"/v1/models/m@{ALIAS}"))["id"] == latest["model_id"]

    def check_nothing_is_left(self):
        self.client.close()
        for process in self.processes:
            process.printed("Serving|Waiting")
            eventually(lambda process=process: not process.temporary_files())
            served = (
                each for each in process.popen.net_connections() if each.laddr.port in self.ports
            )
            assert psutil.CONN_CLOSE_WAIT not in {each.status for each in served}
        with psycopg.connect(self.database_url, autocommit=True) as connection:
            others = "SELECT 1 FROM pg_stat_activity WHERE usename = 'rsf' AND client_port > 0"
            others += " AND pid <> pg_backend_pid()"
            eventually(lambda: not connection.execute(f"{others} AND state <> 'idle'").fetchone())
            for process in self.processes:
                process.end(signal.SIGTERM)
            eventually(lambda: not connection.execute(others).fetchone())
        assert list(self.temporary.iterdir()) == []

    def has_succeeded(self, job):
        """A job may fail only because faults ended all its attempts."""
        if job["status"] != "succeeded":
            assert job["status"] == "failed", job
            assert job["error"]["code"] in ("worker_lost", "storage_unavailable"), job
            assert job["attempts"] == 3
        self.counts[f"`{job['kind']}` jobs {job['status']} at attempt {job['attempts']}"] += 1
        return job["status"] == "succeeded"

    def check_models(self, ids, reference):
        """How many were stored."""
        api, n_stored = self.api, 0
        for model_id in ids:
            model = ok(api.get(f"/v1/models/{model_id}?wait=120"))
            if self.has_succeeded(ok(api.get(f"/v1/jobs/{model['job_id']}"))):
                assert outcome(api, model) == reference
                n_stored += 1
        return n_stored

    def check_jobs(self, ids, results):
        """The ids of the models that they made."""
        api, made = self.api, []
        for job_id in ids:
            if self.has_succeeded(job := self.ended(job_id)):
                assert essence(api, job) == results[job["kind"]], job
                if job["kind"] == "recalibrate":
                    made.append(job["result"]["model"]["id"])
        return made

    def check_tables(self, n_trainings, n_jobs, n_trained, n_made):
        """Nothing is stored twice, in part, or in another project."""
        counts = {"models": n_trainings + n_made, "jobs": n_trainings + n_jobs}
        with psycopg.connect(self.database_url) as connection:
            for table, count in counts.items():
                query = f"SELECT project, count(*) FROM {table} GROUP BY project"
                assert connection.execute(query).fetchall() == [(PROJECT, count)]
            (n_trees,) = connection.execute("SELECT count(*) FROM trees").fetchone()
            assert n_trees == (n_trained + n_made) * PARAMS["n_trees"]

    def check_audit(self, dataset_ids, model_ids, job_ids, moves):
        """Each acknowledged change is there exactly once, and nothing else is."""
        api = self.api
        entries = [each for each in every(api, "/v1/audit") if each["action"] != "key.create"]
        assert {each["key"] for each in entries} == {KEY_NAME}
        found = Counter(
            (each["action"], each["model_id" if each["action"] == "model.create" else "target"])
            for each in entries
        )
        changes = {"dataset.create": dataset_ids, "model.create": model_ids, "job.create": job_ids}
        changes["alias.set"] = [f"m@{ALIAS}"] * len(moves)
        expected = Counter((action, each) for action, some in changes.items() for each in some)
        assert found == expected, (found - expected, expected - found)
        history = every(api, f"/v1/models/m/aliases/{ALIAS}/history")
        for listed in (history, [each for each in entries if each["action"] == "alias.set"]):
            assert [(each["version"], each["request_id"]) for each in reversed(listed)] == moves
        assert ok(api.get(f"/v1/models/m@{ALIAS}"))["id"] == history[0]["model_id"]
        self.counts["moves of the alias, each once in its history"] = len(moves)
        self.counts["entries of the audit log, one for each change"] = len(entries)


if __name__ == "__main__":
    with ExitStack() as stack:
        folder, postgres = Path(stack.enter_context(tempfile.TemporaryDirectory())), Postgres()
        stack.callback(postgres.remove)
        counts = Drill(stack, folder, postgres).run(int([*sys.argv, 300][1]))
    for name, count in sorted(counts.items()):
        print(f"{count:6} {name}")
