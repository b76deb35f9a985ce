"""The vehicle types of a model, and the sums over them, in words."""

from typing import Any

from cvrp_pyomo.common.protocols import finite_or_none
from cvrp_pyomo.declare.routing.fleet_model import FleetModel
from cvrp_pyomo.solving.result import number_text

SUMS = {
    "x(t, i, j)": "the uses of a link by type t, for which 0 is its own depot",
    "x(δ(S))": "like any sum that names no type, it counts all types",
    "distance(t)": "the length of the routes of type t",
    "vehicles(t)": "the number of its routes",
    "visits(t, i)": "how often it serves client i; visits(i) counts all types",
}


def type_facts(model: FleetModel) -> list[dict[str, Any]]:
    """As the instance has them. The rows and the objective may say something else."""
    return [
        {
            "name": name,
            "members": [model.instance.types[k].name for k in kind.members],
            "count": None if finite_or_none(kind.count) is None else int(kind.count),
            "depot": str(kind.instance.ids[0]),
        }
        for name, kind in model.kind.items()
    ]


def type_text(facts: dict[str, Any]) -> str:
    count = "any number" if facts["count"] is None else f"at most {number_text(facts['count'])}"
    others = f"; it also stands for {', '.join(facts['members'][1:])}" * (len(facts["members"]) > 1)
    return f"{count}, from depot {facts['depot']}{others}"
