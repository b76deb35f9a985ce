"""Cuts TSPLIB text into its fields and sections, and refuses those of other problems."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.source import Source, filled_lines, quoted
from cvrp_pyomo.io.tsplib import keywords

_MAX_ENTRIES = 10_000
# A line that starts with a word, other than the words that are numbers.
_KEYWORD_LINE = re.compile(
    r"^[^\S\n]*+(?!(?:nan|inf|infinity)\b)([a-z]\w{0,79})[^\S\n]*+[:=]?([^\n]*)",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class Entry:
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


def split(source: Source) -> dict[str, Entry]:
    """The entries that make up the problem, by keyword; several COMMENTs become one."""
    text = source.text()
    found = list(islice(_entries(source, text), _MAX_ENTRIES))
    if not any(entry.keyword in keywords.SECTIONS | {"DIMENSION"} for entry in found):
        if "DUE DATE" in text:
            raise source.error("not supported: time windows (this is a file in Solomon's format)")
        raise source.error(
            "not a TSPLIB or CVRPLIB instance: it has no DIMENSION and no DEMAND_SECTION"
        )
    _refuse_other_problems(found)
    if len(found) == _MAX_ENTRIES:
        raise found[-1].error(f"too many fields and sections; the limit is {_MAX_ENTRIES:,}")
    _refuse_stray_data(source, text, 1, before=found[0].line)
    entries: dict[str, Entry] = {}
    for entry in found:
        if entry.keyword not in keywords.SECTIONS:
            _refuse_stray_data(source, entry.body, entry.line)
        earlier = entries.setdefault(entry.keyword, entry)
        if earlier is entry or entry.keyword in keywords.REMARKS:
            continue
        if entry.keyword == "COMMENT":
            both = f"{earlier.rest} {entry.rest}"
            entries["COMMENT"] = Entry(source, "COMMENT", earlier.line, both, "")
        elif entry.keyword in keywords.SECTIONS or entry.term != earlier.term:
            raise entry.error(f"{entry.keyword} appears twice, first on line {earlier.line}")
    return entries


def _entries(source: Source, text: str) -> Iterator[Entry]:
    match, line, position = _KEYWORD_LINE.search(text), 1, 0
    while match:
        line += text.count("\n", position, match.start())
        position, keyword = match.start(), match[1].upper()
        if keyword == "EOF":
            for number, _ in islice(_data_lines(text[match.end() :], line), 1):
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


def _refuse_stray_data(source: Source, text: str, first: int, before: float = math.inf) -> None:
    for number, line in islice(_data_lines(text, first), 1):
        if number < before:
            raise source.error(f"{quoted(line)} is outside any section", number)


def _refuse_other_problems(entries: list[Entry]) -> None:
    """Name all that we lack at once, so that nobody mends a file in vain."""
    lacking: dict[str, Entry] = {}
    unknown: list[Entry] = []
    for entry in entries:
        if _is_understood(entry):
            continue
        if entry.keyword == "TYPE":
            features = keywords.features_of_type(entry.term)
        else:
            features = keywords.features_of_keyword(entry.keyword)
        for feature in features:
            lacking.setdefault(feature, entry)
        if not features:
            unknown.append(entry)
    if lacking:
        named = [f"{feature} ({_cited(entry)})" for feature, entry in lacking.items()]
        raise entries[0].source.error(f"not supported: {'; '.join(named)}")
    if unknown:
        raise _unknown(unknown[0])


def _is_understood(entry: Entry) -> bool:
    if entry.keyword == "TYPE":
        return re.split(r"[\s(]", entry.term, maxsplit=1)[0] in keywords.PROBLEM_TYPES
    if entry.keyword == "DISTANCE":  # some programs write 0 for "no limit"
        return re.fullmatch(r"0(\.0*)?|INF", entry.term) is not None
    if entry.keyword == "SCALE":
        return entry.term == "1"
    return entry.keyword in keywords.FIELDS | keywords.SECTIONS | keywords.REMARKS


def _cited(entry: Entry) -> str:
    word = f"TYPE {quoted(entry.value)}" if entry.keyword == "TYPE" else entry.keyword
    return f"{word}, line {entry.line}"


def _unknown(entry: Entry) -> InputError:
    if entry.keyword == "TYPE":
        return entry.error(f"TYPE {quoted(entry.value)} is not supported, only CVRP and ACVRP")
    kind = "section" if entry.keyword.endswith("SECTION") else "keyword"
    close = difflib.get_close_matches(entry.keyword, keywords.FIELDS | keywords.SECTIONS, 1, 0.8)
    advice = f"is {close[0]} meant?" if close else "remove it if it does not change the problem"
    return entry.error(f"unknown {kind} {entry.keyword}; {advice}")
