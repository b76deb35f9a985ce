"""The rules of a single route. They are declared as data, and compile to arrays."""

from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

from pyomo.core.base.block import ScalarBlock

from cvrp_pyomo.common.amounts import Amount, exact_loads, whole_loads
from cvrp_pyomo.common.arrays import Ints
from cvrp_pyomo.common.errors import InputError, ModelError


class WholeLoad(NamedTuple):
    """A load in whole multiples of `unit`."""

    amounts: Ints
    """By vertex."""
    limit: int
    unit: Fraction

    @property
    def exact(self) -> tuple[list[Fraction], Fraction]:
        """The amounts and the limit in the user's units."""
        return [one * self.unit for one in self.amounts.tolist()], self.limit * self.unit

    def of(self, vertices: Any) -> int:
        return int(self.amounts[vertices].sum())

    def vehicles_needed(self, vertices: Any) -> int:
        return max(1, -(-self.of(vertices) // self.limit))


class Load(ScalarBlock):  # type: ignore[misc]
    """What a route delivers sums to at most `limit`. `deliver` has an amount for each vertex.

    Either may be assigned anew. A load that is deactivated no longer counts.
    """

    def __init__(self, *, deliver: Iterable[Any], limit: Amount) -> None:
        super().__init__(concrete=True)
        self.deliver: Any = deliver
        self.limit = limit

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in ("deliver", "limit"):
            if "limit" in self.__dict__ and not name.startswith("_") and name not in self.__dict__:
                raise ModelError(f"a load has `deliver` and `limit`, but no `{name}`")
            super().__setattr__(name, value)
            return
        if name == "limit" and not isinstance(value, Amount | Real):
            raise ModelError(f"the limit of a load is a number, not a {type(value).__name__}")
        if name == "deliver" and hasattr(value, "keys"):  # a dict, a Series, a Param
            if set(value.keys()) != set(range(len(value))):
                raise ModelError("the keys of `deliver` must be the vertices 0, 1, 2 and so on")
            value = [value[vertex] for vertex in range(len(value))]
        self.__dict__[name] = tuple(value) if name == "deliver" else value
        self.__dict__.pop("whole", None)

    @cached_property
    def whole(self) -> WholeLoad:
        try:
            return WholeLoad(*whole_loads(*exact_loads(self.deliver, self.limit)))
        except InputError as error:
            raise ModelError(f"in the load {self.name}, {error}") from None
