"""Windows, service, pickups and named loads in tables, frames and graphs."""

import csv
import datetime as dt
import json
from math import inf

import networkx as nx
import openpyxl
import pandas as pd
import pytest

from cvrp_pyomo import InputError, from_frame, from_graph, read

ROWS = [["name", "x", "y", "demand"], ["Yard", 0, 0, 0], ["Inn", 3, 4, 2], ["Pier", 6, 8, 3]]
PLACES = [row[:3] for row in ROWS]
TWO = {"weight": 9, "volume": 4}


def beside(*columns, rows=ROWS):
    """Each column is a title, then the cells of the depot and the two clients."""
    return [[*row, *more] for row, *more in zip(rows, *columns, strict=True)]


@pytest.fixture
def save(tmp_path):
    def save(rows, name="stops.csv"):
        with (tmp_path / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return tmp_path / name

    return save


@pytest.fixture
def load(save):
    def load(*columns, rows=ROWS, **options):
        return read(save(beside(*columns, rows=rows)), **{"capacity": 9, "speed": 60} | options)

    return load


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("opens", "closes"),
    [
        ("08:30", "14:00"),
        ("8:30:00", "14:00:00"),
        ("8:30 AM", "2 p.m."),
        ("8.30am", "2:00\N{NARROW NO-BREAK SPACE}PM"),
        ("8h30", "14h"),
        ("8.30 Uhr", "14 Uhr"),
        ("0830", "1400"),
        ("08.30", "14.00"),
        ("08:30", "840"),
        ("2027-03-08 08:30", "2027-03-08T14:00:00"),
        ("3/8/2027 8:30 AM", "3/8/2027 2:00 PM"),
    ],
)
def test_spellings_of_a_time(load, opens, closes):
    instance = load(["Ready time", "", opens, "-"], ["twEnd", "n/a", closes, ""])
    assert instance.windows.tolist() == [[0, inf], [510, 840], [0, inf]] and instance.clock


WINDOWS = {
    **dict.fromkeys(
        ["09:00-14:00", "9:00 – 14:00", "9am to 2pm", "9-2 pm", "9-14 Uhr"], (540, 840)
    ),
    **dict.fromkeys(["540-840", "[540, 840]", "0900-1400", "from 9:00 to 14:00"], (540, 840)),
    **dict.fromkeys(["1:00-3:00 PM", "2027-03-08 13:00 - 15:00"], (780, 900)),
    **dict.fromkeys(["before 10:00", "-10:00", "(None, 600)"], (0, 600)),
    **dict.fromkeys(["after 10:00", "10:00-"], (600, inf)),
    "22:00-26:00": (1320, 1560),
    "2027-03-08 22:00 - 2027-03-09 02:00": (1320, 1560),
}


@pytest.mark.parametrize("cell", WINDOWS)
def test_spellings_of_a_window(load, cell):
    assert tuple(load(["Time window", "", cell, "any"]).windows[1]) == WINDOWS[cell]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *(("service", cell) for cell in (90, "1:30", "01:30:00", "1.5 h", "1h30", "90 min")),
        *(("Service time (s)", 5400), ("service_h", 1.5), ("Service (mm:ss)", "90:00")),
    ],
)
def test_spellings_of_a_duration(load, title, cell):
    assert load([title, 0, cell, ""]).service.tolist() == [0, 90, 0]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ([["window", "", "22:00-02:00", ""]], "line 3: the window of 'Inn' closes.*write 26:00"),
        ([["window", "22:00-30:00", "01:00-02:00", ""]], "'Inn'.*before the depot opens"),
        ([["latest", "", "00:00", ""]], "write 24:00"),
        ([["window", "", "8:00-10:00, 14:00-16:00", ""]], "several windows"),
        ([["window", "", "09:00", ""]], "'Inn' is not two times"),
        ([["window", "", "8-12", "13-17"]], "look like hours"),
        ([["latest", "", 0.375, 0.5]], "look like hours"),
        ([["latest", "", 36000, 61200]], "look like seconds"),
        ([["latest", "", "10:00", 1050]], "line 4: .*'latest' mixes.*'1050' of 'Pier'"),
        ([["latest", "", "10:75", ""]], "latest time of 'Inn' is not a time"),
        ([["latest", "", -5, ""]], "line 3: the latest time of 'Inn' is negative"),
        ([["latest (days)", "", 30, ""]], "not s, min or h"),
        ([["Due date", "", "2027-03-08", ""]], "--ignore 'Due date'"),
        ([["Due date", "", "2027-03-08 00:00:00", ""]], "is a date"),
        ([["Due date", "", 46454, 46455]], "seems to hold dates"),
        ([["Open", 1, 1, 0]], "yes or no"),
        ([["latest", "", "3/8/2027 9:00", "3/9/2027 9:00"]], "year-month-day"),
        ([["latest", "18:00", "2027-03-08 9:00", "2027-03-09 9:00"]], "has no date"),
        ([["latest", "", "2027-03-08T09:00Z", "2027-03-08T09:00+01:00"]], "time zone"),
        ([["latest", "", 90, ""], ["window", "", "0-80", ""]], "each give the window"),
        ([["service", "", "05:00", ""]], "minutes and seconds"),
        ([["service", "", "Express", ""]], "--ignore service"),
        ([["pickup", 2, 0, 0]], "the depot, 'Yard', has a pickup"),
        ([["pickup", "", "yes", ""]], "the pickup of 'Inn' is not a number"),
        ([["pickup", 0, 1, 0]], "only 0 and 1"),
        ([["pickup volume", 0, 1, 2]], "speaks of pickups"),
        ([["pickup", 0, 2, 0], ["type", "", "pickup", ""]], "beside its pickup"),
    ],
)
def test_what_could_be_misread_is_refused(load, columns, words):
    with pytest.raises(InputError, match=words):
        load(*columns)


def test_flags_give_roles_and_settle_doubts(load):
    columns = ["Ab", "", "8:00", 500], ["Bis", "", 600, ""], ["Leer", 0, 1, 0]
    instance = load(*columns, column={"earliest": "Ab", "latest": "Bis", "pickup": "Leer"})
    assert instance.windows[1:].tolist() == [[480, 600], [500, inf]]
    assert (instance.pickups.tolist(), instance.origin.carried) == ([0, 1, 0], ())
    assert load(["latest", "", "soon", ""], ignore="latest", speed=None).is_plain
    assert load(["service", 20, 5, ""], service="0:07").service.tolist() == [20, 7, 7]


@pytest.mark.parametrize("column", [["service (s)", 0, 60, 0], ["service", 0, "0:10", 0]])
def test_a_unit_needs_travel_times_in_minutes(load, column):
    with pytest.raises(InputError, match="--speed"):
        load(column, speed=None)


def test_typed_cells_of_sheets_and_frames(tmp_path):
    header, *rows = beside(
        ["earliest", None, dt.time(8, 30), dt.time(22)],
        ["latest", None, dt.time(9), dt.timedelta(hours=26)],
        ["service", None, dt.time(0, 10), dt.timedelta(minutes=5)],
    )
    sheet = read(workbook(tmp_path / "a.xlsx", Stops=[header, *rows]), capacity=9, speed=60)
    for instance in sheet, from_frame(pd.DataFrame(rows, columns=header), capacity=9, speed=60):
        assert instance.windows[1:].tolist() == [[510, 540], [1320, 1560]]
        assert instance.service.tolist() == [0, 10, 5]


def test_a_spreadsheets_24_00_is_the_end_of_the_day(load):
    assert load(["latest", "1900-01-01 00:00:00", "09:00:00", ""]).windows[0, 1] == 1440


def test_named_loads_and_their_pickups(load):
    columns = ["Volume (m3)", "", 1.5, ""], ["Kilos", 0, 2, 3], ["Pick-up weight", "", 4, ""]
    options = {"rows": PLACES, "capacity": ["weight=9", "volume=4"], "column": "weight=Kilos"}
    weight, volume = load(*columns, ["type", "depot", "drop", "Pickup"], **options).loads
    assert (weight.deliver, weight.collect, weight.capacity) == ((0, 2, 0), (0, 4, 3), 9)
    assert (volume.deliver, volume.collect, volume.capacity) == ((0, 1.5, 0), None, 4)


@pytest.mark.parametrize(
    ("titles", "capacity", "words"),
    [
        (["weight", "demand"], TWO, "no volume column.*--column volume=demand"),
        (["weight", "volume", "pickup"], TWO, "'pickup' speaks of pickups"),
        (["weight", "volume"], {"weight": 9}, "--ignore volume"),
        (["weight", "volume"], 9, "--capacity weight=Q --capacity volume=Q"),
        (["weight", "volume"], ["9", "4"], "a name of their own"),
        (["weight (kg)", "pickup (lb)"], 9, "different units"),
        (["weight", "latest"], None, "give --capacity"),
        (["latest"], 9, "no demand column.*leave out --capacity"),
        (["service"], None, "no demand column"),
        (["x"], {"x": 9}, "cannot be called 'x'"),
    ],
)
def test_loads_are_never_matched_by_position(load, titles, capacity, words):
    with pytest.raises(InputError, match=words):
        load(*([title, 0, 30, 40] for title in titles), rows=PLACES, capacity=capacity)


def test_other_rules_need_no_load(load):
    assert load(["latest", "", 30, 40], rows=PLACES, capacity=None).demands.tolist() == [0, 0, 0]
    assert load(rows=PLACES, capacity=None, max_stops=1).max_stops == 1
    assert load(["pickup", "", 3, 4], rows=PLACES).pickups.tolist() == [0, 3, 4]


SQUARE = [["", "Pier", "Inn", "Yard"], ["Yard", 7, 5, 0], ["Inn", 2, 0, 5], ["Pier", 0, 2, 7]]
MATRIX = [[0, 5, 7], [5, 0, 2], [7, 2, 0]]
LINKS = [["from", "to", "km", "time (s)"], ["Yard", "Inn", 1, 300], ["Yard", "Pier", 2, 420]]
LINKS += [["Inn", "Pier", 3, 120]]


def test_times_are_read_like_a_matrix(save, tmp_path):
    stops, links = save(beside(["latest", "", "10:00", ""])), save(LINKS, "links.csv")
    assert read(stops, capacity=9, times=save(SQUARE, "t.csv")).travel.tolist() == MATRIX
    both = read(stops, capacity=9, times=links, matrix=links)
    assert (both.travel.tolist(), both.costs[0].tolist()) == (MATRIX, [0, 1, 2])
    book = workbook(tmp_path / "b.xlsx", Times=SQUARE, Stops=ROWS, Km=[row[:3] for row in LINKS])
    both = read(book, capacity=9, times=book, matrix=book)
    assert (both.travel.tolist(), both.costs[0].tolist()) == (MATRIX, [0, 1, 2])
    with pytest.raises(InputError, match="needs a column of times"):
        read(stops, capacity=9, times=save([row[:3] for row in LINKS], "km.csv"))
    with pytest.raises(InputError, match="'latest' has no unit"):
        read(save(beside(["latest", "", 600, ""])), capacity=9, times=links, matrix=links)


TOWN = [
    ["name", "lat", "lon", "demand"],
    ["Inn", 52, 5, 2],
    ["Depot", 52.1, 5, 0],
    ["Pier", 52.2, 5, 1],
]
REPLY = {
    "code": "Ok",
    "distances": [[0, 8710.1, 2000], [3000, 0, 4000], [None, 6000, 0]],
    "durations": [[0, 60, 120], [180, 0, 240], [None, 390, 0]],
    "sources": [{"location": [lon, lat + 0.002]} for _, lat, lon, _ in TOWN[1:]],
}


@pytest.fixture
def routed(save, tmp_path):
    def routed(flag="matrix", speed=None, **changes):
        (tmp_path / "r.json").write_text(json.dumps(REPLY | changes))
        return read(save(TOWN), capacity=9, speed=speed, **{flag: tmp_path / "r.json"})

    return routed


def test_osrm_goes_by_the_order_of_the_file(routed):
    minutes = [[0, 3, 4], [1, 0, 2], [6.5, inf, 0]]
    assert routed().costs.tolist() == [[0, 3, 4], [8.7101, 0, 2], [6, inf, 0]]
    assert routed().travel.tolist() == routed(distances=None).costs.tolist() == minutes
    assert (routed("times").matrix, routed("times").travel.tolist()) == (None, minutes)
    assert routed(speed=30).travel[0, 1] == 6


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"code": "NoTable", "message": "no route"}, "an error.*no route"),
        ({"durations": [[0, 1], [1, 0]]}, "2 by 2, but there are 3 stops"),
        ({"durations": [[0, "1", 1]] * 3}, "not a number"),
        ({"durations": [[0, -1, 1]] * 3}, "to 'Depot' is negative"),
        ({"sources": REPLY["sources"][::-1]}, "km from 'Inn'"),
        ({"destinations": REPLY["sources"][::-1]}, "in one order"),
        ({"distances": None, "speed": 30}, "only durations"),
        ({"distances": None, "durations": None}, "a reply of OSRM"),
    ],
)
def test_bad_replies(routed, changes, words):
    with pytest.raises(InputError, match=f"r.json: .*{words}"):
        routed(**changes)


def test_a_graph_gives_the_same_rules():
    graph = nx.MultiGraph()
    graph.add_node("Depot", time_window=("07:00", None))
    graph.add_node("Inn", weight=2, volume=0.1, time_window=(dt.time(8), "9:30"), service=5)
    graph.add_node("Pier", weight=3, pickup_volume=2)
    graph.add_edges_from([("Depot", "Inn"), ("Depot", "Pier")], weight=1, time=10)
    instance = from_graph(graph, capacity=TWO, max_stops=1)
    assert instance.windows.tolist() == [[420, inf], [480, 570], [0, inf]]
    assert (instance.service[1], instance.travel[1].tolist()) == (5, [10, 0, inf])
    assert (instance.loads[1].collect, instance.max_stops) == ((0, 0, 2), 1)
    graph.add_edge("Inn", "Depot", weight=2, time=3)
    with pytest.raises(InputError, match="a cheaper and a quicker edge"):
        from_graph(graph, capacity=TWO)


def test_a_graphs_weight_does_not_pass_for_its_travel_time():
    graph = nx.Graph([("Depot", "Inn", {"weight": 1, "travel_time": 9})])
    graph.nodes["Inn"]["latest"] = 30
    with pytest.raises(InputError, match="times='travel_time'"):
        from_graph(graph)
    assert from_graph(graph, times="travel_time").travel[0, 1] == 9
