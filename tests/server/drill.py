"""Random kills under load, on one Postgres: python -m tests.server.drill [KILLS]

Two servers and two workers run while clients train and predict without a pause.
"""

import itertools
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

import httpx2
import psutil
import psycopg

from tests.api import ok
from tests.postgres import Postgres, free_port
from tests.samples import trial
from tests.server.running import Process, outcome

PARAMS, PATIENT = {"n_trees": 60, "seed": 1}, {"rows": [{"age": 70, "arm": "drug"}]}


class Drill:
    def __init__(self, stack, folder, database_url):
        self.stack, self.folder, self.database_url = stack, folder, database_url
        self.rng, self.numbers, self.counts = random.Random(0), itertools.count(), Counter()
        self.ports, self.is_over = [free_port(), free_port()], threading.Event()
        self.commands = [["serve", "--no-worker", "--port", str(port)] for port in self.ports]
        self.commands += [["worker"]] * 2
        self.processes = [self.start(command) for command in self.commands]
        self.client = stack.enter_context(httpx2.Client(timeout=60, trust_env=False))

    def start(self, command):
        settings = {"database_url": self.database_url, "lease_seconds": 3, "processes": 1}
        process = Process(self.folder / f"{next(self.numbers)}.log", command, settings)
        return self.stack.enter_context(closing(process))

    def send(self, method, path, **options):
        """To either server, until one answers."""
        while True:
            with suppress(httpx2.TransportError):
                url = f"http://127.0.0.1:{random.choice(self.ports)}{path}"
                return self.client.request(method, url, **options)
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

    def kill_one(self):
        k = self.rng.randrange(len(self.processes))
        process = self.processes[k]
        process.printed("Serving|Waiting")
        time.sleep(self.rng.uniform(0.5, 3))
        if (pool := process.pool()) and self.rng.random() < 0.5:
            with suppress(psutil.NoSuchProcess):
                pool[0].kill()
            self.counts["kills of a pool process"] += 1
        else:
            process.end(signal.SIGKILL)  # which fails if it leaves an orphan
            self.processes[k] = self.start(self.commands[k])
            self.counts[f"kills of `{self.commands[k][0]}`"] += 1

    def run(self, n_kills):
        api = self.processes[0].api
        first = api.train(trial(5000), name="m", params=PARAMS)
        reference, curves = outcome(api, first), api.curves(first, PATIENT["rows"])
        with ThreadPoolExecutor() as threads:
            training = [threads.submit(self.keep_training, first["dataset_id"]) for _ in range(2)]
            predicting = threads.submit(self.keep_predicting, curves)
            try:
                for _ in range(n_kills):
                    self.kill_one()
            finally:
                self.is_over.set()
        predicting.result()
        self.check([model_id for each in training for model_id in each.result()], reference)
        return self.counts

    def check(self, ids, reference):
        api, n_stored = self.processes[0].api, 1
        for model_id in ids:
            model = ok(api.get(f"/v1/models/{model_id}?wait=120"))
            attempts = ok(api.get(f"/v1/jobs/{model['job_id']}"))["attempts"]
            if model["status"] == "failed":
                assert (model["error"]["code"], attempts) == ("worker_lost", 3)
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
        counts = Drill(stack, folder, postgres.new_database()).run(int([*sys.argv, 50][1]))
    for name, count in sorted(counts.items()):
        print(f"{count:6} {name}")
