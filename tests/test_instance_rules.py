"""Windows, limits and loads: as an instance holds them, and as the checker judges them."""

import datetime as dt
import math
import random
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from cvrp_pyomo import Fleet, InputError, Instance, check, generate
from cvrp_pyomo.instance.timing import clock_minutes, time_text

IDS = ["Yard", "Inn", "Pier"]


def line(**rules):
    """Stops at 0, 10 and 30 along a road."""
    plain = {"demands": [0, 2, 3], "capacity": 6, "coordinates": [(0, 0), (10, 0), (30, 0)]}
    return Instance(**plain | {"ids": IDS} | rules)


def tenths(rng, most):
    return Fraction(rng.randint(0, most), 10)


def durations(times, windows, service, route, is_open):
    """Of every departure, in tenths, that keeps all windows."""
    for depart in (windows[0][0] + Fraction(k, 10) for k in range(45)):
        now, in_time = depart + service[0], True
        for i, j in pairwise([0, *route]):
            now = max(now + times[i][j], windows[j][0])
            in_time &= now <= windows[j][1]
            now += service[j]
        now += 0 if is_open else times[route[-1]][0]
        if in_time and now <= windows[0][1]:
            yield now - depart


def test_the_checker_agrees_with_exact_arithmetic_over_all_departures():
    verdicts = set()
    for rng in map(random.Random, range(300)):
        times = [[tenths(rng, 5) for _ in range(4)] for _ in range(4)]
        windows = [(at := tenths(rng, 15), at + tenths(rng, 25)) for _ in range(4)]
        windows[0] = tenths(rng, 4), 2 + tenths(rng, 20)
        service, limit = [tenths(rng, 2) for _ in range(4)], 1 + tenths(rng, 12)
        route, is_open = rng.sample([1, 2, 3], 3), rng.random() < 0.3
        rules = {"times": times, "windows": windows, "service": service, "max_duration": limit}
        instance = Instance(
            demands=[0] * 4, capacity=1, matrix=np.ones((4, 4)), open_routes=is_open, **rules
        )
        least = min(durations(times, windows, service, route, is_open), default=math.inf)
        assert check(instance, [route]).feasible == (least <= limit)
        if least < math.inf:
            assert instance.schedule(route).duration == pytest.approx(float(least))
        verdicts.add("late" if least == math.inf else np.sign(float(least - limit)))
    assert verdicts == {"late", -1, 0, 1}


@pytest.mark.parametrize(
    ("rules", "eased", "fault"),
    [
        ({"windows": {"Pier": (0, 29.9)}}, {"windows": {"Pier": (30, 30)}}, "(Pier) at 30, after"),
        ({"windows": {"Yard": (1, 60)}}, {"windows": {"Yard": (0, 60)}}, "depot closes at 60"),
        ({"max_stops": 1}, {"max_stops": 2}, "from client 2 (Pier) on"),
        ({"max_distance": 29}, {"max_distance": 60, "service": 9}, "at client 2 (Pier)"),
        ({"max_duration": 61, "service": 1}, {"max_duration": 62}, "back from client 2 (Pier)"),
        ({"pickups": [0, 4, 0]}, {"pickups": [0, 3, 3]}, "carries 7 after client 1 (Inn)"),
        ({"max_stops": 1, "ids": [7, 8, 9]}, {"max_stops": None}, "client 2 (id 9)"),
    ],
)
def test_a_fault_names_its_stop_and_equality_is_feasible(rules, eased, fault):
    [found] = check(line(**rules), [[1, 2]]).faults
    assert fault in found
    assert check(line(**rules).replace(**eased), [[1, 2]]).ok


def test_loads_go_by_name_also_in_a_copy():
    demands = {"volume": [0, 0.1, 0.2], "weight": [0, 2, 3]}
    instance = line(demands=demands, capacity={"weight": 5, "volume": 0.3})
    assert check(instance.replace(name="copy"), [[1, 2]]).ok
    more = instance.replace(demands=demands | {"volume": [0, 0.1, 0.21]})
    assert check(more, [[1, 2]]).faults == (
        "route 1 carries volume 0.31, above the capacity of 0.3",
    )
    assert "total volume" in more.replace(fleet=Fleet("at_most", 1)).why_infeasible()
    collected = instance.replace(pickups={"volume": {"Pier": 0.4}})
    assert "pickup volume of client 2 (id Pier)" in collected.why_infeasible()


@pytest.mark.parametrize(
    ("rules", "turned"),
    [
        ({"max_duration": 99, "service": 1, "windows": {"Yard": (5, 500)}}, True),
        ({"windows": {"Inn": (0, 500)}}, False),
        ({"pickups": [0, 1, 0]}, False),
        ({"times": [[0, 1, 2], [1, 0, 3], [2, 4, 0]]}, False),
    ],
)
def test_a_route_is_turned_only_where_that_changes_nothing(rules, turned):
    assert line(**rules).reversible == turned


def test_times_from_python_in_their_usual_types():
    frame = pd.DataFrame({"latest": ["9:30 AM", None, dt.time(17)], "earliest": "08:00"}, IDS[::-1])
    service = np.array([0, 90, 600], "timedelta64[s]")
    instance = line(windows=frame, service=service, max_duration=dt.timedelta(hours=8), speed=30)
    assert instance.windows.tolist() == [[480, 1020], [480, math.inf], [480, 570]]
    assert (instance.service.tolist(), instance.max_duration) == ([0, 1.5, 10], 480)
    assert (instance.clock, instance.travel[0, 2]) == (True, 60)
    assert line(service=np.float32([0, 0.1, 0.2])).service.tolist() == [0, 0.1, 0.2]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"windows": {"Inn": (9, 8)}}, "window of Inn closes at 8"),
        ({"windows": {"Pub": (1, 8)}}, "'Pub', which is the id of no stop"),
        ({"windows": {"Inn": ("8:00", None)}}, "clock times.*--speed"),
        ({"max_duration": "8h"}, "hours or minutes.*--speed"),
        ({"service": [0, -1, 0]}, "service time of Inn is negative"),
        ({"max_distance": "8:00"}, "not a number"),
        ({"max_stops": 1.5}, "whole number"),
        ({"speed": 0}, "above 0"),
        ({"pickups": [1, 0, 0]}, "depot's"),
    ],
)
def test_bad_rules(rules, words):
    with pytest.raises(InputError, match=words):
        line(**rules)


def test_clock_times():
    assert [clock_minutes(one) for one in ("12 am", "12:30 p.m.", "25:00")] == [0, 750, 1500]
    assert not any(map(clock_minutes, ("8", "8.30", "8:60", "13 pm", "1.25 h")))
    assert (time_text(1500.5, True), time_text(0.1 + 0.2, False)) == ("25:00:30", "0.3")


def test_dimacs_cuts_distances_and_times_down():
    instance = line(coordinates=[(0, 0), (1, 3), (0.3, 0)], rounding="dimacs", speed=70)
    assert (instance.costs[0].tolist(), instance.travel[0].tolist()) == (
        [0, 3.1, 0.3],
        [0, 2.6, 0.2],
    )


@pytest.mark.parametrize("kind", ["tight", "wide"])
def test_generated_windows_leave_every_client_within_reach(kind):
    for seed in range(20):
        options = {"seed": seed, "depot": "corner", "route_size": 1 + seed % 5}
        plain, timed = generate(9, **options), generate(9, windows=kind, **options)
        assert np.array_equal(plain.coordinates, timed.coordinates) and plain.loads == timed.loads
        assert np.array_equal(timed.windows, generate(9, windows=kind, **options).windows)
        assert check(timed, [[client] for client in range(1, 10)]).ok and not timed.reversible
