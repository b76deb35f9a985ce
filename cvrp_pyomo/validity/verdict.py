"""What a check found."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.instance import Instance


@dataclass(frozen=True)
class Counterexample:
    instance: Instance
    index: Hashable
    row: str
    routes: list[list[int]]
    left_side: float
    fault: str
    vehicles: list[int] | None = None
    """In a mixed instance, each route's type from 1, as `check` takes them."""

    def __str__(self) -> str:
        instance, routes = self.instance, str(self.routes)
        links = "edges" if all(kind.instance.symmetric for kind in instance.kinds) else "arcs"
        demands = ", ".join(map(amount_text, instance.exact_demands[1:]))
        if self.vehicles:
            routes += f" by {', '.join(instance.types[k - 1].name for k in self.vehicles)}"
        lines = [
            self.fault,
            f"  instance: demands [{demands}], capacity {amount_text(instance.exact_capacity)}, "
            f"fleet {instance.fleet}, {links}",
            *(_mixed_lines(instance) if instance.is_mixed else ()),
            f"  index:    {self.index}",
            f"  row:      {self.row}",
            f"  routes:   {routes}, where the left side is {self.left_side:g}",
        ]
        return "\n".join(map(plain, lines))


def _mixed_lines(instance: Instance) -> Iterator[str]:
    for kind in instance.kinds:
        own, count = kind.instance, "any number" if kind.count == math.inf else f"{kind.count:g}"
        barred = [i for i in range(1, instance.n + 1) if not kind.serves[i]]
        yield (
            f"  type:     {kind.name}: {count}, capacity {amount_text(own.exact_capacity)}, "
            f"depot {own.ids[0]}{f', not for {barred}' * bool(barred)}"
        )
    choices = [
        " or ".join([*map(str, one.clients), *["none"] * (one.penalty < math.inf)])
        for one in instance.choices
    ]
    if instance.has_choices:
        yield f"  to serve: {'; '.join(choices)}"


@dataclass(frozen=True)
class Verification:
    family: str
    instances: int
    solutions: int
    rows: int
    counterexample: Counterexample | None
    optional_rows: int | None = None
    """How many of the rows were tried with optional stops. None if there was no such test."""
    notes: tuple[str, ...] = ()
    """How it fares with vehicle types and with optional stops."""

    @property
    def passed(self) -> bool:
        """A check that saw no row has shown nothing, and does not pass."""
        return self.rows > 0 and self.optional_rows != 0 and self.counterexample is None

    def __str__(self) -> str:
        return "\n".join([f"{self.family}: {self._outcome()}", *self.notes])

    def _outcome(self) -> str:
        if self.counterexample is not None:
            return f"FAILED. {self.counterexample}"
        if not self.passed:
            where = "with optional stops" if self.rows else f"on {self.instances} instances"
            return (
                f"NOT CHECKED. It produced no row {where}; "
                "a method `indices` lets the check try rows that `separate` does not find."
            )
        return (
            f"passed. {self.rows:,} rows held for all {self.solutions:,} solutions "
            f"of {self.instances} instances."
        )
