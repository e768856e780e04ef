"""Random faults under load, on one Postgres: python -m tests.server.drill [FAULTS]

Two servers and two workers run while clients train and predict without a pause.
"""

import itertools
import math
import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import httpx
import psutil
import psycopg

from tests.api import eventually, ok, service
from tests.postgres import Postgres, free_port, signal_all
from tests.samples import to_csv, trial
from tests.server.clients import ask
from tests.server.running import Process, outcome

PARAMS, PATIENT = {"n_trees": 60, "seed": 1}, {"rows": [{"age": 70, "arm": "drug"}]}
FILE = to_csv(trial(30_000, 1))


class Drill:
    def __init__(self, stack, folder, postgres):
        self.stack, self.folder, self.postgres = stack, folder, postgres
        self.database_url, self.temporary = postgres.new_database(), folder / "tmp"
        self.temporary.mkdir()
        self.env = {"TMPDIR": str(self.temporary), "PYTHONFAULTHANDLER": "1"}
        self.frozen = {}  # each with the time at which it goes on
        self.rng, self.numbers, self.counts = random.Random(0), itertools.count(), Counter()
        self.ports, self.is_over = [free_port(), free_port()], threading.Event()
        self.commands = [["serve", "--no-worker", "--port", str(port)] for port in self.ports]
        self.commands += [["worker"]] * 2
        self.processes = [self.start(command) for command in self.commands]
        self.client = stack.enter_context(httpx.Client(timeout=60, trust_env=False))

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

    def keep_predicting(self, expected):
        while not self.is_over.wait(0.05):
            assert (
                ok(self.send("POST", "/v1/models/m/predict", json=PATIENT))["predictions"]
                == expected
            )
            self.counts["predictions, all equal"] += 1

    def kill(self):
        k = self.rng.randrange(len(self.processes))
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
        worker, deadline = self.rng.choice(self.processes[2:]), time.monotonic() + 2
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
        self.thaw(math.inf)
        for process in self.processes:  # without a database none would start
            process.printed("Serving|Waiting")
        self.postgres.stop()
        self.postgres.start()
        return "database restarts"

    def disconnect(self):
        url = self.rng.choice(self.processes[:2]).url
        job = ok(self.send("GET", "/v1/jobs?limit=1"))["items"][0]
        path, file = self.rng.choice(
            [
                (f"/v1/jobs/{job['id']}?wait=600", None),
                ("/v1/models/m@1/predict-file", FILE),
                ("/v1/models/m@1/out-of-bag", None),
                ("/v1/models/m@1/export", None),
            ]
        )
        with ask(url, path, file):
            time.sleep(self.rng.uniform(0, 0.5))
        return "clients that disconnect"

    def thaw(self, now):
        for worker in [each for each, until in self.frozen.items() if until <= now]:
            worker.popen.send_signal(signal.SIGCONT)
            del self.frozen[worker]

    def do_harm(self, n_faults):
        faults = {self.kill: 3, self.kill_a_pool_process: 2, self.freeze_a_worker: 4}
        faults |= {self.restart_the_database: 1, self.disconnect: 5}
        for number in range(n_faults):
            done = None
            while not done:
                time.sleep(self.rng.uniform(0.1, 1))
                self.thaw(time.monotonic())
                for process in self.processes:
                    process.printed("")  # which fails if it has died by itself
                done = self.rng.choices(list(faults), list(faults.values()))[0]()
            self.counts[done] += 1
            if number == n_faults // 2:
                backup = self.postgres.copy_of(self.database_url)
        return backup

    def run(self, n_faults):
        api = self.processes[0].api
        first = api.train(trial(5000), name="m", params=PARAMS)
        reference, curves = outcome(api, first), api.curves(first, PATIENT["rows"])
        with ThreadPoolExecutor() as threads:
            training = [threads.submit(self.keep_training, first["dataset_id"]) for _ in range(2)]
            predicting = threads.submit(self.keep_predicting, curves)
            try:
                backup = self.do_harm(n_faults)
            finally:
                self.thaw(math.inf)
                self.is_over.set()
        predicting.result()
        self.check([model_id for each in training for model_id in each.result()], reference)
        self.check_backup(backup, curves)
        self.check_nothing_is_left()
        return self.counts

    def check_backup(self, url, expected):
        with service(url, worker=False) as api:
            models = ok(api.get("/v1/models?limit=1000"))["items"]
            for model in (each for each in models if each["status"] == "succeeded"):
                assert api.curves(model, PATIENT["rows"]) == expected
                self.counts["models of the backup, all predicting the same"] += 1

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

    def check(self, ids, reference):
        api, n_stored = self.processes[0].api, 1
        for model_id in ids:
            model = ok(api.get(f"/v1/models/{model_id}?wait=120"))
            attempts = ok(api.get(f"/v1/jobs/{model['job_id']}"))["attempts"]
            if model["status"] == "failed":
                assert model["error"]["code"] in ("worker_lost", "storage_unavailable")
                assert attempts == 3
            else:
                assert outcome(api, model) == reference
                n_stored += 1
            self.counts[f"models {model['status']} at attempt {attempts}"] += 1
        with psycopg.connect(self.database_url) as connection:
            query = "SELECT (SELECT count(*) FROM models), (SELECT count(*) FROM trees)"
            assert connection.execute(query).fetchone() == (
                1 + len(ids),
                n_stored * PARAMS["n_trees"],
            )


if __name__ == "__main__":
    with ExitStack() as stack:
        folder, postgres = Path(stack.enter_context(tempfile.TemporaryDirectory())), Postgres()
        stack.callback(postgres.remove)
        counts = Drill(stack, folder, postgres).run(int([*sys.argv, 300][1]))
    for name, count in sorted(counts.items()):
        print(f"{count:6} {name}")
