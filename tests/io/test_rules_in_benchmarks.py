"""Solomon's files, the rules of VRPLIB files, and writing them."""

import numpy as np
import pytest

from cvrp_pyomo import InputError, generate, read, write_instance

SOLOMON = """Town

VEHICLE
NUMBER CAPACITY
  2  10

CUSTOMER
CUST NO.  XCOORD.  YCOORD.  DEMAND  READY TIME  DUE DATE  SERVICE TIME
 0  0  0  0   0  99  0
 1  1  3  4  10  20  5
 2  6  8  5   0  50  5
"""
VRPLIB = """CAPACITY: 9
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 30 40
2 0 0
3 60 80
DEMAND_SECTION
1 2
2 0
3 3
DEPOT_SECTION
2
"""
WINDOWS = "TIME_WINDOW_SECTION\n3 5 500\n1 0 60\n2 0 inf\n"


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        (tmp_path / "any").write_text(text)
        return read(tmp_path / "any", **options)

    return load


def test_solomon(load):
    instance = load(SOLOMON)
    assert (instance.name, str(instance.fleet), instance.capacity) == ("Town", "at most 2", 10)
    assert (instance.windows[1].tolist(), instance.service.tolist()) == ([10, 20], [0, 5, 5])
    assert instance.costs[0, 1] == 10**0.5
    flagged = load(SOLOMON, rounding="dimacs", capacity=7, service=1, max_stops=1, free_fleet=True)
    assert (flagged.travel[0, 1], flagged.capacity, flagged.service[1]) == (3.1, 7, 1)
    assert (flagged.max_stops, str(flagged.fleet)) == (1, "free")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("50  5", "50", "line 11: a place has 7 numbers"),
        ("10  20", "30  20", "line 10: the window of node 1 closes at 20"),
        (" 2  6", " 1  6", "line 11: duplicate"),
        ("2  10", "2", "line 3: VEHICLE must be followed"),
        ("NUMBER CAPACITY", "CAPACITY NUMBER", "VEHICLE must be followed"),
        ("READY TIME  DUE DATE", "DUE DATE  READY TIME", "line 8: .*in that order"),
        ("0  0  0  0", "0  0  0  3", "line 9: .*has a demand"),
    ],
)
def test_a_damaged_solomon_file(load, old, new, words):
    with pytest.raises(InputError, match=words):
        load(SOLOMON.replace(old, new))


def test_sections_follow_the_ids(load):
    sections = "SERVICE_TIME_SECTION\n1 4\n2 7\n3 0\nBACKHAUL_SECTION\n3 6\n1 0\n"
    instance = load(VRPLIB + WINDOWS + sections)
    assert instance.windows.tolist() == [[0, np.inf], [0, 60], [5, 500]]
    assert (instance.service.tolist(), instance.pickups.tolist()) == ([7, 4, 0], [0, 0, 6])


def test_distance_bounds_travel_plus_service(load):
    def limits(text, **options):
        instance = load(f"DISTANCE: 200\n{text}{VRPLIB}", **options)
        return instance.max_distance, instance.max_duration

    assert limits("") == limits(WINDOWS) == (200, None)
    assert limits("SERVICE_TIME: 5\n") == limits("", service=5) == (None, 200)
    assert limits(f"SERVICE_TIME: 5\n{WINDOWS}", max_duration=300) == (None, 300)
    with pytest.raises(InputError, match="leaves out waiting"):
        limits(f"SERVICE_TIME: 5\n{WINDOWS}")


def test_a_reply_of_osrm_follows_the_nodes_of_the_file(load, tmp_path):
    (tmp_path / "r.json").write_text('{"durations": [[0, 60, 120], [180, 0, 240], [300, 360, 0]]}')
    assert load(VRPLIB + WINDOWS, times=tmp_path / "r.json").travel[0].tolist() == [0, 3, 4]


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"max_duration": 900.5, "max_distance": 700, "pickups": [0, 0.25, 0, 3]},
        {"windows": None, "max_duration": 900, "rounding": "dimacs"},
        {"windows": [None, (5, None), None, None], "service": None, "max_distance": 700},
        {"windows": None, "service": None, "max_duration": 0, "max_distance": 0},
    ],
)
def test_what_is_written_reads_back_the_same(tmp_path, rules):
    instance = generate(3, windows="tight").replace(**rules)
    write_instance(instance, tmp_path / "copy.vrp")
    copy = read(tmp_path / "copy.vrp")
    for name in (
        "costs",
        "travel",
        "windows",
        "service",
        "pickups",
        "max_duration",
        "max_distance",
    ):
        assert np.array_equal(getattr(copy, name), getattr(instance, name)), name


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"max_stops": 2}, "max_stops"),
        ({"speed": 30}, "a speed"),
        ({"times": np.ones((2, 2))}, "travel times"),
        ({"open_routes": True, "vehicle_cost": 5}, "vehicle_cost.*open routes"),
        (
            {"capacity": {"a": 1, "b": 1}, "demands": {"a": [0, 1], "b": [0, 1]}},
            "several capacities",
        ),
    ],
)
def test_no_rule_is_dropped_in_writing(tmp_path, rules, words):
    with pytest.raises(InputError, match=words):
        write_instance(generate(1).replace(**rules), tmp_path / "copy.vrp")
    assert not list(tmp_path.iterdir())
