"""The tableau's estimates against HiGHS, which solves each branch in full."""

from dataclasses import replace

import pytest

from cvrp_pyomo import generate, solve
from cvrp_pyomo.engine.master.master import Master
from cvrp_pyomo.engine.node.cleaning import idle_cuts
from cvrp_pyomo.engine.tree import strong_branching
from cvrp_pyomo.engine.tree.strong_branching import StrongBranching


@pytest.mark.parametrize("formulation", ["p1", "p2", "dwm"])
def test_a_trial_rises_to_the_value_of_the_lp(monkeypatch, formulation):
    build, pairs = StrongBranching._trials, []

    def compared(self, sides, gap):
        trials, context = build(self, sides, gap), self._context
        other = Master(context.problem, context.new_backend(), context.clock)
        saved = replace(context.master.save(), basis=None)
        idle = idle_cuts(context.master, context.master.point())
        binding = [row for k, row in enumerate(saved.rows) if k not in idle]
        for k, row in enumerate(sides[:6]):
            other.load(replace(saved, rows=(*binding, row)))
            other.set_objective(1.0, 1e8)
            other.solve()
            brief, full = (trials.rise(k, pivots, 0).rise for pivots in (2, 10_000))
            assert brief <= full + 1e-4
            pairs.append((full, min(1, (other.value - context.master.value) / gap)))
        return trials

    monkeypatch.setattr(StrongBranching, "_trials", compared)
    monkeypatch.setattr(strong_branching, "_SPARE_COLUMNS", 5000)
    tuning = {"enumeration": 0, "rank_one_cuts": False, "long_routes": 0, "neighbourhood": 1}
    for seed in range(3):
        instance = generate(30, seed=seed, route_size=4)
        solve(instance, formulation=formulation, node_limit=4, tuning=tuning)
    assert sum(0.01 < exact < 0.99 for _, exact in pairs) > 10
    assert [full for full, _ in pairs] == pytest.approx([exact for _, exact in pairs], abs=2e-3)
