"""The ways in which a matrix may call the stops, and which of them its labels use."""

import shlex
from collections.abc import Iterable, Sequence
from typing import Literal

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.names import StopNames
from cvrp_pyomo.io.source import as_name, listing, quoted

Label = int | str
Kind = Literal["place", "label", "number"]


class Naming:
    """A label for each vertex. Stops may share a "place", and a "number" only counts the rows."""

    def __init__(
        self, title: str, labels: Sequence[Label], kind: Kind = "label", is_given: bool = False
    ) -> None:
        self.title, self.labels, self.kind, self.is_given = title, labels, kind, is_given
        keys = [str(one).casefold() if kind == "place" else str(one) for one in labels]
        spelled = dict(zip(keys, labels, strict=True))
        number = {key: at for at, key in enumerate(spelled)}
        self.names = StopNames(spelled.values())
        """Of the places."""
        self.places = [number[key] for key in keys]
        """By vertex."""

    @property
    def is_shared(self) -> bool:
        return len(self.names.all) < len(self.labels)

    def covered(self, cells: Iterable[object]) -> int:
        """How many stops have their label among these."""
        found = {self.names.find(as_name(cell)) for cell in cells if cell != ""}
        return sum(place in found for place in self.places)

    def is_listed(self, cells: Sequence[object], positions: Sequence[int]) -> bool:
        """Whether these are its labels, one for each stop and in the order of their file."""
        return len(cells) == len(positions) and all(
            self.names.find(as_name(cells[at])) == place
            for at, place in zip(positions, self.places, strict=True)
        )

    @property
    def flag(self) -> str:
        return f"--column {shlex.quote(f'place={self.title}')}"


def likeliest(namings: Sequence[Naming], cells: Sequence[object]) -> Naming:
    def merit(one: Naming) -> tuple[int, bool]:
        return one.covered(cells), one.kind == "place" or not one.is_shared

    return max(namings, key=merit)


def require_sure(
    naming: Naming, namings: Sequence[Naming], labels: Sequence[Label], has_more: bool
) -> None:
    """Among the `labels` of a matrix that `has_more` places, any column of numbers may fit."""
    if naming.is_shared and naming.kind != "place":
        seen: set[int] = set()
        for place, label in zip(naming.places, naming.labels, strict=True):
            if place in seen:
                raise InputError(
                    f"several stops have {quoted(label)} in {quoted(naming.title)}, and the matrix "
                    f"has it once. If they are at one place, add {naming.flag}; otherwise give "
                    "each its own label in both files"
                )
            seen.add(place)
    if naming.is_given or not has_more:
        return
    if naming.kind == "number":
        raise InputError(
            "the matrix has more places than there are stops, and these have only the numbers of "
            "their rows; --column place=TITLE names the column with their labels in the matrix"
        )
    fitting = [
        one
        for one in namings
        if one.kind != "number" and one.title and one.covered(labels) == len(one.labels)
        if one.kind == "place" or not one.is_shared
    ]
    if len({tuple(str(label).casefold() for label in one.labels) for one in fitting}) > 1:
        raise InputError(
            f"the labels of the matrix fit each of the columns "
            f"{listing([one.title for one in fitting])}; add {' or '.join(o.flag for o in fitting)}"
        )
