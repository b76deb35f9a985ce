"""Text whose columns are set apart by spaces."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from cvrp_pyomo.io.sheets.sheet import HEAD_ROWS, NumberedCells
from cvrp_pyomo.io.source import Source

_OTHER_SEPARATOR = re.compile(r"[;\t]|(?<!\d),|,(?!\d)|\|.*\|.*\|")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_PHRASE = re.compile(r'"[^"]*"(?!\S)|\S+(?: \S+)*')
_FIGURE = re.compile(r"(?<!\S)-?\d")
_FIGURES = re.compile(r"(-?[\d.,]+ )+-?[\d.,]+")
_WIDEST_PAGE, _MOST_HEADINGS = 500, 4
_RULE = re.compile(r"[-=+_ ]{4,}|#(?:\s.*)?")


def may_be(text: str, longest: int) -> bool:
    """Most of its first lines have a space, and no other separator."""
    lines = [_QUOTED.sub("a", line) for line in _head(text, longest)]
    spaced = sum(" " in line and not _OTHER_SEPARATOR.search(line) for line in lines)
    return 2 * spaced > len(lines) or (spaced > 0 and _is_aligned(lines))


def rows(source: Source, text: str, longest: int) -> Iterator[NumberedCells]:
    """Where the columns line up, a single space may be part of a name."""
    head = _head(text, longest)
    width = _usual_count(_PHRASE, head)[0] if _is_aligned(head) else 0
    first, spans = _fixed_columns(text, longest)
    for number, line in _lines(text):
        if len(line) > longest:
            raise source.error(f"the row is longer than {longest:,} characters", number)
        if spans and number >= first:
            cells = [line[start:end].strip() for start, end in spans]
        else:
            cells = _split(line, width)
        if any(cells := [cell.strip('"').strip() for cell in cells]):
            yield number, cells


def _split(line: str, width: int) -> list[str]:
    """`width` is the usual number of cells between wider gaps, if there are such."""
    words = _WORD.findall(line)
    is_tight = len(words) == width and re.search(r"\d -?\d", line)  # long figures fill the gap
    return words if is_tight or not width else _PHRASE.findall(line)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """With their indent."""
    for number, match in enumerate(re.finditer(r"(?m)^.*$", text), 1):
        if (line := match[0].rstrip()) and not _RULE.fullmatch(line.lstrip()):
            yield number, line


def _fixed_columns(text: str, longest: int) -> tuple[int, list[tuple[int, int]]]:
    """The line of a header, and the span of each title's column, if spaces run down between them.

    Only so can a cell be left empty.
    """
    head = list(islice(_lines(text), HEAD_ROWS))
    if any(len(line) > min(longest, _WIDEST_PAGE) for _, line in head):
        return 0, []
    for at, (number, header) in enumerate(head[:_MOST_HEADINGS]):
        counts = {len(cell.findall(header)) for cell in (_WORD, _PHRASE)}
        lines = [line for _, line in head[at:]]
        if len({len(_WORD.findall(line)) for line in lines}) == 1:  # no cell can be empty
            break
        if max(counts) < 2 or _FIGURE.search(header):
            continue
        spans = _spans(header, (line[:longest] for _, line in islice(_lines(text), at, None)))
        cells = (line[start:end].strip() for line in lines for start, end in spans)
        are_single = not any("  " in cell or _FIGURES.fullmatch(cell) for cell in cells)
        fewest = max(2, *(len(_PHRASE.findall(line)) for line in lines))
        if are_single and len(spans) in counts and len(spans) >= fewest:
            return number, spans
    return 0, []


def _spans(header: str, lines: Iterable[str]) -> list[tuple[int, int]]:
    """A word of a name may stand clear of its title. It joins the column that is a space away."""
    inked = 0
    for line in lines:
        inked |= int(re.sub("[^ ]", "1", line).replace(" ", "0")[::-1], 2)
    # 0 is a gap, 1 lies in a column with a title, and 2 in one without.
    marks = re.sub(
        "1+",
        lambda run: run[0] if header[slice(*run.span())].strip() else "2" * len(run[0]),
        f"{inked:b}"[::-1],
    )
    column = re.compile("(?:2+0)*1+(?:02+)*")
    is_unclear = re.search("10(?:2+0)+1", marks) or "2" in column.sub("", marks)
    return [] if is_unclear else [run.span() for run in column.finditer(marks)]


def _head(text: str, longest: int) -> list[str]:
    return [line[:longest].lstrip() for _, line in islice(_lines(text), HEAD_ROWS)]


def _usual_count(cell: re.Pattern[str], lines: list[str]) -> tuple[int, int]:
    """Of cells in a line, and how many lines have it."""
    counts = Counter(len(cell.findall(line)) for line in lines)
    return max(counts.items(), key=lambda one: one[::-1], default=(0, 0))


def _is_aligned(lines: list[str]) -> bool:
    width, agreeing = _usual_count(_PHRASE, lines)
    return width > 1 and agreeing > _usual_count(_WORD, lines)[1]
