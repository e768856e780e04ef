"""The counting process: how often one subject can have the event, and so what hazards mean."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ..base.errors import require
from ..curves.curves import Curves
from ..outcomes.laws import Law, NegativeBinomial, Once
from ..outcomes.life_table import LifeTable
from ..outcomes.target import Recurrences, Target
from .counting import Counting, as_counts
from .model import Model
from .state import typed


class Process(ABC):
    repeats: ClassVar[bool]
    clustering: float  # what unlike subjects add to the training count's variance, over its mean

    @staticmethod
    def restore(values: Any, causes: Sequence[str]) -> "Process":
        """From the `values` that it gave."""
        if values.get("dispersion") is None:
            return SINGLE_EVENT
        dispersion, clustering = (
            float(typed(values.get(name, 0.0), float)) for name in ("dispersion", "clustering")
        )
        require(0 <= dispersion < 1e6 and len(causes) < 3, "The dispersion is wrong.")
        require(0 <= clustering < 1e12, "The clustering is wrong.")
        return RecurrentEvents(dispersion, clustering)

    @abstractmethod
    def values(self) -> dict[str, float | None]:
        """What a stored model keeps of it."""

    @abstractmethod
    def target(self, causes: Sequence[str], name: str | None) -> Target:
        """That of the named cause, or else the default one."""

    @abstractmethod
    def served(self, model: Model, table: LifeTable) -> Model:
        """A model of hazards, with its curves as this process has them."""

    @abstractmethod
    def curves(self, curves: Curves) -> Curves:
        """As `served`, for curves alone."""

    @abstractmethod
    def served_causes(self, causes: tuple[str, ...]) -> tuple[str, ...]:
        """Those for which a prediction has outputs of their own."""

    @abstractmethod
    def law(self, target: Target) -> Law:
        """Of one subject's count of the target's events."""


@dataclass(frozen=True)
class SingleEvent(Process):
    """A subject's first event, of whatever cause, ends it."""

    repeats, clustering = False, 0.0

    def values(self) -> dict[str, float | None]:
        return {"dispersion": None, "clustering": 0.0}

    def target(self, causes: Sequence[str], name: str | None) -> Target:
        return Target.named(causes, name)

    def served(self, model: Model, table: LifeTable) -> Model:
        return model

    def curves(self, curves: Curves) -> Curves:
        return curves

    def served_causes(self, causes: tuple[str, ...]) -> tuple[str, ...]:
        return causes

    def law(self, target: Target) -> Law:
        return Once()


SINGLE_EVENT = SingleEvent()


@dataclass(frozen=True)
class RecurrentEvents(Process):
    """Events of the first cause repeat. One of a second cause is terminal."""

    repeats = True

    dispersion: float = 0.0  # the variance between subjects of a rate, over its squared mean
    clustering: float = 0.0

    def values(self) -> dict[str, float | None]:
        return {"dispersion": self.dispersion, "clustering": self.clustering}

    def target(self, causes: Sequence[str], name: str | None) -> Target:
        named = Target.named(causes, name)
        return named if named.cause else Recurrences()

    def served(self, model: Model, table: LifeTable) -> Model:
        return Counting(model, table)

    def curves(self, curves: Curves) -> Curves:
        return as_counts(curves)

    def served_causes(self, causes: tuple[str, ...]) -> tuple[str, ...]:
        return ()

    def law(self, target: Target) -> Law:
        return Once() if target.cause else NegativeBinomial(self.dispersion)
