"""The windows and service times of stops, and the hours and longest durations of vehicles."""

import datetime
import math
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.instance.timing import length_minutes, quantity, time_text
from cvrp_pyomo.io.options import Options
from cvrp_pyomo.io.sheets import time_cells
from cvrp_pyomo.io.sheets.numbers import Numbers
from cvrp_pyomo.io.sheets.questions import ignoring
from cvrp_pyomo.io.sheets.sheet import SheetRow, Unreadable
from cvrp_pyomo.io.sheets.time_cells import DAY, Clock
from cvrp_pyomo.io.source import quoted

_WHAT = {"earliest": "earliest time", "latest": "latest time", "service": "service time"}
_DURATIONS = ("service", "max duration")
_OLDEST_SERIAL = 36_526  # the year 2000, as spreadsheets count days
_TERSE_CLOCK = re.compile(r"([01]?\d|2[0-4])\.?([0-5]\d)")  # 0830 and 08.30
_SPREADSHEET_DAY = re.compile(r"1899-12-3[01]|1900-01-(\d\d)")  # 25:00 is 1:00 on its first day


class Timed(Protocol):
    titles: list[str]
    captions: list[str]
    """The titles with their units."""
    times: dict[str, int]
    """The column of each role."""


class _Time(NamedTuple):
    vertex: int
    role: str
    """A window gives an earliest and a latest."""
    column: int
    text: str
    minutes: float
    clock: Clock | None = None
    is_plain: bool = False


class Timetable:
    """The `rows` have the `depots` first, and `roles` says which columns hold times."""

    def __init__(
        self,
        rows: Sequence[SheetRow],
        ids: Sequence[object],
        roles: Timed,
        options: Options,
        depots: int,
    ) -> None:
        self._depots = depots
        self._rows, self._ids, self._titles, self._options = rows, ids, roles.titles, options
        self._roles = {column: role for role, column in roles.times.items()}
        self._captions = roles.captions
        self._units = {column: time_cells.unit_in(roles.captions[column]) for column in self._roles}
        self._times = [one for column in self._roles for one in self._column(column)]
        self._read_terse_clocks()
        for column in self._roles:
            self._require_one_notation(column)
        self.first_day = self._count_days()
        self.clock = any(one.clock for one in self._times if one.role not in _DURATIONS)

    @property
    def is_within_a_day(self) -> bool:
        return self.clock and all(one.minutes <= DAY for one in self._times)

    @property
    def unitless(self) -> str | None:
        """The title of a column whose numbers are minutes only if the travel times are."""
        plain = [] if self.clock else [one for one in self._times if one.is_plain and one.minutes]
        columns = (one.column for one in plain if not self._is_settled(one.column))
        return next((self._titles[c] for c in columns if self._units[c] is None), None)

    def arguments(self, travel_in_minutes: bool, has_matrix: bool) -> dict[str, Any]:
        """For `Instance`. Without a speed or a stated unit, travel times may be in any."""
        self._question_ticks_and_dates()
        if travel_in_minutes or self.clock:
            self._question_minutes()
            self._question_short_shifts()
        else:
            self._question_units(has_matrix)
        found: dict[str, Any] = {"clock": self.clock}
        values = {role: [math.inf if role == "latest" else 0.0] * len(self._rows) for role in _WHAT}
        values["max duration"] = [math.inf] * len(self._rows)
        for one in self._times:
            values[one.role][one.vertex] = float(f"{one.minutes:.15g}")
        if any(values["service"]):
            found["service"] = values["service"]
        if "max duration" in self._roles.values():
            found["max_duration"] = values["max duration"]
        found["windows"] = windows = list(zip(values["earliest"], values["latest"], strict=True))
        hours = min(windows[: self._depots], default=(0.0, math.inf))
        for one in self._times:
            if one.role == "latest":
                self._check_window(one, windows[one.vertex], hours)
        return found

    def _column(self, column: int) -> list[_Time]:
        numbers = Numbers(self._rows[0].sheet, option=self._options.flag)
        times = list(self._cells(column, numbers))
        settled = self._is_settled(column) or numbers.are_three_decimals()
        flag = f"{self._roles[column]}={self._titles[column]}"
        return (
            list(self._cells(column, numbers))
            if numbers.find_thousands(settled, flag=flag)
            else times
        )

    def _cells(self, column: int, numbers: Numbers) -> Iterator[_Time]:
        role = self._roles[column]
        for vertex, row in enumerate(self._rows):
            what = f"the {_WHAT.get(role, role)} of {quoted(self._ids[vertex])}"
            if isinstance(cell := row.at(column), Unreadable):
                raise row.error(f"{what} {cell.reason}", column)
            texts = {role: time_cells.bare(cell)}
            if role == "window" and (text := texts.pop(role)):
                if (ends := time_cells.window_ends(text)) is None:
                    raise row.error(self._not_a_window(what, text, column), column)
                texts = dict(zip(("earliest", "latest"), ends, strict=True))
            for part, text in texts.items():
                if text:
                    with row.blame(column):
                        time = self._read(_Time(vertex, part, column, text, 0), what, numbers)
                    yield time

    def _not_a_window(self, what: str, text: str, column: int) -> str:
        if len(re.findall(r"\d ?(?:[ap]m ?)?[-–] ?\d", text)) > 1 and not re.search(
            r"\d{4}-", text
        ):
            return f"not supported: several windows for one stop; {what} is {quoted(text)}"
        return (
            f"{what} is not two times, such as 08:00-09:30: {quoted(text)}; "
            f"if the column means something else, add {ignoring([self._titles[column]])}"
        )

    def _read(self, time: _Time, what: str, numbers: Numbers) -> _Time:
        row, column, text = self._rows[time.vertex], time.column, time.text
        title, unit = self._titles[column], self._units[column]
        remark = time_cells.remark_in(self._captions[column])
        if time.role in _DURATIONS:
            settled = time.role != "service" or self._is_settled(column)  # a shift of 8:00 is hours
            if remark in ("mm ss", "m ss", "min sec") and re.fullmatch(r"\d\d?:\d\d", text):
                text = f"{text.replace(':', ' min ')} s"
            if (minutes := time_cells.duration_in(text, what, settled)) is not None:
                return time._replace(
                    minutes=minutes, clock=time_cells.clock_in(text) if ":" in text else None
                )
        elif clock := time_cells.clock_in(text):
            return time._replace(minutes=clock.minutes, clock=clock)
        elif (minutes := length_minutes(text)) is not None and "h" not in text:
            return time._replace(minutes=minutes)
        if not re.fullmatch(r"[+-]?[\d.,'’ ]+(e[+-]?\d+)?", text) or re.fullmatch(
            r"(\d+\.){2}\d{2}(\d\d)?", text
        ):
            example = "10, 0:10 or 10 min" if time.role in _DURATIONS else "08:30 or 510"
            raise InputError(
                f"{what} is not a time, such as {example}: {quoted(text)}; "
                f"if the column means something else, add {ignoring([title])}"
            )
        cell = None if not isinstance(row.at(column), str) else text
        number = quantity(float(numbers.read(row, column, what, cell)), what, 0.0)
        if number and remark and unit is None and not self._is_settled(column):
            fault = f"the unit of the column {quoted(title)} is not s, min or h"
            raise InputError(f"{fault}; if it holds minutes, {self._settling(column)}")
        return time._replace(minutes=number * (unit or 1), is_plain=True)

    def _read_terse_clocks(self) -> None:
        """No number starts with a zero, so one 0830 shows what 1400 beside it means."""
        plain = [one for one in self._plain_ends() if one.minutes or one.text != "0"]
        padded = next((one for one in plain if re.fullmatch(r"0\d\.?\d\d", one.text)), None)
        if padded is None:
            return
        clocks = {}
        for one in plain:
            if not (found := _TERSE_CLOCK.fullmatch(one.text)):
                fault = f"{quoted(padded.text)} looks like a clock time, unlike {quoted(one.text)}"
                raise self._error(one, f"{fault}; write clock times as 08:30")
            clock = Clock(60 * int(found[1]) + int(found[2]))
            clocks[one] = one._replace(minutes=clock.minutes, clock=clock, is_plain=False)
        self._times = [clocks.get(one, one) for one in self._times]

    def _plain_ends(self) -> list[_Time]:
        """Those of windows whose title gives no unit."""
        ends = (one for one in self._times if one.role not in _DURATIONS)
        return [one for one in ends if one.is_plain and self._units[one.column] is None]

    def _require_one_notation(self, column: int) -> None:
        times = [one for one in self._times if one.column == column]
        clock = next((one for one in times if one.clock), None)
        plain = next((t for t in times if t.is_plain and (t.minutes or t.role == "latest")), None)
        if clock and plain and not self._is_settled(column):
            raise self._error(
                plain,
                f"the column {quoted(self._titles[column])} mixes clock times, such as "
                f"{quoted(clock.text)}, with the plain number {quoted(plain.text)} of "
                f"{quoted(self._ids[plain.vertex])}; write all alike. If plain numbers are "
                f"{'minutes' if self._units[column] is None else 'in the unit of its title'}, "
                f"{self._settling(column)}",
            )

    def _count_days(self) -> str:
        """Makes dated times count from the first day's midnight, and gives that day."""
        ends = [one for one in self._times if one.role not in _DURATIONS]
        dated = [(one, one.clock) for one in ends if one.clock and one.clock.day]
        for one, clock in dated:
            if clock.zone != dated[0][1].zone:
                raise self._error(
                    one,
                    f"{quoted(one.text)} and {quoted(dated[0][0].text)} differ in time zone",
                )
        days = {clock.day: one for one, clock in dated}
        if len(dated) < len(ends) and all(map(_SPREADSHEET_DAY.fullmatch, days)):
            self._shift({day: int(day[-2:]) * day.startswith("1900") for day in days})
            return ""
        closing = [one for one, _ in dated if one.role == "latest"]
        if closing and not any(one.minutes for one in closing):
            raise self._error(
                closing[0], f"{quoted(closing[0].text)} is a date; add the time of day"
            )
        if len(days) < 2:
            return next(iter(days), "")
        for one in (one for one in ends if not (one.clock and one.clock.day)):
            fault = f"{quoted(one.text)} has no date, but other times are on several days"
            raise self._error(one, f"{fault}; give each its date")
        numbers = {day: self._day_number(day, one) for day, one in days.items()}
        first = min(numbers, key=numbers.__getitem__)
        self._shift({day: number - numbers[first] for day, number in numbers.items()})
        return first

    def _day_number(self, day: str, time: _Time) -> int:
        try:
            if re.match(r"\d{4}", day):
                return datetime.datetime.strptime(re.sub(r"\D", "-", day), "%Y-%m-%d").toordinal()
        except ValueError:
            pass
        fault = f"the times are on several days, and {quoted(day)} is not year-month-day"
        raise self._error(time, f"{fault}; write dates as 2027-03-08")

    def _shift(self, days: Mapping[str, int]) -> None:
        self._times = [
            one._replace(minutes=one.minutes + DAY * days.get(one.clock.day, 0))
            if one.clock
            else one
            for one in self._times
        ]

    def _question_ticks_and_dates(self) -> None:
        for column in {
            one.column for one in self._plain_ends() if not self._is_settled(one.column)
        }:
            title, times = self._titles[column], [t for t in self._times if t.column == column]
            last = max(times, key=lambda one: one.minutes)
            are_ticks = last.minutes == 1 and all(one.minutes in (0, 1) for one in times)
            are_dates = "date" in title.casefold() and all(
                t.minutes > _OLDEST_SERIAL for t in times
            )
            if are_ticks or are_dates:
                held = "dates" if are_dates else "yes or no"
                raise self._error(
                    last,
                    f"the column {quoted(title)} seems to hold {held}; "
                    f"add {ignoring([title])}, or {self._flag(column)} if they are times",
                )

    def _question_minutes(self) -> None:
        """17.30 and 61200 are minutes by the rule, and were hardly meant so."""
        plain = [one for one in self._plain_ends() if one.minutes]
        if all(self._is_settled(one.column) for one in plain):
            return
        if not 24 < (last := max(plain, key=lambda one: one.minutes)).minutes < 14 * DAY:
            # A far end that stands for "never" says nothing of the unit.
            if last.minutes > 24 and min(one.minutes for one in plain) < DAY:
                return
            unit = "hours" if last.minutes <= 24 else "seconds"
            title = quoted(f"{self._titles[last.column]} ({unit[0]})")
            flags = " ".join(dict.fromkeys(self._flag(one.column) for one in plain))
            raise self._error(
                last,
                f"the plain numbers of the windows end at {last.text}, so they look like {unit}; "
                f"write clock times (08:30), or a unit in each title, as in {title}. "
                f"If they are minutes, add {flags}",
            )

    def _question_short_shifts(self) -> None:
        shifts = [one for one in self._times if one.role == "max duration"]
        for one in shifts:
            has_unit = self._units[one.column] is not None or self._is_settled(one.column)
            if one.is_plain and 0 < one.minutes <= 24 and not has_unit:
                raise self._error(
                    one,
                    f"a longest duration of {one.text} looks like hours; write {one.text} h. "
                    f"If it is minutes, {self._settling(one.column)}",
                )

    def _question_units(self, has_matrix: bool) -> None:
        """The travel times have no unit here, so nothing can be converted to it."""
        for one in self._times:
            if not one.is_plain and one.minutes and not has_matrix:
                raise self._error(
                    one,
                    f"beside {quoted(one.text)}, a distance is no travel time: "
                    "give --speed (distance an hour) or --times (a matrix of minutes)",
                )
            is_converted = one.is_plain and self._units[one.column] not in (None, 1)
            if is_converted and one.minutes and not self._is_settled(one.column):
                raise self._error(
                    one,
                    f"the column {quoted(self._titles[one.column])} has a unit, but the travel "
                    "times have none; give --speed, or take the unit out of the title if they "
                    f"share it. If they are minutes, {self._settling(one.column)}",
                )

    def _check_window(
        self, latest: _Time, window: tuple[float, float], depot: tuple[float, float]
    ) -> None:
        (opens, closes), name = window, quoted(self._ids[latest.vertex])
        start = f"the window of {name} closes at {time_text(closes, self.clock)}"
        advice = f"; if that is after midnight, write {time_text(closes + DAY, True)}"
        if closes < opens:
            fault = f"{start}, before it opens at {time_text(opens, self.clock)}"
            raise self._error(latest, fault + advice * bool(latest.clock and not latest.clock.day))
        if latest.clock and not latest.clock.day and closes == 0:
            raise self._error(latest, f"{start}, as the day begins; for its end, write 24:00")
        if self.clock and closes < depot[0] and DAY < depot[1] < math.inf:
            raise self._error(
                latest, f"{start}, before the depot opens{advice}, and count its opening so too"
            )

    def _is_settled(self, column: int) -> bool:
        return self._options.role_of(self._titles[column]) is not None

    def _flag(self, column: int) -> str:
        return (
            f"{self._options.flag} {shlex.quote(f'{self._roles[column]}={self._titles[column]}')}"
        )

    def _settling(self, column: int) -> str:
        return f"{self._flag(column)} says so"

    def _error(self, time: _Time, message: str) -> InputError:
        return self._rows[time.vertex].error(message, time.column)
