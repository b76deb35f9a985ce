"""What the parts of one search share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import numpy as np

from cvrp_pyomo.common.backend import Backend
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Pricer
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.declare.compiler import Problem
from cvrp_pyomo.declare.guard import blamed_on
from cvrp_pyomo.engine.incumbent import Incumbent
from cvrp_pyomo.engine.master.master import Master

Outcome = TypeVar("Outcome")
Steps: TypeAlias = Generator[None, None, Outcome]
"""Work that pauses before each LP, so that its caller can do something else or give it up."""


@dataclass
class FamilyRecord:
    found: int = 0
    seconds: float = 0.0


@dataclass(eq=False, kw_only=True)
class Context:
    problem: Problem
    master: Master = field(init=False)
    incumbent: Incumbent
    tuning: Tuning
    clock: Clock
    rng: np.random.Generator
    new_backend: Callable[[], Backend]
    master_backend: Callable[[Problem], Backend]
    relaxed: bool = False
    """Only a bound is wanted, so the rows may admit points that are no routes."""
    counts: Counter[str] = field(default_factory=Counter)
    """How often each part did something."""
    records: dict[str, FamilyRecord] = field(default_factory=lambda: defaultdict(FamilyRecord))
    """By block."""
    other_work: float = 0.0
    used_rows: dict[tuple[str, Hashable], str] = field(default_factory=dict)
    """By block and index, the digests of the rows that bounds rest on and only their family
    vouches for.
    """

    def __post_init__(self) -> None:
        self.master = Master(self.problem, self.master_backend(self.problem), self.clock)

    @property
    def work(self) -> float:
        """The effort so far. It is counted and not timed, so that a run can be repeated."""
        return self.master.work + self.other_work

    @contextmanager
    def counting(self, pricer: Pricer) -> Iterator[None]:
        """Around a call of the pricer: books its work, and names its family if it fails."""
        before = pricer.work
        with blamed_on(self.problem.columns):
            yield
        self.other_work += pricer.work - before
