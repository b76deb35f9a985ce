import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from concurrent.futures import Future

import hard
import numpy as np
import pyomo.environ as pyo
import pytest
from command import run
from terse import news_into
from truth import assert_agrees, optimum

from cvrp_pyomo import (
    ConstraintFamily,
    InputError,
    NodeDone,
    PluginError,
    build_model,
    generate,
    solve,
)
from cvrp_pyomo.engine.tree.parallel import Report


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def after_nodes(count, action):
    def callback(event):
        if isinstance(event, NodeDone) and event.node == count:
            action()

    return callback


def test_two_workers_prove_the_same_optimum_and_report_one_tree():
    events = []
    result = solve(hard.instance(), workers=2, tuning=hard.TUNING, callback=news_into(events))
    assert (result.status, result.cost) == ("optimal", hard.reference().cost)
    assert result.counts["remote_nodes"] == result.nodes - 1
    nodes = {event.node: event for event in events if isinstance(event, NodeDone)}
    assert sorted(nodes) == list(range(result.nodes))
    for node in list(nodes.values())[1:]:
        assert nodes[node.parent].branched and nodes[node.parent].depth == node.depth - 1
    bounds = [event.lower_bound for event in events]
    assert bounds == sorted(bounds) and bounds[-1] <= result.cost
    assert not multiprocessing.active_children()


def test_a_lost_local_worker_costs_only_time():
    def kill():
        os.kill(multiprocessing.active_children()[0].pid, signal.SIGKILL)

    result = solve(hard.instance(), workers=2, tuning=hard.TUNING, callback=after_nodes(2, kill))
    assert (result.status, result.cost) == ("optimal", hard.reference().cost)
    assert result.counts["lost_tasks"]


def test_nobody_waits_for_a_worker_that_is_compiling(monkeypatch):
    def declined(self, task):
        asked.append(task.node)
        (future := Future()).set_result(Report(declined=True))
        return future

    asked = []
    monkeypatch.setattr("cvrp_pyomo.solving.workers.tasks.SearchWorkers.submit", declined)
    result = solve(hard.instance(), workers=2, tuning=hard.TUNING)
    assert (result.status, result.cost) == ("optimal", hard.reference().cost)
    assert any(asked) and result.nodes > 1 and not result.counts.get("remote_nodes")


PARENT = """
import os, signal
from cvrp_pyomo.solving.workers.executors import LocalProcesses

workers = LocalProcesses(2)
workers.submit(print, "a plugin's noise", flush=True).result()
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_workers_end_with_a_killed_parent_and_keep_off_its_results():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", PARENT], start_new_session=True, **pipes
    ) as parent:
        try:
            out, err = parent.communicate(timeout=60)  # the pipes end with their last holder
        except subprocess.TimeoutExpired:
            os.killpg(parent.pid, signal.SIGKILL)
            raise
    assert (parent.returncode, out) == (-signal.SIGKILL, b"") and b"noise" in err


def test_a_parallel_search_is_saved_and_resumed_by_one_worker(tmp_path):
    file = tmp_path / "run.ckpt"
    first = solve(hard.instance(), workers=2, node_limit=6, checkpoint=file, tuning=hard.TUNING)
    assert (first.status, first.nodes) == ("feasible", 6)
    assert solve(hard.instance(), resume=file).cost == hard.reference().cost


def test_a_cluster_survives_a_killed_worker(client):
    def kill():
        busy = [address for address, tasks in client.processing().items() if tasks]
        pids = client.run(os.getpid)
        os.kill(pids[(busy or list(pids))[0]], signal.SIGKILL)
        killed.append(True)

    killed, address = [], client.scheduler.address
    result = solve(
        hard.instance(), scheduler=address, tuning=hard.TUNING, callback=after_nodes(3, kill)
    )
    assert (result.status, result.cost) == ("optimal", hard.reference().cost)
    assert killed and result.counts["remote_nodes"] > 3


def test_the_search_goes_on_here_when_the_scheduler_goes_away(monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("cvrp_pyomo.solving.workers.executors._CONNECT_SECONDS", 2)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        result = solve(
            hard.instance(),
            scheduler=cluster.scheduler_address,
            tuning=hard.TUNING,
            callback=after_nodes(3, cluster.close),
        )
    assert (result.status, result.cost) == ("optimal", hard.reference().cost)
    assert "the scheduler was lost" in caplog.text


def test_workers_get_edited_models_pools_and_plugins(client, examples):
    remote = enumerations = 0
    for seed in range(14):
        instance = generate(13, seed=seed, route_size=3.3)
        counted = np.zeros((14, 14), bool)
        counted[1, 2] = counted[2, 1] = True
        model = build_model(instance, formulation="p2", tuning={"rank_one_cuts": False})
        model.forced = pyo.Constraint(rule=lambda m: m.edge(1, 2) >= 1)
        tuning = {**hard.TUNING, "enumeration": 300, "heuristic": seed % 2 == 0}
        result = solve(model, scheduler=client, plugins=[examples / "blossom.py"], tuning=tuning)
        assert_agrees(result, optimum(instance, None, counted, 1))
        remote += result.counts.get("remote_nodes", 0)
        enumerations += result.counts.get("enumerations", 0)
    assert remote and enumerations and client.status == "running"


def test_a_plugin_that_fails_on_a_worker_leaves_a_valid_result(client):
    class Fragile(ConstraintFamily):
        def rule(self, m, index):
            raise NotImplementedError

        def separate(self, point):
            return 1 / 0 if point.depth > 1 else []

    with pytest.raises(PluginError, match="fragile failed: ZeroDivisionError") as caught:
        solve(hard.instance(), scheduler=client, families=[Fragile], tuning=hard.TUNING)
    result = caught.value.result
    assert result.status == "feasible" and result.lower_bound < hard.reference().cost <= result.cost


def test_a_wrong_scheduler_is_reported(instances):
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="cannot reach the scheduler"):
        solve(instances / "tiny-n9.vrp", scheduler="nonesuch://127.0.0.1:1")


def test_the_simulation_of_workers(examples):
    script = runpy.run_path(examples / "simulate_workers.py")
    tree = {None: [(0, 0, 4.0)], 0: [(1, 1, 2.0), (1, 2, 3.0)], 1: [(2, 3, 2.0)]}
    assert [script["makespan"](tree, count, latency=0) for count in (1, 2, 9)] == [11, 8, 8]
    recorded = script["record"](hard.instance(), tuning=hard.TUNING)
    assert sum(map(len, recorded.values())) == hard.reference().nodes


def test_bench_spreads_instances_over_processes_and_over_a_cluster(client, instances, tmp_path):
    files = [instances / "tiny-n9.vrp", instances / "small-n21.vrp", tmp_path / "missing.vrp"]

    def costs(*flags):
        return {
            row["file"]: row["cost"] for row in run("bench", *files, "--json", *flags).json["rows"]
        }

    alone = costs()
    assert list(alone.values()).count(None) == 1
    assert costs("--workers", 2) == costs("--scheduler", client.scheduler.address) == alone
