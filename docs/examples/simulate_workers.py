"""Records a search tree, and simulates how long several workers would need for it.

    python simulate_workers.py FILE 2 16 128

A node starts once its parent is done and a worker is free, the weakest bound first. The tree and
each node's time are taken as fixed, and each hand-over costs `LATENCY`.
"""

import heapq
import sys
from collections import defaultdict

import cvrp_pyomo

LATENCY = 0.05


def record(problem, **settings):
    """For each parent, its children as (bound of the parent, node, seconds)."""
    children, bounds, clock = defaultdict(list), {None: 0.0}, [0.0]

    def note(event):
        if isinstance(event, cvrp_pyomo.NodeDone):
            children[event.parent].append(
                (bounds[event.parent], event.node, event.seconds - clock[0])
            )
            bounds[event.node], clock[0] = event.bound, event.seconds

    cvrp_pyomo.solve(problem, callback=note, **settings)
    return children


def makespan(children, workers, latency=LATENCY):
    ready, running, now = list(children[None]), [], 0.0
    while ready or running:
        while ready and len(running) < workers:
            _, node, seconds = heapq.heappop(ready)
            heapq.heappush(running, (now + seconds + latency, node))
        now, node = heapq.heappop(running)
        for child in children.get(node, ()):
            heapq.heappush(ready, child)
    return now


if __name__ == "__main__":
    tree = record(sys.argv[1])
    alone = makespan(tree, 1, latency=0)
    print(f"{sum(map(len, tree.values()))} nodes in {alone:.1f} s")
    for count in map(int, sys.argv[2:]):
        print(f"{count} workers: simulated speed-up {alone / makespan(tree, count):.1f}")
