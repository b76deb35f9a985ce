"""What the driver asks of an LP and MIP solver."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum
from typing import Any, Literal, NamedTuple

from cvrp_pyomo.common.arrays import Floats, Ints, Sparse
from cvrp_pyomo.common.clock import Clock

Simplex = Literal["primal", "dual"]


class LpStatus(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


class MipResult(NamedTuple):
    values: Floats | None
    """The best solution found that costs less than the cutoff, if any."""
    bound: float
    """No solution costs less. It is never above the cutoff."""
    complete: bool
    """The search ended: `values` is optimal, or no solution costs less than the cutoff."""


class Backend(ABC):
    """One live minimisation problem that is edited and solved again.

    Rows and columns are numbered from 0 in the order of their arrival; a deletion closes the
    gaps. Arrays of positions are sorted, with no repeats, and may be empty. Infinite bounds are
    `math.inf`. A solve raises `OutOfTime` when the clock runs out, and `SolverError` on a
    failure that a retry from a fresh basis did not cure.
    """

    slowness = 1.0
    """The time of a re-solve, as a multiple of HiGHS's. The driver shares out its work by it."""

    def __init__(self, options: Mapping[str, Any], clock: Clock) -> None:
        self.options = options
        self.clock = clock

    @abstractmethod
    def clear(self) -> None:
        """Drop all rows and columns."""

    @abstractmethod
    def add_rows(self, lower: Floats, upper: Floats, entries: Sparse) -> None: ...

    @abstractmethod
    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None: ...

    @abstractmethod
    def delete_rows(self, rows: Ints) -> None: ...

    @abstractmethod
    def delete_columns(self, columns: Ints) -> None: ...

    @abstractmethod
    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    @abstractmethod
    def set_column_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def solve(self, simplex: Simplex) -> LpStatus:
        """Solve the LP from the last basis. The method is only a hint."""

    @abstractmethod
    def objective(self) -> float: ...

    @abstractmethod
    def primal(self) -> Floats: ...

    @abstractmethod
    def duals(self) -> Floats:
        """Row duals y, with reduced costs c − Aᵀy: positive where a lower bound binds."""

    @abstractmethod
    def solve_mip(
        self, integers: Ints, cutoff: float = math.inf, *, first: bool = False
    ) -> MipResult:
        """Solve with gap 0 and the given columns integer; afterwards the problem is an LP again.

        With `first`, the search may stop at any solution that costs less than the cutoff.
        """

    def basic_rows(self) -> Ints | None:
        """The rows whose slack is basic, so that deleting them keeps the basis; None if unknown."""
        return None

    def basis(self) -> object:
        """An opaque copy of the basis, or None if the solver has none to give."""
        return None

    def set_basis(self, basis: object) -> None:  # noqa: B027
        """Start the next solve from a basis that was saved with the same rows and columns."""
