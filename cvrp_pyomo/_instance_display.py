"""An instance in words, and as HTML for a notebook."""

from collections.abc import Sequence

from cvrp_pyomo.export.tags import more, page, paragraph, table
from cvrp_pyomo.instance import Instance

_MOST_VERTICES = 10


def instance_html(instance: Instance) -> str:
    points = instance.coordinates
    axes: Sequence[str] = ()
    if points is not None:
        on_earth = instance.metric in ("geo", "haversine")
        axes = ("lat", "lon") if on_earth else ("x", "y", "z")[: points.shape[1]]
    rows = [
        [
            vertex or "depot",
            instance.ids[vertex],
            *(() if points is None else (f"{one:.10g}" for one in points[vertex])),
            instance.load_text(instance.whole_demands[vertex]),
        ]
        for vertex in range(min(instance.n + 1, _MOST_VERTICES))
    ]
    costs = "from a matrix" if instance.matrix is not None else instance.metric
    return page(
        instance.name,
        paragraph(terms(instance)),
        paragraph(
            f"Total demand {instance.load_text(int(instance.whole_demands.sum()))}, costs {costs}"
        ),
        table(["client", "id", *axes, "demand"], rows),
        more(instance.n + 1 - len(rows), "clients"),
    )


def terms(instance: Instance) -> str:
    capacity = instance.load_text(instance.whole_capacity)
    return f"{instance.n} clients, capacity {capacity}, {rules(instance)}"


def rules(instance: Instance) -> str:
    words = f"fleet {instance.fleet}, rounding {instance.rounding}"
    if instance.vehicle_cost:
        words += f", {instance.vehicle_cost:.15g} a vehicle"
    return f"{words}, open routes" if instance.open_routes else words
