"""A pandas data frame as a table, without importing pandas."""

from decimal import Decimal
from numbers import Integral, Real
from typing import Any

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import headers
from cvrp_pyomo.io.sheets.sheet import Cell, Sheet
from cvrp_pyomo.io.source import Source


def stops(frame: Any, options: Options) -> Sheet:
    """An index with a title is a column. One without names the stops, unless a column does."""
    frame = _flat(frame, "the frame")
    titles = [as_cell(title) for title in frame.columns]
    named = headers.roles(titles, headers.STOPS).keys() & {"id", "name", "place"}
    is_named = named or options.gives("id", "name", "place")
    title = "" if frame.index.name is None else str(frame.index.name)
    has_role = options.role_of(title) or headers.roles([title], headers.STOPS)
    if has_role or (is_named and title and title not in titles):
        return _sheet(frame, "the frame", title)
    return _sheet(frame, "the frame", None if is_named else "")


def fleet(frame: Any) -> Sheet:
    """An index with a title is a column, and one of text names the types."""
    frame = _flat(frame, "the fleet")
    title = frame.index.name
    if title is None and all(isinstance(one, str) for one in frame.index):
        title = "vehicle"
    return _sheet(frame, "the fleet", None if title in (None, *frame.columns) else str(title))


def matrix(frame: Any, label: str) -> Sheet:
    """The index names the rows, unless there is one column to spare for that."""
    frame = _flat(frame, label)
    spare = frame.shape[1] == frame.shape[0] + 1 and type(frame.index).__name__ == "RangeIndex"
    return _sheet(frame, label, None if spare else str(frame.index.name or ""))


def _flat(frame: Any, label: str) -> Any:
    if not all(hasattr(frame, one) for one in ("columns", "index", "iloc")):
        raise InputError(f"{label} must be a pandas DataFrame, not {type(frame).__name__}")
    return frame.reset_index(allow_duplicates=True) if frame.index.nlevels > 1 else frame


def _sheet(frame: Any, label: str, index_title: str | None) -> Sheet:
    """Rows are counted from 0, as by `iloc`."""
    titles = [as_cell(title) for title in frame.columns]
    columns = [_cells(frame.iloc[:, at]) for at in range(len(titles))]
    filled = [any(cell != "" for cell in cells) for cells in zip(*columns, strict=True)]
    if index_title is not None:
        titles, columns = [index_title, *titles], [_cells(frame.index), *columns]
    rows: list[tuple[int, Any]] = [(-1, titles)]
    for number, cells in enumerate(zip(*columns, strict=True)):
        # A name in the index makes a row count; a mere position does not.
        if filled and (filled[number] or (isinstance(cells[0], str) and cells[0])):
            rows.append((number, cells))
    return Sheet(Source(label), "frame", lambda: rows)


def _cells(column: Any) -> list[Cell]:
    pairs = zip(column.array, column.isna(), strict=True)
    return ["" if missing else as_cell(value) for value, missing in pairs]


def as_cell(value: object) -> Cell:
    if isinstance(value, set | frozenset):
        return "|".join(sorted(map(str, value)))
    if isinstance(value, tuple | list) and len(value) == 2:  # as a window is given
        return f"({value[0]}, {value[1]})"
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Real) and not hasattr(value, "denominator"):
        return float(str(value))  # by way of text, a float32 of 0.1 stays 0.1
    if isinstance(value, Decimal):
        return float(value)
    return str(value).strip()
