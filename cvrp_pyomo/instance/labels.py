"""Puts pandas Series, frames and dicts into one order of the stops, without importing pandas."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cvrp_pyomo.common.errors import InputError

_AXES = ("lat", "lon", "lng", "x", "y", "z")


def aligned(ids: Any, demands: Any, matrix: Any, coordinates: Any) -> tuple[Any, Any, Any, Any]:
    """The order is that of `ids`, else of the first argument with labels, which become the ids."""
    names = list(ids)
    axes = [axis for one in (demands, matrix, coordinates) if (axis := _index(one))]
    if not axes:
        return names, demands, matrix, coordinates
    if _is_frame(matrix):
        axes.append(list(matrix.columns))
    if names:
        orders = [_index(ids), names]
    else:
        named = next((axis for axis in axes if not _counts(axis)), axes[0])
        names = axes[0] if set(_keys(named)) == set(_keys(axes[0])) else named
        orders = [names]

    if labels := _index(demands):
        values = list(demands.values() if isinstance(demands, Mapping) else demands.to_numpy())
        demands = [values[at] for at in _places(labels, orders, "the demands")]
    matrix = _square(matrix, orders, "the matrix")
    if labels := _index(coordinates):
        places = _places(labels, orders, "the coordinates")
        points = _points(coordinates)
        coordinates = [points[at] for at in places]
    return names, demands, matrix, coordinates


class Stops:
    """Puts further arguments in the order of an instance's `ids`, which may be the `given` ones."""

    def __init__(self, given: Any, ids: Sequence[object]) -> None:
        self._ids = list(ids)
        self._orders = [_index(given), self._ids] if len(given) else [self._ids]

    def values(self, values: Any, what: str) -> list[Any]:
        """One for each vertex. A dict may leave stops out, and they get None."""
        if isinstance(values, Mapping):
            by_key = dict(zip(_keys(values), values.values(), strict=True))
            for key in by_key.keys() - set(_keys(self._ids)):
                raise InputError(f"{what} name {key!r}, which is the id of no stop")
            return [by_key.get(key) for key in _keys(self._ids)]
        if labels := _index(values):
            rows = values.astype(object).where(values.notna(), None).to_numpy()
            values = rows[_places(labels, self._orders, what)]
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"{what} must be a sequence with the depot's value first")
        if len(listed := list(values)) != len(self._ids):
            raise InputError(f"{what} have {len(listed)} values for {len(self._ids)} vertices")
        return listed

    def square(self, matrix: Any, what: str) -> Any:
        return _square(matrix, self._orders, what)


def _square(matrix: Any, orders: list[list[Any]], what: str) -> Any:
    if not _is_frame(matrix):
        return matrix
    tails, heads = _index(matrix), list(matrix.columns)
    if len(tails) == len(heads) and set(_keys(tails)) != set(_keys(heads)):
        # With labels on one side only, the other side is in the same order.
        tails, heads = heads if _counts(tails) else tails, tails if _counts(heads) else heads
    rows = _places(tails, orders, f"{what}'s rows")
    return matrix.iloc[rows, _places(heads, orders, f"{what}'s columns")]


def earliest_first(windows: Any) -> Any:
    """A frame's columns `earliest` and `latest` may be in any order."""
    is_swapped = _is_frame(windows) and _axes(windows) == ["lat", "ear"]
    return windows.iloc[:, ::-1] if is_swapped else windows


def in_degrees(coordinates: Any) -> bool:
    return _is_frame(coordinates) and sorted(_axes(coordinates)) in (["lat", "lon"], ["lat", "lng"])


def _points(coordinates: Any) -> list[Any]:
    if isinstance(coordinates, Mapping):
        return list(coordinates.values())
    if _is_frame(coordinates) and set(axes := _axes(coordinates)) <= set(_AXES):
        coordinates = coordinates.iloc[:, sorted(range(len(axes)), key=axes.__getitem__)]
    return list(coordinates.to_numpy())


def _axes(frame: Any) -> list[str]:
    return [str(title).casefold()[:3] for title in frame.columns]


def _is_frame(values: Any) -> bool:
    return hasattr(values, "iloc") and hasattr(values, "columns")


def _index(values: Any) -> list[Any]:
    if isinstance(values, Mapping):
        return list(values)
    return list(values.index) if hasattr(values, "iloc") else []


def _keys(labels: Iterable[Any]) -> list[str]:
    """A square read from CSV has 7 on its left and "7" above."""
    return [str(label).removesuffix(".0") for label in labels]


def _counts(labels: list[Any]) -> bool:
    """0, 1, 2 and so on, which pandas makes up where there are no labels."""
    return labels == list(range(len(labels)))


def _places(labels: list[Any], orders: list[list[Any]], what: str) -> list[int]:
    keys = _keys(labels)
    place = {key: at for at, key in enumerate(keys)}
    for order in map(_keys, orders):
        if order == keys:
            return list(range(len(keys)))
        if len(order) == len(keys) == len(place) and place.keys() == set(order):
            if _counts(labels) and order == _keys(orders[-1]) and len(orders) > 1:
                raise InputError(
                    f"the labels 0, 1, ... of {what} may be positions or ids; "
                    "give an array in the order of the ids"
                )
            return [place[key] for key in order]
    if _counts(labels):
        return list(range(len(keys)))
    odd = sorted(place.keys() ^ set(_keys(orders[-1])))
    fault = f"only one side has {odd[0]!r}" if odd else "a label is repeated"
    raise InputError(
        f"the labels of {what} do not match the stops: {fault}; to go by position, give an array"
    )
