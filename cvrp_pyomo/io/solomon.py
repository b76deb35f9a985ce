"""Solomon's files: a name, the vehicles, and a row with a window for each place."""

import re
from fractions import Fraction
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, Instance, Origin
from cvrp_pyomo.io.benchmarks import given_capacity, instance_of
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.source import MAX_VERTICES, Source, as_name, filled_lines, quoted, whole_number
from cvrp_pyomo.io.tsplib import sections

_TITLES = r"cust(?:omer)?\.?\s*no\.?\s+x\s*coord"
_ALL_TITLES = "custnoxcoordycoorddemandreadytimeduedateservicetime"
_HEAD_WORD = r"(?:vehicles?|number|capacity|customers?)?:?"
_HEAD = 5_000  # characters


class _Place(NamedTuple):
    point: list[float]
    demand: Fraction
    window: tuple[float, float]
    service: float


def is_solomon(source: Source) -> bool:
    """Without the vehicles, the same titles make a table of stops."""
    signs = rf"(?ims)^[ \t]*(?:vehicles?|number)\b.*?^[ \t]*{_TITLES}"
    return bool(re.search(signs, source.text[:_HEAD]))


def read_solomon(source: Source, options: Options) -> Instance:
    lines = [(at, bare) for at, line in filled_lines(source.text) if (bare := _data(line))]
    header = next(k for k, (_, line) in enumerate(lines) if re.match(_TITLES, line, re.I))
    titles = re.sub(r"\W", "", lines[header][1]).casefold().replace("customer", "cust")
    if titles != _ALL_TITLES:
        wanted = "CUST NO., XCOORD., YCOORD., DEMAND, READY TIME, DUE DATE and SERVICE TIME"
        raise source.error(f"Solomon's columns are {wanted}, in that order", lines[header][0])
    name, vehicles, capacity = _head(source, lines[:header])
    places = _places(source, lines[header + 1 :])
    found = {
        "ids": list(places),
        "coordinates": [place.point for place in places.values()],
        "demands": [place.demand for place in places.values()],
        "windows": [place.window for place in places.values()],
        "service": [place.service for place in places.values()],
        "capacity": given_capacity(options) or capacity,
        "fleet": options.fleet or vehicles,
        "name": name,
        "rounding": options.rounding or "none",
        "origin": Origin(fleet_source=options.fleet_source if options.fleet else "VEHICLE NUMBER"),
    }
    return instance_of(found, list(places), options)


def _data(line: str) -> str:
    return line.partition("#")[0].strip()


def _head(source: Source, lines: list[tuple[int, str]]) -> tuple[str, Fleet, Fraction]:
    starts = (k for k, (_, line) in enumerate(lines) if re.match(r"(?i)(vehicles?|number)\b", line))
    first = next(starts)
    words = [(at, word) for at, line in lines[first:] for word in line.split()]
    figures = [(at, word) for at, word in words if not re.fullmatch(_HEAD_WORD, word, re.I)]
    titles = [word.casefold().rstrip(":") for _, word in words]
    if len(figures) != 2 or [t for t in titles if t in ("number", "capacity")] != [
        "number",
        "capacity",
    ]:
        fault = "VEHICLE must be followed by just the NUMBER of vehicles and their CAPACITY"
        raise source.error(fault, lines[first][0])
    with source.blame(figures[0][0]):
        fleet = Fleet("at_most", whole_number(figures[0][1], "a number of vehicles"))
    with source.blame(figures[1][0]):
        if not (capacity := sections.amount(figures[1][1], "the capacity")):
            raise InputError("the capacity must be above 0")
    return str(as_name(lines[first - 1][1][:200])) if first else source.stem, fleet, capacity


def _places(source: Source, lines: list[tuple[int, str]]) -> dict[int, _Place]:
    """By number, with the depot first."""
    if not 1 <= len(lines) <= MAX_VERTICES:
        raise source.error(
            f"there are {len(lines):,} places; the limits are 1 and {MAX_VERTICES:,}"
        )
    places: dict[int, _Place] = {}
    for at, line in lines:
        with source.blame(at):
            if len(words := line.split()) != 7:
                raise InputError(f"a place has 7 numbers, but {quoted(line)} has {len(words)}")
            if (node := whole_number(words[0], "a customer's number")) in places:
                raise InputError(f"duplicate customer number {node}")
            place = _Place(
                sections.point(node, words[1:3]),
                sections.amount(words[3], f"the demand of node {node}"),
                sections.window(node, words[4:6]),
                sections.time(words[6], f"the service time of node {node}"),
            )
            if not places and place.demand:
                raise InputError(f"the first place, node {node}, is the depot, but has a demand")
            if places and node == 0:
                raise InputError("node 0 is the depot, and must come first")
            places[node] = place
    return places
