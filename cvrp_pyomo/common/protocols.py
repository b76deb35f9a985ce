"""The parts that the driver works with, in terms that know nothing of routing.

A *link* is one entry of the model's variable `x`, named by its position. A *column* is a
sequence of integers whose meaning only its family knows.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats, Ints, Ragged

INTEGER_TOLERANCE = 1e-6


def finite_or_none(number: float | None) -> float | None:
    """The driver has infinity for a bound or cost that is not known. Its readers get None."""
    return float(number) if number is not None and math.isfinite(number) else None


@dataclass(frozen=True, kw_only=True)
class Point:
    """A solution of the relaxation, as separators, branchers and heuristics see it."""

    model: Any
    values: Floats
    """The value of `x`, by link position."""
    columns: Ragged = field(default_factory=lambda: Ragged.of([]))
    """The columns with a positive weight."""
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    costs: Floats | None = None
    """The objective's coefficients, by link position."""
    variables: Mapping[str, float] = field(default_factory=dict)
    """The values of the model's own variables, by name."""
    unsettled: Sequence[tuple[Any, float]] = ()
    """The integer variables and sums other than `x` that are fractional, each with its value."""
    coordinates: Floats = field(default_factory=lambda: np.zeros(0))
    """All values, in the places that compiled rows refer to."""
    node: int = 0
    depth: int = 0
    enumerated: bool = False
    """Whether columns come from a finished list, so that cuts over them cost no pricing time."""
    pricing_is_dear: bool = False
    """Whether a weaker cut over columns is to be preferred, if it burdens pricing less."""
    known: Mapping[object, Sequence[Any]] = field(default_factory=dict)
    """For each family, the indices of its rows that are in the LP or were there lately."""
    rng: np.random.Generator
    solve_mip: Callable[..., bool]
    """`solve_mip(model, cutoff, first=False)` minimises a linear Pyomo model on the backend.

    It tells whether a solution costs less than the cutoff, and loads that into the variables.
    """

    @cached_property
    def integral(self) -> bool:
        distance = np.abs(self.values - np.rint(self.values))
        return not self.unsettled and bool(np.all(distance <= INTEGER_TOLERANCE))


class CutPrices(NamedTuple):
    """What the rows of one family of column cuts add to a column's reduced cost."""

    family: Any
    indices: Sequence[Hashable]
    state: Any
    """The family's `pricing_state` of those indices."""
    penalties: Floats
    """The price of one unit of each row's coefficient. None is negative."""
    strongest: Any = None
    """For enumeration: the state of the same rows, strengthened. A column that these make too dear
    need not be listed.
    """


class Prices(NamedTuple):
    """A column's reduced cost is `constant` plus the costs of its links plus the penalties."""

    links: Floats
    """Infinite for a link that may not be used."""
    constant: float
    cuts: tuple[CutPrices, ...] = ()


class Priced(NamedTuple):
    columns: Ragged
    least: float | None = None
    """No column has a lower reduced cost. None unless the search was exact and complete."""
    total: float = -math.inf
    """The negative reduced costs of a solution's columns sum to no less. It may count on the
    columns holding no item twice.
    """
    whole: Hashable = None
    """If `total` is a rate times an amount that all columns share out: a name for that amount.
    The lowest `total` of the families that give the same name then holds for them together.
    """
    spare: Ragged | None = None
    """Further columns that were met, which other duals may favour. They stay allowed for good."""


class Pricer(ABC):
    """Finds columns of negative reduced cost. Only `price` is required."""

    efforts = 1
    """How many levels `price` has. The last is exact."""

    work = 0.0
    """The effort spent so far, counted and not timed. A unit is about a microsecond."""

    @abstractmethod
    def price(self, prices: Prices, effort: int, budget: float = math.inf) -> Priced:
        """Columns with negative reduced costs. It may give up once `budget` work is spent."""

    def meet(self, others: Sequence["Pricer"]) -> None:  # noqa: B027
        """Told once of the pricers of the model's other families, with which it may share work."""

    def tighten(self, columns: Ragged, weights: Floats) -> bool:
        """Stop generating some of these columns, which no solution needs. Tell if it did."""
        return False

    def allows(self, columns: Ragged) -> Flags:
        """Which of these columns survive the tightening so far."""
        return np.ones(len(columns), np.bool_)

    def save(self) -> Any:
        """What tightening has changed, in numbers and lists."""
        return None

    def restore(self, saved: Any) -> None:  # noqa: B027
        """Take on what `save` gave, perhaps in another process."""

    def fix(self, prices: Prices, gap: float, budget: float) -> Flags | None:
        """The links that no column with a reduced cost of at most `gap` uses, if that is known."""
        return None

    def enumerate(
        self, prices: Prices, gap: float, costs: Floats, signature: Ints, limit: int, budget: float
    ) -> Ragged | None:
        """Every column that a solution may need and whose reduced cost is at most `gap`.

        None if there are more than about `limit`. A column may be left out in favour of one
        that does the same job at no higher `costs` and has the same sum of `signature`.
        """
        return None


class Branch(NamedTuple):
    """Two Pyomo inequalities, of which every solution satisfies one."""

    key: Hashable
    """Names the choice, so that what was learned about it carries over between nodes."""
    sides: Callable[[Any], tuple[Any, Any]]
    """Given the model, returns the two inequalities."""


class Brancher(ABC):
    """Proposes ways to split a node."""

    @abstractmethod
    def candidates(self, point: Point) -> Iterable[Branch]:
        """The most promising first. Both sides of each must cut off the point."""


class Proposal(NamedTuple):
    values: Floats
    """A whole value of `x` for each link position."""
    columns: Ragged | None = None
    """The same solution as columns, if the model has any."""
    own: Floats | None = None
    """The values of the model's own variables. The driver finds the best if there are none."""


class Solution(NamedTuple):
    cost: float
    routes: list[list[int]] | None
    """None in a model that has no routes."""
    z: Floats | None = None
    """By coordinate. None until the rows of the compiled model have admitted it."""


class Outlook(NamedTuple):
    """Where the search stands, for a heuristic that has to choose its effort."""

    best: Solution | None
    bound: float
    work: float
    """That of the search so far."""
    extra_work: float = 0.0
    """What the heuristic may spend now beyond its usual share, since a core would idle."""


class Heuristic(ABC):
    """Proposes solutions. The driver checks each against the model before it accepts it."""

    is_thread_safe = False
    """Whether `propose` may run in another thread while the search goes on."""

    @abstractmethod
    def propose(self, point: Point, outlook: Outlook) -> Iterable[Proposal]: ...

    def columns(self) -> Ragged:
        """Columns worth having in the first master LP."""
        return Ragged.of([])
