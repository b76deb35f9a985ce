"""Why a node's bound holds, kept only if a certificate is wanted."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.master.table import Duals


@dataclass
class Bound:
    """The best valid bound of a node so far. It outlives a time-out in the middle of a loop."""

    value: float = -math.inf
    reason: Any = None
    """The notary's, for the best of the node's own proofs. An inherited value has none."""

    def raise_to(self, value: float, reason: Any) -> None:
        if value > self.value:
            self.value, self.reason = value, reason


class Notary(ABC):
    """Takes down duals in a form that outlives their master."""

    costs: Floats
    """By link: those by which a checker will compare two columns."""

    @abstractmethod
    def reason(self, master: Master, duals: Duals, bound: float, each: Floats | None) -> Any:
        """`each` is the part of a negative reduced cost that the bound charged for every column,
        by family. It is None where no columns were priced.
        """

    @abstractmethod
    def loss(self, reason: Any) -> float:
        """The most by which a checker's bound will fall short."""


@dataclass(eq=False)
class Reduction:
    """What one proof has ruled out, for solutions within the target."""

    reason: Any
    target: float
    fixed: set[int] = field(default_factory=set)
    """The families that lost links."""
    lists: dict[int, Ragged] = field(default_factory=dict)


@dataclass(eq=False)
class Trail:
    """That of a node. It stays when the node is gone."""

    bound: Bound
    reductions: list[Reduction] = field(default_factory=list)
    children: "list[tuple[Row, Trail]]" = field(default_factory=list)
