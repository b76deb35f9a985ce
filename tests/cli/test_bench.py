import csv
import shutil
import subprocess
import sys

import pytest
from command import run
from truth import optimum

from cvrp_pyomo import read
from cvrp_pyomo.bench import runner

BREAKS = """
from cvrp_pyomo import ConstraintFamily

class Breaks(ConstraintFamily):
    essential = True

    def rule(self, m, i):
        return m.edge(0, i) <= 2

    def separate(self, point):
        print("noise")
        if point.model.instance.n == 20:
            raise {}
        return []
"""


@pytest.fixture
def tiny(instances):
    return instances / "tiny-n9.vrp"


@pytest.fixture
def folder(tiny, instances, tmp_path):
    for name, source in (("a", tiny), ("b", instances / "small-n21.vrp"), ("c", tiny)):
        shutil.copy(source, tmp_path / f"{name}.vrp")
    return tmp_path


def records(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def test_all_outputs_agree_with_solve_and_bound(tiny, tmp_path):
    sheet, page = tmp_path / "t.csv", tmp_path / "t.md"
    ran = run("bench", tiny, "--vehicles", 4, "--levels", "--phases", "-o", sheet, "-o", page)
    cost, (record,) = optimum(read(tiny, vehicles=4)), records(sheet)
    assert (ran.code, record["status"], float(record["cost"])) == (0, "optimal", cost)
    levels = run("bound", tiny, "--vehicles", 4, "--json").json
    assert {name: float(record[name]) for name in levels} == levels
    assert float(record["lp_seconds"]) <= float(record["seconds"])
    for text in (ran.out, page.read_text()):
        assert all(word in text for word in (str(int(cost)), "L3", "pricing", "Proved 1 of 1."))


def test_a_bad_file_is_a_row(folder):
    (folder / "b.vrp").write_text("nonsense")
    ran = run("bench", folder, folder / "missing.vrp", "--json", "--quiet")
    assert (ran.code, ran.err) == (2, "")
    assert [row["status"] for row in ran.json["rows"]] == ["optimal", "error", "optimal", "error"]
    assert "cannot read" in ran.json["rows"][3]["message"]


@pytest.mark.parametrize(
    ("error", "code", "failures"),
    [("RuntimeError", 5, ["", "solver", ""]), ("KeyboardInterrupt", 130, ["", "interrupted"])],
)
def test_a_failure_goes_on_and_ctrl_c_stops(folder, error, code, failures):
    plugin, sheet = folder / "breaks.py", folder / "t.csv"
    plugin.write_text(BREAKS.format(error))
    ran = run("bench", folder, "--plugin", plugin, "-o", sheet, "--json")
    assert (ran.code, [one["failure"] for one in records(sheet)]) == (code, failures)
    assert (ran.json["summary"]["planned"], ran.json["summary"]["run"]) == (3, len(failures))


def test_rows_are_written_after_each_instance(folder, monkeypatch):
    sheet, seen, run_job = folder / "t.csv", [], runner.run_job

    def watched(job):
        seen.append(len(records(sheet)) if sheet.exists() else 0)
        return run_job(job)

    monkeypatch.setattr(runner, "run_job", watched)
    assert run("bench", folder, "-o", sheet).code == 0
    assert seen == [0, 1, 2]


def test_an_infeasible_instance_is_proved(tiny):
    ran = run("bench", tiny, "--vehicles", 1, "--levels", "--json")
    assert (ran.code, ran.json["summary"]["proved"]) == (0, 1)
    assert ran.json["rows"][0]["levels"] == dict.fromkeys(["L1", "L2", "L3"])


def test_a_stated_optimum_is_not_used(tiny, tmp_path):
    file = tmp_path / "claim.vrp"
    file.write_text("COMMENT : Optimal value: 1\n" + tiny.read_text())
    assert run("bench", file, "--json").json["rows"][0]["cost"] == optimum(read(tiny))


@pytest.mark.parametrize(
    "flags",
    [
        ["--solver", "nonesuch"],
        ["--time-limit", -1],
        ["--vehicles", 2, "--free-fleet"],
        ["-o", "table.xlsx"],
        ["-o", "nonesuch/table.csv"],
    ],
)
def test_a_bad_flag_stops_it_at_once(tiny, flags):
    ran = run("bench", tiny, *flags)
    assert (ran.code, ran.out) == (2, "")
    assert ran.err.startswith("error: ") and ran.err.count("\n") == 1


def test_other_commands_do_not_load_it():
    code = "import sys, cvrp_pyomo.cli.main; sys.exit('cvrp_pyomo.bench' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
