import cvrp_pyomo


class Busy(cvrp_pyomo.ConstraintFamily):
    essential = True

    def rule(self, m, i):
        return m.cut([0]) >= 10

    def indices(self, m):
        return [0]


def width(road):
    return abs(road.p1 - road.p2)
