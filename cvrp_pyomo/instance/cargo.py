"""What vehicles carry: one load, or several with names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from typing import Any

from cvrp_pyomo.common.amounts import amount_text, exact_amount, exact_loads
from cvrp_pyomo.common.errors import InputError


@dataclass(frozen=True)
class Cargo:
    """One capacity, and the exact amounts that count against it, by vertex."""

    name: str
    """Empty for the only load of an instance that names none."""
    deliver: tuple[Fraction, ...]
    capacity: Fraction
    collect: tuple[Fraction, ...] | None = None
    """None if nothing is picked up."""

    @staticmethod
    def of(name: str, demands: Any, capacity: Any, pickups: Sequence[Any] | None) -> "Cargo":
        try:
            deliver, limit = exact_loads(demands, capacity)
            collect = tuple(
                exact_amount(
                    0 if one is None or one != one else one, f"the pickup of vertex {vertex}"
                )
                for vertex, one in enumerate(() if pickups is None else pickups)
            )
            if collect and collect[0]:
                raise InputError("the pickups must start with the depot's, which is 0")
        except InputError as error:
            raise InputError(f"in the load {name!r}, {error}" if name else error) from None
        return Cargo(name, deliver, limit, collect if any(collect) else None)

    def on_board(self, route: Sequence[int]) -> list[Fraction]:
        """On leaving the depot, and then after each stop."""
        changes = ((self.collect[i] if self.collect else 0) - self.deliver[i] for i in route)
        return list(accumulate(changes, initial=sum((self.deliver[i] for i in route), Fraction())))

    def fullest(self, route: Sequence[int]) -> Fraction:
        return max(self.on_board(route))

    def text(self, amount: Fraction) -> str:
        return f"{self.name} {amount_text(amount)}".lstrip()


def by_name(
    demands: Any, capacity: Mapping[Any, Any], pickups: Any
) -> list[tuple[str, Any, Any, Any]]:
    """The arguments of `Cargo.of` for each capacity, from dicts or frames keyed by its name."""
    if not capacity:
        raise InputError("no capacity is named")
    for what, given in ("demands", demands), ("pickups", {} if pickups is None else pickups):
        if not hasattr(given, "keys"):
            raise InputError(f"with named capacities, the {what} are a dict with the same names")
        for name in given.keys():  # noqa: SIM118 (a Series goes through its values)
            if name not in capacity:
                raise InputError(f"the {what} have the load {name!r}, which has no capacity")
    for name in capacity:
        if name not in demands:
            raise InputError(f"the capacity {name!r} has no demands")
    return [
        (str(name), demands[name], limit, None if pickups is None else pickups.get(name))
        for name, limit in capacity.items()
    ]


def others(
    named: Sequence[tuple[str, Any, Any, Any]], in_order: Callable[[Any, str], list[Any]]
) -> tuple[Cargo, ...]:
    """`in_order` lists values by vertex."""
    return tuple(
        Cargo.of(
            name,
            in_order(demands, f"the demands of {name}"),
            capacity,
            None if pickups is None else in_order(pickups, f"the pickups of {name}"),
        )
        for name, demands, capacity, pickups in named
    )
