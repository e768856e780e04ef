"""Logging. No row value and no key may reach a log."""

import logging
import traceback
from concurrent.futures import BrokenExecutor

from app.database.connection import UNAVAILABLE


def configure(level: str) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    # What the format does not show is not looked up, as the logging HOWTO's "Optimization" advises.
    logging.logThreads = logging.logProcesses = logging.logMultiprocessing = False
    logging._srcfile = None
    logging.getLogger("app").setLevel(level.upper())


def log_fault(log: logging.Logger, what: str, error: BaseException) -> None:
    """An outage is logged with its cause. Any other message might quote a row, and is left out."""
    if isinstance(error, (*UNAVAILABLE, OSError, BrokenExecutor)):
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        log.warning("%s: %s: %s", what, type(error).__name__, cause)
    else:
        stack = "".join(traceback.format_tb(error.__traceback__))
        log.error("%s: %s\n%s", what, type(error).__name__, stack)
