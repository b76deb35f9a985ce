"""What is to be solved, and what came of it."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import msgspec

from cvrp_pyomo.common.errors import Failure, InputError
from cvrp_pyomo.solving.settings import Settings

_SUFFIXES = (".vrp", ".vrp.gz", ".vrptw", ".vrptw.gz")


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    """One solve."""

    file: str
    problem: dict[str, Any] = field(default_factory=dict)
    """The options of `read`."""
    settings: Settings = field(default_factory=Settings)
    label: str = "default"
    """A name for the settings."""
    levels: bool = False
    """Whether L1, L2 and L3 are wanted too."""


class JobResult(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A row of the table. It holds only what JSON can, and the numbers are those of `Result`."""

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
    levels: dict[str, float | None] = msgspec.field(default_factory=dict)
    phases: dict[str, float] = msgspec.field(default_factory=dict)
    failure: Failure | None = None
    message: str | None = None

    @property
    def proved(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def replace(self, **changes: Any) -> Self:
        return msgspec.structs.replace(self, **changes)


def by_file(rows: Iterable[JobResult]) -> dict[str, dict[str, JobResult]]:
    """For each file, its rows by label."""
    groups: dict[str, dict[str, JobResult]] = {}
    for row in rows:
        groups.setdefault(row.file, {})[row.label] = row
    return groups


def instance_files(paths: Iterable[str]) -> list[str]:
    """Folders are replaced by the instances under them. A file named twice comes once."""
    files: dict[str, str] = {}
    for path in paths:
        found = sorted(_under(path), key=_natural) if os.path.isdir(path) else [path]
        if not found:
            raise InputError(f"the folder {path!r} holds no {' or '.join(_SUFFIXES)} file")
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    return list(files.values())


def _under(folder: str) -> Iterator[str]:
    """A folder that cannot be listed is given as a file, so that it gets a row with the cause."""
    failures: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=failures.append):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            if name.lower().endswith(_SUFFIXES) and not name.startswith("."):
                yield os.path.join(parent, name)
    yield from (failure.filename for failure in failures)


def _natural(path: str) -> list[Any]:
    """n32 comes before n101."""
    return [int(part) if k % 2 else part for k, part in enumerate(re.split("([0-9]+)", path))]
