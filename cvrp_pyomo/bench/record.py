"""The rows of a run so far, and the files that keep them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

from cvrp_pyomo import io
from cvrp_pyomo.bench import profile
from cvrp_pyomo.bench.jobs import Job
from cvrp_pyomo.bench.journal import Journal
from cvrp_pyomo.bench.rows import Row
from cvrp_pyomo.bench.tables import Table, writer_for
from cvrp_pyomo.errors import InputError
from cvrp_pyomo.report.files import picture_format


class Record:
    """Rows may arrive in any order. The table has that of the jobs."""

    def __init__(
        self,
        jobs: Sequence[Job],
        *,
        phases: bool = False,
        tables: Sequence[Path] = (),
        journal: Path | None = None,
        picture: Path | None = None,
    ) -> None:
        self._jobs, self._phases, self._picture = jobs, phases, picture
        self._labels = tuple(dict.fromkeys(job.label for job in jobs))
        self._writers = {file: writer_for(file) for file in tables}
        self._picture_format = picture_format(picture) if picture else ""
        if picture and len(self._labels) < 2:
            raise InputError("a profile compares configs: give --config at least twice")
        _check_outputs([*self._writers, *filter(None, (journal, picture))], jobs)
        self._journal = Journal(journal, jobs) if journal else None
        self.rows: dict[tuple[str, str], Row] = {}
        for job in jobs:
            if self._journal and (row := self._journal.find(job)):
                self.rows[job.key] = row

    @property
    def missing(self) -> list[Job]:
        return [job for job in self._jobs if job.key not in self.rows]

    @property
    def table(self) -> Table:
        rows = [self.rows[job.key] for job in self._jobs if job.key in self.rows]
        return Table(rows, len(self._jobs), self._jobs[0].levels, self._phases, self._labels)

    def add(self, job: Job, row: Row) -> None:
        self.rows[job.key] = row
        if self._journal:
            self._journal.add(job, row)

    def save(self, *, final: bool = False) -> list[str]:
        """Write the files, and return the errors: a full disk ends neither the run nor the rest."""
        errors = []

        def attempt(write: Callable[..., None], *arguments: object) -> None:
            try:
                write(*arguments)
            except InputError as error:
                errors.append(str(error))

        if not self.rows:  # an earlier table is worth more
            return []
        table = self.table
        if self._journal:
            attempt(self._journal.save)
        for file, writer in self._writers.items():
            attempt(io.write_atomically, file, writer(table))
        if final and self._picture:
            data = profile.picture(table.rows, self._labels, self._picture_format)
            attempt(io.write_atomically, self._picture, data)
        return errors


def _check_outputs(files: Sequence[Path], jobs: Sequence[Job]) -> None:
    taken = {Path(job.file).resolve(): "an instance" for job in jobs}
    if matrix := jobs[0].problem.get("matrix"):
        taken[Path(matrix).resolve()] = "the matrix"
    for file in files:
        io.ensure_writable(file)
        if role := taken.get(file.resolve()):
            raise InputError(f"{str(file)!r} is both {role} and an output")
        taken[file.resolve()] = "another output"
