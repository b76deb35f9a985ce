"""Rows as a table for a terminal, Markdown, CSV or JSON. Text from a file stays text in each."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from cvrp_pyomo.bench.rows import Row, Summary
from cvrp_pyomo.errors import InputError
from cvrp_pyomo.export.escape import no_formula, plain
from cvrp_pyomo.result import number_text

FORMAT = 1

_NUMBERS = ("cost", "lower_bound", "root_bound", "gap", "nodes", "seconds")
_TEXTS = ("instance", "status", "fleet", "rounding", "message")
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$@]|:(?=//)|(?<=www)\.", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    rows: Sequence[Row]
    planned: int
    levels: bool = False
    phases: bool = False

    @property
    def summary(self) -> Summary:
        return Summary.of(self.rows, self.planned)

    def to_dict(self) -> dict[str, Any]:
        rows = [asdict(row) for row in self.rows]
        return {"format": FORMAT, "rows": rows, "summary": asdict(self.summary)}

    def text(self) -> str:
        lines = ["  ".join(line).rstrip() for line in self._grid(self._shown(), plain)]
        return "\n".join([*lines, "", str(self.summary), ""])

    def markdown(self) -> str:
        keys = self._shown()
        head, *body = self._grid(keys, _without_markup)
        rule = [
            "-" * (len(title) - 1) + ("-" if key in _TEXTS else ":")
            for key, title in zip(keys, head, strict=True)
        ]
        lines = [f"| {' | '.join(line)} |" for line in (head, rule, *body)]
        return "\n".join([*lines, "", str(self.summary), ""])

    def csv(self) -> str:
        """Numbers in full, and no summary, so that each line is a record."""
        keys = ["instance", "status", *self._numbers()]
        keys += ["clients", "fleet", "rounding", "file", "label", "failure", "message"]
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(keys)
        for cells in map(_cells, self.rows):
            values = map(cells.get, keys)
            writer.writerow(no_formula(one) if isinstance(one, str) else one for one in values)
        return out.getvalue()

    def _numbers(self) -> list[str]:
        levels = ("L1", "L2", "L3") if self.levels else ()
        phases = {name for row in self.rows for name in row.phases} if self.phases else set()
        ordered = sorted(phases, key=lambda name: (name == "other", name))
        return [*_NUMBERS, *levels, *(f"{name}_seconds" for name in ordered)]

    def _shown(self) -> list[str]:
        message = ["message"] if any(row.message for row in self.rows) else []
        return ["instance", "status", *self._numbers(), "fleet", "rounding", *message]

    def _grid(self, keys: list[str], escape: Callable[[str], str]) -> list[list[str]]:
        """The titles and then the rows, padded so that the columns line up."""
        records = [_cells(row) for row in self.rows]
        columns = []
        for key in keys:
            values = [record.get(key) for record in records]
            texts = [escape(one or "") if key in _TEXTS else _number(key, one) for one in values]
            texts.insert(0, key.removesuffix("_seconds").replace("_", " "))
            width = max(map(len, texts))
            columns.append(
                [one.ljust(width) if key in _TEXTS else one.rjust(width) for one in texts]
            )
        return [list(line) for line in zip(*columns, strict=True)]


def writer_for(file: Path) -> Callable[[Table], str]:
    writers = {".csv": Table.csv, ".md": Table.markdown}
    if file.suffix.lower() not in writers:
        raise InputError(f"cannot tell the format of {str(file)!r}: end its name in .csv or .md")
    return writers[file.suffix.lower()]


def _cells(row: Row) -> dict[str, Any]:
    phases = {f"{name}_seconds": seconds for name, seconds in row.phases.items()}
    return {**vars(row), **row.levels, **phases}


def _number(key: str, value: float | None) -> str:
    if value is not None and key == "gap":
        return f"{value:.2%}"
    if value is not None and key.endswith("seconds"):
        return f"{value:.2f}"
    return number_text(value)


def _without_markup(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", plain(text))
