"""`bench`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import cvrp_pyomo
from cvrp_pyomo.cli import options
from cvrp_pyomo.cli.console import EXIT_OF, Exit, attempt, complain, inform, show, worst
from cvrp_pyomo.cli.files import check_outputs, inputs_of
from cvrp_pyomo.cli.options import JSON, QUIET, argument, flag, output, switch
from cvrp_pyomo.common.errors import InputError


@dataclass(frozen=True)
class ComparedFlags(options.MethodFlags):
    config: list[Path] | None = flag(  # type: ignore[assignment]
        "Method", "FILE.toml", "A file of settings; repeat it to compare."
    )


def bench(
    paths: Annotated[list[str], argument("FILES...", "Instances, or folders of them.")],
    problem: options.ProblemFlags,
    method: ComparedFlags,
    search: options.SearchFlags,
    levels: bool = switch("Add the bounds L1, L2 and L3.", "--levels"),
    phases: bool = switch("Add the seconds by phase.", "--phases"),
    outputs: list[Path] | None = output(
        "FILE.csv|FILE.md", "Write the table here; repeatable.", "--output", "-o"
    ),
    journal: Path | None = output("FILE.json", "Keep finished solves here, and skip them."),
    profile: Path | None = output("FILE.png|FILE.svg", "Draw a performance profile."),
    as_json: bool = JSON,
    quiet: bool = QUIET,
) -> Exit:
    """Solve many instances, and tabulate their bounds, gaps, nodes and times."""
    from cvrp_pyomo.bench.jobs import Job, instance_files
    from cvrp_pyomo.bench.record import Record

    files, configs = instance_files(paths), _configs(method, search)
    jobs = [  # instance by instance, so that a run that is cut short is still a fair comparison
        Job(file=file, problem=vars(problem), settings=settings, label=label, levels=levels)
        for file in files
        for label, (_, settings) in configs.items()
    ]
    inputs = [one for config in configs.values() for one in inputs_of(files, problem, *config)]
    tables = [("-o", "a table", file) for file in outputs or ()]
    others = [("--journal", "", journal), ("--profile", "a picture", profile)]
    check_outputs(inputs, [*tables, *others])
    record, codes = Record(jobs, phases, outputs or (), journal, profile), [Exit.DONE]
    try:
        record.run(cvrp_pyomo.Settings.load(**vars(search)), inform)
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, Exception) and not record.rows:
            raise
        codes.append(complain(error))
    codes += map(attempt, record.writes(final=True))
    show(record.table.to_dict() if as_json else record.table.text())
    return worst(*codes, *(EXIT_OF[row.failure] for row in record.rows.values() if row.failure))


def _configs(
    method: ComparedFlags, search: options.SearchFlags
) -> dict[str, tuple[Path | None, "cvrp_pyomo.Settings"]]:
    """Each file with its settings, by label. It is read once, as it may be a pipe."""
    flags = vars(method) | vars(search) | {"workers": None, "scheduler": None}  # they share jobs
    found: dict[str, tuple[Path | None, cvrp_pyomo.Settings]] = {}
    for file in flags.pop("config") or [None]:
        label = file.stem if file else method.preset or "default"
        if label in found:
            raise InputError(f"{found[label][0]} and {file} would share the label {label!r}")
        found[label] = file, cvrp_pyomo.Settings.load(file, **flags)
    return found
