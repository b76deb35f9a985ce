"""EDGE_WEIGHT_SECTION, in all its layouts."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Flags, Floats
from cvrp_pyomo.instance import cost_fault, valid_costs
from cvrp_pyomo.io.source import quoted
from cvrp_pyomo.io.tsplib.entries import Entry
from cvrp_pyomo.io.tsplib.nodes import comma_advice

MAX_EXPLICIT_VERTICES = 5_000
_WORDS_AT_ONCE = 500_000


class _Layout(NamedTuple):
    """The part of the matrix that the numbers fill, row by row."""

    part: Literal["full", "upper", "lower"]
    diagonal: bool

    def length(self, size: int) -> int:
        if self.part == "full":
            return size * size
        return size * (size - 1) // 2 + size * self.diagonal

    def cells(self, size: int) -> Flags:
        if self.part == "full":
            return np.ones((size, size), np.bool_)
        lower = np.tri(size, k=0 if self.diagonal else -1, dtype=np.bool_)
        return lower if self.part == "lower" else lower.T


# In a symmetric matrix, one triangle by columns is the other by rows.
_LAYOUTS = {
    "FULL_MATRIX": _Layout("full", True),
    "UPPER_ROW": _Layout("upper", False),
    "LOWER_ROW": _Layout("lower", False),
    "UPPER_DIAG_ROW": _Layout("upper", True),
    "LOWER_DIAG_ROW": _Layout("lower", True),
    "UPPER_COL": _Layout("lower", False),
    "LOWER_COL": _Layout("upper", False),
    "UPPER_DIAG_COL": _Layout("lower", True),
    "LOWER_DIAG_COL": _Layout("upper", True),
}


def matrix(section: Entry, declared: Entry | None, size: int) -> Floats:
    """The square matrix, in the file's own order of nodes."""
    if size > MAX_EXPLICIT_VERTICES:
        raise section.error(
            f"a matrix of {size:,} nodes is too large; the limit is {MAX_EXPLICIT_VERTICES:,}"
        )
    name = "FULL_MATRIX" if declared is None else declared.term
    if name not in _LAYOUTS:
        raise (declared or section).error(
            f"EDGE_WEIGHT_FORMAT {quoted(name)} is not one of {', '.join(_LAYOUTS)}"
        )
    layout, numbers = _LAYOUTS[name], _numbers(section)
    if len(numbers) != layout.length(size):
        raise section.error(_mismatch(name, declared is not None, size, len(numbers)))
    cells = layout.cells(size)
    wrong = ~valid_costs(numbers) & ~np.eye(size, dtype=np.bool_)[cells]
    if wrong.any():
        place = int(wrong.argmax())
        raise section.error(f"a weight {cost_fault(numbers[place])}", _line_of(section, place))
    costs = np.zeros((size, size))
    costs[cells] = numbers
    if layout.part != "full":
        costs.T[cells] = numbers
    return costs


def _batches(section: Entry) -> Iterator[tuple[int, list[str]]]:
    """The words of each line; in pieces, as a whole matrix may be on one line."""
    for line, text in section.rows():
        while text:
            words = text.split(maxsplit=_WORDS_AT_ONCE)
            text = words.pop() if len(words) > _WORDS_AT_ONCE else ""
            yield line, words


def _numbers(section: Entry) -> Floats:
    numbers = array("d")
    for line, words in _batches(section):
        for word in words:
            try:
                numbers.append(float(word))
            except ValueError:
                raise section.error(
                    f"the weight {quoted(word)} is not a number{comma_advice(word)}", line
                ) from None
    return np.frombuffer(numbers, np.float64)


def _line_of(section: Entry, place: int) -> int:
    for line, words in _batches(section):
        place -= len(words)
        if place < 0:
            return line
    return section.line


def _mismatch(name: str, declared: bool, size: int, found: int) -> str:
    needed = _LAYOUTS[name].length(size)
    fitting = [
        other
        for other, layout in _LAYOUTS.items()
        if layout.length(size) == found and not other.endswith("_COL")
    ]
    if fitting:
        verdict = "is wrong" if declared else "is missing"
        advice = f"EDGE_WEIGHT_FORMAT {verdict}: the count fits {' or '.join(fitting)}"
    elif found < needed:
        advice = "the section is truncated, or DIMENSION or EDGE_WEIGHT_FORMAT is wrong"
    else:
        advice = "DIMENSION or EDGE_WEIGHT_FORMAT is wrong"
    return (
        f"EDGE_WEIGHT_SECTION holds {found} numbers, "
        f"but the layout {name} with DIMENSION {size} needs {needed}; {advice}"
    )


def mirror_triangle(costs: Floats, order: Sequence[int], *twins: Any) -> None:
    """Fill a triangle of only zeros and NaN from the other, in `costs` and in its `twins`.

    `order` lists the vertices as the file does.
    """
    rank = np.argsort(order)
    above = rank[:, None] < rank
    filled = costs > 0
    for half in (above, above.T):
        if not (filled & half).any() and (filled & half.T).any():
            for square in (costs, *twins):
                square[half] = square.T[half]
