"""What a result says about the earlier plan that its search started from."""

from dataclasses import asdict, dataclass
from typing import Any

from cvrp_pyomo.solving.summary import listing, number_text

Names = tuple[int | str, ...]


@dataclass(frozen=True)
class Start:
    """It compares the earlier plan with the repaired one, on which the search may improve."""

    repaired: bool
    """False if the plan was feasible as it stood."""
    cost: float | None
    """None if no repair was found. Then only `dropped` is filled in."""
    kept: Names = ()
    """The stops that stay on their route."""
    moved: Names = ()
    added: Names = ()
    left_out: Names = ()
    """Optional stops that the earlier plan served, and this one does not."""
    dropped: Names = ()
    """The names that no stop has any more."""

    def to_dict(self) -> dict[str, Any]:
        return {k: list(one) if isinstance(one, tuple) else one for k, one in asdict(self).items()}

    def __str__(self) -> str:
        if self.cost is None:
            parts = ["not used, since no repair was found"]
        else:
            how = "repaired" if self.repaired else "used as it is"
            count = f"{len(self.kept)} stop{'s' * (len(self.kept) != 1)}"
            parts = [f"{how}, at cost {number_text(self.cost)}", f"kept {count}"]
        changes = {
            "moved": self.moved,
            "added": self.added,
            "left out": self.left_out,
            "dropped": self.dropped,
        }
        parts += [f"{verb} {listing([*map(str, some)])}" for verb, some in changes.items() if some]
        return f"Initial plan: {'; '.join(parts)}"
