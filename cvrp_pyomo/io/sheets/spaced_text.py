"""Text whose columns are set apart by spaces."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from cvrp_pyomo.io.sheets.sheet import HEAD_ROWS, NumberedCells
from cvrp_pyomo.io.source import Source, filled_lines

_OTHER_SEPARATOR = re.compile(r"[;\t]|(?<!\d),|,(?!\d)|\|.*\|.*\|")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_PHRASE = re.compile(r'"[^"]*"(?!\S)|\S+(?: \S+)*')
_RULE = re.compile(r"[-=+_ ]{4,}|#(?:\s.*)?")


def may_be(text: str, longest: int) -> bool:
    """Most of its first lines have a space, and no other separator."""
    lines = [_QUOTED.sub("a", line) for line in _head(text, longest)]
    spaced = sum(" " in line and not _OTHER_SEPARATOR.search(line) for line in lines)
    return 2 * spaced > len(lines) or (spaced > 0 and _is_aligned(lines))


def rows(source: Source, text: str, longest: int) -> Iterator[NumberedCells]:
    """Where wider gaps line the columns up, a single space is part of a name."""
    head = _head(text, longest)
    width = _usual_count(_PHRASE, head)[0] if _is_aligned(head) else 0
    for number, line in filled_lines(text):
        if len(line) > longest:
            raise source.error(f"the row is longer than {longest:,} characters", number)
        if not _RULE.fullmatch(line):
            cells = _WORD.findall(line)
            if width and (len(cells) != width or len(_PHRASE.findall(line)) >= width - 1):
                phrases = _PHRASE.findall(line)
                is_tight = len(cells) == width and re.search(r"\d -?\d", line)
                cells = cells if is_tight else phrases
            if any(cells := [cell.strip('"').strip() for cell in cells]):
                yield number, cells


def _head(text: str, longest: int) -> list[str]:
    lines = (line[:longest] for _, line in islice(filled_lines(text), HEAD_ROWS))
    return [line for line in lines if not _RULE.fullmatch(line)]


def _usual_count(cell: re.Pattern[str], lines: list[str]) -> tuple[int, int]:
    """Of cells in a line, and how many lines have it."""
    counts = Counter(len(cell.findall(line)) for line in lines)
    return max(counts.items(), key=lambda one: one[::-1], default=(0, 0))


def _is_aligned(lines: list[str]) -> bool:
    width, agreeing = _usual_count(_PHRASE, lines)
    return width > 1 and agreeing > _usual_count(_WORD, lines)[1]
