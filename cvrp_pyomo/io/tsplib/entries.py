"""Cuts TSPLIB text into its fields and sections, and refuses those of other problems."""

import difflib
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import islice
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.source import Source, filled_lines, quoted

VEHICLE_FIELDS = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_DEPOT": "depot",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_ALLOWED_CLIENTS": "clients",
}
"""With `_SECTION` after it, each has a line for every vehicle."""
_SECTIONS = {
    *("PRIZE_SECTION", *(f"{keyword}_SECTION" for keyword in VEHICLE_FIELDS)),
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DEMAND_SECTION", "DEPOT_SECTION"),
    *("DISPLAY_DATA_SECTION", "SERVICE_TIME_SECTION", "TIME_WINDOW_SECTION", "BACKHAUL_SECTION"),
}
_READ = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "SERVICE_TIME"),
    *("DISTANCE", "VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION"),
    *("VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", *_SECTIONS),
}
# These change nothing in the problem, and are skipped.
_REMARKS = {
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "AUTHOR", "DATE", "SOURCE"),
    *("BEST_KNOWN", "OPTIMUM", "OPTIMAL_VALUE", "EDGE_WEIGHT_UNIT_OF_MEASUREMENT"),
}
# With any other value, these fields describe another problem.
_HARMLESS_VALUES = {
    "TYPE": r"(MD|HF?|FSM|PC)*([ASD]?C|D)?VRP([SM]PD)?(TW)?([\s(].*)?",
    "SCALE": "1",
}
_FEATURES_BY_KEYWORD = {
    "a limit other than DISTANCE": r"MAX.*(DIST|DURATION|LENGTH|TIME)|ROUTE_(LENGTH|DURATION)",
    "windows outside TIME_WINDOW_SECTION": r"TIME_?WINDOW|^TW_|READY_TIME|DUE_(DATE|TIME)",
    "release times": r"RELEASE_TIME",
    "reloading": r"RELOAD",
    "several depots outside DEPOT_SECTION": r"DEPOTS|VEHICLES?_DEPOT",
    "pickups outside BACKHAUL_SECTION": r"PICK_?UP|BACKHAUL|LINEHAUL",
    "a mixed fleet in this layout": r"^CAPACITIES_SEC|VEHICLES?_(TYPE|KIND|CAPACIT|UNIT|ALLOWED)",
    "a second capacity": r"CAPACITY_?(\d|VOL|WEIGHT)|VOLUME|DEMAND_?(\d|DIM)",
    "optional clients outside PRIZE_SECTION": r"PRIZE|PROFIT|PENALT|OPTIONAL|SCORE",
    "alternative stops in this format": r"MUTUALLY_EXCLUSIVE",
}
_FEATURES_BY_TYPE = {
    "loads carried from one stop to another": r"PDP|^PD|VRPPD",
    "pickups that must wait for all deliveries": r"VRPB",
    "optional clients whose prizes are all that counts": r"^C?T?OP",
}
_MAX_ENTRIES = 10_000
# A line that starts with a word, other than the words that are numbers.
_KEYWORD_LINE = re.compile(
    r"^[^\S\n]*+(?!(?:nan|inf|infinity)\b)([a-z]\w{0,79})[^\S\n]*+[:=]?([^\n]*)",
    re.IGNORECASE | re.MULTILINE,
)


class Entry(NamedTuple):
    """A keyword, the rest of its line, and the lines up to the next keyword."""

    source: Source
    keyword: str
    line: int
    rest: str
    body: str

    @property
    def value(self) -> str:
        return self.rest.partition("#")[0].strip().strip("\"'").strip()

    @property
    def term(self) -> str:
        """The value as a word of the format, such as EUC_2D."""
        return self.value.upper()

    def rows(self) -> Iterator[tuple[int, str]]:
        """A section's lines of data, which may start on the keyword's own line."""
        return _data_lines(self.rest + self.body, self.line)

    def error(self, message: str, line: int | None = None) -> InputError:
        return self.source.error(message, line or self.line)

    def blame(self, line: int | None = None) -> AbstractContextManager[None]:
        return self.source.blame(line or self.line)


def split(source: Source) -> dict[str, Entry]:
    """The entries that make up the problem, by keyword; several COMMENTs become one."""
    found = list(islice(_entries(source), _MAX_ENTRIES))
    if not any(entry.keyword in {"DIMENSION", *_SECTIONS} for entry in found):
        raise source.error(
            "not a TSPLIB or CVRPLIB instance: it has no DIMENSION and no DEMAND_SECTION"
        )
    _refuse_other_problems([entry for entry in found if not _is_understood(entry)])
    if len(found) == _MAX_ENTRIES:
        raise found[-1].error(f"too many fields and sections; the limit is {_MAX_ENTRIES:,}")
    stray = [one for one in islice(_data_lines(source.text, 1), 1) if one[0] < found[0].line]
    entries: dict[str, Entry] = {}
    for entry in found:
        if entry.keyword not in _SECTIONS:
            stray += islice(_data_lines(entry.body, entry.line), 1)
        earlier = entries.setdefault(entry.keyword, entry)
        if earlier is entry or entry.keyword in _REMARKS:
            continue
        if entry.keyword == "COMMENT":
            entries["COMMENT"] = earlier._replace(rest=f"{earlier.rest} {entry.rest}")
        elif entry.keyword in _SECTIONS or entry.term != earlier.term:
            raise entry.error(f"{entry.keyword} appears twice, first on line {earlier.line}")
    for line, text in stray:
        raise source.error(f"{quoted(text)} is outside any section", line)
    return entries


def _entries(source: Source) -> Iterator[Entry]:
    text = source.text
    match, line, position = _KEYWORD_LINE.search(text), 1, 0
    while match:
        line += text.count("\n", position, match.start())
        position, keyword = match.start(), match[1].upper()
        if keyword == "EOF":
            for number, _ in _data_lines(text[match.end() :], line):
                raise source.error("there is text after EOF; remove it, or the EOF", number)
            return
        following = _KEYWORD_LINE.search(text, match.end())
        body = text[match.end() : following.start() if following else None]
        yield Entry(source, keyword, line, match[2], body)
        match = following


def _data_lines(text: str, first: int) -> Iterator[tuple[int, str]]:
    for number, line in filled_lines(text, first):
        if data := line.partition("#")[0].rstrip():
            yield number, data


def _is_understood(entry: Entry) -> bool:
    if entry.keyword in _HARMLESS_VALUES:
        return bool(re.fullmatch(_HARMLESS_VALUES[entry.keyword], entry.term))
    return entry.keyword in _READ or entry.keyword in _REMARKS


def _refuse_other_problems(foreign: list[Entry]) -> None:
    """Name all that we lack at once, so that nobody mends a file in vain."""
    lacking: dict[str, str] = {}
    for entry in foreign:
        signs, word, cited = _FEATURES_BY_KEYWORD, entry.keyword, entry.keyword
        if entry.keyword == "TYPE":
            signs, word, cited = _FEATURES_BY_TYPE, entry.term, f"TYPE {quoted(entry.value)}"
        for feature in (name for name, sign in signs.items() if re.search(sign, word)):
            lacking.setdefault(feature, f"{feature} ({cited}, line {entry.line})")
    if lacking:
        raise InputError(f"not supported: {'; '.join(lacking.values())}")
    for entry in foreign:
        if entry.keyword == "TYPE":
            raise entry.error(
                f"TYPE {quoted(entry.value)} is not supported, only CVRP, VRPTW and their kin"
            )
        kind = "section" if entry.keyword.endswith("SECTION") else "keyword"
        close = difflib.get_close_matches(entry.keyword, _READ, 1, 0.8)
        hint = f"is {close[0]} meant?" if close else "remove it if it does not change the problem"
        raise entry.error(f"unknown {kind} {entry.keyword}; {hint}")
