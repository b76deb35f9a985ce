"""Rows as a table for a terminal, Markdown, CSV or JSON. Text from a file stays text in each."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Any

from msgspec import structs

from cvrp_pyomo.bench.jobs import JobResult, by_file
from cvrp_pyomo.common.escape import plain
from cvrp_pyomo.io.output import csv_text
from cvrp_pyomo.solving.result import number_text

FORMAT = 1
SHIFT = 1.0
"""Seconds. It keeps the easiest instances from ruling the mean."""

_NUMBERS = ("cost", "lower_bound", "root_bound", "gap", "nodes", "seconds")
_COMPARED = ("status", "cost", "gap", "nodes", "seconds")
_TEXTS = ("instance", "status", "fleet", "rounding", "message")
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$@]|:(?=//)|(?<=www)\.", re.IGNORECASE)

Escape = Callable[[str], str]


class Summary:
    """Its attributes are the fields of the JSON."""

    def __init__(self, rows: Sequence[JobResult], planned: int) -> None:
        # A solve that broke off is left out of the mean: it would pass for a quick one.
        whole = [row for row in rows if row.proved or not row.failure]
        times = [row.seconds + SHIFT for row in whole if row.seconds is not None]
        self.planned, self.run = planned, len(rows)
        self.proved = sum(row.proved for row in rows)
        self.failed = sum(row.failure in ("input", "solver") for row in rows)
        self.timed = len(times)
        self.mean_seconds = round(geometric_mean(times) - SHIFT, 3) if times else None
        self.shift = SHIFT

    def __str__(self) -> str:
        failed = f", {self.failed} failed" if self.failed else ""
        left = f", {self.planned - self.run} not run" if self.run < self.planned else ""
        counts = f"Proved {self.proved} of {self.planned}{failed}{left}."
        if self.mean_seconds is None:
            return counts
        mean = f"{self.mean_seconds:.2f} s ({self.timed} timed, shift {self.shift:g} s)"
        return f"{counts} Shifted geometric mean: {mean}."


@dataclass(frozen=True)
class Scoreboard:
    rows: Sequence[JobResult]
    planned: int
    levels: bool = False
    phases: bool = False
    labels: Sequence[str] = ("default",)
    """The configs. Text and Markdown put several side by side."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "rows": list(map(structs.asdict, self.rows)),
            "summary": vars(Summary(self.rows, self.planned)),
            "summaries": {label: vars(self._summary(label)) for label in self.labels},
        }

    def text(self) -> str:
        blocks = []
        for label, columns in self._columns(plain):
            padded = [_padded(key, cells) for key, cells in columns.items()]
            block = [plain(label)] if len(self.labels) > 1 else []
            block += map("  ".join, zip(*padded, strict=True))
            blocks.append([line.ljust(max(map(len, block))) for line in block])
        lines = [" | ".join(line).rstrip() for line in zip(*blocks, strict=True)]
        return "\n".join([*lines, "", *self._closing(plain), ""])

    def markdown(self) -> str:
        padded = []
        for label, columns in self._columns(_without_markup):
            for key, cells in columns.items():
                head, *body = _padded(key, cells, _without_markup(label))
                padded.append([head, ("" if key in _TEXTS else ":").rjust(len(head), "-"), *body])
        lines = [f"| {' | '.join(line)} |" for line in zip(*padded, strict=True)]
        bullet = "- " if len(self.labels) > 1 else ""
        closing = [bullet + line for line in self._closing(_without_markup)]
        return "\n".join([*lines, "", *closing, ""])

    def csv(self) -> str:
        """Numbers in full, and no summary, so that each line is a record."""
        keys = ["instance", "status", *_NUMBERS, *self._extras()]
        keys += ["clients", "fleet", "rounding", "file", "label", "failure", "message"]
        return csv_text([keys, *(map(_facts(row).get, keys) for row in self.rows)])

    def _summary(self, label: str) -> Summary:
        rows = [row for row in self.rows if row.label == label]
        return Summary(rows, self.planned // len(self.labels))

    def _extras(self) -> list[str]:
        levels = ("L1", "L2", "L3") if self.levels else ()
        phases = {name for row in self.rows for name in row.phases} if self.phases else set()
        ordered = sorted(phases, key=lambda name: (name == "other", name))
        return [*levels, *(f"{name}_seconds" for name in ordered)]

    def _columns(self, escape: Escape) -> list[tuple[str, dict[str, list[str]]]]:
        """Groups of columns, each under the label of its config if there are several."""

        def cells(keys: list[str], rows: Sequence[JobResult | None]) -> dict[str, list[str]]:
            facts = [_facts(row) if row else {} for row in rows]
            return {key: [_cell(key, one.get(key), escape) for one in facts] for key in keys}

        if len(self.labels) == 1:
            keys = ["instance", "status", *_NUMBERS, *self._extras(), "fleet", "rounding"]
            keys += ["message"] if any(row.message for row in self.rows) else []
            return [("", cells(keys, self.rows))]
        files, keys = by_file(self.rows).values(), [*_COMPARED, *self._extras()]
        return [
            ("", cells(["instance"], [next(iter(rows.values())) for rows in files])),
            *((label, cells(keys, [rows.get(label) for rows in files])) for label in self.labels),
        ]

    def _closing(self, escape: Escape) -> list[str]:
        """Side by side there is no room for messages, so those of failures come here."""
        if len(self.labels) == 1:
            return [str(Summary(self.rows, self.planned))]
        failed = [row for row in self.rows if row.failure]
        return [
            *(escape(f"{row.instance} with {row.label}: {row.message}") for row in failed),
            *(f"{escape(label)}: {self._summary(label)}" for label in self.labels),
        ]


def _facts(row: JobResult) -> dict[str, Any]:
    phases = {f"{name}_seconds": seconds for name, seconds in row.phases.items()}
    return {**structs.asdict(row), **row.levels, **phases}


def _cell(key: str, value: Any, escape: Escape) -> str:
    if key in _TEXTS:
        return escape(value or "")
    if value is not None and key.endswith(("gap", "seconds")):
        return f"{value:.2%}" if key == "gap" else f"{value:.2f}"
    return number_text(value)


def _padded(key: str, cells: list[str], label: str = "") -> list[str]:
    """A column under its title."""
    cells = [f"{label} {key.removesuffix('_seconds').replace('_', ' ')}".strip(), *cells]
    width = max(map(len, cells))
    return [one.ljust(width) if key in _TEXTS else one.rjust(width) for one in cells]


def _without_markup(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", plain(text))
