"""Solutions as CSV for a planner, and as JSON."""

import csv
import json

import pytest
from command import run

import cvrp_pyomo
from cvrp_pyomo import InputError, Instance, Result, read_solution, write_solution

ROUTES = [[3, 1], [2]]


def named(*names, **options):
    return Instance(
        demands=[0, 1.5, 2, 3],
        capacity=5,
        coordinates=[[0, 0], [3, 4], [0, 2.5], [3, 0]],
        ids=["Depot", *names],
        **options,
    )


TOWN = named("Café", "=1+1", "Mill, old")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plan.CSV"


def test_one_line_a_stop(path):
    write_solution(path, ROUTES, 17, TOWN)
    assert path.read_text("utf-8").splitlines() == [
        "\ufeffroute,position,id,client,demand,load,leg_length",
        '1,1,"Mill, old",3,3,3,3',
        "1,2,Café,1,1.5,4.5,4",
        "1,,Depot,0,0,4.5,5",
        "2,1,'=1+1,2,2,2,2.5",
        "2,,Depot,0,0,2,2.5",
    ]
    assert read_solution(path, TOWN) == read_solution(path) == (ROUTES, None)


def test_an_open_route_has_no_way_home(path):
    write_solution(path, ROUTES, None, named("a", "b", "c", open_routes=True))
    legs = [row["leg_length"] for row in csv.DictReader(path.read_text().splitlines())]
    assert legs == ["3", "4", "2.5"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "route;position;id;client;load\r\n1;1;Mill, old;3;3\r\n1;2;Café;1;4,5\r\n2;1;=1+1;2;2",
        "sep=;\nMonday;;\n;;\nName;Route;Position\n=1+1;2;1\nCafé;1;2,5\nMill, old;1;1,0\n;Total;",
        "\tVehicle\tName\n\tvan\tdepot\n\t\tMILL,  OLD\n\t\tcafé\n\t\tDepot\n\tbike\t'=1+1",
        'route,position,id,client\n1,1,"Mill, old",1\n1,2,Café,2\n2,1,=1+1,',
        'route,client\n1,"Mill, old"\n1,Café\n2,2',
    ],
    ids=["locale", "sorted", "typed", "stale numbers", "names as clients"],
)
def test_saved_again_or_edited(path, text, encoding):
    path.write_bytes(text.encode(encoding))
    assert read_solution(path, TOWN).routes == ROUTES


@pytest.mark.parametrize(
    ("name", "saved"),
    [("1.10", "1,1"), ("1.10", "1.1"), ("3-4", "03. Apr"), (10**15 + 1, "1E+15"), ("Łódź", "?ód?")],
)
def test_the_client_number_mends_what_a_spreadsheet_did_to_a_name(path, name, saved):
    path.write_text(f"route;id;client\n1;7;3\n1;{saved};1\n2;1.1;2", "utf-8")
    assert read_solution(path, named(name, "1.1", "007")).routes == ROUTES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2", "no header"),
        ("route,id,name\n1,a,b", "two columns"),
        ("route,id,client\n1,Cafés,1", "line 2: .*no stop 'Cafés'; is 'Café' meant"),
        ("route,client\n1,1.5", "line 2: .*no stop"),
        ("route,id\n,Café", "line 2: .*no route"),
        ("route,position,client\n1,1,1\n1,1,2", "line 3: .*position of another"),
        ("route,position,client\n1,1,1\n1,,2", "line 3: .*no position"),
        ("route,position,client\n1,first,1", "line 2: the position"),
        ("route,client\n1,1\n1,0\n1,2", "line 3: the depot"),
    ],
)
def test_refusals(path, text, words):
    path.write_text(text, "utf-8")
    with pytest.raises(InputError, match=words):
        read_solution(path, TOWN)


def test_names_alone_need_the_instance(path):
    path.write_text("route,id\n1,Mill")
    with pytest.raises(InputError, match="pass the instance"):
        read_solution(path)


def test_json_has_a_format_and_the_names(tmp_path):
    path = tmp_path / "plan.json"
    write_solution(path, ROUTES, 17, TOWN)
    written = json.loads(path.read_text())
    assert (written["format"], written["route_ids"]) == (1, [["Mill, old", "Café"], ["=1+1"]])
    path.write_text(json.dumps({**written, "format": 2}))
    with pytest.raises(InputError, match="only 1"):
        read_solution(path)


@pytest.mark.parametrize("suffix", ["sol", "json", "csv", "xlsx"])
def test_the_commands_take_each_format(tmp_path, instances, suffix):
    problem, path = (instances / "tiny-n9.vrp", "--vehicle-cost", 7), tmp_path / f"plan.{suffix}"
    cost = run("solve", *problem, "-o", path, "--json").json["cost"]
    checked = run("check", *problem, path, "--json")
    assert (checked.code, checked.json["cost"]) == (0, cost)
    assert run("solve", *problem, "--initial", path, "--json").json["cost"] == cost


def test_another_format_is_refused_before_the_search(tmp_path, instances):
    ran = run("solve", instances / "tiny-n9.vrp", "-o", tmp_path / "plan.ods")
    assert (ran.code, ran.out) == (2, "")


def test_a_start_by_names(path):
    path.write_text('route,name\n1,"Mill, old"\n1,Café\n2,=1+1', "utf-8")
    assert cvrp_pyomo.solve(TOWN, initial=path).status == "optimal"


def test_the_summary_shows_names_without_control_characters():
    instance = named("a\x1b[2J", "b\nc", "d", name="\x07")
    text = str(Result(instance=instance, status="feasible", routes=ROUTES))
    assert text.endswith(": d > a [2J\nRoute 2 (load 2, length 5): b c")
    assert text.replace("\n", "").isprintable()
