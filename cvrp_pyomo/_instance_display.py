"""An instance in words, and as HTML for a notebook."""

from collections.abc import Sequence

from cvrp_pyomo.amounts import amount_text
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
            amount_text(instance.exact_demands[vertex]),
        ]
        for vertex in range(min(instance.n + 1, _MOST_VERTICES))
    ]
    costs = "from a matrix" if instance.matrix is not None else instance.metric
    return page(
        instance.name,
        paragraph(terms(instance)),
        *map(paragraph, readings(instance)),
        paragraph(
            f"Total demand {amount_text(instance.load(range(instance.n + 1)))}, costs {costs}"
        ),
        table(["client", "id", *axes, "demand"], rows),
        more(instance.n + 1 - len(rows), "clients"),
    )


def terms(instance: Instance) -> str:
    capacity = amount_text(instance.exact_capacity)
    return f"{instance.n} clients, capacity {capacity}, {rules(instance)}"


def readings(instance: Instance) -> list[str]:
    """What was decided when the file was read."""
    origin = instance.origin
    fleet = f"; fleet rule from {origin.fleet_source}" if origin.fleet_source else ""
    lines = [f"Depot: {instance.ids[0]}{fleet}"]
    return [*lines, f"Ignored: {', '.join(origin.ignored)}"] if origin.ignored else lines


def rules(instance: Instance) -> str:
    words = f"fleet {instance.fleet}, rounding {instance.rounding}"
    if instance.vehicle_cost:
        words += f", {instance.vehicle_cost:.15g} a vehicle"
    return f"{words}, open routes" if instance.open_routes else words
