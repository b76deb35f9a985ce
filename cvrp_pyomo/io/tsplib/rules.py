"""What a VRPLIB file has beside its demands: windows, service, limits, pickups and prizes."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import compress
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.tsplib import sections
from cvrp_pyomo.io.tsplib.entries import Entry

LIMITS = {"VEHICLES_MAX_DISTANCE": "max_distance", "VEHICLES_MAX_DURATION": "max_duration"}
_PROMISED = {"TW": "TIME_WINDOW_SECTION", "PD": "BACKHAUL_SECTION", "PC": "PRIZE_SECTION"}
"""By letters in the TYPE."""


def rules(
    entries: Mapping[str, Entry], ids: Sequence[int], depots: int, options: Options
) -> dict[str, Any]:
    """As arguments of `Instance`. The ids of the `depots` come first."""
    kind, by_node = entries.get("TYPE"), partial(_by_node, ids, depots)
    for letters, keyword in _PROMISED.items():
        if kind and letters in re.split(r"[\s(]", kind.term)[0] and keyword not in entries:
            raise kind.error(f"TYPE {kind.value} needs a {keyword}; is the file truncated?")
    found: dict[str, Any] = {"service": _service(entries, ids, depots)}
    if entry := entries.get("TIME_WINDOW_SECTION"):
        found["windows"] = by_node(entry, ["earliest time", "latest time"], sections.window)
    if entry := entries.get("BACKHAUL_SECTION"):
        found["pickups"] = by_node(entry, ["amount"], _pickup)
        for node in compress(ids[:depots], found["pickups"]):
            raise entry.error(f"the depot, node {node}, has a pickup; make it 0")
    if entry := entries.get("PRIZE_SECTION"):
        found["penalties"] = by_node(entry, ["prize"], _prize)
    for keyword, name in LIMITS.items():
        if entry := entries.get(keyword):
            found[name] = _time(entry, endless=True)
    # Some programs write 0 for no limit.
    if (entry := entries.get("DISTANCE")) and 0 < (most := _time(entry, endless=True)) < math.inf:
        name = _limited_by(entry, found, depots, options)
        found[name] = min(most, found.get(name, math.inf))
    return found


def _limited_by(distance: Entry, found: Mapping[str, Any], depots: int, options: Options) -> str:
    """DISTANCE bounds travel plus service. With no service, that is the distance."""
    service = found["service"] or [0]
    if not (any(service) if options.service is None else any(service[:depots]) or options.service):
        return "max_distance"
    if "windows" in found and "max_duration" not in options.limits:
        raise distance.error(
            "not supported: DISTANCE, which leaves out waiting, beside windows and service times; "
            "--max-duration replaces it with a limit that counts waiting"
        )
    return "max_duration"


def _service(entries: Mapping[str, Entry], ids: Sequence[int], depots: int) -> list[Any] | None:
    field, section = entries.get("SERVICE_TIME"), entries.get("SERVICE_TIME_SECTION")
    if field and section:
        raise section.error(f"SERVICE_TIME on line {field.line} gives the times too; remove one")
    if section:
        times = _by_node(ids, depots, section, ["time"], _service_time)
    else:
        times = [0.0] * depots + [_time(field)] * (len(ids) - depots) if field else []
    return times if any(times) else None


def _time(entry: Entry, endless: bool = False) -> float:
    with entry.blame():
        return sections.time(entry.value, entry.keyword, endless)


def _service_time(node: int, words: list[str]) -> float:
    return sections.time(words[0], f"the service time of node {node}")


def _pickup(node: int, words: list[str]) -> Fraction:
    return sections.amount(words[0], f"the pickup of node {node}")


def _prize(node: int, words: list[str]) -> float | None:
    """None for a client that is required."""
    return sections.time(words[0], f"the prize of node {node}") or None


def _by_node(
    ids: Sequence[int],
    depots: int,
    section: Entry,
    parts: list[str],
    read: Callable[[int, list[str]], Any],
) -> list[Any]:
    """A value for each of the `ids`. Only a depot may be left out, and gets None."""
    values: dict[int, Any] = {}
    known = set(ids)
    for line, node, words in sections.node_lines(section):
        with section.blame(line):
            if len(words) != len(parts):
                raise InputError(
                    f"each line of {section.keyword} holds an id and its {' and '.join(parts)}, "
                    f"but that of node {node} does not"
                )
            if node not in known:
                raise InputError(
                    f"{section.keyword} names node {node}, which is not among the nodes"
                )
            values[node] = read(node, words)
    for node in (one for one in ids[depots:] if one not in values):
        raise section.error(f"{section.keyword} is truncated: node {node} has no line")
    return [values.get(node) for node in ids]
