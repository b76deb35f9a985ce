"""A run of many jobs: its rows so far, and the files that keep them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from cvrp_pyomo.bench import profile, runner
from cvrp_pyomo.bench.jobs import Job
from cvrp_pyomo.bench.journal import Journal
from cvrp_pyomo.bench.tables import Scoreboard
from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io.output import is_stream, write_atomically
from cvrp_pyomo.solving.settings import Settings
from cvrp_pyomo.solving.workers.executors import executor_for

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

    def run(self, sharing: Settings, tell: Callable[[str], None]) -> None:
        """Solve what the journal lacks, on the workers of `sharing`, and save after each job."""
        for job in self.jobs[: len(self.labels)]:
            runner.check_flags(job)
        executor = executor_for(sharing.workers, sharing.scheduler)
        if self.rows:
            tell(f"The journal has {len(self.rows)} of {len(self.jobs)} solves")
        if left := [job for job in self.jobs if job not in self.rows]:
            tell("Warming up the kernels")
            runner.warm_up()
        for job, row in runner.spread_jobs(left, executor) if executor else runner.run_jobs(left):
            self.rows[job] = row
            if self._kept:
                self._kept.add(job, row)
            for write in self.writes():
                try:
                    write()
                except InputError as error:  # a full disk does not end the run
                    tell(f"warning: {error}")
            name = f"{row.instance} with {row.label}" if len(self.labels) > 1 else row.instance
            seconds = "" if row.seconds is None else f", {row.seconds:.2f} s"
            message = f" ({row.message})" if row.message else ""
            tell(f"[{len(self.rows)}/{len(self.jobs)}] {name}: {row.status}{seconds}{message}")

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
