"""What an infeasible result says about its cause."""

from dataclasses import dataclass
from typing import Any

from cvrp_pyomo.instance import Instance


@dataclass(frozen=True)
class Remedy:
    """One change, and the plan that shows it to be enough."""

    text: str
    kind: str
    """That of the limit that it changes, or "stop" if it leaves stops out."""
    is_least: bool
    """Whether the next smaller change of this limit was proved not to help."""
    instance: Instance
    """With the change made."""
    routes: list[list[int]]
    route_vehicles: list[int]

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "instance"}


@dataclass(frozen=True)
class Explanation:
    conflict: tuple[str, ...] = ()
    """Sentences that cannot all hold, whatever becomes of the other stops and limits."""
    stops: tuple[int, ...] = ()
    """The clients of the conflict."""
    limits: tuple[str, ...] = ()
    """The kinds of its limits, such as "window" or "capacity"."""
    is_minimal: bool = False
    """Whether each stop and limit was shown to be needed for the conflict."""
    changes: tuple[Remedy, ...] = ()

    @property
    def remedies(self) -> tuple[str, ...]:
        """Sentences. Each is enough alone."""
        return tuple(one.text for one in self.changes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "conflict": list(self.conflict),
            "remedies": list(self.remedies),
            "stops": list(self.stops),
            "limits": list(self.limits),
            "is_minimal": self.is_minimal,
            "changes": [one.to_dict() for one in self.changes],
        }

    def lines(self) -> list[str]:
        parts = (
            ("These cannot all hold:", self.conflict),
            ("Any one of these helps:", self.remedies),
        )
        return [
            line for title, some in parts if some for line in (title, *(f"  {s}" for s in some))
        ]
