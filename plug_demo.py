import cvrp_pyomo


class Busy(cvrp_pyomo.ConstraintFamily):
    essential = True

    def rule(self, m, i):
        return m.cut([0]) >= 10

    def indices(self, m):
        return [0]


def main(path):
    m = cvrp_pyomo.build_model(path)
    m.busy = Busy()
    print(cvrp_pyomo.solve(m))


if __name__ == "__main__":
    main("instances/tiny-n9.vrp")
