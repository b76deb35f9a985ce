"""Times: how people write them, and when a route reaches each of its stops."""

import datetime
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from cvrp_pyomo.common.arrays import Floats
from cvrp_pyomo.common.errors import InputError

MAX_TIME = 1e15

# Compiled on first use, which a plain instance never makes.
_CLOCK = (
    r"(?P<h>\d{1,3})(?: ?(?P<mark>[:h.時]) ?(?P<m>\d\d)分?(?::(?P<s>\d\d(?:\.\d+)?))?)?"
    r" ?(?:(?P<half>[ap])(?:\.? ?m\.?)?|(?P<word>h|hrs|uhr|uur|o.?clock|時))?"
)
_NAMED_TIMES = {"noon": 720.0, "midday": 720.0, "12 noon": 720.0}
_LENGTH = (
    r"(?:(\d+(?:\.\d+)?) ?(?:h|hrs?|hours?))? ?(?:(\d+(?:\.\d+)?) ?(?:m|mins?|minutes?)\.?)?"
    r" ?(?:(\d+(?:\.\d+)?) ?(?:s|secs?|seconds?))?"
)


class Visit(NamedTuple):
    arrive: float
    start: float
    leave: float


class Schedule(NamedTuple):
    depart: float
    """When loading starts."""
    stops: list[Visit]
    end: float
    """The return, or on an open route the end of its last service."""

    @property
    def duration(self) -> float:
        return self.end - self.depart

    def to_dict(self) -> dict[str, Any]:
        stops = [dict(zip(Visit._fields, map(_tidy, one), strict=True)) for one in self.stops]
        return {"depart": _tidy(self.depart), "stops": stops, "return": _tidy(self.end)}


def clock_minutes(value: object) -> float | None:
    """From midnight, for `8:30`, `8:30:15`, `8h30`, `8.30 PM`, `8 am` or a time. Else None."""
    if isinstance(value, datetime.time):
        return 60 * value.hour + value.minute + (value.second + value.microsecond / 1e6) / 60
    if not isinstance(value, str):
        return None
    found = re.fullmatch(_CLOCK, text := _plain(value))
    if not found or not (found["half"] or found["word"] or found["mark"] not in (None, ".")):
        return _NAMED_TIMES.get(text)
    hours, minutes, seconds = int(found["h"]), int(found["m"] or 0), float(found["s"] or 0)
    if minutes > 59 or seconds >= 60 or (found["half"] and not 1 <= hours <= 12):
        return None
    if found["mark"] == "." and found["word"] in ("h", "hrs"):  # 1.25 h may be a decimal
        return None
    hours = hours % 12 + 12 * (found["half"] == "p") if found["half"] else hours
    return 60 * hours + minutes + seconds / 60


def length_minutes(value: object) -> float | None:
    """For `10 min`, `1.5 h`, `1h 30m`, `90 s` or a timedelta. Else None."""
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / 60
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "m"))
    found = re.fullmatch(_LENGTH, _plain(value)) if isinstance(value, str) else None
    if not found or not any(found.groups()):
        return None
    hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return 60 * hours + minutes + seconds / 60


def minutes(value: object) -> object:
    """A time that states its unit becomes a number. Anything else stays as it is."""
    found = length_minutes(value)
    found = clock_minutes(value) if found is None else found
    return value if found is None else found


def has_unit(values: Any) -> bool:
    """Whether a duration, or one of several, is more than a bare number."""
    if isinstance(values, Mapping):
        values = values.values()
    several = values if np.iterable(values) and not isinstance(values, str) else [values]
    return any(minutes(one) is not one for one in several)


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:100]).casefold().split())


def time_text(time: float, clock: bool) -> str:
    """Hours go on past 24, so that a later time never reads as an earlier one."""
    if not clock or not math.isfinite(time):
        return f"{time:.12g}"
    whole, seconds = divmod(round(60 * time), 60)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{seconds:02}" if seconds else "")


def quantity(value: object, what: str, blank: float) -> float:
    """A time or a length from 0, with no float noise. None and NaN are `blank`."""
    if value is None or value is np.ma.masked:
        return blank
    if not isinstance(value, Real | Decimal) or isinstance(value, bool):
        raise InputError(f"{what} is not a number or a time: {str(value)[:60]!r}")
    if isinstance(value, np.floating):
        value = float(str(value))  # by way of text, a float32 of 0.1 stays 0.1
    if math.isnan(number := float(value)) or number == blank:
        return blank
    if not 0 <= number <= MAX_TIME:
        raise InputError(f"{what} is {'negative' if number < 0 else 'too large'}: {number:g}")
    return float(f"{number:.15g}")


def limit(value: object, what: str) -> float | None:
    return None if (number := quantity(value, what, math.inf)) == math.inf else number


def checked_windows(given: Sequence[Any], ids: Sequence[object]) -> tuple[Floats | None, bool]:
    """The earliest and latest start by vertex, or None if all are blank; and if any is a clock."""
    windows, clock = np.empty((len(ids), 2)), False
    for vertex, (pair, name) in enumerate(zip(given, ids, strict=True)):
        is_blank = pair is None or (isinstance(pair, float) and math.isnan(pair))
        pair = (None, None) if is_blank else pair
        if isinstance(pair, str) or not np.iterable(pair) or len(ends := list(pair)) != 2:
            raise InputError(f"the window of {name} must be a pair: earliest and latest")
        clock |= has_unit(ends)
        opens = quantity(minutes(ends[0]), f"the earliest time of {name}", 0.0)
        closes = quantity(minutes(ends[1]), f"the latest time of {name}", math.inf)
        if closes < opens:
            raise InputError(
                f"the window of {name} closes at {time_text(closes, clock)}, "
                f"before it opens at {time_text(opens, clock)}"
            )
        windows[vertex] = opens, closes
    windows.flags.writeable = False
    return (None if np.all(windows == (0, math.inf)) else windows), clock


def checked_service(given: Sequence[Any], ids: Sequence[object]) -> Floats:
    pairs = zip(given, ids, strict=True)
    service = np.array(
        [quantity(minutes(one), f"the service time of {name}", 0.0) for one, name in pairs]
    )
    service.flags.writeable = False
    return service


def drive(windows: Floats, service: Floats, travel: Floats, depart: float) -> Schedule:
    """Each stop is served as soon as may be. The arrays follow the route, from depot to depot."""
    stops, leave = [], depart + float(service[0])
    for k, leg in enumerate(travel[:-1].tolist(), 1):
        start = max(leave + leg, float(windows[k, 0]))
        stops.append(Visit(leave + leg, start, start + float(service[k])))
        leave = stops[-1].leave
    return Schedule(depart, stops, leave + float(travel[-1]))


def shortest(windows: Floats, service: Floats, travel: Floats) -> Schedule:
    """The departure is put off for as long as that saves waiting and makes no stop late."""
    early = drive(windows, service, travel, float(windows[0, 0]))
    waited, delay = 0.0, math.inf
    for k, visit in enumerate(early.stops, 1):
        waited += visit.start - visit.arrive
        delay = min(delay, waited + max(0.0, float(windows[k, 1]) - visit.start))
    return drive(windows, service, travel, early.depart + min(delay, waited))


def legs(route: Sequence[int]) -> tuple[list[int], list[int]]:
    """The tails and the heads of its steps."""
    tails, heads = zip(*pairwise([0, *route, 0]), strict=True)
    return list(tails), list(heads)


def _tidy(time: float) -> float | None:
    """JSON has no infinity, which is when a route with a forbidden link arrives."""
    return round(time, 9) if math.isfinite(time) else None
