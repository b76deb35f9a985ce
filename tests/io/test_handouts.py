"""The workbook, the map and the data frame hold the plan that the CSV file holds."""

import csv
import json
import zipfile
from datetime import time, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from command import run
from small_day import COST, FLAGS, ROUTES, VEHICLES, write_day

import cvrp_pyomo as cvrp
from cvrp_pyomo import InputError, Instance, SolutionFound, VehicleType
from cvrp_pyomo.cli.delivery import Delivery
from cvrp_pyomo.engine.events import Event
from cvrp_pyomo.io.plans.solutions import read_named_plan


@pytest.fixture(autouse=True)
def result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_day()


def table(sheet, first="Order"):
    rows = list(sheet.values)
    top = [row[0] for row in rows].index(first)
    return [dict(zip(rows[top], row, strict=True)) for row in rows[top + 1 :]]


def on_globe(points, **options):
    options = {"metric": "haversine", **options}
    return Instance(demands=[0] + [1] * len(points[1:]), capacity=9, coordinates=points, **options)


def features(path="plan.geojson"):
    return json.loads(Path(path).read_text("utf-8"))["features"]


def test_a_sheet_for_each_vehicle_in_time_and_number_cells(result):
    result.write("plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["Summary", "Left out", "1 - van", "2 - truck"]
    start, mill, inn, back = table(book["1 - van"])
    assert inn == {
        "Order": 2,
        "Name": "=Inn",
        "Id": "A2",
        "address": "@home",
        "Arrival": time(8, 25),
        "Waiting (min)": 35,
        "Start": time(9),
        "Leave": time(9, 5),
        "Earliest": time(9),
        "Latest": None,
        "Demand weight": 2.5,
        "Load weight": 0,
        "Distance": 10,
        "note": None,
        "Client": 2,
    }
    assert (start["Start"], start["Load weight"], mill["Load weight"]) == (time(7, 30), 6.5, 2.5)
    assert (mill["note"], back["Arrival"]) == ("=A1&A2", time(9, 25))
    assert table(book["2 - truck"])[2]["Start"] == timedelta(hours=24, minutes=30)
    assert [(row["Name"], row["Penalty"]) for row in table(book["Left out"])] == [("Café", 7)]


def test_the_summary_adds_up(result):
    result.write("plan.xlsx")
    summary = openpyxl.load_workbook("plan.xlsx")["Summary"]
    facts = {row[0]: row[1] for row in summary.values}
    assert [facts[k] for k in ("Cost", "Lower bound", "Penalties", "Plan format")] == [
        COST,
        50,
        7,
        1,
    ]
    assert facts["Status"].startswith("feasible")
    assert [row["Cost"] for row in table(summary, "Sheet")[:2]] == [35, 90]


def test_texts_stay_texts_and_sheets_get_names_that_excel_takes():
    names = ["=1+1", "'a/b:[c]*?\\'", "x" * 40 + "1", "x" * 40 + "2", "🚚" * 20, "Summary", "b\0"]
    ids = ["=D", "=1+1", "#N/A", "007", 10**17 + 1, "-2", "a\x07b", "Name"]
    instance = Instance(
        demands=[0] + [1] * 7,
        coordinates=[[k, 0] for k in range(8)],
        ids=ids,
        name="=day",
        vehicles=[VehicleType(name, 1, 1, fixed_cost=k) for k, name in enumerate(names)],
    )
    routes, types = [[k] for k in range(1, 8)], list(range(1, 8))
    cvrp.write_solution("plan.xlsx", routes, 77, instance, types)
    book = openpyxl.load_workbook("plan.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    with zipfile.ZipFile("plan.xlsx") as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())
    assert len({title.casefold() for title in book.sheetnames}) == 9
    for title in book.sheetnames:
        assert len(title.encode("utf-16-le")) <= 62 and not set(title) & set("'/:[]*?\\\0")
    assert [table(book.worksheets[k])[1]["Name"] for k in (4, 5)] == ["007", str(10**17 + 1)]
    back = cvrp.read_solution("plan.xlsx", instance)
    assert (*back, back.vehicles) == (routes, 77, types)


def test_the_frame_has_the_rows_of_the_csv_file(result):
    result.write("plan.csv")
    titles, *rows = csv.reader(Path("plan.csv").read_text("utf-8-sig").splitlines())
    frame, written = result.to_frame(), pd.DataFrame(rows, columns=titles)
    assert list(frame) == titles and list(frame["id"]) == list(written["id"])
    for title in "waiting", "load weight", "on_board weight", "leg_length", "penalty":
        assert frame[title].equals(written[title].replace("", "nan").astype(float))
    assert list(frame["route"]) == [1] * 4 + [2] * 4 + ["left out"]
    assert (frame["start"][2], written["start"][2]) == (timedelta(hours=9), "09:00")
    assert (frame["note"][1], written["note"][1]) == ("=A1&A2", "'=A1&A2")


def test_a_result_with_no_routes_has_no_handouts(result):
    empty = cvrp.Result(instance=result.instance, status="infeasible")
    for use in empty.to_frame, lambda: empty.write("plan.xlsx"):
        with pytest.raises(InputError, match="no routes"):
            use()


def test_the_map_has_longitudes_first(result):
    result.write("plan.geojson")
    whole = json.loads(Path("plan.geojson").read_text("utf-8"))
    assert [whole[key] for key in ("type", "format", "cost")] == ["FeatureCollection", 1, COST]
    line, _, depot, mill, *_, cafe = whole["features"]
    path = [[5, 52], [5.1, 52.1], [5.2, 52.2], [5, 52]]
    assert line["geometry"] == {"type": "LineString", "coordinates": path}
    assert mill["geometry"] == {"type": "Point", "coordinates": path[1]}
    wanted = {"name": "Mill", "route": 1, "position": 1, "start": "08:00", "note": "=A1&A2"}
    assert wanted.items() <= mill["properties"].items()
    assert [one["properties"]["kind"] for one in (depot, cafe)] == ["depot", "left out"]


def test_a_line_is_cut_at_the_antimeridian():
    fiji = on_globe([[-16, 179], [-18, -179]], open_routes=True)
    cvrp.write_solution("plan.geojson", [[1]], None, fiji)
    parts = [[[179, -16], [180, -17]], [[-180, -17], [-179, -18]]]
    assert features()[0]["geometry"] == {"type": "MultiLineString", "coordinates": parts}


def test_degrees_and_minutes_become_decimal():
    cvrp.write_solution(
        "plan.geojson", [[1]], None, on_globe([[52.3, -4.45], [1, 1]], metric="geo")
    )
    assert features()[1]["geometry"]["coordinates"] == [-4.75, 52.5]


def test_what_is_on_no_map_is_refused_before_the_search(instances, monkeypatch):
    monkeypatch.setattr(cvrp, "solve", None)
    ran = run("solve", instances / "tiny-n9.vrp", "-o", "plan.geojson")
    assert ran.code == 2 and "cannot write plan.geojson" in ran.err and "--plot" in ran.err
    bare = Instance(demands=[0, 1], capacity=1, matrix=[[0, 1], [1, 0]])
    for instance, words in (bare, "of every stop"), (None, "needs the instance"):
        with pytest.raises(InputError, match=words):
            cvrp.write_solution("plan.geojson", [[1]], 2, instance)
    assert not Path("plan.geojson").exists()


@pytest.mark.parametrize("suffix", ["xlsx", "geojson", "csv", "json", "sol"])
def test_every_format_is_read_back_and_by_name(result, suffix):
    result.write(path := f"plan.{suffix}")
    ran = run("check", "day.csv", path, *FLAGS, "--json")
    assert (ran.code, ran.json["cost"], ran.json["route_vehicles"]) == (0, COST, VEHICLES)
    alone = cvrp.read_solution(path)
    assert (alone.routes, alone.vehicles) == (ROUTES, VEHICLES)
    ids, name = (None, None) if suffix == "sol" else (["A3", "A4"], "truck")
    assert read_named_plan(path)[1][:4] == (ids, [3, 4], name, 2)


def test_a_typed_list_is_read_by_name():
    Path("plan.csv").write_text("vehicle,client\nvan,Gone\n,Mill\nbike,Inn")
    assert [one[:3] for one in read_named_plan("plan.csv")] == [
        (["Gone", "Mill"], None, "van"),
        (["Inn"], None, "bike"),
    ]


@pytest.mark.parametrize(
    ("titles", "firsts", "column", "ids"),
    [
        ("name,address", ["Yard", "Tesco", "Tesco"], None, ["Tesco (b)", "Tesco (c)"]),
        ("id,customer", ["a", "b", "c"], None, ["b", "c"]),
        ("id,Kundschaft", ["a", "b", "c"], {"name": "Kundschaft"}, ["b", "c"]),
    ],
)
def test_two_stops_may_share_a_name(titles, firsts, column, ids):
    seconds = "abc" if "address" in titles else ["Yard", "Tesco", "Tesco"]
    rows = (f"{a},{b},{k},0,{k}" for k, (a, b) in enumerate(zip(firsts, seconds, strict=True)))
    Path("shops.csv").write_text("\n".join([f"{titles},x,y,demand", *rows]))
    instance = cvrp.read("shops.csv", capacity=9, column=column)
    cvrp.write_solution("plan.xlsx", [[1, 2]], 4, instance)
    stops = table(openpyxl.load_workbook("plan.xlsx")["Route 1"])[1:3]
    assert [(row["Name"], row["Id"]) for row in stops] == [("Tesco", one) for one in ids]
    assert cvrp.read_solution("plan.xlsx", instance) == ([[1, 2]], 4)


def test_a_csv_plan_takes_a_name_where_there_are_ids(result):
    Path("plan.csv").write_text("route,id,name (stop)\n1,Mill,\n1,,=Inn\n2,A3,\n2,A4,Tesco")
    assert cvrp.read_solution("plan.csv", result.instance).routes == ROUTES


@pytest.mark.parametrize("suffix", ["xlsx", "geojson"])
@pytest.mark.parametrize(
    ("routes", "options"),
    [
        ([], {"penalties": 1}),
        ([[2, 1]], {"open_routes": True, "speed": 50}),
        ([[2], [1]], {"depots": [cvrp.Depot("North", (53, 5))]}),
        ([[1, 2]], {"times": [[0, 1, 1], [1, 0, float("inf")], [1, 1, 0]]}),
    ],
    ids=["all left out", "open", "depots", "forbidden link"],
)
def test_unusual_plans_are_read_back(suffix, routes, options):
    instance, types = on_globe([[52, 5], [52, 6], [53, 6]], **options), [1, 2][: len(routes)]
    cvrp.write_solution(f"plan.{suffix}", routes, None, instance, types)
    back = cvrp.read_solution(f"plan.{suffix}", instance)
    assert (back.routes, back.vehicles or types) == (routes, types)


def test_solve_writes_the_handouts():
    ran = run("solve", "day.csv", *FLAGS, "--json", "-o", "plan.xlsx", "-o", "plan.geojson")
    assert json.loads(Path("plan.geojson").read_text("utf-8"))["status"] == "optimal"
    assert cvrp.read_solution("plan.xlsx") == (ran.json["routes"], ran.json["cost"])


def test_a_search_writes_a_workbook_seldom_but_does_not_forget_it(result):
    book, text = Path("plan.xlsx"), Path("plan.sol")
    delivery = Delivery(False, [book, text], None, None)

    def tell(seconds, routes=None):
        facts = {"seconds": seconds, "lower_bound": None, "cost": None}
        found = SolutionFound(**facts, routes=routes, route_vehicles=VEHICLES)
        delivery._keep_routes(result.instance, found if routes else Event(**facts))
        return [cvrp.read_solution(one).routes for one in (text, book) if one.exists()]

    other = [[1, 2, 3], [4]]
    assert tell(0.1, ROUTES) == [ROUTES]
    assert tell(6) == [ROUTES, ROUTES]
    assert tell(7, other) == [other, ROUTES]
    assert tell(1e6) == [other, other]
