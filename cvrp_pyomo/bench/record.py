"""The rows of a run so far, and the files that keep them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cvrp_pyomo.bench import profile
from cvrp_pyomo.bench.jobs import Job, JobResult
from cvrp_pyomo.bench.journal import Journal
from cvrp_pyomo.bench.tables import Scoreboard
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.output import is_stream, write_atomically

_FORMS = {".csv": Scoreboard.csv, ".md": Scoreboard.markdown}


@dataclass
class Record:
    """Rows may arrive in any order. The table has that of the jobs."""

    jobs: Sequence[Job]
    phases: bool
    tables: Sequence[Path]
    journal: Path | None
    picture: Path | None

    def __post_init__(self) -> None:
        self.labels = tuple(dict.fromkeys(job.label for job in self.jobs))
        if self.picture and len(self.labels) < 2:
            raise InputError("a profile compares configs: give --config at least twice")
        self._kept = kept = Journal(self.journal, self.jobs) if self.journal else None
        self.rows = {job: row for job in self.jobs if kept and (row := kept.find(job))}

    @property
    def table(self) -> Scoreboard:
        rows = [self.rows[job] for job in self.jobs if job in self.rows]
        return Scoreboard(rows, len(self.jobs), self.jobs[0].levels, self.phases, self.labels)

    def add(self, job: Job, row: JobResult) -> None:
        self.rows[job] = row
        if self._kept:
            self._kept.add(job, row)

    def writes(self, *, final: bool = False) -> Iterator[Callable[[], None]]:
        """A call for each file, so that one may fail alone. A pipe gets only the final table."""
        if not self.rows:  # an earlier table is worth more
            return
        if self._kept:
            yield self._kept.save
        for file in self.tables:
            if final or not is_stream(file):
                yield partial(write_atomically, file, _FORMS[file.suffix.lower()](self.table))
        if final and self.picture:
            yield partial(profile.draw, self.table.rows, self.labels, self.picture)
