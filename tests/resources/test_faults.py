"""Inputs with resources that once gave a wrong answer."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pyomo.core import Constraint, Param

from cvrp_pyomo import Instance, build_model, solve
from cvrp_pyomo.common.errors import InputError, ModelError
from cvrp_pyomo.extend import Apart, Load, Resource, RoundedCapacity, RouteRule, RoutingModel

POINTS = [(0, 0), (10, 0), (10, 3), (0, 10), (3, 11)]


def four_stops(**changes):
    return Instance(**{"coordinates": POINTS, "demands": [0, 1, 1, 1, 1], "capacity": 4, **changes})


def length(*routes):
    steps = (step for route in routes for step in pairwise([0, *route, 0]))
    return pytest.approx(sum(math.dist(POINTS[i], POINTS[j]) for i, j in steps))


def without_add_resources(instance):
    m = RoutingModel(instance)
    m.degrees = Constraint(m.clients, rule=lambda _, i: m.cut([i]) == 2)
    m.capacity = RoundedCapacity()
    return m


def with_placeholders(closed, never):
    """Stops 1 and 2 must each come first."""
    times = np.array(four_stops().costs)
    times[1, 3] = closed
    return times, [(0, never), (0, 10.5), (0, 12), (0, never), (0, never)]


@pytest.mark.parametrize(("closed", "never"), [(1e15, 1e15), (1e15, 1e13), (1e13, 1e15)])
def test_large_numbers_for_never_leave_the_small_windows_exact(closed, never):
    times, windows = with_placeholders(closed, never)
    model = build_model(four_stops())
    model.hours = Resource(step=times, window=windows)
    late = [(5, never), (0, 15.5), (0, 17), (20, never), (0, never)]
    with_duration = four_stops(times=times, windows=late, max_duration=never / 100)
    for subject in model, four_stops(times=times, windows=windows), with_duration:
        result = solve(subject)
        assert (result.status, result.cost) == ("optimal", length([1], [2, 4, 3]))


def test_limits_too_far_apart_to_count_are_refused():
    times, windows = with_placeholders(5e14, 1e15)
    with pytest.raises(ModelError, match="too far apart"):
        solve(four_stops(times=times, windows=windows))


@pytest.mark.parametrize(
    ("name", "rule"), [("stops", {"max_stops": 2}), ("time", {"max_duration": 25})]
)
def test_a_component_with_the_name_of_a_rule_does_not_switch_it_off(name, rule):
    model = without_add_resources(four_stops(**rule))
    model.add_component(name, Param(initialize=3))
    result = solve(model)
    assert (result.cost, result.edited) == (length([1, 2], [3, 4]), False)


def test_loads_whose_names_are_spelt_alike_all_count():
    capacity = {"weight": 4, "BigBox": 4, "big_box": 2}
    instance = four_stops(demands=dict.fromkeys(capacity, (0, 1, 1, 1, 1)), capacity=capacity)
    assert solve(instance).cost == length([1, 2], [3, 4])


def test_a_formulation_whose_load_forgets_the_pickups_is_refused():
    instance = four_stops(pickups=[0, 2, 2, 2, 2])
    model = without_add_resources(instance)
    model.payload = Load(deliver=instance.demands, limit=4)
    with pytest.raises(ModelError, match=r"collect=instance\.pickups"):
        solve(model)
    model.payload.collect = instance.pickups
    assert solve(model).cost == length([1, 2], [3, 4])


def test_a_checkpoint_does_not_outlive_its_route_rule(tmp_path):
    model, file = build_model(four_stops()), tmp_path / "checkpoint"
    model.apart, model.rule = Apart(1, 3), RouteRule(lambda route: len(route) < 2)
    assert solve(model, checkpoint=file).cost == length([1], [2], [3], [4])
    model.rule.allows = lambda route: len(route) > 1
    with pytest.raises(InputError, match="another model"):
        solve(model, resume=file)
    model.rule.deactivate()
    with pytest.raises(InputError, match="another model"):
        solve(model, resume=file)
