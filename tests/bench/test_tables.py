import csv
import io

import pytest

from cvrp_pyomo.bench.jobs import JobResult
from cvrp_pyomo.bench.tables import Scoreboard, Summary


def row(instance="a", **facts):
    return JobResult(file=instance, label="default", instance=instance, **facts)


def record(one):
    (only,) = csv.DictReader(io.StringIO(Scoreboard([one], 1).csv()))
    return only


def test_the_mean_counts_limits_and_leaves_out_failures():
    rows = [
        row(status="optimal", seconds=1.0),
        row(status="feasible", seconds=7.0),
        row(status="feasible", seconds=0.1, failure="solver"),
        row(failure="input"),
    ]
    summary = Summary(rows, 5)
    assert (summary.proved, summary.failed, summary.timed, summary.mean_seconds) == (1, 2, 2, 3.0)
    assert str(summary).startswith("Proved 1 of 5, 2 failed, 1 not run.")
    assert Summary([], 1).mean_seconds is None


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@A1", " =1", '"=1'])
def test_csv_holds_no_formula(name):
    cells = record(row(name, message=name, cost=-5))
    assert cells["instance"] == cells["file"] == cells["message"] == f"'{name}"
    assert cells["cost"] == "-5"


def test_csv_keeps_other_names_and_all_digits():
    cells = record(row('A-n32, "k5"', root_bound=1 / 3))
    assert (cells["instance"], float(cells["root_bound"])) == ('A-n32, "k5"', 1 / 3)
    assert record(row("a;=1"))["instance"] == "a;'=1"


def test_markdown_is_escaped():
    line = Scoreboard([row(r"a\|<b>*c*[d](http://e)")], 1).markdown().splitlines()[2]
    assert line.startswith(r"| a\\\|\<b\>\*c\*\[d\](http\://e) |")


@pytest.mark.parametrize("form", [Scoreboard.text, Scoreboard.markdown, Scoreboard.csv])
def test_no_control_characters(form):
    text = form(Scoreboard([row("a\x1b[2J\x9b\u202e", message="b\r\nc")], 1))
    assert text.replace("\n", "").isprintable() and "b  c" in text
