"""Indexed constraints and variables whose index sets are too large to list."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import pyomo.core as pyo

from cvrp_pyomo.common.arrays import Floats, Ragged, Words
from cvrp_pyomo.common.clock import Clock
from cvrp_pyomo.common.errors import ModelError, NeedsColumns
from cvrp_pyomo.common.protocols import Pricer
from cvrp_pyomo.common.tuning import Tuning

_MOST_LISTED = 50_000
_ALGEBRA = {pyo.Block, pyo.Constraint, pyo.Expression, pyo.Objective, pyo.Param, pyo.Var}
_HARMLESS = {pyo.BuildAction, pyo.BuildCheck, pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix}


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()


class Family:
    """Assign one to an attribute of a model, and it becomes a block of that model."""

    name: str
    """What users call it. The default is the class name in snake case."""

    needs_partition = False
    """Whether it is only valid while no item is served twice, as the degree rows say."""

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = snake_case(cls.__name__)


class RowFamily(Family):
    """What the two kinds of row families share: how and when their rows are looked for."""

    essential = False
    """False for a cut, which every solution satisfies anyway; True for a constraint.

    A constraint changes the problem, so `separate` must find a violated row at every integer
    point that has one.
    """

    follows_from_resources = False
    """Promises that its rows depend on nothing but the model's resources and listed rows, and
    hold for all routes within those. A subclass that changes the rows has to promise it again.
    """

    holds_with_optional_stops = False
    """Promises that its rows hold when clients are left out. A model that has optional stops or
    alternatives leaves out any other cut. A subclass that changes the rows has to promise it again.
    """

    separates_any_rule = False
    """Promises that `separate` also serves a subclass with another `rule`."""

    priority = 0
    """Families of a lower priority wait until those above find nothing or stop helping."""

    max_depth: int | None = None
    """Fractional points are not separated deeper in the tree than this."""

    per_round = 100
    """The most rows added in one round."""

    def indices(self, m: Any) -> Iterable[Any]:
        """Every index. A family that can list them needs no `separate`."""
        raise NotImplementedError("a family needs a method `separate` or a method `indices`")

    def first_indices(self, m: Any) -> Iterable[Any]:
        """The indices of rows that are worth having from the start."""
        return ()

    def separate(self, point: Any) -> Iterable[Any]:
        """Indices whose rows the point may violate. The driver checks, and drops repeats."""
        return self.indices(point.model)


class ConstraintFamily(RowFamily, ABC):
    """Rows over `x` and the model's own variables."""

    ignores_order = False
    """Promises that swapping a column for another over the same items never breaks a row.

    It lets enumeration keep only the cheaper of the two. A subclass that changes `rule` has to
    make the promise again.
    """

    @abstractmethod
    def rule(self, m: Any, index: Any) -> Any:
        """The row of this index: a linear Pyomo inequality or equation, or `Constraint.Skip`."""


class ColumnCutFamily(RowFamily, ABC):
    """Cuts `Σ coefficient(column) · weight(column) ≤ rhs`, with no negative coefficient.

    They are not robust: the pricer has to understand their `pricing_state`.
    """

    @abstractmethod
    def rhs(self, index: Any) -> float: ...

    @abstractmethod
    def pricing_state(self, m: Any, indices: Sequence[Any]) -> Any:
        """These rows in the form that `coefficients` and the pricer read."""

    @abstractmethod
    def coefficients(self, state: Any, columns: Ragged) -> Words:
        """A uint8 matrix with a line for each column and an entry for each row."""

    def strengthen(self, index: Any) -> Any:
        """The index of the strongest version of a row, for use once pricing cost is no issue.

        It has the same right-hand side, and no lower coefficient.
        """
        return index


class ColumnFamily(Family, ABC):
    """Variables, each of which stands for some whole numbers of uses of the links.

    Its block has the variables `uses[e]`, for `Σ uses(e, column) · weight(column)`, and
    `number`, for `Σ weight(column)`.
    """

    has_every_solution = False
    """Promises that every solution of the rows can be written in these columns.

    Without it the columns may restrict the problem, so nothing that comes from a heuristic is
    trusted. A subclass that changes `pricer` has to make the promise again.
    """

    keeps_resources = False
    """Promises that each column keeps all resources of the model, and that enumeration drops a
    column only for another that does. A subclass that changes `pricer` has to promise it again.
    """

    @abstractmethod
    def project(self, m: Any, column: Sequence[int]) -> Iterable[Any]:
        """The indices of `x` that a column uses, each as often as it uses it."""

    @abstractmethod
    def most_columns(self, m: Any) -> int:
        """No solution has more columns."""

    @abstractmethod
    def pricer(self, m: Any, costs: Floats, tuning: Tuning, clock: Clock) -> Pricer: ...

    def own_links(self, m: Any) -> Iterable[Any] | None:
        """The indices of `x` that its columns can use, and that `uses` has; None for all."""
        return None

    def project_all(self, m: Any, columns: Ragged) -> Ragged:
        """`project` for many columns, as link positions. Override it only for speed."""
        return Ragged.of([m.position(e) for e in self.project(m, column)] for column in columns)

    def understands(self, cuts: ColumnCutFamily) -> bool:
        """Whether the pricer accounts for the duals of this family of column cuts."""
        return False


def promises(part: object, promise: str, *about: str) -> bool:
    """Whether a promise is made, and by the author of the methods that it is about."""
    for owner in (part, *type(part).__mro__):
        if promise in vars(owner):
            return bool(vars(owner)[promise])
        if any(method in vars(owner) for method in about):
            return False
    return False


def follows_from_resources(family: RowFamily) -> bool:
    return promises(family, "follows_from_resources", "rule", "rhs", "coefficients")


def holds_with_optional_stops(family: RowFamily) -> bool:
    return promises(family, "holds_with_optional_stops", "rule", "rhs", "coefficients")


def stays_with_optional_stops(family: RowFamily) -> bool:
    """A constraint of the user's own is part of the problem. Anything else needs the promise."""
    is_own_rule = family.essential and not follows_from_resources(family)
    return is_own_rule or holds_with_optional_stops(family)


def has_every_solution(family: ColumnFamily) -> bool:
    return promises(family, "has_every_solution", "pricer")


def has_separator(family: RowFamily) -> bool:
    return type(family).separate is not RowFamily.separate


def lists_its_rows(family: RowFamily) -> bool:
    return type(family).indices is not RowFamily.indices


def listed_indices(family: RowFamily, model: Any) -> list[Any] | None:
    """None if it has a separator, and either no list or one too long to go through."""
    if not has_separator(family):
        return list(family.indices(model))
    indices = list(islice(family.indices(model), _MOST_LISTED)) if lists_its_rows(family) else None
    return None if indices is None or len(indices) == _MOST_LISTED else indices


def _finds_its_rows(family: RowFamily) -> bool:
    """False if its separator was written for the rule of a base class, and looks for no other."""
    author = next(one for one in (family, *type(family).__mro__) if "separate" in vars(one))
    narrow = vars(author).get("follows_from_resources") and not family.separates_any_rule
    return not narrow or follows_from_resources(family) or lists_its_rows(family)


def family_of(block: Any) -> Any:
    return getattr(block, "family", None)


def active_families(model: Any) -> dict[str, Family]:
    """The families on the model's active blocks, by the name of the block."""
    blocks = model.component_data_objects(pyo.Block, active=True)
    return {b.name: b.family for b in blocks if isinstance(family_of(b), Family)}


def _refuse_unknown_components(model: Any) -> None:
    for component in model.component_objects(active=True):
        if component.ctype not in _ALGEBRA | _HARMLESS:
            kind = component.ctype.__name__
            raise ModelError(f"{component.name} is a {kind}; only linear constraints can be solved")
    for block in model.block_data_objects(active=True):
        for name, attribute in vars(block).items():
            in_place = name == "family" and isinstance(attribute, Family)
            if not in_place and _holds_family(attribute):
                raise ModelError(
                    f"{name} is not a block: assign an object of the family to the model itself"
                )


def _holds_family(attribute: object) -> bool:
    if type(attribute) is dict:
        attribute = list(islice(attribute.values(), 100))
    if type(attribute) in (list, tuple):
        return any(map(_holds_family, list(attribute)[:100]))  # type: ignore[call-overload]
    return issubclass(attribute if isinstance(attribute, type) else type(attribute), Family)


def column_blocks(model: Any) -> list[Any]:
    blocks = model.component_data_objects(pyo.Block, active=True)
    return [block for block in blocks if isinstance(family_of(block), ColumnFamily)]


def checked_families(model: Any) -> dict[str, RowFamily]:
    """Those of rows, by block."""
    _refuse_unknown_components(model)
    families = active_families(model)
    columns = [one for one in families.values() if isinstance(one, ColumnFamily)]
    for name, one in families.items():
        if isinstance(one, ColumnCutFamily):
            if not columns or not all(family.understands(one) for family in columns):
                raise NeedsColumns(f"{name} needs a column family whose pricer knows its cuts")
            if one.essential:
                raise ModelError(f"{name} is over columns, so it can only be a cut")
        elif isinstance(one, RowFamily) and one.essential and not _finds_its_rows(one):
            raise ModelError(
                f"{name} is a constraint with a new `rule`, and the `separate` that it inherits "
                "finds only the old rows: give it `separate` or `indices`"
            )
    return {k: one for k, one in families.items() if isinstance(one, RowFamily)}
