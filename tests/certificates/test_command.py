"""`solve --certificate` and `certify`, and files that are no certificates."""

import gzip
import json
from pathlib import Path

import pytest
from certificates import opened
from command import run

import cvrp_pyomo
from cvrp_pyomo import InputError
from cvrp_pyomo.certifier import format as stored


@pytest.fixture
def small(instances):
    return instances / "small-n21.vrp"


@pytest.fixture
def proof(small, tmp_path):
    ran = run("solve", small, "--max-vehicles", 5, "--certificate", tmp_path / "proof.gz")
    assert ran.code == 0 and "Certificate: no solution costs less than 6054" in ran.out
    return tmp_path / "proof.gz"


def test_a_proof_is_checked(small, proof):
    ran = run("certify", small, proof, "--max-vehicles", 5)
    assert (ran.code, ran.out) == (0, "small-n21: certified optimal, cost 6054\n")
    assert ran.err.startswith("Checking step 1 of ")
    assert {"format", "cost", "lower_bound", "routes", "proof"} <= opened(proof).keys()
    ran = run("certify", small, proof, "--max-vehicles", 5, "--json", "--quiet")
    facts = {"ok": True, "fault": None, "cost": 6054, "lower_bound": 6054, "infeasible": False}
    assert (ran.json, ran.err) == ({"format": 1, "instance": "small-n21", **facts}, "")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--capacity", 600], "Fault in step "),
        (["--capacity", 200], "Fault in the routes: route "),
        (["--vehicles", 9], "Fault in the routes: their number"),
        (["--open-routes"], "Fault in the routes: they cost"),
    ],
)
def test_the_flags_state_the_problem(small, proof, flags, words):
    ran = run("certify", small, proof, *flags)
    assert ran.code == 1 and ran.out.startswith(f"small-n21: not certified\n{words}")


def test_that_there_is_no_solution_is_certified(small, tmp_path):
    flags, proof = ["--max-vehicles", 2], tmp_path / "proof"
    assert run("solve", small, *flags, "--certificate", proof, "--explain-seconds", 0).code == 3
    assert run("certify", small, proof, *flags).out == "small-n21: certified infeasible\n"
    assert run("certify", small, proof, *flags, "--json").json["infeasible"]
    assert run("certify", small, proof).code == 1


def packed(text):
    return gzip.compress(text, 1)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: b"", "no certificate"),
        (lambda data: gzip.decompress(data), "no gzip file"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: data[:-6] + b"\0" * 6, "damaged"),
        (lambda data: data[:40] + bytes(40) + data[80:], "damaged"),
        (lambda data: packed(b"[1, 2]"), "no certificate"),
        (lambda data: packed(b'{"format": 1, "\xff": 1}'), "no certificate"),
        (lambda data: packed(b'{"format": 2}'), "it has format 2; this release reads format 1"),
        (lambda data: packed(b'{"format": 1, "cost": NaN}'), "no certificate"),
        (lambda data: packed(b'{"format": 1, "lower_bound": 1e999}'), "no certificate"),
        (lambda data: packed(b'{"format": 1, "cost": ' + b"9" * 10**5 + b"}"), "no certificate"),
        (lambda data: packed(b'{"format": 1, "lower_bound": -1' + b"0" * 400 + b"}"), "bound"),
        (lambda data: packed(b'{"proof": ' + b"[" * 10**6 + b"]" * 10**6 + b"}"), "recursion"),
        (lambda data: packed(b"[" + b"[]," * stored.MOST_BRACKETS), "more than"),
        (lambda data: packed(b" " * 2**20) * 10**4, "more than"),
    ],
)
def test_a_damaged_file_is_refused(small, proof, damage, words):
    proof.write_bytes(damage(proof.read_bytes()))
    ran = run("certify", small, proof)
    assert ran.code == 1 and "Fault in the file: " in ran.out and words in ran.out
    assert len(ran.out) < 400 and not ran.err


def test_a_fault_cannot_steer_the_terminal(small, proof):
    proof.write_bytes(packed(json.dumps({"format": 1, "\x1b[2J\ncertified optimal": 1}).encode()))
    ran = run("certify", small, proof)
    assert ran.code == 1 and "\x1b" not in ran.out and ran.out.count("\n") == 2


def test_a_missing_file_is_bad_input(small, tmp_path):
    ran = run("certify", small, tmp_path / "none")
    assert ran.code == 2 and "cannot read" in ran.err


def test_a_certificate_replaces_no_input(small, tmp_path):
    (copy := tmp_path / "copy.vrp").write_bytes(small.read_bytes())
    ran = run("solve", copy, "--certificate", copy)
    assert ran.code == 2 and copy.read_bytes() == small.read_bytes()


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        (["--family", "strengthened_comb"], "the family strengthened_comb"),
        (["--plugin", "blossom.py"], "the family blossom"),
        (["--formulation", "p2"], "the formulation p2"),
        (["--formulation", "p1", "--max-distance", 5000], "p1 with pickups, times or a limit"),
        (["--preset", "paper"], "the family no_lone_client"),
        (["--scheduler", "tcp://127.0.0.1:1"], "a search on a cluster"),
    ],
)
def test_what_the_checker_does_not_know_is_refused(small, examples, tmp_path, flags, name):
    flags = [examples / one if str(one).endswith(".py") else one for one in flags]
    ran = run("solve", small, *flags, "--certificate", tmp_path / "proof")
    assert ran.code == 2 and name in ran.err and "cannot vouch" in ran.err
    assert not ran.out and not (tmp_path / "proof").exists()


def test_a_model_and_a_resumed_search_are_refused(small, tmp_path):
    proof, saved = tmp_path / "proof", tmp_path / "saved"
    with pytest.raises(InputError, match="a model of your own"):
        cvrp_pyomo.solve(cvrp_pyomo.build_model(small), certificate=proof)
    cvrp_pyomo.solve(small, checkpoint=saved, certificate=proof)
    assert cvrp_pyomo.certify(small, proof).ok
    with pytest.raises(InputError, match="a resumed search"):
        cvrp_pyomo.solve(small, resume=saved, certificate=proof)
    with pytest.raises(InputError, match="at most 2,000 clients"):
        cvrp_pyomo.solve(cvrp_pyomo.generate(2001), certificate=proof)


@pytest.mark.parametrize(
    "changes",
    [
        {"demands": [0, 2, 2, 0.1 + 0.2 - 0.3]},
        {"windows": {1: (1e15, None)}},
        {"windows": {0: (0, 1e15)}, "times": [[0, 1, 2, 1e15], *[[1, 2, 3, 4]] * 3]},
    ],
)
def test_numbers_that_are_too_far_apart_are_refused(changes, tmp_path):
    instance = cvrp_pyomo.generate(3).replace(ids=range(4), **changes)
    with pytest.raises(InputError, match=r"cannot vouch for .* as (small|large) as"):
        cvrp_pyomo.solve(instance, certificate=tmp_path / "proof")


def test_a_proof_that_is_too_large_gives_way_to_a_weaker_one(monkeypatch, tmp_path, caplog):
    instance, proof = cvrp_pyomo.generate(35, seed=2), tmp_path / "proof"
    settings = {"certificate": proof, "tuning": {"rank_one_cuts": False, "enumeration": 0}}
    whole = cvrp_pyomo.solve(instance, **settings)
    monkeypatch.setattr(stored, "MOST_BYTES", len(gzip.decompress(proof.read_bytes())) // 2)
    result = cvrp_pyomo.solve(instance, **settings)
    assert 0.9 * whole.cost < cvrp_pyomo.certify(instance, proof).lower_bound < whole.cost
    assert result.certified_bound < result.lower_bound and "too large" in caplog.text


def test_the_checker_is_short():
    folder = stored.__file__.removesuffix("format.py")
    lines = sum(len(one.read_text().splitlines()) for one in Path(folder).glob("*.py"))
    assert 500 < lines < 1000
