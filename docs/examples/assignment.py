"""Generalised assignment by branch-and-price, on the driver that solves routing.

Each job goes to one agent, each agent has a budget, and the total cost is least. A column is
one agent with a set of jobs that fits its budget.
"""

import math
import random
from dataclasses import dataclass

from pyomo.environ import Binary, Constraint, Objective, Set, Var

from cvrp_pyomo.extend import ColumnFamily, Model, Priced, Pricer, Ragged, solve_model, substitute

HIRED = -1  # x[agent, HIRED] says that the agent has a column at all


@dataclass
class Data:
    cost: list[list[int]]  # by agent and job
    size: list[list[int]]
    budget: list[int]


class Workloads(ColumnFamily):
    """A column is an agent, followed by the jobs that it takes."""

    def __init__(self, data: Data) -> None:
        self.data = data

    def project(self, m, column):
        agent, *jobs = column
        return [(agent, job) for job in (HIRED, *jobs)]

    def most_columns(self, m):
        return len(self.data.budget)

    def pricer(self, m, costs, tuning, clock):
        return Knapsacks(m, self.data)


class Knapsacks(Pricer):
    """One knapsack for each agent, over the reduced costs of `x`."""

    def __init__(self, m: Model, data: Data) -> None:
        self.m, self.data = m, data

    def price(self, prices, effort, budget=math.inf):
        found = [self.cheapest(agent, prices) for agent in range(len(self.data.budget))]
        columns = [column for reduced_cost, column in found if reduced_cost < 0]
        return Priced(Ragged.of(columns), least=min(found)[0])

    def cheapest(self, agent, prices):
        start = prices.constant + prices.links[self.m.position((agent, HIRED))]
        best = [(start, (agent,))] * (self.data.budget[agent] + 1)  # by the budget it may use
        for job, size in enumerate(self.data.size[agent]):
            price = prices.links[self.m.position((agent, job))]
            for room in range(len(best) - 1, size - 1, -1):
                cost, column = best[room - size]
                best[room] = min(best[room], (cost + price, (*column, job)))
        return best[-1]


def assignment(data: Data) -> Model:
    agents, jobs = range(len(data.cost)), range(len(data.cost[0]))
    m = Model("assignment")
    m.pairs = Set(initialize=[(a, j) for a in agents for j in (HIRED, *jobs)])
    m.x = Var(m.pairs, domain=Binary)
    m.cost = Objective(expr=sum(data.cost[a][j] * m.x[a, j] for a in agents for j in jobs))
    m.done_once = Constraint(jobs, rule=lambda m, j: sum(m.x[a, j] for a in agents) == 1)
    m.one_workload = Constraint(agents, rule=lambda m, a: m.x[a, HIRED] == 1)
    m.within_budget = Constraint(
        agents, rule=lambda m, a: sum(data.size[a][j] * m.x[a, j] for j in jobs) <= data.budget[a]
    )
    m.workloads = Workloads(data)
    m.coupling = Constraint(m.pairs, rule=lambda m, a, j: m.workloads.uses[a, j] == m.x[a, j])
    substitute(m.coupling)
    return m


def random_data(agents: int, jobs: int, seed: int) -> Data:
    """Cheap jobs are large, which is what makes the problem hard."""
    rng = random.Random(seed)
    size = [[rng.randint(1, 20) for _ in range(jobs)] for _ in range(agents)]
    cost = [[25 - one + rng.randint(-3, 3) for one in row] for row in size]
    return Data(cost, size, [int(0.8 * sum(row) / agents) for row in size])


if __name__ == "__main__":
    model = assignment(random_data(agents=4, jobs=24, seed=1))
    print(solve_model(model))
    for agent in range(4):
        print(agent, [j for a, j in model.pairs if a == agent and j >= 0 and model.x[a, j].value])
