"""The Pyomo model that families sit on."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.core import Block, ConcreteModel, Var
from pyomo.core.expr import LinearExpression

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.errors import ModelError, blamed_on
from cvrp_pyomo.common.protocols import Point
from cvrp_pyomo.declare.families import ColumnFamily, Family
from cvrp_pyomo.declare.resources import RouteLimit, WholeLoad


class Model(ConcreteModel):  # type: ignore[misc]
    """A `ConcreteModel` with a bounded integer variable `x`, that takes families as blocks."""

    point_type: type[Point] = Point

    def __init__(self, name: str = "model") -> None:
        super().__init__(name=name)
        self._links: _Links | None = None
        self._sums: dict[int, Ints] | None = None
        self._stand_ins: list[Any] = []

    def __setattr__(self, name: str, value: Any) -> None:
        is_many = (
            type(value) is dict and value and all(isinstance(v, Family) for v in value.values())
        )
        if (is_many or isinstance(value, Family | RouteLimit)) and name in self._decl:
            self.del_component(name)
        if is_many:  # an indexed block, with a family for each key
            super().__setattr__(name, Block(list(value)))
            for key, family in value.items():
                self._fill(self.component(name)[key], family)
        else:
            super().__setattr__(name, self.block_of(value) if isinstance(value, Family) else value)

    def block_of(self, family: Family) -> Any:
        """The block that stands for a family. Deactivate it to leave the family out."""
        self._fill(block := Block(concrete=True, doc=self.summary_of(family)), family)
        return block

    def _fill(self, block: Any, family: Family) -> None:
        block.family = family
        if isinstance(family, ColumnFamily):
            with blamed_on(family):
                own = family.own_links(self)
            links = self.x.index_set() if own is None else list(own)
            block.uses = Var(links, doc="the uses of each link by all columns")
            block.number = Var(doc="the total weight of all columns")

    @staticmethod
    def summary_of(family: Family) -> str:
        return (family.__doc__ or family.name).strip().split("\n")[0]

    def trace(self, x: Floats) -> list[list[int]] | None:
        """The routes that a whole `x` stands for, in a model that has any."""
        return None

    def unsettled(self, x: Floats) -> list[tuple["WholeSum", float]]:
        """At a whole `x`: the sums that are whole in every solution, but not here."""
        return []

    def are_too_few(self, most: Floats) -> bool:
        """Whether plainly no solution makes do with so many columns of each family."""
        return False

    def checked_loads(self) -> list[WholeLoad]:
        for block in self.component_data_objects(Block, active=True):
            if isinstance(block, RouteLimit):
                raise ModelError(f"the {block.kind} {block.name} needs a RoutingModel")
        return []

    def position(self, index: Any) -> int:
        """The place of an index of `x` in arrays over the links."""
        return self._link_table().positions[index]

    def total(self, positions: Ints) -> Any:
        """The sum of `x` over these link positions."""
        if self._sums is None:
            return LinearExpression(self._link_table().variables[positions].tolist())
        if len(self._sums) == len(self._stand_ins):
            self._stand_ins.append(stand_in())
        variable = self._stand_ins[len(self._sums)]
        self._sums[id(variable)] = positions
        return variable

    @contextmanager
    def _abbreviating(self) -> Iterator[dict[int, Ints]]:
        """Make `total` return one stand-in variable, which is far quicker to read back."""
        self._sums = {}
        try:
            yield self._sums
        finally:
            self._sums = None

    def _link_table(self) -> "_Links":
        if self._links is None or self._links.x is not self.x:
            self._links = _Links(self.x)
        return self._links


class WholeSum:
    """A share of a sum of `x`. A brancher compares it with numbers, as it does a variable."""

    def __init__(self, name: Hashable, model: Model, positions: Ints, share: float) -> None:
        self.name, self._model, self._positions, self._share = name, model, positions, share

    def __le__(self, number: float) -> Any:
        return self._model.total(self._positions) <= number / self._share

    def __ge__(self, number: float) -> Any:
        return self._model.total(self._positions) >= number / self._share


class _Links:
    def __init__(self, x: Any) -> None:
        self.x = x
        self.indices = list(x)
        self.positions: dict[Any, int] = {index: k for k, index in enumerate(self.indices)}
        self.variables = np.fromiter(x.values(), object, len(x))


def stand_in() -> Any:
    """A variable that is on no block."""
    variable = Var()
    variable.construct()
    return variable


def substitute(coupling: Any) -> None:
    """Mark rows `uses[e] == x[e]`: the compiler drops them, and writes `x` in columns."""
    coupling.substituted = True
