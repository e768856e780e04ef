"""What is fitted on top of a model, and is saved with it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import ClassVar, NamedTuple, Self

from ..base.arrays import Floats, Ints
from ..curves.curves import Curves
from ..data.features import Feature
from ..outcomes.life_table import LifeTable
from ..outcomes.target import Target
from .estimates import Demand, Estimates, Footing, Predictor
from .model import Model
from .rows import Rows
from .state import State


class Basics(NamedTuple):
    """What a layer may know of its forest."""

    table: LifeTable
    has_entry: bool


class Layer(ABC):
    kind: ClassVar[str]  # its name in files

    @abstractmethod
    def wrap(self, inner: Model, basics: Basics) -> Model: ...

    @abstractmethod
    def state(self) -> State: ...

    @classmethod
    @abstractmethod
    def restore(cls, state: State, features: Sequence[Feature], table: LifeTable) -> Self:
        """`state` may come from any file, so all of it must be checked."""


class Wrapper(Layer):
    """A layer that changes each row's curves. Risks and analyses then follow from those."""

    @abstractmethod
    def curves(self, inner: Curves) -> Curves: ...

    def wrap(self, inner: Model, basics: Basics) -> Model:
        return Wrapped(inner, self)


class Wrapped(Model):
    def __init__(self, inner: Model, wrapper: Wrapper) -> None:
        self.grid, self.children, self._wrapper = inner.grid, (inner,), wrapper

    def predictor(self, demand: Demand) -> Predictor:
        inner = self.children[0].predictor(demand._replace(whole=True))  # as risks need
        return partial(_WrappedEstimates, self._wrapper, inner)


class _WrappedEstimates(Estimates):
    def __init__(self, wrapper: Wrapper, inner: Predictor, rows: Rows) -> None:
        self.n_rows, self._wrapper, self._inner = len(rows), wrapper, inner(rows)

    def curves(self, rows: slice) -> Curves:
        return self._wrapper.curves(self._inner.curves(rows))

    def cost(self) -> Ints | int:
        return self._inner.cost()

    def unfollowed(self, time: Floats | float, since: Floats | None = None) -> Floats:
        return self._inner.unfollowed(time, since)

    def footing(self, targets: Sequence[Target], ended: float) -> Footing:
        own = super().footing(targets, ended).risk
        return self._inner.footing([], ended)._replace(risk=own)
