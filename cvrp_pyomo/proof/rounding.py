"""From floats to the whole numbers of a certificate, with no reduced cost falling below 0."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.certifier import format as stored
from cvrp_pyomo.certifier.problem import LARGEST, Problem
from cvrp_pyomo.common.arrays import Ints
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.instance import Instance

LEEWAY = 1e-8
"""Of a bound: more than rounding its duals takes from it."""

_NO_COSTS = 2**62  # as a unit, it rounds every cost down to 0
_ROUNDINGS = 4  # units that each visit gives up: for its link, two potentials and a fixed cost
_FLOAT_ERROR = 2e-13  # of a dual
_WIDEST = 1e9  # times a short step
_PLACEHOLDER = 1e6  # times the next lower cost


class Charges:
    """Duals in the user's units, by what they charge for."""

    def __init__(self, vertices: int) -> None:
        self.entering, self.leaving = np.zeros((2, vertices))
        self.rows: dict[stored.Row, float] = defaultdict(float)
        self.decisions: dict[Row, float] = defaultdict(float)
        self.heights = 0.0
        """The sizes of the right-hand sides together."""


class Reason(NamedTuple):
    """Whole duals, with their rows still by name."""

    is_priced: bool
    unit: int
    visits: Ints
    potentials: Ints
    rows: list[stored.Row]
    decisions: list[Row]
    duals: Ints
    """Those of the rows, then those of the decisions."""
    value: float
    """No solution costs less, in the certificate's units."""
    loss: float
    """What rounding may have taken from the search's bound."""


class Units:
    """As many digits as leave room for any solution that costs no more than the ceiling."""

    def __init__(self, instance: Instance, ceiling: float) -> None:
        top = min(abs(ceiling) or math.inf, 3 * instance.n * _dearest(instance, ceiling)) or 1.0
        self.digits = math.floor(math.log10(LARGEST / 4 / max(top, 1e-200)))
        self.scale, self.problem = 10.0**self.digits, Problem(instance, self.digits, ())
        top = LARGEST - LARGEST % self.problem.grain
        is_cut = max(self.problem.costs.max(), self.problem.fixed.max()) >= top
        self.reach = top if is_cut else math.inf
        """No higher bound can be proved where the checker has cut costs down to this."""

    def rounded(self, charges: Charges, bound: float, is_priced: bool, is_ray: bool) -> Reason:
        """Rounding a dual down only raises reduced costs. A ray is of a phase one."""
        visits, clients = charges.entering + charges.leaving, self.problem.size - 1
        potentials = charges.leaving * (not is_priced)  # they cancel along a route
        duals = np.array([*charges.rows.values(), *charges.decisions.values()])
        weight = 3 * np.abs(duals).sum() + np.abs(visits).sum() + 2 * np.abs(potentials).max()
        unit = _NO_COSTS if is_ray else max(1, math.ceil(2 * weight * self.scale / LARGEST))
        scale = LARGEST / (2 * weight or 1) if is_ray or unit > _NO_COSTS else self.scale / unit
        refunds = len(charges.rows) * (not self.problem.required[1:].all())
        largest = np.abs(np.concatenate((duals, visits, potentials))).max()
        shift = _ROUNDINGS + 2 * refunds + _FLOAT_ERROR * largest * scale
        loss = clients * (2 * shift + 4 + refunds) + charges.heights + _FLOAT_ERROR * weight * scale
        value = (bound * scale - loss) * unit
        if unit >= _NO_COSTS:
            value = math.inf if is_ray and value > 2 * unit else -math.inf
        scaled = visits * scale - shift, potentials * scale, duals * scale
        by_vertex, by_potential, by_row = (np.floor(one).astype(np.int64) for one in scaled)
        names = list(charges.rows), list(charges.decisions)
        return Reason(is_priced, unit, by_vertex, by_potential, *names, by_row, value, loss * unit)


def imprecise(instance: Instance) -> Iterator[str]:
    """Names the numbers of which the checker would keep fewer digits than the search does."""
    for load in instance.loads:
        amounts = [one for one in (*load.deliver, *(load.collect or ())) if one]
        if amounts and min(amounts) * 10**16 < sum(amounts):
            yield f"an amount as small as {float(min(amounts)):g} beside the others"
    for own in (kind.instance for kind in instance.kinds):
        ends = [] if own.windows is None else own.windows.ravel().tolist()
        opens = max(ends[::2], default=0)
        rules = (own.travel, [*ends, own.max_duration], opens), (own.costs, [own.max_distance], 0)
        for steps, limits, first in rules:
            last = max((one for one in limits if one is not None and one < math.inf), default=0)
            steps = steps[(steps > 0) & (steps < math.inf)]
            top = max(first, min(last, steps.max(initial=0)))
            if len(steps) and top > _WIDEST * np.quantile(steps, 0.1):
                yield f"a time or a distance as large as {top:g}: write inf for what is closed"
                return


def _dearest(instance: Instance, ceiling: float) -> float:
    """Of all single costs. With no solution known, those that look like "never" are left out."""
    parts = [np.array([fee for _, fee in instance.choices])]
    for kind in instance.kinds:
        lengths = kind.instance.costs[np.isfinite(kind.instance.costs)]
        parts.append(np.append(kind.distance_cost * lengths, kind.instance.vehicle_cost))
    costs = np.unique(np.concatenate(parts))
    costs = costs[(costs > 0) & (costs < math.inf)]
    upper = costs[len(costs) // 2 :]
    leaps = np.flatnonzero(upper[1:] > _PLACEHOLDER * upper[:-1])
    return float(upper[leaps[0]] if len(leaps) and ceiling == math.inf else upper.max(initial=0))
