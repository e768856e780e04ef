"""Random Survival Forests in numpy: the engine's public names, and a scikit-learn estimator.

docs/python.md describes them. The estimator needs the extra `sklearn`, and loads on first use.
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
