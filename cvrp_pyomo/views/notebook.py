"""Instances, results and models as HTML for a notebook. All text is escaped, and long lists cut."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.instance import Instance
from cvrp_pyomo.instance.words import readings, terms
from cvrp_pyomo.solving.result import Result, number_text, route_figures
from cvrp_pyomo.views.tags import escaped, more, page, paragraph, table

_MOST_VERTICES = 10
_MOST_ROUTES = 30
_MOST_STOPS = 40
_MOST_LINES = 150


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


def result_html(result: Result) -> str:
    instance, routes = result.instance, result.routes or []
    figures = {
        "cost": number_text(result.cost),
        **({"length": number_text(result.length)} if result.length != result.cost else {}),
        "lower bound": number_text(result.lower_bound),
        "gap": "-" if result.gap is None else f"{result.gap:.2%}",
        "root bound": number_text(result.root_bound),
        "nodes": str(result.nodes),
        "seconds": f"{result.seconds:.1f}",
    }
    rows = [
        [number, *route_figures(instance, route), _stops(instance, route)]
        for number, route in enumerate(routes[:_MOST_ROUTES], 1)
    ]
    return page(
        f"{instance.name}: {result.status}",
        paragraph(terms(instance)),
        *map(paragraph, readings(instance)),
        paragraph(f"Reason: {result.reason}") if result.reason else "",
        table(figures, [figures.values()]),
        table(["route", "load", "length", "stops"], rows) if rows else "",
        more(len(routes) - len(rows), "routes"),
    )


def model_html(model: Any) -> str:
    """A declared model or a snapshot, as `describe` words it."""
    from cvrp_pyomo.views.model.text import describe  # it needs Pyomo, which a result does not

    title, *lines = describe(model).splitlines()
    body = "\n".join(map(escaped, lines[:_MOST_LINES]))
    return page(title, f"<pre>{body}</pre>", more(len(lines) - _MOST_LINES, "lines"))


def _stops(instance: Instance, route: list[int]) -> str:
    """By name if there are names, else by client number, as `Result.routes` has them."""
    named = any(isinstance(one, str) for one in instance.ids)
    stops = [str(instance.ids[client] if named else client) for client in route[:_MOST_STOPS]]
    if len(route) > _MOST_STOPS:
        stops.append(f"… and {len(route) - _MOST_STOPS} more")
    return " → ".join(stops)
