"""Nodes as plain data, for checkpoints and for workers.

A stored node has only numbers, lists and dicts. Its decisions and forbidden links define it, in
link positions, so any formulation can take it up. Its cuts and columns are only a warm start.
"""

import base64
import math
from dataclasses import replace
from typing import Any

import numpy as np

from cvrp_pyomo.common.arrays import Kinded, Ragged
from cvrp_pyomo.common.protocols import finite_or_none
from cvrp_pyomo.declare.families import ColumnCutFamily
from cvrp_pyomo.declare.problem import Problem
from cvrp_pyomo.declare.rows import Row
from cvrp_pyomo.engine.evidence import Bound
from cvrp_pyomo.engine.master.master import Saved
from cvrp_pyomo.engine.master.pool import Pool
from cvrp_pyomo.engine.master.table import Columns
from cvrp_pyomo.engine.node.node import Node
from cvrp_pyomo.engine.node.reduction import Attempts
from cvrp_pyomo.engine.tree.tree import Tree

Stored = dict[str, Any]


def store(problem: Problem, node: Node, *, warm: bool, with_pool: bool = False) -> Stored:
    """Without its pool a node only has more columns to choose from, so nothing is lost."""
    rows = [*node.master.rows[len(problem.rows) :], *([node.decision] if node.decision else [])]
    stored: Stored = {
        "bound": finite_or_none(node.bound.value),
        "depth": node.depth,
        "parent": node.parent,
        "decisions": [_decision(problem, row.declared) for row in rows if row.block == "branching"],
        "forbidden": base64.b64encode(np.packbits(node.master.forbidden).tobytes()).decode(),
    }
    if warm:
        too_strong = node.pool is not None and not with_pool  # for pricing by labels
        stored["cuts"] = [
            [row.block, index]
            for row in rows
            if row.family is not None
            and not (too_strong and isinstance(row.family, ColumnCutFamily))
            and (index := plain_index(row.index)) is not None
        ]
        stored["columns"] = list(map(list, node.master.columns.items))
        if len(problem.columns) > 1:
            stored["kinds"] = node.master.columns.items.families.tolist()
    if with_pool:
        lists = node.listed if node.pool is None else node.pool
        stored["pool"] = None if lists is None else (lists.columns.items, lists.families)
        stored["tried"] = tuple(node.tried)
    return stored


def restore(tree: Tree, stored: Stored, warm_start: Saved | None = None) -> Node:
    """`warm_start` lends its cuts and columns to a node that has none of its own."""
    context, separator = tree.context, tree.solver.separator
    problem, empty = context.problem, context.master.empty()
    bits = np.frombuffer(base64.b64decode(stored["forbidden"]), np.uint8)
    forbidden = empty.forbidden | np.unpackbits(bits, count=problem.links).astype(np.bool_)
    rows = (_row(problem, k, one) for k, one in enumerate(stored["decisions"]))
    decisions = list(map(separator.thinned, rows))

    if "cuts" in stored or warm_start is None:
        listed = (
            separator.sources[block].row(index_from(index))
            for block, index in stored.get("cuts", ())
            if block in separator.sources
        )
        cuts = [separator.thinned(row) for row in listed if row is not None]
        columns = Columns.of(problem, stored_columns(problem, stored))
    else:
        cuts, columns = [row for row in warm_start.rows if row.family], warm_start.columns
    master = replace(
        empty,
        rows=(*empty.rows, *decisions, *cuts),
        columns=columns.avoiding(forbidden),
        explicit=empty.explicit[~forbidden[empty.explicit]],
        forbidden=forbidden,
    )
    if (pool := stored.get("pool")) is not None:
        pool = Pool(problem, Columns.of(problem, pool[0]), pool[1], context.tuning.exact_columns)
    return Node(
        master=master,
        bound=Bound(-math.inf if stored["bound"] is None else float(stored["bound"])),
        depth=int(stored["depth"]),
        parent=stored["parent"],
        pool=pool if pool is not None and pool.is_complete else None,
        listed=None if pool is None or pool.is_complete else pool,
        tried=Attempts(*stored.get("tried", ())),
    )


def stored_columns(problem: Problem, stored: Stored) -> Ragged:
    items = stored.get("columns", ()) if problem.columns else ()
    if len(problem.columns) < 2:
        return Ragged.of(items)
    kinds = stored.get("kinds", ())
    if len(kinds) != len(items) or not set(kinds) <= set(range(len(problem.columns))):
        raise ValueError("a column has no family")
    return Ragged.of(Kinded(items, kinds))


def _decision(problem: Problem, row: Row) -> Stored:
    dense = np.bincount(row.places, row.values, problem.size)
    over_x = dense[problem.x] + (dense[: problem.links] if problem.x.start else 0)
    links = np.flatnonzero(over_x)
    return {
        "links": links.tolist(),
        "values": over_x[links].tolist(),
        "lower": finite_or_none(row.lower),
        "upper": finite_or_none(row.upper),
        "number": float(dense[problem.links]),
        **({"numbers": dense[problem.numbers].tolist()} if len(problem.columns) > 1 else {}),
        "own": [[k, one] for k, one in enumerate(dense[problem.own.at].tolist()) if one],
    }


def _row(problem: Problem, number: int, decision: Stored) -> Row:
    dense, own = np.zeros(problem.size), dict(decision.get("own", ()))
    if min([0, *decision["links"], *own]) < 0 or (decision.get("number") and not problem.columns):
        raise ValueError("a decision names a variable that the model lacks")
    dense[problem.x][decision["links"]] = decision["values"]
    dense[problem.numbers] = (
        decision["numbers"] if len(problem.columns) > 1 else decision.get("number", 0)
    )
    dense[problem.own.at][list(own)] = list(own.values())
    lower = -math.inf if decision["lower"] is None else float(decision["lower"])
    upper = math.inf if decision["upper"] is None else float(decision["upper"])
    places = np.flatnonzero(dense).astype(np.int32)
    return Row("branching", ("stored", number), lower, upper, places, dense[places])


def plain_index(index: Any) -> list[Any] | None:
    """In a list; None if it holds something that would not come back as it was."""

    def plain(part: Any) -> Any:
        if type(part) is tuple or getattr(part, "stored_as_tuple", False):
            return [one if type(one) is int else plain(one) for one in part]
        if type(part) is frozenset:
            return {"set": [plain(one) for one in part]}
        if part is None or type(part) in (int, str, bool, float):
            return part
        if isinstance(part, np.integer):
            return int(part)
        raise TypeError

    try:
        return [plain(index)]
    except TypeError:
        return None


def index_from(stored: list[Any]) -> Any:
    def rebuilt(part: Any) -> Any:
        if isinstance(part, list):
            return tuple(one if type(one) is int else rebuilt(one) for one in part)
        return frozenset(map(rebuilt, part["set"])) if isinstance(part, dict) else part

    return rebuilt(stored[0])
