"""The driver on a problem with no vehicles, and a family of columns for each agent."""

import itertools
import math
import runpy

import pyomo.environ as pyo
import pytest

from cvrp_pyomo import ModelError, describe
from cvrp_pyomo.extend import Priced, Pricer, Ragged, solve_model, substitute

AGENTS, JOBS = range(3), range(8)


@pytest.fixture
def example(examples):
    return runpy.run_path(examples / "assignment.py")


def fits(data, choice):
    loads = (sum(data.size[a][j] for j in JOBS if choice[j] == a) for a in AGENTS)
    return all(load <= budget for load, budget in zip(loads, data.budget, strict=True))


def cost_of(data, choice):
    return sum(data.cost[a][j] for j, a in enumerate(choice))


def own_links(example, data):
    return example["assignment"](data)


def explicit_x(example, data):
    m = example["assignment"](data)
    m.coupling.substituted = False
    return m


class Scan(Pricer):
    """Its `total` is the lowest reduced cost for each job, times all jobs."""

    def __init__(self, links_by_column):
        self.links, self.others = links_by_column, None

    def meet(self, others):
        assert self.others is None and self not in others
        self.others = others

    def price(self, prices, effort, budget=math.inf):
        assert len(self.others) == 2 * len(AGENTS) - 1
        found = [(prices.constant + prices.links[at].sum(), c) for c, at in self.links.items()]
        least, column = min(found, default=(0, ()))
        rate = min([0, *(cost / len(jobs) for cost, jobs in found)])
        return Priced(Ragged.of([column] if least < 0 else []), least, rate * len(JOBS), "jobs")


def shared_links(example, data):
    """Each agent has two families over the same links: of odd and of even numbers of jobs."""

    class Half(example["Workloads"]):
        def __init__(self, agent, parity):
            super().__init__(data, agent)
            self.parity = parity

        def pricer(self, m, costs, tuning, clock):
            sizes = range(2 - self.parity, len(JOBS) + 1, 2)
            sets = (one for size in sizes for one in itertools.combinations(JOBS, size))
            columns = [one for one in sets if sum(self.sizes[j] for j in one) <= self.budget]
            return Scan({one: [m.position(e) for e in self.project(m, one)] for one in columns})

    m = example["assignment"](data)
    for name in ("one_workload", "coupling"):
        m.del_component(name)
    m.workloads = {(a, p): Half(a, p) for a in AGENTS for p in (0, 1)}
    m.one_workload = pyo.Constraint(
        AGENTS, rule=lambda m, a: m.workloads[a, 0].number + m.workloads[a, 1].number <= 1
    )
    m.coupling = pyo.Constraint(
        m.pairs, rule=lambda m, a, j: sum(m.workloads[a, p].uses[a, j] for p in (0, 1)) == m.x[a, j]
    )
    substitute(m.coupling)
    return m


@pytest.mark.parametrize("form", [own_links, explicit_x, shared_links])
def test_it_agrees_with_brute_force_and_branches(example, form):
    branched = 0
    for seed in range(12):
        data = example["random_data"](agents=len(AGENTS), jobs=len(JOBS), seed=seed)
        choices = itertools.product(AGENTS, repeat=len(JOBS))
        best = min((cost_of(data, one) for one in choices if fits(data, one)), default=None)
        m = form(example, data)
        outcome = solve_model(m)
        assert (outcome.cost, outcome.status) == (best, "optimal" if best else "infeasible"), seed
        if best:
            choice = [next(a for a in AGENTS if m.x[a, j].value) for j in JOBS]
            assert fits(data, choice) and cost_of(data, choice) == best == pyo.value(m.cost)
        branched += outcome.nodes > 1
    assert branched >= 3


def test_shared_links_have_to_be_substituted(example):
    m = shared_links(example, example["random_data"](agents=3, jobs=8, seed=0))
    assert "Σ[p ∈ {0, 1}] Σ[r ∈ Ω(a, p)] q(a, j; r) λ(r) = x(a, j)" in describe(m)
    m.coupling.substituted = False
    with pytest.raises(ModelError, match="share a link"):
        solve_model(m)
