"""Rows as a table for a terminal, Markdown, CSV or JSON. Text from a file stays text in each."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from cvrp_pyomo.bench.rows import Row, Summary, by_file
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.escape import no_formula, plain
from cvrp_pyomo.solving.result import number_text

FORMAT = 1

_NUMBERS = ("cost", "lower_bound", "root_bound", "gap", "nodes", "seconds")
_COMPARED = ("status", "cost", "gap", "nodes", "seconds")
_TEXTS = ("instance", "status", "fleet", "rounding", "message")
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$@]|:(?=//)|(?<=www)\.", re.IGNORECASE)


class _Column(NamedTuple):
    label: str
    """The config that it belongs to, if there are several."""
    key: str
    cells: list[str]

    @property
    def title(self) -> str:
        return self.key.removesuffix("_seconds").replace("_", " ")

    def padded(self, title: str) -> list[str]:
        texts = [title, *self.cells]
        pad = str.ljust if self.key in _TEXTS else str.rjust
        width = max(map(len, texts))
        return [pad(one, width) for one in texts]


@dataclass(frozen=True)
class Table:
    rows: Sequence[Row]
    planned: int
    levels: bool = False
    phases: bool = False
    labels: Sequence[str] = ("default",)
    """The configs. Text and Markdown put several side by side."""

    @property
    def summary(self) -> Summary:
        return Summary.of(self.rows, self.planned)

    @property
    def summaries(self) -> dict[str, Summary]:
        each = self.planned // len(self.labels)
        return {
            label: Summary.of([row for row in self.rows if row.label == label], each)
            for label in self.labels
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "rows": [asdict(row) for row in self.rows],
            "summary": asdict(self.summary),
            "summaries": {label: asdict(one) for label, one in self.summaries.items()},
        }

    def text(self) -> str:
        blocks = []
        for label, columns in groupby(self._columns(plain), key=lambda column: column.label):
            cells = zip(*(column.padded(column.title) for column in columns), strict=True)
            block = ["  ".join(line) for line in cells]
            if len(self.labels) > 1:
                block.insert(0, plain(label))
            blocks.append([line.ljust(max(map(len, block))) for line in block])
        lines = [" | ".join(line).rstrip() for line in zip(*blocks, strict=True)]
        return "\n".join([*lines, "", *self._closing(plain), ""])

    def markdown(self) -> str:
        columns = self._columns(_without_markup)
        padded = [
            one.padded(f"{_without_markup(one.label)} {one.title}".strip()) for one in columns
        ]
        head, *body = zip(*padded, strict=True)
        rule = [
            "-" * (len(title) - 1) + ("-" if column.key in _TEXTS else ":")
            for column, title in zip(columns, head, strict=True)
        ]
        lines = [f"| {' | '.join(line)} |" for line in (head, rule, *body)]
        bullet = "- " if len(self.labels) > 1 else ""
        return "\n".join(
            [*lines, "", *(bullet + one for one in self._closing(_without_markup)), ""]
        )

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

    def _columns(self, escape: Callable[[str], str]) -> list[_Column]:
        def column(label: str, key: str, rows: Sequence[Row | None]) -> _Column:
            values = [_cells(row).get(key) if row else None for row in rows]
            texts = [escape(one or "") if key in _TEXTS else _number(key, one) for one in values]
            return _Column(label, key, texts)

        if len(self.labels) == 1:
            return [column("", key, self.rows) for key in self._shown()]
        groups = by_file(self.rows).values()
        keys = [*_COMPARED, *self._numbers()[len(_NUMBERS) :]]
        return [
            column("", "instance", [next(iter(group.values())) for group in groups]),
            *(
                column(label, key, [group.get(label) for group in groups])
                for label in self.labels
                for key in keys
            ),
        ]

    def _closing(self, escape: Callable[[str], str]) -> list[str]:
        """Side by side there is no room for messages, so those of failures come here."""
        if len(self.labels) == 1:
            return [str(self.summary)]
        failed = [row for row in self.rows if row.failure]
        return [
            *(escape(f"{row.instance} with {row.label}: {row.message}") for row in failed),
            *(f"{escape(label)}: {summary}" for label, summary in self.summaries.items()),
        ]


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
