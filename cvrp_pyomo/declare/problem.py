"""What a model compiles to."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ints, Ragged
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.declare.families import ColumnFamily, RowFamily, has_every_solution
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.resources import WholeLoad
from cvrp_pyomo.declare.rows import Reader, Row
from cvrp_pyomo.declare.variables import Own


class Generated(NamedTuple):
    """One family of columns."""

    family: ColumnFamily
    block: Any
    links: Ints
    """The positions of those that it can use."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A model as vectors over *coordinates*: the links' uses by columns, the number of columns
    of each family, `x`, and its own variables. With no columns, or if it is substituted, `x` shares
    the first ones.
    """

    model: Model
    reader: Reader
    x: slice
    """The coordinates of `x`."""
    coupled: bool
    """Whether `x` equals the uses by columns."""
    own: Own
    objective: Floats
    """By coordinate."""
    constant: float
    upper: Floats
    """The bounds of `x`."""
    rows: tuple[Row, ...]
    coupling: frozenset[Row]
    """Those of the rows that make it `coupled`."""
    families: dict[str, RowFamily]
    columns: tuple[Generated, ...]
    numbers: slice
    """The coordinates of their numbers. With no columns there is one, which is not used."""
    columns_left_out: bool = False
    loads: list[WholeLoad]
    partitions: bool = True
    """False if the rows that make the columns of a solution a partition were taken out."""

    @property
    def links(self) -> int:
        """How many there are."""
        return len(self.upper)

    @property
    def size(self) -> int:
        return len(self.objective)

    @property
    def costs(self) -> Floats:
        """By link."""
        return self.objective[self.x]

    @property
    def least_constant(self) -> float:
        """The least that the constant and the own variables add to the objective."""
        return self.constant + self.own.least_sum(self.objective[self.own.at])

    @property
    def explicit(self) -> bool:
        """Whether `x` is a variable of the LP."""
        return not self.columns or self.x.start > 0

    @cached_property
    def most_by_family(self) -> Floats:
        """No solution has more columns."""
        most = np.zeros(len(self.columns))
        for k, one in enumerate(self.columns):
            with blamed_on(one.family):
                most[k] = one.family.most_columns(self.model)
        return self.most_within(self.rows, most)

    def most_within(self, rows: Iterable[Row], most: Floats) -> Floats:
        """Lowers the numbers of columns to what rows on those alone allow."""
        first, end, most = self.numbers.start, self.numbers.stop, most.copy()
        for row in rows if self.columns else ():
            only_numbers = len(row.places) and first <= row.places[0] and row.places[-1] < end
            if only_numbers and (np.all(row.values > 0) or np.all(row.values < 0)):
                limits = np.maximum(row.lower / row.values, row.upper / row.values)
                np.minimum.at(most, row.places - first, limits)
        return most.clip(min=0)

    @property
    def most_columns(self) -> float:
        return float(self.most_by_family.sum())

    def counts_absent_columns(self, row: Row) -> bool:
        """Whether the row has the number of columns, in a problem whose columns were left out."""
        return self.columns_left_out and self.numbers.start in row.places

    def rounded(self, z: Floats) -> Floats:
        """With whole numbers at all coordinates but those of continuous variables."""
        whole, own = np.rint(z), self.own
        values = np.where(own.integer, whole[own.at], z[own.at])
        whole[own.at] = np.clip(values, own.lower, own.upper)
        return whole

    @property
    def takes_proposals(self) -> bool:
        """Whether the rows alone say what a solution is."""
        return all(has_every_solution(one.family) for one in self.columns)

    def project(self, columns: Ragged) -> Ragged:
        """The links of each."""
        if not self.columns or not len(columns):
            return Ragged.of([])
        if len(self.columns) == 1:
            return self._project(0, columns)
        parts = [columns.places_of(k) for k in range(len(self.columns))]
        projected = (self._project(k, columns.take(own)) for k, own in enumerate(parts) if len(own))
        return reduce(add, projected).take(np.argsort(np.concatenate(parts)))

    def _project(self, kind: int, columns: Ragged) -> Ragged:
        with blamed_on(family := self.columns[kind].family):
            return family.project_all(self.model, columns)
