"""The switches and limits of the engine's inner parts: the `[tuning]` table of a config file."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


def option(default: Any, doc: str, low: float | None = 0, high: float | None = None) -> Any:
    """A setting with its explanation and, for a number, its range."""
    return field(default=default, metadata={"doc": doc, "low": low, "high": high})


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """None of these can change the optimum; they change how soon it is proved."""

    heuristic: bool = option(True, "Find a first solution by ruin and recreate.")
    lone_client_cuts: bool = option(False, "Forbid one-client routes that the fleet cannot afford.")
    exact_separation_depth: int = option(
        -1, "Separate capacity rows by a MIP down to this depth; -1 for never.", -1
    )
    finish_root: bool = option(False, "Cut at the root to the end, even once the gap is closed.")
    tailing_off: float = option(
        0.015, "A round of cuts counts as idle if it closes less of the gap than this.", 0, 1
    )
    sparse_rows: bool = option(True, "Subtract equations from a row where that makes it sparser.")
    clean_master: bool = option(True, "Delete dear columns and slack rows from the LP.")
    exact_columns: int = option(100, "The most columns that one exact pricing adds.", 1)
    label_megabytes: float = option(1000.0, "The most memory for the labels of one pricing.")


PAPER_TUNING: dict[str, Any] = {
    "lone_client_cuts": True,
    "exact_separation_depth": 4,
    "finish_root": True,
}

BOUND_TUNING: dict[str, Any] = {
    **PAPER_TUNING,
    "lone_client_cuts": False,
    "exact_separation_depth": 0,
}
