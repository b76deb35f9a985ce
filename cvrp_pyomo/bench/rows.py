"""What came of a job, and of all of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean

from cvrp_pyomo.common.failures import Failure

SHIFT = 1.0
"""Seconds. It keeps the easiest instances from ruling the mean."""


@dataclass(frozen=True, kw_only=True)
class Row:
    """It holds only what JSON can. The numbers are those of `Result`."""

    file: str
    label: str
    instance: str
    status: str = "error"
    """That of the solve, or "error" if it gave no result."""
    clients: int | None = None
    fleet: str | None = None
    rounding: str | None = None
    cost: float | None = None
    lower_bound: float | None = None
    root_bound: float | None = None
    gap: float | None = None
    nodes: int | None = None
    seconds: float | None = None
    levels: dict[str, float | None] = field(default_factory=dict)
    phases: dict[str, float] = field(default_factory=dict)
    failure: Failure | None = None
    message: str | None = None

    @property
    def proved(self) -> bool:
        return self.status in ("optimal", "infeasible")


@dataclass(frozen=True, kw_only=True)
class Summary:
    planned: int
    run: int
    proved: int
    failed: int
    timed: int
    """The rows in the mean. One that broke off is left out: it would pass for a quick solve."""
    mean_seconds: float | None
    shift: float = SHIFT

    @staticmethod
    def of(rows: Sequence[Row], planned: int) -> Summary:
        times = [
            row.seconds
            for row in rows
            if row.seconds is not None and (row.proved or not row.failure)
        ]
        return Summary(
            planned=planned,
            run=len(rows),
            proved=sum(row.proved for row in rows),
            failed=sum(row.failure in ("input", "solver") for row in rows),
            timed=len(times),
            mean_seconds=round(shifted_geometric_mean(times), 3) if times else None,
        )

    def __str__(self) -> str:
        parts = [f"Proved {self.proved} of {self.planned}"]
        if self.failed:
            parts.append(f"{self.failed} failed")
        if self.run < self.planned:
            parts.append(f"{self.planned - self.run} not run")
        text = ", ".join(parts) + "."
        if self.mean_seconds is not None:
            text += (
                f" Shifted geometric mean: {self.mean_seconds:.2f} s"
                f" ({self.timed} timed, shift {self.shift:g} s)."
            )
        return text


def by_file(rows: Sequence[Row]) -> dict[str, dict[str, Row]]:
    """For each file, its rows by label."""
    groups: dict[str, dict[str, Row]] = {}
    for row in rows:
        groups.setdefault(row.file, {})[row.label] = row
    return groups


def shifted_geometric_mean(values: Sequence[float], shift: float = SHIFT) -> float:
    return math.exp(fmean(math.log(value + shift) for value in values)) - shift
