"""A report for a terminal."""

import textwrap
from collections.abc import Iterator
from typing import Any

from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.instance import Fleet
from cvrp_pyomo.solving.result import number_text
from cvrp_pyomo.views.model.facts import TOLERANCE, index_text, report
from cvrp_pyomo.views.model.vehicles import SUMS, type_text
from cvrp_pyomo.views.wording import counted

_MOST_ROWS = 10
_MOST_COLUMNS = 20
_MOST_LINKS = 40
_LONGEST_INDEX = 72
_SECTIONS = {"objective": "Objective", "variable": "Variables", "resource": "Resources"}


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
        lines += _columns(facts["columns"], everything) if facts["columns"] else []
        lines += _links(facts["x"], everything)
        lines += _variables(facts["variables"], everything)
    return "\n".join(plain(line).rstrip() for line in lines)


def _declared(facts: dict[str, Any]) -> Iterator[str]:
    blocks = [one["name"] + ("" if one["active"] else " (inactive)") for one in facts["blocks"]]
    yield f"Blocks: {', '.join(blocks) or 'none'}"
    if "types" in facts:
        yield from ["", "Vehicle types T"]
        yield from (f"  {one['name']}: {type_text(one)}" for one in facts["types"])
        yield from ["", "Notation", *(f"  {sign}: {meaning}" for sign, meaning in SUMS.items())]
    sections = {title: list[str]() for title in (*_SECTIONS.values(), "Constraints", "Families")}
    for one in facts["components"]:
        kind, traits = one["kind"], []
        title = _SECTIONS.get(kind, "Constraints")
        if one["family"]:
            title, traits = "Families", [kind, one["family"]]
        elif one["size"] is not None:
            traits = [counted(one["size"], "variable" if kind == "variable" else "row")]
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
    lines = [f"  {'dual':>12} {'slack':>10}  index"]
    in_full = everything or len(rows) <= _MOST_ROWS
    for one in ranked if in_full else ranked[: min(priced, _MOST_ROWS)]:
        dual = number_text(one["dual"] if abs(one["dual"]) > noise else 0)
        index = "-" if one["index"] is None else index_text(one["index"])
        index = index if everything else textwrap.shorten(index, _LONGEST_INDEX, placeholder=" …")
        lines.append(f"  {dual:>12} {_number(one['slack']):>10}  {index}")
    yield from ["", f"Rows of {name}: {len(rows)}, {tight} tight, {priced} with a nonzero dual"]
    yield from lines if lines[1:] else []
    yield from _more(len(rows) - len(lines[1:]))


def _columns(columns: list[dict[str, Any]], everything: bool) -> Iterator[str]:
    ranked = sorted(columns, key=lambda one: -one["weight"])
    used = sum(one["weight"] > TOLERANCE for one in columns)
    shown = ranked if everything else ranked[: min(used, _MOST_COLUMNS)]
    yield from ["", f"Columns: {len(columns)}, {used} in use", f"  {'weight':>12}  route"]
    several = len({one["block"] for one in columns}) > 1
    for one in shown:
        names = [one["block"]] * several + [index_text(one["key"])] * (one["key"] is not None)
        family = f"{' '.join(names)}: " * bool(names)
        yield f"  {_number(one['weight']):>12}  {family}{' '.join(map(str, one['route']))}"
    yield from _more(used - len(shown), " in use")


def _links(x: list[dict[str, Any]], everything: bool) -> Iterator[str]:
    def distance(one: dict[str, Any]) -> float:
        return float(round(abs(one["value"] - round(one["value"])), 6))

    ranked = sorted(x, key=distance, reverse=True)
    fractional = sum(distance(one) > 0 for one in x)
    shown = ranked if everything else ranked[: min(fractional, _MOST_LINKS)]
    yield from ["", f"x: {counted(len(x), 'link')} in use, {fractional} fractional"]
    width = max([12, *(2 + len(index_text(one["link"])) for one in shown)])
    cells = [f"{index_text(one['link']):>{width}} = {one['value']:<8.4g}" for one in shown]
    step = max(1, 100 // (width + 11))
    yield from ("".join(cells[first : first + step]) for first in range(0, len(cells), step))
    yield from _more(fractional - len(shown), " fractional")


def _variables(values: dict[str, float], everything: bool) -> Iterator[str]:
    ranked = sorted(values, key=lambda name: abs(values[name]) <= TOLERANCE)  # zeros last
    shown = ranked if everything else ranked[:_MOST_COLUMNS]
    yield from ["", f"Own variables: {len(values)}"] if values else []
    yield from (f"  {_number(values[name]):>12}  {name}" for name in shown)
    yield from _more(len(values) - len(shown))


def _number(value: float) -> str:
    return number_text(round(value, 9) + 0.0)


def _more(count: int, which: str = "") -> list[str]:
    return [f"  … and {count} more{which}"] if count > 0 else []
