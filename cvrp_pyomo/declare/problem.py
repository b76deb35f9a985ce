"""What a model compiles to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cvrp_pyomo.common.arrays import Floats, Ragged
from cvrp_pyomo.common.errors import blamed_on
from cvrp_pyomo.declare.families import ColumnFamily, RowFamily, has_every_solution
from cvrp_pyomo.declare.model import Model
from cvrp_pyomo.declare.resources import WholeLoad
from cvrp_pyomo.declare.rows import Reader, Row
from cvrp_pyomo.declare.variables import Own


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A model as vectors over *coordinates*: the links' uses by columns, the number of columns,
    `x`, and its own variables. With no columns, or if it is substituted, `x` shares the first ones.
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
    columns: ColumnFamily | None
    columns_block: str
    loads: list[WholeLoad]
    partitions: bool = True
    """False if the rows that make the columns of a solution a partition were taken out."""

    @property
    def links(self) -> int:
        """The number of links, which is also the coordinate of the number of columns."""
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
        return self.columns is None or self.x.start > 0

    @cached_property
    def most_columns(self) -> float:
        with blamed_on(self.columns):
            limits = [0.0 if self.columns is None else float(self.columns.most_columns(self.model))]
        for row in self.rows:
            if len(row.places) == 1 and row.places[0] == self.links:
                limits.append(max(row.lower / row.values[0], row.upper / row.values[0]))
        return max(0.0, min(limits))

    def counts_absent_columns(self, row: Row) -> bool:
        """Whether the row has the number of columns, in a problem whose columns were left out."""
        return self.columns is None and bool(self.columns_block) and self.links in row.places

    def rounded(self, z: Floats) -> Floats:
        """With whole numbers at all coordinates but those of continuous variables."""
        whole, own = np.rint(z), self.own
        values = np.where(own.integer, whole[own.at], z[own.at])
        whole[own.at] = np.clip(values, own.lower, own.upper)
        return whole

    @property
    def takes_proposals(self) -> bool:
        """Whether the rows alone say what a solution is."""
        return self.columns is None or has_every_solution(self.columns)

    def project(self, columns: Ragged) -> Ragged:
        if self.columns is None or not len(columns):
            return Ragged.of([])
        with blamed_on(self.columns):
            return self.columns.project_all(self.model, columns)
