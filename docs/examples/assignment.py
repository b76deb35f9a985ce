"""Generalised assignment by branch-and-price, on the driver that solves routing.

Each job goes to one agent, such as a machine; each agent has a budget; and the total cost is
least. Each agent has a family of columns, which are the sets of jobs that fit its budget.
"""

import math
import random
from dataclasses import dataclass

from pyomo.environ import Binary, Constraint, Objective, Set, Var

from cvrp_pyomo.extend import ColumnFamily, Model, Priced, Pricer, Ragged, solve_model, substitute


@dataclass
class Data:
    cost: list[list[int]]  # by agent and job
    size: list[list[int]]
    budget: list[int]


class Workloads(ColumnFamily):
    """A column is the jobs that one agent takes."""

    def __init__(self, data: Data, agent: int) -> None:
        self.agent, self.sizes, self.budget = agent, data.size[agent], data.budget[agent]

    def own_links(self, m):
        return [(self.agent, job) for job in range(len(self.sizes))]

    def project(self, m, column):
        return [(self.agent, job) for job in column]

    def most_columns(self, m):
        return 1

    def pricer(self, m, costs, tuning, clock):
        links = [m.position((self.agent, job)) for job in range(len(self.sizes))]
        return Knapsack(links, self.sizes, self.budget)


class Knapsack(Pricer):
    """The cheapest workload of one agent, at the reduced costs of its `x`."""

    def __init__(self, links: list[int], sizes: list[int], budget: int) -> None:
        self.links, self.sizes, self.room = links, sizes, budget

    def price(self, prices, effort, budget=math.inf):
        best = [(prices.constant, ())] * (self.room + 1)  # by the room that it may use
        for job, (size, price) in enumerate(zip(self.sizes, prices.links[self.links], strict=True)):
            for room in range(self.room, size - 1, -1):
                cost, column = best[room - size]
                best[room] = min(best[room], (cost + price, (*column, job)))
        least, column = best[-1]
        return Priced(Ragged.of([column] if least < 0 else []), least)


def assignment(data: Data) -> Model:
    agents, jobs = range(len(data.cost)), range(len(data.cost[0]))
    m = Model("assignment")
    m.pairs = Set(initialize=[(a, j) for a in agents for j in jobs])
    m.x = Var(m.pairs, domain=Binary)
    m.cost = Objective(expr=sum(data.cost[a][j] * m.x[a, j] for a, j in m.pairs))
    m.done_once = Constraint(jobs, rule=lambda m, j: sum(m.x[a, j] for a in agents) == 1)

    m.workloads = {a: Workloads(data, a) for a in agents}
    m.one_workload = Constraint(agents, rule=lambda m, a: m.workloads[a].number <= 1)
    m.coupling = Constraint(m.pairs, rule=lambda m, a, j: m.workloads[a].uses[a, j] == m.x[a, j])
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
        print(agent, [j for a, j in model.pairs if a == agent and model.x[a, j].value])
