"""Random Survival Forests in numpy, with no server, and a scikit-learn estimator.

The names that `rsf` exports are public, and its modules are not. `import rsf` loads only numpy.
The estimator needs the extra `sklearn`, and loads on first use. docs/guides/python.md shows how
to install and use the package. Bad input raises `InvalidInputError`, which is a `ValueError`.

An array's shape is given in brackets: [row, time] has one row for each row of the data, and one
column for each time. The types `Floats`, `Ints`, `Bools` and `Array` are numpy arrays. `Columns`
is a dict of columns by name, a structured array, or a frame of pandas, polars or Arrow. `File` is
a path or a binary file, and `Progress` is a function of `(phase, done, total)`.
"""

from typing import TYPE_CHECKING, Any

from rsf._loading import load_engine

if TYPE_CHECKING:
    from app.engine import *  # noqa: F403
    from rsf._estimator import RandomSurvivalForest as RandomSurvivalForest
else:
    _engine = load_engine()
    globals().update({name: getattr(_engine, name) for name in _engine.__all__})
    __all__ = ["CautionWarning", "StepFunction", "make_y", *_engine.__all__]

    def __getattr__(name: str) -> Any:
        if name != "RandomSurvivalForest":
            raise AttributeError(f"module 'rsf' has no attribute {name!r}")
        from rsf._estimator import RandomSurvivalForest

        return RandomSurvivalForest


del load_engine

from rsf._conventions import CautionWarning as CautionWarning  # noqa: E402
from rsf._conventions import StepFunction as StepFunction  # noqa: E402
from rsf._conventions import make_y as make_y  # noqa: E402
