import json
import math
import os
import shutil

import pytest
from command import run

from cvrp_pyomo.bench import profile, runner
from cvrp_pyomo.bench.jobs import Job, JobResult
from cvrp_pyomo.bench.journal import Journal
from cvrp_pyomo.bench.tables import Scoreboard

BOTH = "bench", "set", "--config", "one.toml", "--config", "two.toml"
KEPT = *BOTH, "--journal", "runs.json", "--json"


@pytest.fixture(autouse=True)
def folder(tmp_path, instances, examples, monkeypatch):
    (tmp_path / "set").mkdir()
    for name in "ab":
        shutil.copy(instances / "tiny-n9.vrp", tmp_path / "set" / f"{name}.vrp")
    (tmp_path / "one.toml").write_text("")
    (tmp_path / "two.toml").write_text('formulation = "p1"\nplugins = ["plugin.py"]\n')
    shutil.copy(examples / "blossom.py", tmp_path / "plugin.py")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def solved(monkeypatch):
    """The jobs that were run, as "a one"."""
    seen, run_job = [], runner.run_job

    def watched(job):
        seen.append(f"{job.file[-5]} {job.label}")
        return run_job(job)

    monkeypatch.setattr(runner, "run_job", watched)
    return seen


def row(file, label, seconds, status="optimal", **facts):
    return JobResult(file=file, label=label, instance=file, status=status, seconds=seconds, **facts)


def test_configs_stand_side_by_side(folder):
    ran = run(*BOTH, "-o", "t.md", "-o", "t.csv", "--profile", "p.png")
    labels, _, first, _, _, one, two = ran.out.splitlines()
    assert (ran.code, labels.split(), first.count("3892")) == (0, ["|", "one", "|", "two"], 2)
    assert one.startswith("one: Proved 2 of 2.") and two.startswith("two: Proved 2 of 2.")
    assert "two seconds" in (folder / "t.md").read_text()
    assert len((folder / "t.csv").read_text().splitlines()) == 5
    assert (folder / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_piped_config_steers_every_solve_and_the_journal(solved):
    def rows():
        reading, writing = os.pipe()
        os.write(writing, b"upper_bound = 10")
        os.close(writing)
        with open(reading):
            ran = run("bench", "set", "--config", f"/dev/fd/{reading}", *KEPT[-3:])
        return [(one["status"], one["cost"]) for one in ran.json["rows"]]

    assert rows() == rows() == [("unknown", None)] * 2 and len(solved) == 2


def test_an_interrupted_run_goes_on(solved, monkeypatch):
    solve = runner.solve

    def third_breaks(*arguments, **settings):
        if len(solved) == 3:
            raise KeyboardInterrupt
        return solve(*arguments, **settings)

    monkeypatch.setattr(runner, "solve", third_breaks)
    first, second, third = run(*KEPT), run(*KEPT), run(*KEPT)
    assert (first.code, second.code) == (130, 0)
    assert solved == ["a one", "a two", "b one", "b one", "b two"]
    assert first.json["rows"][:2] == second.json["rows"][:2] and second.json == third.json
    assert second.json["summaries"]["two"]["proved"] == 2


@pytest.mark.parametrize(
    ("file", "line", "again"),
    [
        ("set/b.vrp", "\n", ["b one", "b two"]),
        ("one.toml", "seed = 1", ["a one", "b one"]),
        ("one.toml", "# a comment", []),
        ("plugin.py", "pass", ["a two", "b two"]),
    ],
)
def test_only_what_changed_is_run_again(folder, solved, file, line, again):
    run(*KEPT)
    (folder / file).write_text((folder / file).read_text() + line)
    assert [one["label"] for one in run(*KEPT).json["rows"]] == ["one", "two"] * 2
    assert solved[4:] == again


def test_an_edit_to_a_module_that_a_plugin_imports_is_noticed(folder, solved, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    plugin = folder / "plugin.py"
    plugin.write_text(plugin.read_text() + "import closed_roads\n")
    for roads in ("[]", "[]", "[(1, 2)]"):
        (folder / "closed_roads.py").write_text(f"ROADS = {roads}")
        assert run(*KEPT).code == 0
    assert solved[4:] == ["a two", "b two"]


def test_two_runs_that_share_a_journal_keep_each_other_s_rows(folder):
    jobs = [Job(file=f"set/{name}.vrp") for name in "ab"]
    journals = [Journal(folder / "runs.json", [job]) for job in jobs]
    for job, journal in zip(jobs, journals, strict=True):
        journal.add(job, row(job.file, "default", 1, nodes=1, fleet="free", rounding="none"))
        journal.save()
    assert all(map(Journal(folder / "runs.json", jobs).find, jobs))


def test_flags_count_and_other_rows_are_kept(solved):
    for flags in ([], ["--vehicles", 4], ["--seed", 1], []):
        run(*KEPT, *flags)
    assert len(solved) == 12


@pytest.mark.parametrize(
    "change",
    [{"format": 2}, {"kind": "other"}, {"rows": []}, {"rows": {"a": {"file": 1}}}, "text"],
)
def test_another_file_is_not_overwritten(folder, change):
    sound = {"kind": "cvrp-pyomo bench journal", "format": 1, "rows": {}}
    text = change if isinstance(change, str) else json.dumps(sound | change)
    (folder / "runs.json").write_text(text)
    assert (run(*KEPT).code, (folder / "runs.json").read_text()) == (2, text)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rows": {"a": {"nodes": "many"}}}, "`$.rows[...].nodes`"),
        ({"rows": {"a": {"secnds": 1}}}, "`secnds`"),
        ({"rowz": {}}, "'rowz'; did you mean 'rows'"),
    ],
)
def test_damage_is_named_with_the_file(folder, change, message):
    content = {"kind": "cvrp-pyomo bench journal", "format": 1} | change
    (folder / "runs.json").write_text(json.dumps(content))
    ran = run(*KEPT)
    assert ran.code == 2 and "runs.json is damaged" in ran.err and message in ran.err


@pytest.mark.parametrize(
    "arguments",
    [
        [*BOTH, "--config", "set/one.toml"],
        [*BOTH, "--config", "missing.toml"],
        [*BOTH, "--profile", "p.gif"],
        [*BOTH, "--journal", "t.csv", "-o", "t.csv"],
        ["bench", "set", "--profile", "p.png"],
    ],
)
def test_a_bad_flag_stops_it_at_once(solved, arguments):
    assert (run(*arguments).code, solved) == (2, [])


def test_the_ratios_of_a_profile():
    rows = [
        *(row("both", "x", 2), row("both", "y", 6)),
        *(row("one", "x", 1, "feasible"), row("one", "y", 5)),
        *(row("none", "x", 1, "unknown"), row("none", "y", 1, "feasible")),
        *(row("instant", "x", 0), row("instant", "y", 0.004)),
        *(row("unread", label, None, "error", failure="input") for label in "xy"),
        row("half done", "x", 1),
    ]
    expected = {"x": [1, math.inf, math.inf, 1], "y": [3, 1, math.inf, 1]}
    assert profile.ratios(rows, "xy") == expected


def test_labels_stay_text_and_rows_may_be_missing(folder):
    labels = ["_$\\x$", "<b>|\x1b"]
    rows = [row("a", labels[0], 1)]
    table = Scoreboard(rows, 2, labels=labels)
    assert "\x1b" not in table.text() and "<b>" not in table.markdown()
    profile.draw(rows, labels, folder / "p.svg")
    assert "<svg" in (folder / "p.svg").read_text("utf-8")
