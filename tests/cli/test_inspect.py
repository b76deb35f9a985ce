import pytest
from command import run


@pytest.fixture
def small(instances):
    return instances / "small-n21.vrp"


@pytest.mark.parametrize(
    "flags", [(), ("--formulation", "p1"), ("--preset", "paper"), ("--upper-bound", 10**5)]
)
def test_the_root_is_that_of_solve(small, flags):
    root = run("inspect", small, "--root", "--json", *flags).json
    assert root["root_bound"] == run("solve", small, "--json", *flags).json["root_bound"]
    assert root["format"] == 1 and root["lp_value"] == root["root_bound"]
    assert [row["index"] for row in root["rows"]["degrees.client"]] == list(range(1, 21))
    assert sum(one["value"] for one in root["x"] if 1 in one["link"]) == pytest.approx(2)


def test_long_lists_are_cut_short_unless_all_is_given(small):
    short, full = (run("inspect", small, "--root", *flags).out for flags in ((), ("--all",)))
    assert "… and" in short and "… and" not in full and "Columns: " in short


@pytest.mark.parametrize("flags", [(), ("--root",)])
def test_pprint(small, flags):
    ran = run("inspect", small, "--pprint", *flags)
    assert ran.code == 0 and "Declarations" in ran.out


def test_writing_a_declared_model_warns(small, tmp_path):
    ran = run("inspect", small, "--write", tmp_path / "m.lp", "--json")
    assert ran.code == 0 and "are not in" in ran.err and "root_bound" not in ran.json
    assert run("inspect", small, "--root", "--write", tmp_path / "m.mps").err == ""


@pytest.mark.parametrize(
    ("name", "message"), [("m.txt", "ends in .lp"), ("no/m.lp", "not exist"), ("m.tex", "declared")]
)
def test_a_bad_target_is_reported_first(tmp_path, name, message):
    ran = run("inspect", tmp_path / "missing.vrp", "--root", "--write", tmp_path / name)
    assert ran.code == 2 and message in ran.err


@pytest.mark.parametrize(
    ("flags", "code", "status"),
    [(("--vehicles", 1), 3, "infeasible"), (("--time-limit", 0), 4, "unknown")],
)
def test_no_root_no_file(small, tmp_path, flags, code, status):
    ran = run("inspect", small, "--root", "--json", "--write", tmp_path / "m.lp", *flags)
    assert (ran.code, ran.json["status"], ran.json["root_bound"]) == (code, status, None)
    assert not list(tmp_path.iterdir())
