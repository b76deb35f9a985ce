"""What every backend shares: no verdict is believed, and no MIP result returned, unchecked."""

import math
from abc import abstractmethod
from functools import cache

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints
from cvrp_pyomo.common.backend import Backend, LpStatus, MipResult, Simplex
from cvrp_pyomo.common.errors import InputError, SolverError, log
from cvrp_pyomo.common.escape import shown_value

FEASIBILITY = 1e-9


class Trouble(Exception):
    """One attempt ended with no usable answer. The message is the solver's status."""


class CheckedBackend(Backend):
    """Turns single attempts of a solver into answers, by retrying those in doubt."""

    name: str
    retries: int
    """Attempt 0 is the usual one. Attempts 1 to `retries` start afresh, each in another way."""

    @abstractmethod
    def _try_lp(self, attempt: int, simplex: Simplex) -> LpStatus:
        """Solve once, or raise `Trouble`."""

    @abstractmethod
    def _try_mip(self, attempt: int, integers: Ints, cutoff: float, first: bool) -> MipResult:
        """Solve once, or raise `Trouble`. The values need not beat the cutoff."""

    @abstractmethod
    def _costs(self) -> Floats: ...

    def solve(self, simplex: Simplex) -> LpStatus:
        seen: list[str] = []
        for attempt in range(self.retries + 1):
            self.clock.check()
            try:
                status = self._try_lp(attempt, simplex)
            except Trouble as trouble:
                seen.append(str(trouble))
                continue
            # "Infeasible" prunes a node, so it takes two attempts that agree.
            if status is LpStatus.OPTIMAL or status.value in seen:
                return status
            seen.append(status.value)
        raise self._failure("an LP", seen)

    def solve_mip(
        self, integers: Ints, cutoff: float = math.inf, *, first: bool = False
    ) -> MipResult:
        seen: list[str] = []
        for attempt in range(self.retries + 1):
            self.clock.check()
            try:
                found = self._try_mip(attempt, integers, cutoff, first)
                return self._settle(found, integers, cutoff)
            except Trouble as trouble:
                seen.append(str(trouble))
        raise self._failure("a MIP", seen)

    def _settle(self, found: MipResult, integers: Ints, cutoff: float) -> MipResult:
        """Round the solution and compare it with the cutoff: solvers do that loosely."""
        values, bound = found.values, min(found.bound, cutoff)
        if values is None:
            return MipResult(None, bound, found.complete)
        rounded = np.rint(values[integers]) + 0.0  # the sum turns -0 into 0
        if not np.allclose(values[integers], rounded, rtol=0, atol=1e-4):
            raise Trouble("a fractional solution")
        values[integers] = rounded
        cost = float(self._costs() @ values)
        if found.complete and bound < min(cost, cutoff) - gap_tolerance(cost):
            raise Trouble("a gap that is not closed")
        return MipResult(values if cost < cutoff else None, min(bound, cost), found.complete)

    def _refusal(self, option: str) -> InputError:
        shown = shown_value(option, self.options[option])
        return InputError(f"{self.name} refuses the value {shown} for its option {option!r}")

    def _failure(self, problem: str, seen: list[str]) -> SolverError:
        self.clock.check()
        return SolverError(
            f"{self.name} could not solve {problem} in {len(seen)} attempts: {'; '.join(seen)}"
        )


def clearly_below(cutoff: float) -> float:
    """A cost at which a search may stop: it beats the cutoff even after rounding."""
    return cutoff - 1e-6 * max(1.0, abs(cutoff)) if math.isfinite(cutoff) else cutoff


def gap_tolerance(cost: float) -> float:
    """The most that a bound may fall short of a cost that it proves optimal."""
    return 1e-5 + 1e-10 * abs(cost)


def admit_zero(lower: Floats, upper: Floats) -> bool:
    """Whether rows with these bounds hold when they have no entries."""
    return bool(np.all(lower <= FEASIBILITY) and np.all(upper >= -FEASIBILITY))


@cache  # backends are created often, and once is enough
def warn_ignored(option: str) -> None:
    log.warning("The solver option %r is ignored: with it, a solve would prove nothing.", option)
