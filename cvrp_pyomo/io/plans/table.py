"""The columns of a plan. The CSV file, the data frame, the workbook and the map share them."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from operator import attrgetter
from typing import Any, Literal, NamedTuple

from cvrp_pyomo.instance import Instance
from cvrp_pyomo.io.plans.rows import Plan, Route, Stop

LEFT_OUT = "left out"

Kind = Literal["label", "count", "number", "moment", "carried"]
Line = tuple[Route | None, Stop]
"""A stop that is left out has no route."""

_READ_BACK = {
    *("route", "tour", "vehicle", "vehicletype", "depot"),
    *("position", "sequence", "id", "name", "client"),
}


class Column(NamedTuple):
    title: str
    kind: Kind
    """A moment is a time of day, in minutes. Where the instance has no clock, times are numbers."""
    cell: Callable[[Route | None, Stop], Any]
    """None if it is empty."""
    places: int | None = None
    """The decimals to print, if not as many as its numbers need."""


def key(title: object) -> str:
    return re.sub(r"\W|_", "", str(title)).casefold()


def has_departures(instance: Instance) -> bool:
    """Whether a departure has a time or a load to show."""
    return instance.is_timed or any(load.collect for load in instance.loads)


def lines(plan: Plan) -> Iterator[Line]:
    """The way home has one, so that the legs add up."""
    first = 0 if has_departures(plan.instance) else 1
    for route in plan.routes:
        yield from ((route, stop) for stop in route.rows[first:])
    if plan.instance.penalties is not None:
        yield from ((None, stop) for stop in plan.left_out)


def columns(plan: Plan, reserved: Iterable[str] = ()) -> list[Column]:
    """No carried column gets one of the `reserved` titles."""
    instance = plan.instance
    own = [Column("route", "label", lambda route, _: route.number if route else LEFT_OUT)]
    if instance.is_mixed:
        own += [_of_route("vehicle", "label"), _of_route("vehicle_type", "count")]
        own.append(_of_route("depot", "label"))
    own += [of_stop("position", "count"), of_stop("id", "label"), of_stop("client", "count")]
    for at, load in enumerate(instance.loads):
        parts = {"demand": "demand", "load": "delivered"}
        parts |= {"pickup": "pickup"} if load.collect else {}
        parts |= {"on_board": "on_board"} if has_departures(instance) else {}
        own += (of_load(f"{title} {load.name}".strip(), at, part) for title, part in parts.items())
    own += [of_stop("leg_length", "number"), *time_columns(instance)]
    own += [PENALTY] * (instance.penalties is not None)
    taken = {*map(key, reserved), *(key(one.title) for one in own)}
    return [*own, *carried_columns(plan, taken)]


def time_columns(instance: Instance) -> list[Column]:
    moment: Kind = "moment" if instance.clock else "number"
    found = [
        of_stop(title, "number" if title == "waiting" else moment, f"times.{title}")
        for title in ("arrival", "waiting", "start", "leave")
        if instance.is_timed
    ]
    has_windows = instance.windows is not None
    return found + [of_stop(title, moment) for title in ("earliest", "latest") if has_windows]


def carried_columns(plan: Plan, taken: set[str]) -> list[Column]:
    """A column of the user's must not pass for another, whose keys are `taken`."""

    def column(title: str, at: int) -> Column:
        return Column(title, "carried", lambda _, stop: stop.texts[at] or None)

    found: dict[str, Column] = {}
    for at, title in enumerate(plan.titles):
        while key(title) in taken | _READ_BACK or title in found:
            title += " (stop)"
        found[title] = column(title, at)
    return list(found.values())


def of_stop(title: str, kind: Kind, attribute: str = "") -> Column:
    read = attrgetter(attribute or title)
    return Column(title, kind, lambda _, stop: read(stop))


def of_load(title: str, at: int, part: str) -> Column:
    return Column(title, "number", lambda _, stop: getattr(stop.loads[at], part))


def _of_route(title: str, kind: Kind) -> Column:
    return Column(title, kind, lambda route, _: route and getattr(route, title))


PENALTY = Column("penalty", "number", lambda route, stop: None if route else stop.penalty)


def plain_number(number: Fraction | float | None) -> float | None:
    """For formats that have no infinity, which is what a forbidden link takes."""
    if number is None or not math.isfinite(number):
        return None
    return int(number) if number % 1 == 0 and number < 1e18 else float(f"{float(number):.15g}")


def data_frame(plan: Plan) -> Any:
    import pandas as pd

    def series(column: Column) -> Any:
        cells = [column.cell(*line) for line in listed]
        if column.kind not in ("number", "moment"):
            return pd.Series(cells, dtype="Int64" if column.kind == "count" else None)
        numbers = pd.Series(map(plain_number, cells), dtype=float)
        is_moment = column.kind == "moment"
        return pd.to_timedelta((60 * numbers).round(), unit="s") if is_moment else numbers

    listed = list(lines(plan))
    return pd.DataFrame({column.title: series(column) for column in columns(plan)})
