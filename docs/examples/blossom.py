import networkx as nx

from cvrp_pyomo import ConstraintFamily


class Blossom(ConstraintFamily):
    """Routes that cross an odd number of teeth out of a handle must cross once more."""

    def rule(self, m, index):
        handle, teeth = index
        used = m.inside(handle) + sum(m.edge(i, j) for i, j in teeth)
        return used <= len(handle) + len(teeth) // 2

    def separate(self, point):
        edges = [(i, j) for i, j in point.support if i > 0]
        for margin in (0.49, 0.35, 0.2):
            unsure = nx.Graph([e for e in edges if abs(point.x[e] - 0.5) < margin])
            for handle in nx.connected_components(unsure):
                teeth = [e for e in edges if len(handle & set(e)) == 1 and point.x[e] > 0.5]
                yield handle, teeth
