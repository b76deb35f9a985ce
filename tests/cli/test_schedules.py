"""The flags for rules, and the schedule in each output."""

import json
from pathlib import Path

import pytest
from command import run

import cvrp_pyomo as cvrp
from cvrp_pyomo.bench.jobs import Job
from cvrp_pyomo.bench.journal import fingerprint
from cvrp_pyomo.bench.runner import check_flags

DAY = """name,x,y,weight,volume,pickup weight,window,service,Start
Yard,0,0,,,,07:00-18:00,15,east gate
<b>Inn,10,0,2,1,4,08:00-08:30,10,
Pier,30,0,3,0.5,,10:00-11:00,5,
"""
FLAGS = ["--capacity", "weight=9", "--capacity", "volume=2", "--speed", 30]
# It loads for 15 minutes and drives for 20, so as to reach the inn as that closes.
STOPS = [{"arrive": 510, "start": 510, "leave": 520}, {"arrive": 560, "start": 600, "leave": 605}]
SCHEDULE = [{"depart": 475, "stops": STOPS, "return": 665}]


@pytest.fixture(autouse=True)
def result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("day.csv").write_text(DAY)
    instance = cvrp.read("day.csv", capacity={"weight": 9, "volume": 2}, speed=30)
    return cvrp.Result(instance=instance, status="feasible", cost=60, length=60, routes=[[1, 2]])


def test_json_has_the_schedule(result):
    cvrp.write_solution("plan.json", result.routes, 60, result.instance)
    assert json.loads(Path("plan.json").read_text())["schedule"] == SCHEDULE
    assert (result.to_dict()["schedule"], result.schedule[0].duration) == (SCHEDULE, 190)
    assert cvrp.Result(instance=cvrp.generate(1), status="optimal", routes=[[1]]).schedule is None


def test_the_summary_has_the_rules_and_a_timetable(result):
    lines = str(result).splitlines()
    assert "capacity weight 9 and volume 2" in lines[1]
    assert "windows at 2 stops; depot open from 07:00 until 18:00; service 5 to 10" in str(result)
    assert "Travel times: from a speed of 30 an hour" in lines
    assert "weight 5 out / 4 back / 7 at most, volume 1.5, length 60, departs 07:55" in lines[-4]
    assert lines[-1].split() == ["09:20", "10:00", "10:05", "10:00-11:00", "Pier"]


def test_the_plan_has_times_and_loads_and_is_read_back(result):
    cvrp.write_solution("plan.csv", result.routes, 60, result.instance)
    assert Path("plan.csv").read_text().splitlines() == [
        "route,position,id,client,demand weight,load weight,pickup weight,on_board weight,"
        "demand volume,load volume,on_board volume,leg_length,"
        "arrival,waiting,start,leave,earliest,latest,Start (stop)",
        "1,0,Yard,0,0,0,0,5,0,0,1.5,0,,,07:55,08:10,07:00,18:00,east gate",
        "1,1,<b>Inn,1,2,2,4,7,1,1,0.5,10,08:30,0,08:30,08:40,08:00,08:30,",
        "1,2,Pier,2,3,5,0,4,0.5,1.5,0,20,09:20,40,10:00,10:05,10:00,11:00,",
        "1,,Yard,0,0,5,0,4,0,1.5,0,30,11:05,,,,07:00,18:00,east gate",
    ]
    assert run("check", "day.csv", "plan.csv", *FLAGS, "--max-duration", "3:10").code == 0


def test_pages_and_pictures_show_times_and_the_direction(result):
    cvrp.write_report(result, "report.html")
    page = Path("report.html").read_text()
    for text in page, result._repr_html_():
        assert (
            "&lt;b&gt;Inn (08:30) → Pier (10:00)" in text and "11:05" in text and "Rules:" in text
        )
    assert 'class="arrow"' in page and "08:00-08:30" in result.instance._repr_html_()
    assert any(one.arrow_patch for one in cvrp.plot_routes(result).axes[0].texts)


@pytest.mark.parametrize(
    ("route", "flags", "fault"),
    [
        ("2 1", [], "reaches client 1 (<b>Inn) at 10:45, after its window closes at 08:30"),
        ("1 2", ["--max-duration", "3h"], "takes 190 minutes"),
        ("1 2", ["--max-distance", 20], "at client 2 (Pier)"),
        ("1 2", ["--max-stops", 1], "from client 2 (Pier) on"),
        ("1 2", ["--service", 141], "reaches client 2 (Pier) at 11:01"),
    ],
)
def test_check_names_the_stop(route, flags, fault):
    Path("plan.sol").write_text(f"Route #1: {route}")
    ran = run("check", "day.csv", "plan.sol", *FLAGS, *flags)
    assert ran.code == 1 and fault in ran.out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--max-duration", "long"], "--max-duration takes a time"),
        (["--service", "-1"], "--service is negative"),
        (["--max-distance", "nan"], "not a number"),
        (["--max-stops", 0], "from 1"),
        (["--capacity", "pallets=0"], "above 0"),
        (["--times", "t.csv", "-o", "t.csv"], "would replace the travel times"),
    ],
)
def test_bad_flags(flags, words):
    ran = run("solve", "day.csv", *FLAGS, *flags)
    assert ran.code == 2 and words in ran.err


def test_bench_takes_the_flags_and_its_journal_sees_them():
    problem, prints = {"times": "t.csv", "capacity": ["weight=9"], "max_duration": "8h"}, set()
    for text, flags in ("a", {}), ("b", {}), ("b", {"max_stops": 3}):
        Path("t.csv").write_text(text)
        prints.add(fingerprint(job := Job(file="day.csv", problem=problem | flags)))
    check_flags(job)
    assert len(prints - {None}) == 3


def test_generated_and_sample_windows_can_be_kept(instances):
    assert run("generate", "--clients", 20, "--windows", "tight", "-o", "w.vrp").code == 0
    Path("alone.sol").write_text("".join(f"Route #{k}: {k}\n" for k in range(1, 21)))
    for problem in ["w.vrp"], [instances / "windows-20.csv", "--capacity", 60, "--speed", 40]:
        ran = run("check", problem[0], "alone.sol", *problem[1:])
        assert ran.code == 0 and "windows at 20 stops" in ran.out
