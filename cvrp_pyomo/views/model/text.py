"""A report for a terminal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.instance import Fleet
from cvrp_pyomo.solving.result import number_text
from cvrp_pyomo.views.model.facts import TOLERANCE, index_text, report

_MOST_ROWS = 10
_MOST_COLUMNS = 20
_MOST_LINKS = 40
_LONGEST_INDEX = 72


def describe(model: Any, *, everything: bool = False) -> str:
    """A declared model or a snapshot, in words. Long lists are cut short unless `everything`."""
    facts = report(model, everything)
    lines = [f"{facts['instance']}: {'a solved LP' if facts['snapshot'] else 'the declared model'}"]
    if "clients" in facts:
        fleet = Fleet(**facts["fleet"])
        lines.append(f"{facts['clients']} clients, fleet {fleet}, rounding {facts['rounding']}")
    if "components" in facts:
        lines += _declared(facts)
    else:
        lines.append("The declared model has changed or is gone, so its formulas are left out.")
    if facts["snapshot"]:
        lines += ["", f"LP value {number_text(facts['lp_value'])}"]
        for name, rows in facts["rows"].items():
            lines += _rows(name, rows, everything)
        lines += _columns(facts["columns"], everything)
        lines += _links(facts["x"], everything)
    return "\n".join(plain(line).rstrip() for line in lines)


def _declared(facts: dict[str, Any]) -> Iterator[str]:
    blocks = [one["name"] + ("" if one["active"] else " (inactive)") for one in facts["blocks"]]
    yield f"Blocks: {', '.join(blocks) or 'none'}"
    sections: dict[str, list[str]] = {
        title: [] for title in ("Objective", "Variables", "Constraints", "Families")
    }
    for one in facts["components"]:
        kind, traits = one["kind"], []
        title = {"objective": "Objective", "variable": "Variables"}.get(kind, "Constraints")
        if one["family"]:
            title, traits = "Families", [kind, one["family"]]
        elif one["size"] is not None:
            traits = [_count(one["size"], "variable" if kind == "variable" else "row")]
        traits.append("active" if one["active"] else "inactive")
        doc = f": {one['doc']}" if one["doc"] else ""
        details = [*one["formulas"], *one["source"].splitlines(), one["note"]]
        sections[title].append(f"  {one['name']} ({', '.join(traits)}){doc}")
        sections[title] += [f"      {line}" for line in details if line]
    for title, lines in sections.items():
        yield from ["", title, *lines] if lines else []


def _rows(name: str, rows: list[dict[str, Any]], everything: bool) -> Iterator[str]:
    # Relative, since duals are in the unit of the costs.
    noise = TOLERANCE * max((abs(one["dual"]) for one in rows), default=0)
    priced = sum(abs(one["dual"]) > noise for one in rows)
    tight = sum(one["slack"] <= 1e-6 for one in rows)
    ranked = sorted(rows, key=lambda one: (-abs(one["dual"]), one["slack"]))
    shown = ranked if everything or len(rows) <= _MOST_ROWS else ranked[: min(priced, _MOST_ROWS)]
    yield ""
    yield f"Rows of {name}: {len(rows)}, {tight} tight, {priced} with a nonzero dual"
    if shown:
        yield f"  {'dual':>12} {'slack':>10}  index"
    for one in shown:
        dual = number_text(one["dual"] if abs(one["dual"]) > noise else 0)
        index = "-" if one["index"] is None else index_text(one["index"])
        if len(index) > _LONGEST_INDEX and not everything:
            index = index[:_LONGEST_INDEX].rsplit(" ", 1)[0] + " …"
        yield f"  {dual:>12} {number_text(round(one['slack'], 9)):>10}  {index}"
    yield from _more(len(rows) - len(shown))


def _columns(columns: list[dict[str, Any]], everything: bool) -> Iterator[str]:
    if not columns:
        return
    ranked = sorted(columns, key=lambda one: -one["weight"])
    used = sum(one["weight"] > TOLERANCE for one in columns)
    shown = ranked if everything else ranked[: min(used, _MOST_COLUMNS)]
    yield from ["", f"Columns: {len(columns)}, {used} in use", f"  {'weight':>12}  route"]
    for one in shown:
        yield f"  {number_text(round(one['weight'], 9)):>12}  {' '.join(map(str, one['route']))}"
    yield from _more(used - len(shown), " in use")


def _links(x: list[dict[str, Any]], everything: bool) -> Iterator[str]:
    def distance(one: dict[str, Any]) -> float:
        value: float = one["value"]
        return round(abs(value - round(value)), 6)

    ranked = sorted(x, key=distance, reverse=True)
    fractional = sum(distance(one) > 0 for one in x)
    shown = ranked if everything else ranked[: min(fractional, _MOST_LINKS)]
    yield from ["", f"x: {_count(len(x), 'link')} in use, {fractional} fractional"]
    cells = [f"{index_text(one['link']):>12} = {one['value']:<8.4g}" for one in shown]
    for first in range(0, len(cells), 4):
        yield "".join(cells[first : first + 4])
    yield from _more(fractional - len(shown), " fractional")


def _more(count: int, which: str = "") -> list[str]:
    return [f"  … and {count} more{which}"] if count > 0 else []


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
