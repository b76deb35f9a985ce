"""Where an instance came from."""

from dataclasses import dataclass
from typing import NamedTuple


class TableReading(NamedTuple):
    """How a table was understood."""

    source: str
    roles: tuple[tuple[str, str], ...]
    """Each role and the title of its column, in file order."""
    units_row: str = ""
    """The place of a row of units."""


@dataclass(frozen=True)
class Origin:
    """What an instance remembers of the file that it came from. None of it changes the problem."""

    texts: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The columns to copy into a plan: each title, and its cell for each vertex."""
    carried: tuple[str, ...] = ()
    """The titles of those that have no role."""
    ignored: tuple[str, ...] = ()
    """The columns and sheets that the user said do not matter."""
    fleet_source: str = ""
    """The flag or the field that gave the fleet rule."""
    times_source: str = ""
    """The file or the attribute that gave the matrix of travel times."""
    first_day: str = ""
    """If the windows had dates: the one from whose midnight the times count."""
    depot_texts: tuple[tuple[int | str, tuple[str, ...]], ...] = ()
    """The name of each further depot, and its cell in each column of `texts`."""
    single_vehicles: tuple[int, ...] = ()
    """If the file lists its vehicles one by one: the type of each, from 1."""
    costs_source: str = ""
    """The file that gave the matrix of costs, and how it was matched to the stops."""
    table: TableReading | None = None
    fleet_table: TableReading | None = None
    namesakes: tuple[tuple[int | str, int | str], ...] = ()
    """The id that was made for each stop that shares its name, and that name."""
    depot_at: tuple[float, float] | None = None
    """The point of a depot that had no row."""
