"""The report: one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
from importlib.resources import files

from cvrp_pyomo import __version__
from cvrp_pyomo.common.amounts import amount_text
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance.words import readings
from cvrp_pyomo.io import PathLike, write_atomically
from cvrp_pyomo.solving.result import Result, number_text
from cvrp_pyomo.views.report import charts, common, tables
from cvrp_pyomo.views.report.files import check_report_file
from cvrp_pyomo.views.report.layout import layout
from cvrp_pyomo.views.report.markup import Markup, note, tag

_VERDICTS = {
    "optimal": "Proved optimal",
    "feasible": "Feasible, not proved optimal",
    "infeasible": "Proved infeasible",
    "unknown": "No solution found",
}


def write_report(result: Result, path: PathLike) -> None:
    """Write the routes, the course of the search, its statistics and its settings as one page."""
    if not isinstance(result, Result):
        raise InputError(f"expected the result of solve, not a {type(result).__name__}")
    check_report_file(path)
    write_atomically(path, _page(result))


def _page(result: Result) -> str:
    palette = "".join(f".c{k}{{--route:{one}}}" for k, one in enumerate(common.COLOURS))
    style, script = Markup(_asset("page.css") + palette), Markup(_asset("page.js"))
    policy = (
        f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'; "
        "base-uri 'none'; form-action 'none'"
    )
    head = tag(
        "head",
        Markup('<meta charset="utf-8">'),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{policy}">'),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        tag("title", f"{result.instance.name}: {common.outcome(result)}"),
        tag("style", style),
    )
    main = tag(
        "main",
        _figures(result),
        _routes(result),
        _pair(_card("Convergence", *_convergence(result)), _card("Search tree", *_tree(result))),
        _pair(_card("Families", tables.families(result)), _card("Phases", tables.phases(result))),
        _card("Settings", tables.settings(result._settings)),
    )
    body = tag(
        "body",
        _header(result),
        main,
        tag("footer", f"Made by cvrp-pyomo {__version__}"),
        tag("div", tag("strong"), tag("span"), id="tip", role="status", hidden=""),
        tag("script", script),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def _asset(name: str) -> str:
    return files("cvrp_pyomo.views.report").joinpath(name).read_text("utf-8")


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _card(title: str, *content: Markup) -> Markup:
    return tag("section", tag("h2", title), *content)


def _pair(*cards: Markup) -> Markup:
    return tag("div", *cards, class_="pair")


def _header(result: Result) -> Markup:
    instance = result.instance
    facts = [
        common.counted(instance.n, "client"),
        f"capacity {amount_text(instance.exact_capacity)}",
        f"fleet {instance.fleet}",
        f"rounding {instance.rounding}",
    ]
    if instance.vehicle_cost:
        facts.append(f"{number_text(instance.vehicle_cost)} a vehicle")
    if instance.open_routes:
        facts.append("open routes")
    return tag(
        "header",
        tag("h1", instance.name),
        tag("span", _VERDICTS[result.status], class_=f"status {result.status}"),
        tag("p", " · ".join(facts)),
        *(tag("p", line) for line in readings(instance)),
        tag("p", f"Reason: {result.reason}", id="reason") if result.reason else "",
    )


def _figures(result: Result) -> Markup:
    numbers = {
        "Cost": result.cost,
        "Length": None if result.length == result.cost else result.length,
        "Lower bound": result.lower_bound,
    }
    shown = {name: number_text(one) for name, one in numbers.items() if one is not None}
    if result.gap is not None:
        shown["Gap"] = f"{result.gap:.2%}"
    if result.routes is not None:
        shown["Routes"] = f"{len(result.routes):,}"
    if result.root_bound is not None:
        shown["Root bound"] = number_text(result.root_bound)
    shown |= {"Nodes": f"{result.nodes:,}", "Time": f"{result.seconds:.2f} s"}
    entries = [tag("div", tag("dt", name), tag("dd", text)) for name, text in shown.items()]
    return tag("dl", *entries, id="figures")


def _routes(result: Result) -> Markup:
    places = layout(result.instance)
    hints = [places.note, "Point at a stop, or use the arrow keys, to see it"]
    if result.routes:
        hints.append("Click a route or press Enter to single it out; Escape shows all")
    hint = note(". ".join(filter(None, hints)) + ".")
    drawn = _card("Map", charts.route_map(result, places), hint)
    listed = tables.routes(result) if result.routes else note("There are no routes.")
    return _pair(drawn, _card("Routes", listed))


def _convergence(result: Result) -> list[Markup]:
    if not (course := common.moments(result)):
        return [note("No bound or cost was recorded during a search.")]
    return [charts.convergence(course), _legend(cost="best cost", bound="lower bound")]


def _tree(result: Result) -> list[Markup]:
    nodes = result._history.nodes if result._history else ()
    if not nodes:
        return [note("No node was finished.")]
    parts = [charts.search_tree(nodes), _legend(split="split", closed="closed")]
    if len(nodes) < result.nodes:
        parts.append(note(f"The first {len(nodes):,} of {result.nodes:,} nodes."))
    elif len(nodes) == 1 and not nodes[0].branched:
        parts.append(note("The search ended at the root, with no branching."))
    return parts


def _legend(**keys: str) -> Markup:
    entries = [tag("span", text, class_=kind) for kind, text in keys.items()]
    return tag("p", *entries, class_="legend")
