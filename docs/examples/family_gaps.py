"""What share of the root gap do the further families close?

python family_gaps.py p1|dwm FILE...
"""

import sys
from statistics import mean

import cvrp_pyomo
from cvrp_pyomo.extend import QRoutes

FAMILIES = [
    "framed_capacity",
    "strengthened_comb",
    "multistar",
    "partial_multistar",
    "extended_hypotour",
]


def root_bound(file: str, formulation: str, families: list[str]) -> float:
    """As `bound`, but without the slow MIP for capacity rows, so it can be a little lower."""
    return cvrp_pyomo.solve(
        file,
        preset="paper",
        formulation=formulation,
        columns=QRoutes(by_the_book=True),
        families=families,
        node_limit=1,
        tuning={"exact_separation_depth": -1, "lone_client_cuts": False, "heuristic": False},
    ).root_bound


def shares(file: str, formulation: str) -> dict[str, float]:
    """Empty if the plain bound, rounded up, is the optimum already."""
    plain = cvrp_pyomo.bound(file, formulation=formulation)
    if (gap := cvrp_pyomo.solve(file).cost - plain) < 1 - 1e-6:
        return {}
    choices = {name: [name] for name in FAMILIES} | {"all": FAMILIES}
    return {
        label: max(0, root_bound(file, formulation, names) - plain) / gap
        for label, names in choices.items()
    }


if __name__ == "__main__":
    table = []
    for file in sys.argv[2:]:
        if found := shares(file, sys.argv[1]):
            table.append(found)
            print(file, *(f"{share:.1%}" for share in found.values()), flush=True)
    for label in table[0] if table else ():
        column = [found[label] for found in table]
        raised = sum(share > 1e-3 for share in column)
        print(f"{label}: closes {mean(column):.1%} on average; raises {raised} of {len(column)}")
