"""The modern engine against dynamic programming, with limits low enough that each part runs."""

import os
from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
from edits import Lazy
from terse import solve
from truth import assert_agrees, low_limits, optimum, random_instance, solvers, workers_for

from cvrp_pyomo import Fleet, LpSolved, ModelError, bound, build_model
from cvrp_pyomo.declare.routing.compiled import compile_routing
from cvrp_pyomo.engine.node import generation
from cvrp_pyomo.engine.node.panel import Panel
from cvrp_pyomo.kernels.pricing import pricer

INSTANCES = int(os.environ.get("CVRP_RANDOM_INSTANCES", 240))
SHARES = 4


def with_side_constraint(model, rng):
    """Limits the uses of some links. Returns the optimum."""
    instance = model.instance
    links = rng.sample(list(model.links), rng.choice([1, 3, len(model.links) // 2]))
    counted = np.zeros(instance.costs.shape, bool)
    counted[tuple(np.transpose(links))] = True
    low, high = rng.choice([(1, None), (2, None), (0, 1), (1, 1), (0, 3)])

    def rule(m):
        return low, sum(m.x[e] for e in links), high

    model.side = Lazy([rule]) if rng.random() < 0.3 else pyo.Constraint(expr=rule(model))
    return optimum(instance, None, counted if model.directed else counted | counted.T, low, high)


@pytest.mark.parametrize("share", range(SHARES))
def test_random_instances_agree_and_every_part_fires(share):
    fired = Counter()
    for seed in range(share, INSTANCES, SHARES):
        rng, instance = Random(seed), random_instance(seed, (8, 14))
        settings = {"tuning": low_limits(rng)}
        formulation = rng.choice(["dwm", "dwm", "dwm", "p2"])
        if rng.random() < 0.35:
            subject = build_model(instance, formulation=formulation, **settings)
            best = with_side_constraint(subject, rng)
        else:
            subject, best = instance, optimum(instance)
            settings["formulation"] = formulation
        if best < np.inf and rng.random() < 0.7:  # a gap from the start, as a heuristic would give
            settings["upper_bound"] = best * rng.choice([1, 1.02, 1.1])
        result = solve(subject, workers=workers_for(seed), **settings)
        assert_agrees(result, best)
        fired.update(result.counts)
        fired.update({name: one.found for name, one in result.families.items()})
    parts = ["rounded_capacity", "rank_one", "fixed_links", "enumerations", "failed_enumerations"]
    parts += ["rollbacks", "branchings", "probes", "tightenings"]
    print({part: fired[part] for part in [*parts, "mip_finishes", "prelude_nodes"]})
    assert [part for part in parts if not fired[part]] == []


SWITCHES = {
    "heuristic": False,
    "heuristic_share": 0,
    "heuristic_pricing": False,
    "largest_neighbourhood": 1,
    "stabilisation": False,
    "rank_one_cuts": False,
    "sparse_rows": False,
    "clean_master": False,
    "dense_rows": 1,
    "fixing": False,
    "enumeration": 0,
    "strong_branching": 1,
    "long_routes": 1,
    "label_megabytes": 0,
}


@pytest.mark.parametrize(("key", "value"), SWITCHES.items())
def test_each_switch_leaves_the_optimum(key, value):
    for seed in range(12):
        instance = random_instance(seed, (11, 13))
        assert_agrees(solve(instance, tuning={key: value}), optimum(instance))


def test_a_bound_counts_what_columns_were_let_off(monkeypatch):
    price, margins = generation.Generator._price, []

    def compared(self, panel, duals, effort, budget, enough):
        columns, proof, work = price(self, panel, duals, effort, budget, enough)
        if proof is not None and duals.value > enough and isinstance(panel, Panel):
            tariff = self._master.table.prices(duals, self._master.forbidden)
            least = panel.pricers[0].price(tariff.of(0), effort).least
            margins.extend([duals.value + least - proof.bound] if least < -1e-3 else [])
        return columns, proof, work

    monkeypatch.setattr(generation.Generator, "_price", compared)
    tuning = {"heuristic_pricing": False, "enumeration": 0, "rank_one_cuts": False}
    for seed in range(100):
        instance = random_instance(seed, (11, 13))
        assert_agrees(solve(instance, tuning=tuning), optimum(instance))
    assert len(margins) > 10 and min(margins) > -1e-6


def test_spare_columns_leave_the_optimum(monkeypatch):
    monkeypatch.setattr(pricer, "_WORTH_SPARES", 0)
    monkeypatch.setattr(generation, "_SPARES_PAY", 0)
    hits = 0
    for seed in range(30):
        instance = random_instance(seed, (11, 13))
        result = solve(instance, tuning=low_limits(Random(seed)))
        assert_agrees(result, optimum(instance))
        hits += result.counts.get("reserve_hits", 0)
    assert hits


@pytest.mark.parametrize("solver", solvers())
def test_the_mip_finish_on_each_backend(solver):
    tuning = {"heuristic": False, "rank_one_cuts": False, "mip_finish": 1500, "tailing_off": 1.0}
    option = {"highs": "mip_rel_gap", "gurobi": "MIPGap"}.get(solver)
    finishes = 0
    for seed in range(20):
        instance = replace(random_instance(seed, (10, 12), ["plane", "asymmetric"]), fleet=Fleet())
        best = optimum(instance)
        options = {option: 0.5} if option else {}
        result = solve(
            instance, solver=solver, solver_options=options, upper_bound=1.05 * best, tuning=tuning
        )
        assert_agrees(result, best)
        finishes += result.counts.get("mip_finishes", 0)
    assert finishes


@pytest.mark.parametrize("lazy", [False, True])
def test_enumeration_keeps_the_dearer_order_that_a_forced_edge_needs(lazy):
    enumerations = 0
    for seed in range(40):
        instance = replace(random_instance(seed, (9, 11), ["plane"]), fleet=Fleet())
        counted = np.zeros(instance.costs.shape, bool)
        counted[1, 2] = counted[2, 1] = True
        best, model = optimum(instance, None, counted, 1), build_model(instance)

        def rule(m):
            return m.x[1, 2] >= 1

        model.forced = Lazy([rule]) if lazy else pyo.Constraint(expr=rule(model))
        result = solve(model, upper_bound=min(1.2 * best, 1e6), tuning={"heuristic": False})
        assert result.cost == (best if best < np.inf else None)
        enumerations += result.counts.get("enumerations", 0)
    assert enumerations >= 5


def test_the_root_bound_stays_valid_after_fixing():
    for seed in range(30, 60):
        instance = random_instance(seed, (4, 13))
        best = optimum(instance)
        assert_agrees(solve(instance, tuning={"long_routes": 1}), best)
        if best < np.inf:
            assert (solve(instance, upper_bound=0.99 * best).root_bound or 0) <= best * (1 + 1e-9)


def test_costs_that_a_solver_would_take_for_infinite():
    for seed in range(10):
        instance = replace(random_instance(seed, (9, 11), ["non-metric"]), fleet=Fleet())
        marked = np.where(instance.costs > 55, 2.0**63, instance.costs)
        marked[0] = marked[:, 0] = instance.costs[0]
        instance = replace(instance, matrix=marked)
        tuning = {"heuristic": False, "neighbourhood": 2, "tailing_off": 1}
        assert_agrees(solve(instance, tuning=tuning), optimum(instance))


def test_snapshots_show_ng_routes_and_rank_one_cuts(instances):
    events = []
    tuning = {"finish_root": True}
    solve(instances / "demo-n41.vrp", tuning=tuning, node_limit=1, callback=events.append)
    last = [event for event in events if isinstance(event, LpSolved)][-1]
    snapshot = last.snapshot()
    assert len(snapshot.rank_one.row) and len(snapshot.routes.columns)
    pyo.SolverFactory("appsi_highs").solve(snapshot)
    assert pyo.value(snapshot.cost) == pytest.approx(last.value)


def test_rank_one_cuts_are_refused_without_the_degree_rows(instances):
    model = build_model(instances / "tiny-n9.vrp")
    model.degrees.deactivate()
    with pytest.raises(ModelError, match="rank_one is not valid without the degree rows"):
        bound(model)


def test_columns_that_are_not_coupled_to_x_need_not_be_a_partition(instances):
    model = build_model(instances / "tiny-n9.vrp", formulation="p2")
    model.coupling.deactivate()
    model.twice = pyo.Constraint(model.links, rule=lambda m, *e: m.routes.uses[e] == 2 * m.x[e])
    with pytest.raises(ModelError, match="rank_one is not valid without the coupling rows"):
        bound(model)
    model.rank_one.deactivate()
    assert not compile_routing(model, relaxed=True)[0].partitions


def test_the_prelude_can_overtake_column_generation(monkeypatch):
    monkeypatch.setattr("cvrp_pyomo.engine.tree.prelude._SHARES", ((1e-30, 0), (1, 1e6)))
    overtaken = 0
    for seed in range(60):
        instance = random_instance(seed, (10, 13))
        result = solve(instance, tuning={"long_routes": 1, "heuristic": seed % 2 == 0})
        assert_agrees(result, optimum(instance))
        overtaken += result.counts.get("prelude_nodes", 0) > 2 and "pricings_0" in result.counts
    assert overtaken > 3


@pytest.mark.parametrize("dense_rows", [0, 1])
def test_links_that_p1_has_put_aside_come_back(monkeypatch, dense_rows):
    monkeypatch.setattr("cvrp_pyomo.engine.node.cleaning._LINKS_PER_ROW", 1)
    tuning, returns = {"heuristic": False, "dense_rows": dense_rows}, 0
    for seed in range(40):
        instance = random_instance(seed, (7, 11))
        model = build_model(instance, formulation="p1")
        best = with_side_constraint(model, Random(seed)) if seed % 3 == 0 else optimum(instance)
        result = solve(model, tuning=tuning)
        assert_agrees(result, best)
        returns += result.counts.get("link_pricings", 0)
    assert returns > 20


def test_rough_rounds_and_remembered_steps_leave_the_optimum(monkeypatch):
    monkeypatch.setattr("cvrp_pyomo.engine.node.pace._STALLED", 10)
    monkeypatch.setattr("cvrp_pyomo.engine.node.pace._STALLED_SOLVES", 1)
    monkeypatch.setattr("cvrp_pyomo.engine.master.master.Master.solve_work", 1)
    monkeypatch.setattr("cvrp_pyomo.engine.node.node._DEAR_SHARE", 0)
    rough = with_steps = 0
    for seed in range(120):
        instance, events = random_instance(seed, (10, 14)), []
        best = optimum(instance)
        tuning = {"heuristic": False, "enumeration": 30 * (seed % 2), "exact_columns": 3}
        limit = 1.1 * best if 0 < best < np.inf else None
        result = solve(instance, tuning=tuning, upper_bound=limit, callback=events.append)
        assert_agrees(result, best)
        rough += result.counts.get("rough_rounds", 0)
        for lp in [event.snapshot() for event in events if isinstance(event, LpSolved)][-1:]:
            cuts = lp.rank_one.indices if hasattr(lp, "rank_one") else []
            with_steps += any(cut.steps for cut in cuts)
    assert rough > 5 and with_steps > 2


def test_no_row_is_strengthened_while_enumeration_is_off(monkeypatch):
    monkeypatch.setattr("cvrp_pyomo.models.cuts.rank_one.RankOne.strengthen", None)
    found = 0
    for seed in range(30):
        instance = random_instance(seed, (11, 13))
        result = solve(instance, tuning={"enumeration": 0, "long_routes": 0})
        assert_agrees(result, optimum(instance))
        found += getattr(result.families.get("rank_one"), "found", 0)
    assert found
