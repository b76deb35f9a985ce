"""The rows of a run so far, and the files that keep them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from cvrp_pyomo import io
from cvrp_pyomo.bench import profile
from cvrp_pyomo.bench.jobs import Job
from cvrp_pyomo.bench.journal import Journal
from cvrp_pyomo.bench.rows import Row
from cvrp_pyomo.bench.tables import Table, writer_for
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.output import is_stream
from cvrp_pyomo.views.report.files import picture_format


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
        for file in filter(None, (*tables, journal)):
            io.ensure_writable(file)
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

    def writes(self, *, final: bool = False) -> Iterator[Callable[[], None]]:
        """A call for each file, so that one may fail alone. A pipe gets only the final table."""
        if not self.rows:  # an earlier table is worth more
            return
        if self._journal:
            yield self._journal.save
        for file in self._writers:
            if final or not is_stream(file):
                yield partial(self._write_table, file)
        if final and self._picture:
            yield partial(self._draw, self._picture)

    def _write_table(self, file: Path) -> None:
        io.write_atomically(file, self._writers[file](self.table))

    def _draw(self, file: Path) -> None:
        picture = profile.picture(self.table.rows, self._labels, self._picture_format)
        io.write_atomically(file, picture)
