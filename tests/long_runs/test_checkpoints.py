import gzip
import json
import math
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from random import Random

import hard
import pyomo.environ as pyo
import pytest
from edits import edit
from terse import news_into, solve
from truth import FORMULATIONS, KINDS, assert_agrees, optimum, random_instance, solvers

from cvrp_pyomo import (
    ConstraintFamily,
    Fleet,
    InputError,
    LpSolved,
    NodeDone,
    build_model,
    check,
    read,
    write_instance,
)

WEAK = {"heuristic": False, "rank_one_cuts": False, "tailing_off": 1.0, "neighbourhood": 2}


def stored(file):
    return json.loads(gzip.decompress(file.read_bytes()))


def interrupted_after(events):
    left = iter(range(events, -(10**6), -1))

    def callback(event):
        if isinstance(event, LpSolved | NodeDone) and next(left) <= 0:
            raise KeyboardInterrupt

    return callback


def in_stages(subject, file, rng, settings):
    """Solves a few steps at a time. Returns the result and the number of stops."""
    bound = -math.inf
    for stops in range(500):
        try:
            callback = interrupted_after(rng.randint(1, 5 + stops))
            resume = file if stops else None
            return solve(
                subject, checkpoint=file, resume=resume, callback=callback, **settings()
            ), stops
        except KeyboardInterrupt as stop:
            if stop.result.lower_bound is not None:
                assert stop.result.lower_bound >= bound
                bound = stop.result.lower_bound
    raise AssertionError("no progress")


def test_a_search_in_stages_agrees_with_brute_force_whatever_takes_it_up(tmp_path):
    backends = ["highs"] + ["gurobi"] * (not solvers()[1].marks[0].args[0])
    stops = 0
    for seed in range(50):
        rng, instance = Random(seed), random_instance(seed, (9, 12))

        def settings(rng=rng):
            tuning = {
                **WEAK,
                "enumeration": rng.choice([0, 100]),
                "rank_one_cuts": rng.random() < 0.3,
            }
            tuning["long_routes"] = rng.choice([0, 0, 1])
            return {
                "formulation": rng.choice(FORMULATIONS),
                "solver": rng.choice(backends),
                "tuning": tuning,
            }

        result, count = in_stages(instance, tmp_path / f"{seed}.ckpt", rng, settings)
        assert_agrees(result, optimum(instance))
        stops += count
    assert stops > 50


def test_an_edited_model_in_stages(tmp_path):
    for seed in range(25):
        model = build_model(random_instance(seed, (5, 6), KINDS[:4]))
        best = edit(model, seed)
        result, _ = in_stages(
            model, tmp_path / f"{seed}.ckpt", Random(seed), lambda: {"tuning": WEAK}
        )
        assert_agrees(result, best)


def test_a_killed_process_resumes_to_the_optimum(tmp_path):
    file, checkpoint, routes = tmp_path / "hard.vrp", tmp_path / "run.ckpt", tmp_path / "best.sol"
    write_instance(hard.instance(), file)
    best, rng, saved = hard.reference().cost, Random(0), -math.inf
    config = hard.config(tmp_path, "checkpoint_seconds = 0")
    command = [
        sys.executable,
        "-m",
        "cvrp_pyomo",
        "solve",
        file,
        "--config",
        config,
        "--json",
        "-q",
    ]
    command += ["--checkpoint", checkpoint, "-o", routes]
    for kills in range(3):
        nodes = (stored(checkpoint)["nodes"] if kills else 0) + rng.randint(1, 4)
        with subprocess.Popen(
            command + ["--resume", checkpoint] * bool(kills), stdout=subprocess.PIPE
        ) as process:
            while not (checkpoint.exists() and stored(checkpoint)["nodes"] >= nodes):
                assert process.poll() is None
                time.sleep(0.005)
            time.sleep(rng.random() / 50)
            process.kill()
        assert saved <= stored(checkpoint)["lower_bound"] < best
        saved = stored(checkpoint)["lower_bound"]
        assert "Route #1" in routes.read_text()
    events = []
    result = solve(file, resume=checkpoint, callback=news_into(events))
    assert (result.status, result.cost) == ("optimal", best)
    assert min(event.lower_bound for event in events) >= saved


def test_an_upper_bound_stays_in_force(tmp_path):
    file, below = tmp_path / "run.ckpt", hard.reference().cost - 1
    solve(hard.instance(), upper_bound=below, node_limit=3, checkpoint=file, tuning=hard.TUNING)
    result = solve(hard.instance(), resume=file)
    assert (result.status, result.lower_bound) == ("unknown", below)


def test_a_finished_or_unstarted_search_resumes_too(tmp_path, instances):
    file, tiny = tmp_path / "run.ckpt", read(instances / "tiny-n9.vrp")
    solve(tiny, time_limit=0, checkpoint=file)
    for _ in range(2):
        assert_agrees(solve(tiny, resume=file, checkpoint=file), optimum(tiny))


def test_a_stop_before_the_tree_is_taken_up_loses_nothing(tmp_path):
    file = tmp_path / "run.ckpt"
    solve(hard.instance(), node_limit=4, checkpoint=file, tuning=hard.TUNING)
    before = stored(file)
    result = solve(hard.instance(), resume=file, checkpoint=file, time_limit=0)
    assert stored(file) == before and result.lower_bound == before["lower_bound"]


def test_a_file_of_format_1_opens_for_good():
    folder = Path(__file__).parent / "format-1"
    checkpoint = stored(folder / "run.ckpt")
    assert checkpoint["format"] == 1 and len(checkpoint["open"]) > 1
    result = solve(folder / "instance.vrp", resume=folder / "run.ckpt")
    assert (result.status, result.cost) == ("optimal", solve(folder / "instance.vrp").cost)
    assert result.nodes > checkpoint["nodes"]


def rewritten(change):
    def damage(data):
        content = json.loads(gzip.decompress(data))
        change(content)
        return gzip.compress(json.dumps(content).encode())

    return damage


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[: len(data) // 2], "truncated"),
        (lambda data: b"", "not a checkpoint"),
        (lambda data: b"Route #1: 1 2", "not a checkpoint"),
        (lambda data: data[:-8] + bytes(4) + data[-4:], "damaged"),
        (rewritten(lambda c: c.update(format=2)), "reads format 1"),
        (rewritten(lambda c: c.pop("open")), "damaged"),
        (rewritten(lambda c: c.update(lower_bound="8485")), "run.ckpt is damaged.*lower_bound"),
        (rewritten(lambda c: c.update(upper_bond=1)), "did you mean 'upper_bound'"),
        (rewritten(lambda c: c["routes"][0].pop()), "damaged"),
        (rewritten(lambda c: c["open"][0]["columns"].append([10**6])), "damaged"),
        (rewritten(lambda c: c["open"][0]["decisions"][0].update(links=[10**6])), "damaged"),
        (rewritten(lambda c: c["pricer"][1].append(10**6)), "damaged"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, message):
    folder, file = Path(__file__).parent / "format-1", tmp_path / "run.ckpt"
    file.write_bytes(damage((folder / "run.ckpt").read_bytes()))
    with pytest.raises(InputError, match=message):
        solve(folder / "instance.vrp", resume=file)


def test_a_file_of_another_problem_is_refused(tmp_path, instances):
    file, tiny = tmp_path / "run.ckpt", read(instances / "tiny-n9.vrp")
    solve(tiny, checkpoint=file)
    for other in (
        replace(tiny, fleet=Fleet("exactly", 5)),
        replace(tiny, vehicle_cost=1),
        hard.instance(),
    ):
        with pytest.raises(InputError, match="another instance"):
            solve(other, resume=file)
    model = build_model(tiny)
    model.closed = pyo.Constraint(expr=model.edge(1, 2) == 0)
    with pytest.raises(InputError, match="another model"):
        solve(model, resume=file)
    solve(model, checkpoint=(file := tmp_path / "edited.ckpt"))
    model.closed.set_value(model.edge(1, 3) == 0)
    for other in (model, tiny):
        with pytest.raises(InputError, match="another model"):
            solve(other, resume=file)
    with pytest.raises(InputError, match="cannot write"):
        solve(tiny, checkpoint=tmp_path / "nowhere" / "run.ckpt")


class Closed(ConstraintFamily):
    essential = True

    def rule(self, m, i):
        return m.edge(0, i) <= 0


class ClosedByList(Closed):
    def indices(self, m):
        return range(1, 12)


class ClosedBySearch(Closed):
    def separate(self, point):
        return range(1, 12)


@pytest.mark.parametrize("family", [ClosedByList, ClosedBySearch])
def test_a_released_checkpoint_of_an_edited_model_opens(instances, family):
    """Its tree is taken up where the rows can be checked again, and otherwise its routes."""
    file = Path(__file__).parent / "format-1" / f"{family.name}.ckpt"
    model = build_model(instances / "demo-n41.vrp", formulation="p1")
    model.closed, model.busy = family(), pyo.Constraint(expr=model.edge(3, 4) >= 1)
    result = solve(model, resume=file, node_limit=1, tuning={"heuristic": False})
    assert result.nodes == (stored(file)["nodes"] + 1 if family is ClosedByList else 1)
    assert result.cost <= check(model.instance, stored(file)["routes"]).cost
