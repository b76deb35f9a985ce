"""Fills the templates of the report and of notebooks. They escape all text that they are given."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.solving.route_summary import route_figures, window_text
from cvrp_pyomo.solving.summary import has_loads, number_text, readings, terms, vehicle_text
from cvrp_pyomo.views.wording import (
    amounts,
    counted,
    depot_labels,
    figures,
    itinerary,
    omissions,
    outcome,
    remarks,
    short,
    shows_direction,
    stop_label,
)


def _printable(value: Any) -> Any:
    return plain(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _described(model: Any) -> list[str]:
    from cvrp_pyomo.views.model.text import describe  # it needs Pyomo, which a result does not

    return describe(model).splitlines()


TEMPLATES = Environment(
    loader=PackageLoader("cvrp_pyomo.views"),
    autoescape=True,
    finalize=_printable,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters.update(amount=amount_text, number=number_text, short=short, described=_described)
TEMPLATES.filters.update(terms=terms, readings=readings, outcome=outcome, remarks=remarks)
TEMPLATES.filters.update(coordinate="{:.10g}".format, figures=figures, counted=counted)
TEMPLATES.globals.update(route_figures=route_figures, stop_label=stop_label, itinerary=itinerary)
TEMPLATES.globals.update(vehicle_text=vehicle_text, depot_labels=depot_labels, omissions=omissions)
TEMPLATES.globals.update(amounts=amounts, window_text=window_text, shows_direction=shows_direction)
TEMPLATES.globals.update(has_loads=has_loads)
