"""The switches and limits of the engine's inner parts: the `[tuning]` table of a config file."""

from dataclasses import dataclass, field
from typing import Any


def option(default: Any, doc: str, low: float | None = 0, high: float | None = None) -> Any:
    """A setting with its explanation and, for a number, its range."""
    return field(default=default, metadata={"doc": doc, "low": low, "high": high})


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """These change the time to a proof, never the optimum. Work counts about microseconds."""

    heuristic: bool = option(True, "Find solutions by ruin and recreate.")
    heuristic_share: float = option(0.15, "Its share of the work during the search.", 0, 1)
    long_routes: float = option(12.0, "Start with P1 if routes have this many clients; 0 never.")

    neighbourhood: int = option(8, "The first size of each ng-neighbourhood.", 1, 31)
    largest_neighbourhood: int = option(13, "The size to which they may grow.", 1, 31)
    heuristic_pricing: bool = option(True, "Try two quick levels before exact pricing.")
    heuristic_columns: int = option(120, "The most columns that one quick pricing adds.", 1, 10**4)
    exact_columns: int = option(200, "The most columns that one exact pricing adds.", 1, 10**4)
    stabilisation: bool = option(True, "Price at a mix of the current and the best duals.")
    label_megabytes: float = option(1000.0, "The most memory for the labels of one pricing.")

    rank_one_cuts: bool = option(True, "Add limited-memory rank-1 cuts to a model with routes.")
    pricing_work: float = option(3e5, "No more such cuts once exact pricing takes this much work.")
    rollback: float = option(10.0, "Undo a round of them if pricing takes this many times that.")
    lone_client_cuts: bool = option(False, "Forbid one-client routes that the fleet cannot afford.")
    exact_separation_depth: int = option(-1, "Find capacity rows by a MIP down to this depth.", -1)
    finish_root: bool = option(False, "Cut at the root to the end, even once the gap is closed.")
    tailing_off: float = option(0.08, "A round of cuts is idle if it closes less of the gap.", 0, 1)
    sparse_rows: bool = option(True, "Subtract equations from a row where that makes it sparser.")
    dense_rows: int = option(50, "Re-solve a master of this many rows on a tableau; 0 for never.")
    clean_master: bool = option(True, "Delete dear columns and slack rows from the LP.")

    fixing: bool = option(True, "Drop the links whose reduced costs exceed the gap.")
    enumeration: int = option(10**6, "List the routes within the gap, up to this many.", 0, 10**7)
    mip_finish: int = option(0, "Hand a list of at most this many routes to the backend's MIP.")
    strong_branching: int = option(120, "The most branches to try by LP before choosing one.", 1)
    parallel_seconds: float = option(4.0, "Workers get nodes once the tree has taken this long.")


PAPER_TUNING: dict[str, Any] = {
    "heuristic_share": 0.05,
    "long_routes": 0.0,
    "stabilisation": False,
    "rank_one_cuts": False,
    "lone_client_cuts": True,
    "exact_separation_depth": 4,
    "finish_root": True,
    "tailing_off": 0.015,
    "fixing": False,
    "enumeration": 0,
    "strong_branching": 1,
}

BOUND_TUNING: dict[str, Any] = {
    **PAPER_TUNING,
    "heuristic_share": 0.0,
    "lone_client_cuts": False,
    "exact_separation_depth": 0,
}
