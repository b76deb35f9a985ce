"""Times as people and spreadsheets write them: in a cell, and as a unit in a title."""

import re
from typing import NamedTuple

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance.timing import clock_minutes, length_minutes
from cvrp_pyomo.io.names import number_in
from cvrp_pyomo.io.sheets.headers import folded, spaced_words
from cvrp_pyomo.io.source import quoted

DAY = 1440

_BLANK = re.compile(r"[-–—]*|n/?a|none|null|nan|nat|inf|∞|any( ?time)?|all day")
_DATED = re.compile(
    r"(?P<day>\d{1,4}([-/.])\d\d?\2\d{1,4})(?:t|,? )(?P<time>.+?)"
    r" ?(?P<zone>z|utc|[+-]\d\d:?\d\d)?"
)
_DAYS_ON = re.compile(r"(\d{1,3}) days?,? (.+)")  # a spreadsheet's [h]:mm, or a timedelta
_SEPARATOR = re.compile(r"[-–—~〜～;]|\.\.+|, | (?:to|until|till|and|bis|tot|a) ")
_SEPARATOR_OF_CLOCKS = re.compile(rf"{_SEPARATOR.pattern}|[/, ]")
_ONE_SIDE = re.compile(r"(?:after|from|ab|>=?|≥) ?(.+)|(?:before|by|until|till|bis|<=?|≤) ?(.+)")
_SUFFIX = re.compile(r"[\d ]([ap](?:\.? ?m\.?)?|h|uhr|uur)$")
_UNITS = {r"s|secs?|seconds?": 1 / 60, r"m|mins?|minutes?": 1.0, r"h|hrs?|hours?": 60.0}
_LONGEST_HOURS = 3  # 5:00 is sooner five minutes than five hours


class Clock(NamedTuple):
    minutes: float
    """From the midnight of its day."""
    day: str = ""
    zone: str = ""


def bare(cell: object) -> str:
    """In lower case, and empty if it stands for no value."""
    text = " ".join(folded(str(cell)[:200]).removeprefix("'").split())
    return "" if _BLANK.fullmatch(text) else text


def clock_in(text: str) -> Clock | None:
    if dated := _DATED.fullmatch(text):
        minutes = clock_minutes(dated["time"])
        return None if minutes is None else Clock(minutes, dated["day"], dated["zone"] or "")
    days, time = found.groups() if (found := _DAYS_ON.fullmatch(text)) else (0, text)
    minutes = clock_minutes(time)
    return None if minutes is None else Clock(DAY * int(days) + minutes)


def duration_in(text: str, what: str, settled: bool = False) -> float | None:
    """The minutes of `1:30`, `0:10:00` or `10 min`. None for a plain number, or other text."""
    if (minutes := length_minutes(text)) is not None:
        return minutes
    if (clock := clock_in(text)) is None or clock.day or re.search(r"\d ?[ap]|noon|uhr", text):
        return None
    if re.fullmatch(r"\d+:\d\d", text) and clock.minutes >= 60 * _LONGEST_HOURS and not settled:
        raise InputError(
            f"{what}, {quoted(text)}, may be hours and minutes, or minutes and seconds; "
            f"write {text}:00 or 0:{text:0>5}"
        )
    return clock.minutes


def window_ends(text: str) -> tuple[str, str] | None:
    """Of `08:00-09:30`, `9 to 11 am`, `[35, 65]` or `before 10:00`. An open end is empty."""
    is_pair = text.startswith(("(", "[")) and text.endswith((")", "]"))
    if is_pair and text.count(",") == 1:
        text = text[1:-1].replace(",", ";")
    text = re.sub(
        r"^(?:from|between|von) (?=.* (?:to|until|till|and|bis) )", "", text.strip("()[]")
    )
    if (side := _ONE_SIDE.fullmatch(text)) and _is_end(side[1] or side[2]):
        return side[1] or "", side[2] or ""
    for mark in (_SEPARATOR_OF_CLOCKS if ":" in text else _SEPARATOR).finditer(text):
        first, last = (
            bare(end.strip(" '\"")) for end in (text[: mark.start()], text[mark.end() :])
        )
        is_negative = not (first or is_pair or clock_in(last))
        if _is_end(first) and _is_end(last) and not is_negative:
            return _completed(first, last)
    return None


def _is_end(text: str) -> bool:
    return not text or clock_in(text) is not None or number_in(text) is not None


def _completed(first: str, last: str) -> tuple[str, str]:
    """A date is written once, in front, and "pm" once, at the end."""
    opens, closes = clock_in(first), clock_in(last)
    if opens and closes and opens.day and not closes.day:
        return first, f"{opens.day} {last}{opens.zone}"
    if closes and first and (suffix := _SUFFIX.search(last)) and not _SUFFIX.search(first):
        for ending in (suffix[1], "am" * suffix[1].startswith("p")):
            if (whole := clock_in(f"{first} {ending}".strip())) and whole.minutes <= closes.minutes:
                return f"{first} {ending}".strip(), last
    return first, last


def unit_in(title: str) -> float | None:
    """The minutes in the unit that it names, as `service (s)` and `time_in_hours` do."""
    remark = remark_in(title)
    word = remark.removeprefix("in ") or spaced_words(title).rpartition(" ")[2]
    if not remark and re.search(
        r"(opening|open|delivery|business) (hours|hrs)$", spaced_words(title)
    ):
        return None
    return next((size for sign, size in _UNITS.items() if re.fullmatch(sign, word)), None)


def remark_in(title: str) -> str:
    """The words in its brackets."""
    found = re.search(r"[(（\[]([^)）\]]*)", title)
    return spaced_words(found[1]) if found else ""
