"""Files of numbers alone: Taillard's, with vehicle types, and Cordeau's, with several depots."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import Fleet, Instance, Origin, VehicleType
from cvrp_pyomo.io.benchmarks import given_capacity, instance_of
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.source import MAX_VERTICES, Source, filled_lines, quoted, whole_number
from cvrp_pyomo.io.tsplib import sections

_HEAD = 5_000  # characters
_DEPOTS, _DEPOTS_AND_WINDOWS = 2, 6  # Cordeau's numbers for his problems
_OTHER_PROBLEMS = {
    **dict.fromkeys((1, 5), "visits on several days"),
    **dict.fromkeys((3, 7), "site-dependent routing in Cordeau's format"),
}


def reader_of(source: Source) -> Callable[[Source, Options], Instance] | None:
    """By the first two lines."""
    head = "\n".join(line for _, line in islice(_data(source.text[:_HEAD]), 2))
    if re.fullmatch(r"\d(\s+\d+){3}\n[\d.,]+\s+[\d.,]+", head):
        return _read_cordeau
    return _read_taillard if re.fullmatch(r"\d+\n0(\s+[+-]?[\d.,]+){3}", head) else None


def _data(text: str) -> Iterator[tuple[int, str]]:
    for number, line in filled_lines(text):
        if data := re.split("#|//", line, maxsplit=1)[0].strip():
            yield number, data


class _Lines:
    """Hands them out in turn, and gathers the places among them."""

    def __init__(self, source: Source) -> None:
        self._source, self._left = source, _data(source.text)
        self._places: dict[int, dict[str, Any]] = {}

    @contextmanager
    def next(self, what: str, size: int, or_more: bool = False) -> Iterator[list[str]]:
        number, line = next(self._left, (0, ""))
        if not line:
            raise self._source.error(f"the file is truncated: {what} is missing")
        with self._source.blame(number):
            if len(words := line.split()) < size or (len(words) > size and not or_more):
                raise InputError(
                    f"expected {what}, in {size} number{'s' * (size > 1)}, not {quoted(line)}"
                )
            yield words

    def place(
        self, words: Sequence[str], demand: str, is_depot: bool
    ) -> tuple[int, dict[str, Any]]:
        """Its number, and its value for each argument of `Instance`."""
        if (node := whole_number(words[0], "the number of a place")) in self._places:
            raise InputError(f"duplicate number {node}")
        amount = sections.amount(demand, f"the demand of node {node}")
        if is_depot and amount:
            raise InputError(f"the depot, node {node}, has a demand; are the counts right?")
        point = sections.point(node, list(words[1:3]))
        self._places[node] = {"ids": node, "coordinates": point, "demands": amount}
        return node, self._places[node]

    def instance(
        self, depots: Sequence[int], vehicles: Sequence[VehicleType], options: Options
    ) -> Instance:
        for number, line in self._left:
            raise self._source.error(f"{quoted(line)} is more than the counts announce", number)
        places = [self._places[node] for node in dict.fromkeys([*depots, *self._places])]
        found: dict[str, Any] = {key: [one[key] for one in places] for key in places[0]}
        found |= {
            "service": found["service"] if any(found.get("service", ())) else None,
            "capacity": given_capacity(options),
            "vehicles": vehicles,
            "fleet": options.fleet or Fleet(),
            "name": self._source.stem,
            "rounding": options.rounding or "none",
            "origin": Origin(fleet_source=options.fleet_source if options.fleet else ""),
        }
        return instance_of(found, list(self._places), options, len(depots))

    @property
    def has_service(self) -> bool:
        return any(one.get("service") for one in self._places.values())


def _read_taillard(source: Source, options: Options) -> Instance:
    lines, vehicles = _Lines(source), []
    with lines.next("the number of clients", 1) as words:
        clients = _count(words[0], "clients", 0)
    for at in range(clients + 1):
        with lines.next(f"client {at} of {clients}" if at else "the depot", 4) as words:
            lines.place(words, words[3], is_depot=not at)
    with lines.next("the number of vehicle types", 1) as words:
        types = _count(words[0], "vehicle types", 1)
    for at in range(1, types + 1):
        with lines.next(f"vehicle type {at} of {types}", 5) as words:
            if _count(words[3], "vehicles", 0):
                raise InputError("not supported: a least number of vehicles of one type")
            vehicles.append(
                VehicleType(
                    f"type {at}",
                    _capacity(words[0]),
                    whole_number(words[4], "a number of vehicles"),
                    fixed_cost=sections.time(words[1], "the fixed cost"),
                    distance_cost=sections.time(words[2], "the distance cost"),
                )
            )
    return lines.instance([0], vehicles, options)


def _read_cordeau(source: Source, options: Options) -> Instance:
    lines, limits, nodes = _Lines(source), [], []
    with lines.next("the problem and its sizes", 4) as words:
        if (problem := int(words[0])) not in (_DEPOTS, _DEPOTS_AND_WINDOWS):
            kind = _OTHER_PROBLEMS.get(problem, f"problem {problem} in Cordeau's format")
            raise InputError(f"not supported: {kind}; only the problems 2 and 6 are read")
        count = whole_number(words[1], "a number of vehicles")
        clients, depots = _count(words[2], "clients", 0), _count(words[3], "depots", 1)
    has_windows = problem == _DEPOTS_AND_WINDOWS
    for at in range(1, depots + 1):
        with lines.next(f"the limit and the capacity of depot {at}", 2) as words:
            limits.append((sections.time(words[0], "the limit") or None, _capacity(words[1])))
    for noun, size in ("client", clients), ("depot", depots):
        for at in range(1, size + 1):
            with lines.next(f"{noun} {at} of {size}", 9 if has_windows else 5, True) as words:
                node, place = lines.place(words, words[4], noun == "depot")
                place["service"] = sections.time(words[3], f"the service time of node {node}")
                if has_windows:
                    place["windows"] = _window(node, words)
                nodes.append(node)
    # The limit is on travel plus service. With no times, that is the distance.
    is_timed = has_windows or lines.has_service or options.service is not None
    vehicles = [
        VehicleType(
            str(node),
            capacity,
            count,
            depot=node,
            max_duration=limit if is_timed else None,
            max_distance=None if is_timed else limit,
        )
        for node, (limit, capacity) in zip(nodes[clients:], limits, strict=True)
    ]
    return lines.instance(nodes[clients:], vehicles, options)


def _window(node: int, words: list[str]) -> tuple[float, float]:
    """It follows a list of visit patterns, whose length is the seventh number."""
    if len(words) != 9 + whole_number(words[6], "a number of patterns"):
        raise InputError(f"the line of node {node} must end with its earliest and latest time")
    return sections.window(node, words[-2:])


def _count(word: str, what: str, least: int) -> int:
    if not least <= (count := whole_number(word, f"a number of {what}")) < MAX_VERTICES:
        raise InputError(
            f"there are {count:,} {what}; the limits are {least} and {MAX_VERTICES - 1:,}"
        )
    return count


def _capacity(word: str) -> Fraction:
    if not (capacity := sections.amount(word, "the capacity")):
        raise InputError("the capacity must be above 0")
    return capacity
