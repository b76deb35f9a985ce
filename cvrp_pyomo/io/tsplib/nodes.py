"""The TSPLIB sections that list nodes: coordinates, demands and the depot."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from cvrp_pyomo.common.amounts import exact_amount
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_COORDINATE
from cvrp_pyomo.io.source import quoted
from cvrp_pyomo.io.tsplib.entries import Entry

MAX_VERTICES = 100_000

_WHOLE = re.compile(r"([+-]?[0-9]{1,18})(\.0*)?")

Value = TypeVar("Value")


class Row(NamedTuple, Generic[Value]):
    line: int
    value: Value


def whole_number(entry: Entry, word: str, what: str, line: int | None = None) -> int:
    match = _WHOLE.fullmatch(word)
    if match is None:
        raise entry.error(f"{what} must be a whole number, not {quoted(word)}", line)
    return int(match[1])


def amount(entry: Entry, word: str, what: str, line: int | None = None) -> Fraction:
    try:
        return exact_amount(word, what)
    except InputError as error:
        raise entry.error(f"{error}{comma_advice(word)}", line) from None


def comma_advice(word: str) -> str:
    """1,234 has two readings, so we take neither."""
    return "; write numbers with a decimal point and no commas" if "," in word else ""


def coordinates(section: Entry, axes: int | None) -> dict[int, Row[list[float]]]:
    """The points by id, in file order. With no `axes`, the first line decides."""
    points = {}
    for line, node, words in _node_lines(section):
        axes = axes or (3 if len(words) == 3 else 2)
        if len(words) != axes:
            raise section.error(
                f"each line of {section.keyword} holds an id and {axes} coordinates, "
                f"but node {node} has {len(words)}{'' if len(words) < 4 else ' or more'}",
                line,
            )
        points[node] = Row(line, [_coordinate(section, word, line) for word in words])
    return points


def demands(section: Entry) -> dict[int, Row[Fraction]]:
    """The demands by id, in file order."""
    loads = {}
    for line, node, words in _node_lines(section):
        if not words:
            raise section.error(f"DEMAND_SECTION is truncated: node {node} has no demand", line)
        load = amount(section, words[0], f"the demand of node {node}", line)
        if len(words) > 1:
            raise section.error(
                f"node {node} has more than one demand; a second capacity is not supported", line
            )
        loads[node] = Row(line, load)
    return loads


def depot(section: Entry) -> Row[int]:
    found: Row[int] | None = None
    for line, text in section.rows():
        for word in text.split(maxsplit=3)[:3]:
            node = whole_number(section, word, "the depot's id", line)
            if node == -1:
                continue
            if found is not None:
                raise section.error(
                    f"not supported: several depots (nodes {found.value} and {node})", line
                )
            found = Row(line, node)
    if found is None:
        raise section.error("DEPOT_SECTION is truncated: it names no depot")
    return found


def _node_lines(section: Entry) -> Iterator[tuple[int, int, list[str]]]:
    seen: dict[int, int] = {}
    for line, text in section.rows():
        if text == "-1":  # some writers close every section as DEPOT_SECTION is closed
            continue
        first, *words = text.split(maxsplit=4)
        node = whole_number(section, first, f"a node id in {section.keyword}", line)
        if node in seen:
            raise section.error(
                f"duplicate node id {node} in {section.keyword}, first on line {seen[node]}", line
            )
        if len(seen) == MAX_VERTICES:
            raise section.error(f"too many nodes; the limit is {MAX_VERTICES:,}", line)
        seen[node] = line
        yield line, node, words


def _coordinate(section: Entry, word: str, line: int) -> float:
    try:
        value = float(word)
    except ValueError:
        raise section.error(
            f"the coordinate {quoted(word)} is not a number{comma_advice(word)}", line
        ) from None
    if not abs(value) <= MAX_COORDINATE:
        raise section.error(
            f"the coordinate {quoted(word)} is not a finite number within {MAX_COORDINATE:g} of 0",
            line,
        )
    return value
