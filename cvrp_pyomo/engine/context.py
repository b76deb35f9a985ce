"""What the parts of one search share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import numpy as np

from cvrp_pyomo.common.backend import Backend
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.protocols import Brancher, Heuristic
from cvrp_pyomo.common.tuning import Tuning
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.engine.evidence import Notary
from cvrp_pyomo.engine.incumbent import Incumbent
from cvrp_pyomo.engine.master.master import Master

Outcome = TypeVar("Outcome")
Steps: TypeAlias = Generator[None, None, Outcome]
"""Work that pauses before each LP, so that its caller can do something else or give it up."""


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
    branchers: Sequence[Brancher]
    heuristic: Heuristic | None
    emit: Callable[..., None] = lambda *_, **__: None
    """Takes what makes an event, and those fields that only its sender knows."""
    relaxed: bool = False
    """Only a bound is wanted, so the rows may admit points that are no routes."""
    notary: Notary | None = None
    """With one, each bound and each reduction has to rest on duals."""
    counts: Counter[str] = field(default_factory=Counter)
    """How often each part did something."""
    found: Counter[str] = field(default_factory=Counter)
    """By block, the rows that its family found."""
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """And the time that it took."""
    other_work: float = 0.0
    used_rows: dict[tuple[str, Hashable], tuple[str, Any]] = field(default_factory=dict)
    """By block and index, the rows that bounds rest on and only their family vouches for: each
    one's digest, and the point at which it was found.
    """

    def __post_init__(self) -> None:
        self.master = Master(self.problem, self.master_backend(self.problem), self.clock)

    @property
    def work(self) -> float:
        """The effort so far. It is counted and not timed, so that a run can be repeated."""
        return self.master.work + self.other_work

    @property
    def wants_workers(self) -> bool:
        """By the clock, since counted work leaves out what plugins and MIPs take."""
        return self.clock.elapsed >= self.tuning.parallel_seconds

    @contextmanager
    def counting(self, pricer: Any) -> Iterator[None]:
        """Books the work of a call."""
        before = pricer.work
        yield
        self.other_work += pricer.work - before
