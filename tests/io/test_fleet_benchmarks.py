"""Taillard's and Cordeau's files, and VRPLIB with depots, vehicles and prizes."""

import math

import pytest

from cvrp_pyomo import Fleet, InputError, check, read, read_solution, write_instance

TAILLARD = "2\n0 0 0 0\n1 3 4 5\n2 6 8 4\n2\n5 10 0.5 0 2\n9 20 1.5 0 1\n"
CORDEAU = "2 1 2 2\n0 9\n14 5\n1 3 4 2 5 1 1 1\n2 33 4 5 4 1 1 1\n3 0 0 0 0 0 0\n4 30 0 0 0 0 0\n"
PLACES = """\
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 30 0
4 33 4
DEMAND_SECTION
1 0
2 5
3 0
4 4
"""
VEHICLES = """\
VEHICLES : 3
CAPACITY_SECTION
1 5
2 9
3 5
VEHICLES_DEPOT_SECTION
1 1
2 3
3 1
VEHICLES_ALLOWED_CLIENTS_SECTION
1 2
2 2 4
3 2
VEHICLES_FIXED_COST : 100
DEPOT_SECTION
1
3
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="problem"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def test_taillard(saved):
    instance = read(saved(TAILLARD))
    assert [one.count for one in instance.types] == [2, 1]
    assert check(instance, [[1], [2]], vehicles=[1, 1]).cost == 20 + 0.5 * 30
    assert check(instance, [[1, 2]], vehicles=[2]).cost == 20 + 1.5 * 20
    assert not check(instance, [[1, 2]], vehicles=[1]).feasible
    assert check(read(saved(TAILLARD), capacity=9), [[1, 2]], vehicles=[1]).feasible


def test_cordeau_limits_travel_plus_service(saved):
    instance = read(saved(CORDEAU))
    solution = read_solution(saved("20\n1 1 12 5 0 1 0\n2 1 15 4 4 2 4", "a.res"), instance)
    assert (solution.routes, solution.vehicles) == ([[1], [2]], [1, 2])
    assert "takes 15, and passes the limit of 14" in check(instance, *solution, [1, 2]).faults[0]
    assert check(read(saved(CORDEAU), max_duration=15), *solution, [1, 2]).ok


def test_cordeau_with_windows(saved):
    text = "6 1 1 2\n0 9\n0 9\n1 3 4 2 5 1 2 1 2 20 30\n2 0 0 0 0 0 0 0 99\n3 9 0 0 0 0 0 5 50\n"
    assert read(saved(text)).driven_by(2).windows.tolist() == [[5, 50], [20, 30]]


def test_alike_vehicles_are_one_type_and_idle_ones_have_empty_routes(saved):
    instance = read(saved(PLACES + VEHICLES))
    assert [(one.count, one.depot) for one in instance.types] == [(2, 1), (1, 3)]
    assert (instance.ids, instance.served_by[2]) == ((1, 2, 4), {"type 2"})
    solution = read_solution(saved("Route #1:\nRoute #2: 2\nRoute #3: 1\n", "a.sol"), instance)
    assert (solution.routes, solution.vehicles) == ([[2], [1]], [2, 1])
    assert check(instance, solution.routes, 220, solution.vehicles).ok


def test_depots_with_no_vehicles_of_their_own_share_the_limit(saved):
    head = "CAPACITY : 9\nVEHICLES : 1\nSERVICE_TIME : 7\n"
    instance = read(saved(head + PLACES + "DEPOT_SECTION\n1\n"), depot=3)
    assert (instance.fleet, len(instance.types)) == (Fleet("at_most", 1), 2)
    assert instance.driven_by(2).service.tolist() == [0, 7, 7]


def test_a_fleet_table_replaces_the_vehicles_of_a_file(saved):
    fleet = saved("vehicle,capacity,depot\nbig,20,4\n", "fleet.csv")
    (big,) = read(saved(CORDEAU), fleet=fleet).types
    assert (big.capacity, big.depot, big.max_duration) == ({"": 20}, 4, None)


def test_prizes_are_written_back_and_the_rest_is_refused_by_name(saved, tmp_path):
    instance = read(saved(f"CAPACITY : 9\n{PLACES}PRIZE_SECTION\n2 0\n3 1.5\n4 8\n"))
    write_instance(instance, copy := tmp_path / "copy.vrp")
    assert read(copy).penalties.tolist() == [math.inf, math.inf, 1.5, 8]
    for cause, other in {
        "vehicle types .vehicles. or several depots": read(saved(CORDEAU)),
        "a penalty of 0": instance.replace(penalties=0),
        "alternatives": instance.replace(penalties=None, alternatives=[None, "a", "a", None]),
    }.items():
        with pytest.raises(InputError, match=cause):
            write_instance(other, copy)


REFUSED = {
    "line 6: not supported: a least number": TAILLARD.replace("0.5 0", "0.5 1"),
    "line 5: expected client 3 of 3": "3" + TAILLARD[1:],
    "line 8: .* more than the counts": TAILLARD + "7 7 7 0 7\n",
    "line 4: duplicate number 1": TAILLARD.replace("2 6", "1 6"),
    "line 1: not supported: visits on several days": "1" + CORDEAU[1:],
    "line 5: the depot, node 2, has a demand": CORDEAU.replace("2 1 2 2", "2 1 1 2"),
    "each vehicle from 1 to 4": PLACES + VEHICLES.replace(": 3", ": 4"),
    "names node 2, which is not in DEPOT_SECTION": PLACES + VEHICLES.replace("2 3\n", "2 2\n"),
    "need a VEHICLES_DEPOT_SECTION": PLACES + "CAPACITY_SECTION\n1 9\nDEPOT_SECTION\n1\n3\n",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(saved, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(REFUSED[cause]))
