"""Finished rows on disk, so that a run can go on where it stopped."""

import ast
import hashlib
import json
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec

from cvrp_pyomo import __version__, models
from cvrp_pyomo.bench.jobs import Job, JobResult
from cvrp_pyomo.common.stored import parse_stored, stored_bytes
from cvrp_pyomo.io import write_atomically
from cvrp_pyomo.io.source import attempt

_KIND = "bench journal"


@dataclass
class _Content:
    rows: dict[str, JobResult]


class Journal:
    """Rows by the fingerprint of their job. Those of jobs outside this run are kept."""

    def __init__(self, file: Path, jobs: Sequence[Job]) -> None:
        self.file = file
        self._rows = self._load()
        self._prints = {job: fingerprint(job) for job in jobs}

    def find(self, job: Job) -> JobResult | None:
        row = self._rows.get(self._prints[job] or "")
        return row and row.replace(file=job.file)

    def add(self, job: Job, row: JobResult) -> None:
        """A failure is not kept, nor a row whose files were edited during the run."""
        before = self._prints[job]
        if before and not row.failure and fingerprint(job) == before:
            self._rows[before] = row

    def save(self) -> None:
        self._rows = self._load() | self._rows  # another run may share the file
        rows = {key: msgspec.structs.asdict(row) for key, row in self._rows.items()}
        write_atomically(self.file, stored_bytes(_KIND, {"rows": rows}))

    def _load(self) -> dict[str, JobResult]:
        """Any other file is refused, since saving would destroy it."""
        with attempt("read", self.file):
            data = self.file.read_bytes() if self.file.exists() else None
        return {} if data is None else parse_stored(data, self.file, _KIND, _Content).rows


def fingerprint(job: Job) -> str | None:
    """A hash of all that decides the job's row, or None if a file cannot be read twice.

    Files count by content and settings by value, so a moved folder or a new comment in a config
    changes nothing. The built-in models count too, since users edit them.
    """
    settings = job.settings
    tables = {key: job.problem.get(key) for key in ("matrix", "times", "fleet")}
    built_in = Path(models.__file__).parent.rglob("*.py")
    try:
        facts = [
            [__version__, job.label, job.levels, Path(job.file).name, _digest(job.file)],
            job.problem | {key: file and _digest(file) for key, file in tables.items()},
            repr(replace(settings, plugins=tuple(map(_digest, settings.plugins)))),
            sorted(map(_digest, {*built_in, *_with_own_imports(settings.python_files)})),
        ]
    except (OSError, ValueError, SyntaxError):
        return None
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _digest(file: str | Path) -> str:
    if not Path(file).is_file():
        raise OSError(f"{file} is not a regular file")
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _with_own_imports(files: Iterable[str]) -> set[Path]:
    """The files, and the modules and whole packages that they import, installed ones aside."""
    found: set[Path] = set()
    waiting = [Path(file).resolve() for file in files]
    installed = Path(sysconfig.get_path("stdlib")), Path(sysconfig.get_path("purelib"))
    folders = [Path(one).resolve() for one in sys.path] + [file.parent for file in waiting]
    folders = [one for one in folders if not any(map(one.is_relative_to, installed))]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            for name in set(_imported(file)) - {"cvrp_pyomo"}:
                for folder in folders:
                    waiting += [*folder.glob(f"{name}.py"), *folder.glob(f"{name}/**/*.py")]
    return found


def _imported(file: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]
