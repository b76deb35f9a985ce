"""What an instance remembers of the file that it came from. None of it changes the problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Origin:
    texts: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """The columns to copy into a plan: each title, and its cell for each vertex."""
    carried: tuple[str, ...] = ()
    """The titles of those that have no role."""
    ignored: tuple[str, ...] = ()
    """The columns and sheets that the user said do not matter."""
    fleet_source: str = ""
    """The flag or the field that gave the fleet rule."""

    def for_stops(self, old_ids: Sequence[int | str], ids: Sequence[int | str]) -> Origin:
        """A stop's texts follow its id."""
        vertex = {one: at for at, one in enumerate(old_ids)}
        texts = tuple(
            (title, tuple(cells[vertex[one]] if one in vertex else "" for one in ids))
            for title, cells in self.texts
        )
        return replace(self, texts=texts)
