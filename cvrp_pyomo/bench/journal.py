"""Finished rows on disk, so that a run can go on where it stopped."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from cvrp_pyomo import __version__, models
from cvrp_pyomo.bench.imports import with_own_imports
from cvrp_pyomo.bench.jobs import Job
from cvrp_pyomo.bench.rows import Row
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io import write_atomically
from cvrp_pyomo.solving.settings import Settings

FORMAT = 1
_KIND = "cvrp-pyomo bench journal"


class Journal:
    """Rows by the fingerprint of their job. Those of jobs outside this run are kept."""

    def __init__(self, file: Path, jobs: Sequence[Job]) -> None:
        self.file = file
        self._rows = _load(file)
        self._prints = {job.key: fingerprint(job) for job in jobs}

    def find(self, job: Job) -> Row | None:
        row = self._rows.get(self._prints[job.key] or "")
        return row and replace(row, file=job.file)

    def add(self, job: Job, row: Row) -> None:
        """A failure is not kept, nor a row whose files were edited during the run."""
        before = self._prints[job.key]
        if before and not row.failure and fingerprint(job) == before:
            self._rows[before] = row

    def save(self) -> None:
        self._rows = _load(self.file) | self._rows  # another run may share the file
        rows = {key: asdict(row) for key, row in self._rows.items()}
        content = {"kind": _KIND, "format": FORMAT, "rows": rows}
        write_atomically(self.file, json.dumps(content, allow_nan=False) + "\n")


def fingerprint(job: Job) -> str | None:
    """A hash of all that decides the job's row, or None if a file cannot be read twice.

    Files count by content and settings by value, so a moved folder or a new comment in a config
    changes nothing.
    """
    try:
        settings = Settings.load(**job.settings)
        matrix = job.problem.get("matrix")
        facts = [
            __version__,
            job.label,
            job.levels,
            Path(job.file).name,
            _digest(job.file),
            {**job.problem, "matrix": matrix and _digest(matrix)},
            repr(replace(settings, plugins=tuple(map(_digest, settings.plugins)))),
            sorted(map(_digest, _model_sources(settings))),
        ]
    except (OSError, ValueError, SyntaxError):
        return None
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _model_sources(settings: Settings) -> set[str | Path]:
    """The built-in models, which users edit, and the user's own files with what they import."""
    return {*Path(models.__file__).parent.rglob("*.py"), *with_own_imports(settings.python_files)}


def _digest(file: str | Path) -> str:
    if not Path(file).is_file():
        raise OSError(f"{file} is not a regular file")
    with open(file, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _load(file: Path) -> dict[str, Row]:
    """Any other file is refused, since saving would destroy it."""
    foreign = InputError(f"{file} is not a bench journal, or is damaged: name another file")
    try:
        content = json.loads(file.read_bytes())
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise foreign from None
    if not isinstance(content, dict) or content.get("kind") != _KIND:
        raise foreign
    if (found := content.get("format")) != FORMAT:
        raise InputError(f"{file} has format {found!r}; this release reads format {FORMAT}")
    try:
        return {key: _row(facts) for key, facts in content["rows"].items()}
    except (AttributeError, KeyError, TypeError):
        raise foreign from None


def _row(facts: dict[str, Any]) -> Row:
    row = Row(**facts)
    texts = row.label, row.instance, row.status, row.fleet, row.rounding, row.message or ""
    optional = row.cost, row.lower_bound, row.root_bound, row.gap, *row.levels.values()
    numbers = row.nodes, row.seconds, *row.phases.values(), *(one or 0 for one in optional)
    if not all(isinstance(one, str) for one in texts):
        raise TypeError("not text")
    if not all(isinstance(one, int | float) for one in numbers):
        raise TypeError("not a number")
    return row
