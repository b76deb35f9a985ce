"""The tables of the report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from cvrp_pyomo.common.secrets import is_secret
from cvrp_pyomo.solving.result import Result, route_figures
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.views.report import common
from cvrp_pyomo.views.report.charts import colour_class
from cvrp_pyomo.views.report.markup import Markup, note, tag


def routes(result: Result) -> Markup:
    instance, rows = result.instance, []
    for number, route in enumerate(result.routes or (), 1):
        load, length = route_figures(instance, route)
        button = tag(
            "button", str(number), type="button", aria_pressed="false", aria_label=f"Route {number}"
        )
        cells = [
            tag("th", button, scope="row"),
            tag("td", " → ".join(common.label(instance, client) for client in route)),
            _number(load, _bar(int(instance.whole_demands[route].sum()) / instance.whole_capacity)),
            _number(length),
        ]
        rows.append(tag("tr", *cells, class_=colour_class(number), data_route=number))
    return _table(["Route", "Stops", "Load", "Length"], rows, 2, "routes")


def families(result: Result) -> Markup:
    rows = [
        tag(
            "tr",
            tag("th", name, scope="row"),
            *map(_number, (f"{one.found:,}", f"{one.active:,}", f"{one.seconds:.2f}")),
        )
        for name, one in result.families.items()
    ]
    heads = ["Family", "Rows found", "Active at the root", "Seconds"]
    return _table(heads, rows, 1, "families") if rows else note("No family of rows ran.")


def phases(result: Result) -> Markup:
    total = sum(result.phases.values()) or 1.0
    rows = [
        tag(
            "tr",
            tag("th", name, scope="row"),
            _number(f"{seconds:.2f}"),
            _number(f"{seconds / total:.0%}", _bar(seconds / total)),
        )
        for name, seconds in sorted(result.phases.items(), key=lambda pair: -pair[1])
    ]
    heads = ["Phase", "Seconds", "Share"]
    return _table(heads, rows, 1, "phases") if rows else note("No phase was timed.")


def settings(chosen: Settings | None) -> Markup:
    if chosen is None:
        return note("This result does not hold its settings.")
    defaults = dict(_flat(Settings()))
    entries = [
        tag(
            "div",
            tag("dt", key),
            tag("dd", "(hidden)" if key.startswith("solver_options.") and is_secret(key) else text),
            class_=None if defaults.get(key) == text else "changed",
        )
        for key, text in _flat(chosen)
    ]
    return tag("div", tag("dl", *entries, id="settings"), note("Marked values are not defaults."))


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if is_dataclass(value) and key.split(".")[0] in ("", "tuning", "family"):
        value = {one.name: getattr(value, one.name) for one in fields(value)}
    if isinstance(value, Mapping):
        for name, one in value.items():
            yield from _flat(one, f"{key}.{name}" if key else name)
    elif value is not None or not key.startswith("family."):
        yield key, _text(value)


def _text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(_text, value)) or "none"
    if value is None or isinstance(value, bool):
        return {None: "not set", True: "true", False: "false"}[value]
    if isinstance(value, str | int | float) or hasattr(value, "__fspath__"):
        return str(value)
    return str(getattr(value, "__name__", type(value).__name__))


def _number(*content: str) -> Markup:
    return tag("td", *content, class_="number")


def _bar(share: float) -> Markup:
    filled = tag("rect", width=f"{min(1.0, share):.1%}", height="100%")
    return tag("svg", filled, class_="bar", aria_hidden="true")


def _table(heads: Sequence[str], rows: list[Markup], words: int, name: str) -> Markup:
    """The first `words` columns hold text, and the others numbers."""
    cells = [
        tag("th", head, scope="col", class_="number" if k >= words else None)
        for k, head in enumerate(heads)
    ]
    table = tag("table", tag("thead", tag("tr", *cells)), tag("tbody", *rows), id=name)
    return tag("div", table, class_="scroll")
