"""Takes a proof's steps in turn. If a solution is within the limit, an open node always has one."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cvrp_pyomo.certifier import pricing
from cvrp_pyomo.certifier.duals import Linear, Prices
from cvrp_pyomo.certifier.format import Branch, Close, Proof, Reduce, require
from cvrp_pyomo.certifier.problem import LARGEST, Problem, Routes
from cvrp_pyomo.common.arrays import Flags


class Node(NamedTuple):
    """Solutions that keep the decisions. A type's routes are listed, or else keep to its links."""

    decisions: tuple[Linear, ...]
    links: Flags
    lists: dict[int, Routes]


class Replay:
    def __init__(self, problem: Problem, proof: Proof, lower_bound: float | None) -> None:
        self._problem, self._proof = problem, proof
        fees = sum(fee or 0 for _, fee in problem.choices)
        self._limit = 3 * problem.size * LARGEST + fees  # no solution costs more
        if lower_bound is not None:
            grains = Fraction(repr(lower_bound)) * Fraction(10) ** proof.digits / problem.grain
            self._limit = min(self._limit, max(-1, (math.ceil(grains) - 1) * problem.grain))
        is_affordable = problem.costs + problem.fixed[:, None, None] <= self._limit
        self.open = [Node((), problem.links & is_affordable, {})]
        """The last is the next."""

    def take(self, step: Close | Reduce | Branch) -> None:
        require(self.open, "no node is open")
        node = self.open.pop()
        if isinstance(step, Branch):
            self._branch(node, step)
            return
        duals = step.duals
        prices = Prices(self._problem, self._proof.rows, node.decisions, duals)
        value = prices.value + (_least_of_links(node, prices) if duals.by == "links" else 0)
        gap = min(max(self._limit // duals.unit - value, -1), 2**62)
        if isinstance(step, Close):
            bound = Decimal(value * duals.unit).scaleb(-self._proof.digits)
            require(gap < 0, f"its duals prove a bound of only {bound:.12g}")
        if duals.by == "links":
            node = node._replace(links=node.links & (prices.links <= gap))
        else:
            node = self._reduced(node, step, prices, gap)
        if isinstance(step, Reduce):
            self.open.append(node)

    def _branch(self, node: Node, step: Branch) -> None:
        require(len(node.decisions) < min(2000, 2**29 / node.links.size), "the tree is too deep")
        counted, most = np.zeros_like(node.links), step.at_most
        for kind, tails, heads in step.links:
            counted[kind] |= self._problem.set_of(tails)[:, None] & self._problem.set_of(heads)
        links = node.links & ~counted if most < 1 else node.links
        lists = {k: one.only(one.sums(counted[k]) <= most) for k, one in node.lists.items()}
        self.open.append(
            node._replace(decisions=(*node.decisions, Linear(counted, True, most + 1)))
        )
        self.open.append(Node((*node.decisions, Linear(counted, False, most)), links, lists))

    def _reduced(self, node: Node, step: Close | Reduce, prices: Prices, gap: int) -> Node:
        """Shows that no route has a negative reduced cost, and drops those beyond the gap."""
        problem, links, lists = self._problem, node.links.copy(), {}
        fixed, given = (step.types, dict(step.lists)) if isinstance(step, Reduce) else ((), {})
        for kind in range(len(links)):
            if (routes := node.lists.get(kind)) is not None:
                sets = pricing.clients_of(routes, problem.size)
                reduced = routes.sums(prices.links[kind]) + pricing.penalties(prices.cuts, sets)
                require(np.all(reduced >= 0), pricing.NEGATIVE_ROUTE)
                lists[kind] = routes.only(reduced <= gap)
                continue
            own_gap = gap if kind in fixed or kind in given else -1
            labeling = pricing.Labeling(problem, self._proof, kind, links[kind], prices, own_gap)
            if kind in given:
                lists[kind] = self._listed(node, kind, Routes([0, *given[kind], 0]), labeling)
            elif kind in fixed:
                links[kind] = labeling.used_links()
        return Node(node.decisions, links, lists)

    def _listed(self, node: Node, kind: int, routes: Routes, labeling: pricing.Labeling) -> Routes:
        """Each route that a solution may need must have a stand-in among the feasible ones."""
        problem, costs = self._problem, self._problem.costs[kind]
        each = problem.size // 64 + len(problem.tracks[kind].partner) + len(node.decisions) + 8
        require(16 * each * len(routes.starts) <= pricing.MOST_BYTES, "its list is too long")
        routes = routes.only(routes.lengths <= problem.size)
        clients = np.bitwise_count(pricing.clients_of(routes, problem.size).view(np.uint64)).sum(1)
        routes = routes.only((clients + 1 == routes.lengths) & problem.allows(kind, routes))
        counts = [one.weights[kind] > 0 for one in node.decisions]
        sums = (routes.sums(one) for one in (*counts, costs))
        listed = np.column_stack((pricing.clients_of(routes, problem.size), *sums))
        for length, needed in enumerate(labeling.classes(costs, counts), 1):
            given = listed[routes.lengths == length]  # of equal lines, these stay in front
            order, first = pricing.groups(np.concatenate((given, needed)))
            require(np.all(order[first] < len(given)), "its list lacks a route within the gap")
        return routes.only(routes.sums(costs) + problem.fixed[kind] <= self._limit)


def _least_of_links(node: Node, prices: Prices) -> int:
    """A solution takes a link once at most, and between two clients only in one direction."""
    require(not node.lists, "duals by links cannot follow a list")
    least = prices.links.min(axis=0, where=node.links, initial=0)
    least[1:, 1:] = np.triu(np.minimum(least, least.T))[1:, 1:]
    return sum(least[least < 0].tolist())
