"""An instance in words."""

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.instance import Instance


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
