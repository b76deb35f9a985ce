from itertools import combinations, permutations
from random import Random

import pytest
import truth
from command import run

from cvrp_pyomo import ConstraintFamily, assert_valid, check, verify
from cvrp_pyomo.extend import RoundedCapacity, RoutingModel
from cvrp_pyomo.solving.registry import Registry
from cvrp_pyomo.validity.cases import small_instance
from cvrp_pyomo.validity.solutions import plans_of


@pytest.mark.parametrize("name", Registry().names("family"))
def test_every_built_in_family_is_valid(name):
    assert_valid(name, instances=15)


def canonical(instance, routes):
    """Sorted, each from its lower end if its direction does not matter."""
    plan = map(list, routes)
    return sorted(min(route, route[::-1]) if instance.reversible else route for route in plan)


def test_the_cases_hold_every_solution_once():
    rng = Random(0)
    for _ in range(40):
        instance = small_instance(rng.randint(1, 5), rng)
        plans = plans_of(RoutingModel(instance))
        listed = sorted(canonical(instance, [route for _, route in plan]) for plan in plans)
        expected = {
            str(plan := canonical(instance, one)): plan for one in truth.solutions(instance)
        }
        assert listed == sorted(expected.values())


class OverSets(ConstraintFamily):
    def indices(self, m):
        return [s for size in m.clients for s in combinations(m.clients, size)]


class DepotEdgeBound(ConstraintFamily):
    def rule(self, m, i):
        return m.edge(0, i) <= 1

    def indices(self, m):
        return m.clients


class FloorPlusOne(RoundedCapacity):
    essential = False

    def rule(self, m, clients):
        return m.cut(clients) >= 2 * (m.demand(clients) // m.instance.capacity + 1)


class ComplementWithLeastFleet(OverSets):
    def rule(self, m, clients):
        rest = set(m.clients) - set(clients)
        fleet = m.instance.fleet.vehicles or m.vehicles_needed(m.clients)
        return m.inside(rest) + m.between([0], rest) <= len(rest) + fleet - m.vehicles_needed(
            clients
        )


class RoundedMultistar(OverSets):
    def rule(self, m, nucleus):
        carried = sum(
            m.demand([j]) * m.between(nucleus, [j]) for j in m.clients if j not in nucleus
        )
        capacity = m.instance.capacity
        return capacity * m.cut(nucleus) - 2 * carried >= 2 * capacity * m.vehicles_needed(nucleus)


class HypotourWithoutDepotEdges(ConstraintFamily):
    def rule(self, m, path):
        first, middle, last = path
        onward = m.between([first, last], set(m.clients) - set(path))
        return m.cut([middle]) + 2 * onward >= 2 * m.edge(first, middle) + 2 * m.edge(middle, last)

    def indices(self, m):
        return permutations(m.clients, 3)


class CombWithEvenSum(ConstraintFamily):
    def rule(self, m, index):
        handle, teeth = index
        needed = sum(m.vehicles_needed(t) + 2 for t in teeth)
        return m.cut(handle) + sum(m.cut(tooth) for tooth in teeth) >= needed + 1

    def indices(self, m):
        return [((a, b), ((a, c), (b, d))) for a, b, c, d in permutations(m.clients, 4)]


@pytest.mark.parametrize(
    ("family", "clients"),
    [
        (DepotEdgeBound, 1),
        (FloorPlusOne, 4),
        (ComplementWithLeastFleet, 3),
        (RoundedMultistar, 2),
        (HypotourWithoutDepotEdges, 3),
        (CombWithEvenSum, 4),
    ],
)
def test_tempting_invalid_families_are_caught_on_few_clients(family, clients):
    example = verify(family).counterexample
    assert example.instance.n <= clients
    assert check(example.instance, example.routes).feasible
    with pytest.raises(AssertionError, match="cuts off a feasible solution"):
        assert_valid(family)


def test_a_family_that_writes_to_its_points_does_not_change_the_next_check():
    def values_seen():
        seen = []

        class Scribbler(RoundedCapacity):
            def separate(self, point):
                seen.append(point.values.tolist())
                point.values[:] = 0
                return []

        verify(Scribbler, clients=4, instances=2, seed=77)
        return seen

    first = values_seen()
    assert first and values_seen() == first


def test_a_check_that_saw_no_row_does_not_pass():
    class Silent(RoundedCapacity):
        def separate(self, point):
            return []

    outcome = verify(Silent, clients=4, instances=3)
    assert not outcome.passed and "NOT CHECKED" in str(outcome)


def test_a_constraint_whose_separator_misses_integer_points_is_caught():
    class Careless(RoundedCapacity):
        def separate(self, point):
            return [] if point.integral else super().separate(point)

    assert "missed a row at an integer point" in str(verify(Careless))


def test_the_command(tmp_path):
    plugin = tmp_path / "wrong.py"
    plugin.write_text(
        "from cvrp_pyomo import ConstraintFamily\n"
        "class Wrong(ConstraintFamily):\n"
        "    def rule(self, m, i): return m.edge(0, i) <= 1\n"
        "    def indices(self, m): return m.clients\n"
    )
    failed = run("families", "--plugin", plugin, "--verify", "wrong")
    assert failed.code == 1 and "x[0,1] <= 1" in failed.out
    assert run("families", "--verify", "edge_bound", "--clients", 5, "--json").json["passed"]
    assert run("families", "--verify", "nonesuch").code == 2
    listed = run("families", "--plugin", plugin, "--json").json["families"]
    assert {"name": "wrong", "kind": "cut", "origin": "wrong.py", "summary": ""} in listed
