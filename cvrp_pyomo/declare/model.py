"""The Pyomo model that families sit on."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.core import Block, ConcreteModel, Var
from pyomo.core.expr import LinearExpression

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.errors import ModelError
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
        if isinstance(value, Family | RouteLimit) and name in self.component_map():
            self.del_component(name)
        super().__setattr__(name, self.block_of(value) if isinstance(value, Family) else value)

    def block_of(self, family: Family) -> Any:
        """The block that stands for a family. Deactivate it to leave the family out."""
        block = Block(concrete=True, doc=self.summary_of(family))
        block.family = family
        if isinstance(family, ColumnFamily):
            block.uses = Var(self.x.index_set(), doc="the uses of each link by all columns")
            block.number = Var(doc="the total weight of all columns")
        return block

    @staticmethod
    def summary_of(family: Family) -> str:
        return (family.__doc__ or family.name).strip().split("\n")[0]

    def trace(self, x: Floats) -> list[list[int]] | None:
        """The routes that a whole `x` stands for, in a model that has any."""
        return None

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


class _Links:
    def __init__(self, x: Any) -> None:
        self.x = x
        self.positions: dict[Any, int] = {index: k for k, index in enumerate(x)}
        self.variables = np.fromiter(x.values(), object, len(x))


def stand_in() -> Any:
    """A variable that is on no block."""
    variable = Var()
    variable.construct()
    return variable


def substitute(coupling: Any) -> None:
    """Mark rows `uses[e] == x[e]`: the compiler drops them, and writes `x` in columns."""
    coupling.substituted = True
