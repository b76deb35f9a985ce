"""What a family of rows may count on in a model with optional stops."""

from typing import Any

from cvrp_pyomo.declare.families import RowFamily, follows_from_resources, holds_with_optional_stops
from cvrp_pyomo.declare.routing.model import RoutingModel


def has_optional_stops(m: Any) -> bool:
    """Alternatives count, since all but one of them go unserved."""
    return isinstance(m, RoutingModel) and not m.required[1:].all()


def stays_with_optional_stops(family: RowFamily) -> bool:
    """A constraint of the user's own is part of the problem. Anything else needs the promise."""
    is_own_rule = family.essential and not follows_from_resources(family)
    return is_own_rule or holds_with_optional_stops(family)
