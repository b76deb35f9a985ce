import pyomo.environ as pyo

import cvrp_pyomo


class Busy(cvrp_pyomo.ConstraintFamily):
    essential = True

    def rule(self, m, i):
        return m.cut([0]) >= 10

    def indices(self, m):
        return [0]


from cvrp_pyomo.models.dwm import dwm as stock


def tomorrow(instance):
    m = stock(instance)
    m.busy = Busy()
    m.more = pyo.Constraint(expr=m.vehicles() >= 6)
    return m
