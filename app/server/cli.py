"""The `rsf` command. Heavy imports wait until the arguments are known to be good."""

import argparse
import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, TextIO

from app.server import key_commands

if TYPE_CHECKING:
    from app.runtime.context import Context
    from app.runtime.settings import Settings


def main() -> None:
    arguments = _parser().parse_args()
    # Before numpy loads. Its threads would only fight the pool and the requests.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from app.runtime import machine

    machine.use_one_heap()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        arguments.run(arguments, _settings())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rsf",
        description="A REST service for Random Survival Forests.",
        epilog="Settings are RSF_* environment variables; docs/reference/settings.md lists them.",
    )
    parser.add_argument("--version", action="version", version=version("rsf"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    serve = commands.add_parser("serve", help="migrate the database, serve the API and run jobs")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=int, default=8000, help="default: %(default)s")
    serve.add_argument("--demo", action="store_true", help="add the PBC data and the model pbc")
    serve.add_argument("--no-worker", action="store_true", help="leave jobs to `rsf worker`")
    serve.add_argument(
        "--http-processes", type=int, metavar="N", help="default: RSF_HTTP_PROCESSES, or 1"
    )
    serve.set_defaults(run=_serve)
    commands.add_parser("worker", help="run jobs only").set_defaults(run=_work)
    commands.add_parser("migrate", help="migrate the database only").set_defaults(run=_migrate)
    keys = commands.add_parser("keys", help="create, list and revoke named API keys")
    keys.set_defaults(run=_manage_keys)
    key_commands.add_arguments(keys)
    return parser


def _settings() -> "Settings":
    from pydantic import ValidationError

    from app.runtime import logs
    from app.runtime.settings import Settings

    try:
        settings = Settings()
    except ValidationError as error:
        faults = (f"RSF_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors())
        sys.exit("\n".join(faults))
    if settings.dask_scheduler and not find_spec("distributed"):
        sys.exit("RSF_DASK_SCHEDULER needs the `dask` extra: pip install '.[dask]'")
    logs.configure(settings.log_level)
    return settings


@contextmanager
def _opened(settings: "Settings", output: TextIO | None = None) -> Iterator["Context"]:
    from alembic.util import CommandError
    from sqlalchemy.exc import ArgumentError, DBAPIError

    from app.database.sqlite import TooOldError
    from app.runtime.context import Context

    try:
        context = Context.open(settings)
    except TooOldError as error:
        sys.exit(str(error))
    except (ArgumentError, ValueError):
        sys.exit("RSF_DATABASE_URL must be like sqlite:///rsf.db or postgresql://user@host/name.")
    with closing(context.database):
        print(f"Database: {context.database.location}", file=output, flush=True)
        try:
            context.database.migrate()
            context.keys.read()
        except DBAPIError as error:
            sys.exit(f"The database cannot be used (RSF_DATABASE_URL): {error.orig}")
        except CommandError as error:
            sys.exit(f"The database was written by a newer version of rsf: {error}")
        yield context


@contextmanager
def _working(context: "Context") -> Iterator[None]:
    from app.jobs.worker import Worker
    from app.server.handlers import HANDLERS

    worker = Worker(context, HANDLERS)
    try:
        yield
    finally:
        worker.stop()


def _migrate(_: argparse.Namespace, settings: "Settings") -> None:
    with _opened(settings):
        print("The database is up to date.")


def _manage_keys(arguments: argparse.Namespace, settings: "Settings") -> None:
    from app.common.errors import ServiceError

    with _opened(settings, sys.stderr) as context:
        try:
            arguments.work(context.database, arguments)
        except ServiceError as error:
            sys.exit(error.detail)


def _work(_: argparse.Namespace, settings: "Settings") -> None:
    from app.server import sweeping

    with _opened(settings) as context, _working(context):
        sweeping.start(context)
        print("Waiting for jobs.", flush=True)
        while True:
            signal.pause()


def _serve(arguments: argparse.Namespace, settings: "Settings") -> None:
    from app.runtime import machine
    from app.server import serving, sweeping

    host, processes = arguments.host, arguments.http_processes
    if processes is not None and processes < 1:
        sys.exit("--http-processes must be at least 1.")
    settings = settings.model_copy(update={"http_processes": processes or settings.http_processes})
    with ExitStack() as stack:
        try:
            listener = stack.enter_context(serving.bind(host, arguments.port))
        except (OSError, OverflowError) as error:
            sys.exit(f"Cannot listen on {host}:{arguments.port} ({error}). Try another --port.")
        context = stack.enter_context(_opened(settings))
        if not (machine.is_loopback(host) or context.keys.is_locked or settings.allow_anonymous):
            sys.exit(
                f"Without keys, anyone who can reach {host} could read and delete the data. Run "
                "`rsf keys create`, or set RSF_API_KEYS, or RSF_ALLOW_ANONYMOUS=1 if the network "
                "is trusted."
            )
        sweeping.start(context)
        if not arguments.no_worker:
            stack.enter_context(_working(context))
        if arguments.demo:
            _install_demo(context, has_worker=not arguments.no_worker)
        listener.listen()
        shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(
            host, f"[{host}]" if ":" in host else host
        )
        url = f"http://{shown}:{listener.getsockname()[1]}"
        _greet(url, arguments.demo, context.keys.is_locked)
        serving.serve(context, listener)


def _install_demo(context: "Context", has_worker: bool) -> None:
    from app import demo
    from app.common.errors import ServiceError

    with ExitStack() as stack:
        if not has_worker:
            context = context.open(context.settings)  # a worker's end closes its context's signals
            stack.enter_context(closing(context.database))
            stack.enter_context(_working(context))
        try:
            demo.install(context)
        except ServiceError as error:
            sys.exit(f"The demo cannot be added. {error.detail}")


def _greet(url: str, has_demo: bool, has_keys: bool) -> None:
    from app.predictions.schemas import DEMO_PATIENT

    print(f"Serving on {url} (a page to try it; the API is described at /docs)", flush=True)
    if has_demo:
        key = ' -H "Authorization: Bearer $KEY"' if has_keys else ""
        body = json.dumps({"rows": [DEMO_PATIENT], "times": [365, 1825]}, separators=(",", ":"))
        print(f"Try:\n  curl {url}/v1/models/pbc/predict{key} -d '{body}'", flush=True)
