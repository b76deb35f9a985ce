"""Where an instance came from."""

from dataclasses import dataclass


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
