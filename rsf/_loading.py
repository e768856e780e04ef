"""Finding the engine, which lies in the package `app` beside this one."""

import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

_APP = Path(__file__).resolve().parent.parent / "app"


def load_engine() -> ModuleType:
    """`app.engine` itself, or the same files under another name where `app` is someone else's."""
    if _is_ours():
        return importlib.import_module("app.engine")
    spec = importlib.util.spec_from_file_location("rsf._engine", _APP / "engine/__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError(f"The engine of rsf is not in {_APP}. Install rsf again.")
    engine = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(engine)
    return engine


def _is_ours() -> bool:
    """Without running another project's `app`."""
    if "app" in sys.modules:
        file = getattr(sys.modules["app"], "__file__", None)
    else:
        file = getattr(importlib.util.find_spec("app"), "origin", None)
    return file is not None and Path(file).resolve().parent == _APP
