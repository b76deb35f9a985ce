"""Fleet tables, several depots and optional stops, by every way in."""

import datetime
import math

import networkx as nx
import openpyxl
import pandas as pd
import pytest

from cvrp_pyomo import Fleet, InputError, VehicleType, check, from_frame, from_graph, read

STOPS = """\
name,type,x,y,demand,penalty,vehicles,alternatives
Mill,,3,4,4,,van,
North,depot,0,0,,,,
Quay,,30,4,5,0,,
South,depot,30,0,,,,
Barn,,6,8,2,7.5,Van | TRUCK,parcel
Kiln,,36,8,2,7.5,,Parcel
"""
FLEET = "vehicle,depot,count,capacity,fixed cost\nvan,North,2,6,10\ntruck,South,,9,\n"
TYPES = (
    VehicleType("van", {"": 6}, 2, depot="North", fixed_cost=10),
    VehicleType("truck", {"": 9}, depot="South"),
)
ONE_DEPOT = "name,x,y,demand\nDepot,0,0,0\nMill,3,4,4\nQuay,6,8,5\n"
TWO_LOADS = "name,x,y,Weight (kg),pallets\nDepot,0,0,,\nMill,3,4,400,1\nQuay,6,8,500,2\n"


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def both(stops=STOPS, fleet=FLEET, **options):
        (tmp_path / "stops.csv").write_text(stops)
        (tmp_path / "fleet.csv").write_text(fleet or "")
        return read("stops.csv", fleet=fleet and "fleet.csv", **options)

    return both


def assert_is_the_sample(instance):
    assert instance.ids == ("North", "Mill", "Quay", "Barn", "Kiln")
    assert instance.types == TYPES
    assert instance.choices == (((1,), math.inf), ((2,), 0), ((3, 4), 7.5))
    assert instance.served_by == (None, {"van"}, None, None, None)
    assert check(instance, [[1], [2]], vehicles=[1, 2]).cost == 10 + 10 + 8 + 7.5


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.splitlines() if isinstance(text, str) else text:
            sheet.append(line.split(",") if isinstance(line, str) else line)
    book.save(path)
    return path


def test_every_way_in_gives_the_same_problem(tables):
    assert_is_the_sample(tables())
    stops, fleet = pd.read_csv("stops.csv"), pd.read_csv("fleet.csv")
    for given in fleet, fleet.set_index("vehicle"), "fleet.csv", TYPES:
        assert_is_the_sample(from_frame(stops, fleet=given))
    assert_is_the_sample(read(workbook("a.xlsx", Vans=FLEET, Stops=STOPS)))
    assert_is_the_sample(read("a.xlsx", fleet="a.xlsx"))
    assert_is_the_sample(read("stops.csv", fleet=workbook("b.xlsx", Vans=FLEET)))
    graph, rows = nx.Graph(), stops.set_index("name")
    graph.add_nodes_from((name, row.dropna().to_dict()) for name, row in rows.iterrows())
    graph.nodes["Barn"]["vehicles"] = ["van", "truck"]
    for a, b in nx.non_edges(graph.copy()):
        graph.add_edge(a, b, weight=math.dist(*rows.loc[[a, b], ["x", "y"]].to_numpy()))
    assert_is_the_sample(from_graph(graph, fleet=fleet))
    assert_is_the_sample(from_graph(graph, fleet=TYPES, depot=["North", "South"]))


def test_a_fleet_as_people_type_it(tables):
    fleet = "Our vehicles 2027\n\nName;Home depot;Count;Payload (kg);Fixed cost (EUR);Driver\n"
    assert_is_the_sample(
        tables(fleet=fleet + "van;north;2;6,0;10,00;Jo\n;;;;;\ntruck;SOUTH;any;9;-;\n")
    )


@pytest.mark.parametrize(
    "options", [{"depot": ["north", "South"], "fleet": None, "capacity": 9}, {}]
)
def test_unmarked_depots_are_named_by_the_flag_or_the_fleet(tables, options):
    stops = "name,x,y,demand\nMill,3,4,4\nNorth,0,0,0\nSouth,30,0,0\n"
    assert tables(stops, **options).depot_names == ("North", "South")


def test_each_depot_has_its_own_hours_and_lines_of_the_matrices(tables, tmp_path):
    stops = "name,type,demand,earliest,latest,service\nA,depot,,08:00,,5\nMill,,4,,,10\n"
    stops += "B,depot,,09:00,12:00,20\n"
    (tmp_path / "km.csv").write_text(",A,Mill,B\nA,0,1,9\nMill,2,0,3\nB,9,4,0\n")
    (tmp_path / "min.csv").write_text(",B,Mill,A\nB,0,40,90\nMill,30,0,20\nA,90,10,0\n")
    instance = tables(stops, None, capacity=5, matrix="km.csv", times="min.csv", service=15)
    assert [check(instance, [[1]], vehicles=[k]).cost for k in (1, 2)] == [3, 7]
    assert instance.driven_by(1).schedule([1])[::2] == (480, 480 + 5 + 10 + 15 + 20)
    assert instance.driven_by(2).schedule([1])[::2] == (540, 540 + 20 + 40 + 15 + 30)
    assert instance.driven_by(2).windows[0].tolist() == [540, 720]


def test_one_workbook_holds_stops_vehicles_and_distances(tmp_path):
    vans = [["vehicle", "crates", "earliest", "speed"], ["van", 7, datetime.time(8, 30), 30]]
    stops, roads = "name,crates\nDepot,0\nMill,4", ",Depot,Mill\nDepot,0,5\nMill,6,0"
    path = workbook(tmp_path / "all.xlsx", Stops=stops, Vans=vans, Roads=roads)
    instance = read(path, matrix=path)
    assert instance.types[0].capacity == {"crates": 7}
    assert instance.clock and instance.driven_by(1).schedule([1])[::2] == (510, 532)


@pytest.mark.parametrize(
    "titles",
    ["pallets,weight", "Capacity pallets,Max weight (kg)", "Capacity (pallets),weight capacity"],
)
def test_capacities_go_by_name(tables, titles):
    (van,) = tables(TWO_LOADS, f"vehicle,{titles}\nvan,3,900\n").types
    assert (van.capacity, van.count) == ({"weight": 900, "pallets": 3}, 1)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("max duration", "8:00"),
        ("max duration (h)", "8"),
        ("Max Duration", "8 h"),
        ("max_duration", "480"),
    ],
)
def test_durations_have_their_units(tables, title, cell):
    fleet = f"vehicle,capacity,speed,window,{title}\n"
    fleet += f"owl,9,50,22:00-30:00,{cell}\nlark,9,50,06:00-14:00,\n"
    owl, lark = tables(ONE_DEPOT, fleet).types
    assert (owl.max_duration, owl.earliest, owl.latest) == (480, 1320, 1800)
    assert (lark.max_duration, lark.latest) == (None, 840)


def test_flags_fill_gaps_and_limit_every_type(tables):
    fleet = "vehicle,capacity,max stops\nvan,,1\ntruck,9,5\n"
    instance = tables(ONE_DEPOT, fleet, capacity=6, max_stops=3, max_vehicles=1)
    own = [instance.driven_by(k) for k in (1, 2)]
    assert [(one.capacity, one.max_stops) for one in own] == [(6, 1), (9, 3)]
    assert instance.fleet == Fleet("at_most", 1)
    assert [one.count for one in tables(free_fleet=True).types] == [None, None]


def test_questions_are_settled_by_flags(tables):
    fleet = "Model,Room,Axles\nvan,9,2\n"
    roles = {"vehicle": "Model", "capacity": "Room"}
    with pytest.raises(InputError, match=r"(?s)fleet.csv.*--ignore Axles\n--fleet-column ROLE"):
        tables(ONE_DEPOT, fleet, fleet_column=roles)
    instance = tables(ONE_DEPOT, fleet, fleet_column=roles, ignore="Axles")
    assert (instance.capacity, instance.origin.ignored) == (9, ("Axles",))


REFUSED = {
    "line 3: 'truck' has an unknown depot 'Suth'": (STOPS, FLEET.replace("South", "Suth")),
    "line 2: there are several depots": (STOPS, "vehicle,capacity\nvan,6\ntruck,9\n"),
    "line 2: 'Mill' names an unknown vehicle type 'vna'": (STOPS.replace(",van,", ",vna,"), FLEET),
    "line 2: the count of 'van' must be a whole": (STOPS, FLEET.replace(",2,", ",2.5,")),
    "line 2: the fixed cost of 'van' is negative": (STOPS, FLEET.replace("10", "-10")),
    "line 3: 'truck' has no capacity": (STOPS, FLEET.replace("9", "")),
    "line 4: this is a row of totals": (STOPS, FLEET + "Total,,2,15,10\n"),
    "commented vehicles: 1": (STOPS, FLEET + "#old,North,1,5,0\n"),
    "'1.200' is ambiguous.*--fleet-column": (STOPS, FLEET.replace("10", "1.200")),
    "line 4: the penalty of 'Quay' is negative": (STOPS.replace("5,0,", "5,-1,"), FLEET),
    "must all have the same penalty": (STOPS.replace("7.5,,", "8,,"), FLEET),
    "'South' is a depot, so its cell of penalty": (STOPS.replace("30,0,,", "30,0,,5"), FLEET),
    "'no' looks like yes or no": (STOPS.replace("Parcel", "no"), FLEET),
    "ties stops to one of several depots": (
        "name,type,x,y,demand,depot\nNorth,depot,0,0,,\nSouth,depot,9,0,,\nMill,,3,4,4,North\n",
        FLEET,
    ),
    "the count of 'van' is not a number": (STOPS, FLEET.replace(",2,", ",?,")),
    "the distance cost of 'van' is not": (ONE_DEPOT, "vehicle,capacity,distance cost\nvan,9,NaN\n"),
    "different units": (TWO_LOADS, "vehicle,weight (t),pallets\nvan,1,3\n"),
    "'pallets' holds numbers": (TWO_LOADS, "vehicle,weight\nvan,900\n"),
    "'volume' holds numbers": (ONE_DEPOT, "vehicle,capacity,volume\nvan,9,3\n"),
    "not converted": (ONE_DEPOT, "vehicle,capacity,speed (mph)\nvan,9,30\n"),
    "'cost per h' holds numbers": (ONE_DEPOT, "vehicle,capacity,cost per h\nvan,9,30\n"),
    "looks like hours": (ONE_DEPOT, "vehicle,capacity,speed,max duration\nvan,9,30,8\n"),
    "--speed": (ONE_DEPOT, "vehicle,capacity,earliest\nvan,9,08:00\n"),
    "no capacity for these demands": (ONE_DEPOT, "vehicle,count\nvan,2\n"),
    "from 1 to 1,000 vehicles": (ONE_DEPOT, "vehicle,capacity\n" + "van,9\n" * 1001),
    "--depot Depot --depot 'Depot 2'": (ONE_DEPOT + "Depot 2,9,9,0\n", "vehicle,capacity\nvan,9\n"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_its_cause(tables, cause):
    with pytest.raises(InputError, match=cause):
        tables(*REFUSED[cause])


def test_a_flag_that_would_do_nothing_is_refused(tables):
    with pytest.raises(InputError, match="leaves --capacity unused"):
        tables(capacity=20)
    with pytest.raises(InputError, match="no fleet table was found"):
        tables(ONE_DEPOT, None, capacity=9, fleet_column="count=n")
    with pytest.raises(InputError, match="no single row is called 'Nort'"):
        tables(depot="Nort")
