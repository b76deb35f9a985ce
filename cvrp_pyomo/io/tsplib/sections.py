"""The data in the sections of a TSPLIB file: coordinates, demands, the depot and the matrix."""

import math
import re
from array import array
from collections.abc import Iterator
from fractions import Fraction
from itertools import takewhile

import numpy as np

from cvrp_pyomo.common.amounts import exact_amount
from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance import MAX_COORDINATE
from cvrp_pyomo.instance.distances import cost_fault, valid_costs
from cvrp_pyomo.instance.timing import quantity
from cvrp_pyomo.io.matrix import blank_matrix
from cvrp_pyomo.io.source import MAX_VERTICES, quoted, whole_number
from cvrp_pyomo.io.tsplib.entries import Entry

_BY_ROWS = ("FULL_MATRIX", "UPPER_ROW", "LOWER_ROW", "UPPER_DIAG_ROW", "LOWER_DIAG_ROW")
_LAYOUTS = (*_BY_ROWS, "UPPER_COL", "LOWER_COL", "UPPER_DIAG_COL", "LOWER_DIAG_COL")
_WORDS_AT_ONCE = 500_000
_FIGURE = re.compile(r"[+-]?([\d.,]+(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)


def coordinates(section: Entry, axes: int | None) -> dict[int, list[float]]:
    """The points by id, in file order. With no `axes`, the first line decides."""
    points = {}
    for line, node, words in node_lines(section):
        words = _without_name(words, axes)
        axes = axes or (3 if len(words) == 3 else 2)
        with section.blame(line):
            if len(words) != axes:
                raise InputError(
                    f"each line of {section.keyword} holds an id and {axes} coordinates, "
                    f"but node {node} has {len(words)}{'' if len(words) < 4 else ' or more'}"
                )
            points[node] = point(node, words)
    return points


def _without_name(words: list[str], axes: int | None) -> list[str]:
    """What follows the coordinates is a remark, if some word of it is no number."""
    figures = len(list(takewhile(_FIGURE.fullmatch, words)))
    if figures == len(words) or figures < (axes or 2):
        return words
    return words[: axes or 2]  # the name may start with a number, as an address does


def point(node: int, words: list[str]) -> list[float]:
    values = _floats(words, "the coordinate")
    if not all(abs(value) <= MAX_COORDINATE for value in values):
        limit = f"within {MAX_COORDINATE:g} of 0"
        raise InputError(f"a coordinate of node {node} is not a finite number {limit}")
    return values


def time(word: str, what: str, endless: bool = False) -> float:
    [value] = _floats([word], what)
    if math.isnan(value):
        raise _not_a_number(word, what)
    return quantity(value, what, math.inf if endless else 0.0)


def window(node: int, words: list[str]) -> tuple[float, float]:
    opens = time(words[0], f"the earliest time of node {node}")
    closes = time(words[1], f"the latest time of node {node}", endless=True)
    if closes < opens:
        raise InputError(
            f"the window of node {node} closes at {words[1]}, before it opens at {words[0]}"
        )
    return opens, closes


def demands(section: Entry) -> dict[int, Fraction]:
    """The demands by id, in file order."""
    loads = {}
    for line, node, words in node_lines(section):
        with section.blame(line):
            if not words:
                raise InputError(f"DEMAND_SECTION is truncated: node {node} has no demand")
            loads[node] = amount(words[0], f"the demand of node {node}")
            if len(words) > 1:
                fault = f"node {node} has more than one demand"
                raise InputError(f"{fault}; a second capacity is not supported in this format")
    return loads


def depots(section: Entry) -> list[int]:
    found: dict[int, None] = {}
    for line, words in _batches(section):
        with section.blame(line):
            found |= {whole_number(word, "a depot's id"): None for word in words if word != "-1"}
    if not found:
        raise section.error("DEPOT_SECTION is truncated: it names no depot")
    return list(found)


def node_lines(section: Entry) -> Iterator[tuple[int, int, list[str]]]:
    """The number of each line, its node, and the words after that."""
    seen: dict[int, int] = {}
    for line, text in section.rows():
        if text == "-1":  # some writers close every section as DEPOT_SECTION is closed
            continue
        first, *words = text.split(maxsplit=4)
        with section.blame(line):
            node = whole_number(first, "a node id")
            if seen.setdefault(node, line) != line:
                raise InputError(f"duplicate node id {node}, first on line {seen[node]}")
            if len(seen) > MAX_VERTICES:
                raise InputError(f"too many nodes; the limit is {MAX_VERTICES:,}")
        yield line, node, words


def matrix(section: Entry, declared: Entry | None, size: int) -> Floats:
    """The square matrix, in the file's own order of nodes."""
    costs = blank_matrix(size)
    layout = "FULL_MATRIX" if declared is None else declared.term
    if declared and layout not in _LAYOUTS:
        raise declared.error(
            f"EDGE_WEIGHT_FORMAT {quoted(layout)} is not one of {', '.join(_LAYOUTS)}"
        )
    read = array("d")
    for line, words in _batches(section):
        with section.blame(line):
            read.extend(_floats(words, "the weight"))
    numbers, cells = np.frombuffer(read, np.float64), _cells(layout, size)
    if len(numbers) != cells.sum():
        raise section.error(_mismatch(layout, declared is not None, size, len(numbers)))
    eye = np.eye(size, dtype=np.bool_)
    # The other triangle takes as many numbers, so only the diagonal tells the two apart.
    if numbers[eye[cells]].any() and "DIAG" in layout and not numbers[eye[cells.T]].any():
        raise section.error("EDGE_WEIGHT_FORMAT is wrong: by the zeros, swap UPPER and LOWER")
    if (wrong := ~valid_costs(numbers) & ~eye[cells]).any():
        place = int(wrong.argmax())
        raise section.error(f"a weight {cost_fault(numbers[place])}", _line_of(section, place))
    costs[cells] = numbers
    if layout != "FULL_MATRIX":
        costs.T[cells] = numbers
    return costs


def _cells(layout: str, size: int) -> Flags:
    """Those that the numbers fill, row by row. One triangle by columns is the other by rows."""
    if layout == "FULL_MATRIX":
        return np.ones((size, size), np.bool_)
    lower = np.tri(size, k=0 if "DIAG" in layout else -1, dtype=np.bool_)
    return lower if layout.startswith("LOWER") == layout.endswith("ROW") else lower.T


def _mismatch(layout: str, is_declared: bool, size: int, found: int) -> str:
    needed, advice = _cells(layout, size).sum(), "DIMENSION or EDGE_WEIGHT_FORMAT is wrong"
    if fitting := [other for other in _BY_ROWS if _cells(other, size).sum() == found]:
        verdict = "is wrong" if is_declared else "is missing"
        advice = f"EDGE_WEIGHT_FORMAT {verdict}: the count fits {' or '.join(fitting)}"
    elif found < needed:
        advice = f"the section is truncated, or {advice}"
    return (
        f"EDGE_WEIGHT_SECTION holds {found} numbers, "
        f"but the layout {layout} with DIMENSION {size} needs {needed}; {advice}"
    )


def _batches(section: Entry) -> Iterator[tuple[int, list[str]]]:
    """The words of each line; in pieces, as a whole matrix may be on one line."""
    for line, text in section.rows():
        while text:
            words = text.split(maxsplit=_WORDS_AT_ONCE)
            text = words.pop() if len(words) > _WORDS_AT_ONCE else ""
            yield line, words


def _line_of(section: Entry, place: int) -> int:
    for line, words in _batches(section):
        if (place := place - len(words)) < 0:
            return line
    return section.line


def amount(word: str, what: str) -> Fraction:
    if "," in word:
        raise _not_a_number(word, what)
    return exact_amount(word, what)


def _floats(words: list[str], what: str) -> list[float]:
    numbers = []
    for word in words:
        try:
            numbers.append(float(word))
        except ValueError:
            raise _not_a_number(word, what) from None
    return numbers


def _not_a_number(word: str, what: str) -> InputError:
    """1,234 has two readings, so we take neither."""
    advice = "; write numbers with a decimal point and no commas" if "," in word else ""
    return InputError(f"{what} is not a number: {quoted(word)}{advice}")
