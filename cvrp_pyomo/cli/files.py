"""Refuses, before any work, an output that would replace another file of the same command."""

import os
import stat
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path

import cvrp_pyomo
from cvrp_pyomo.cli.options import ProblemFlags
from cvrp_pyomo.common.errors import InputError

Named = tuple[str, str | Path | None]
"""What a file is to the command, and its name if one was given."""


def inputs_of(
    files: list[str], problem: ProblemFlags, config: Path | None, settings: "cvrp_pyomo.Settings"
) -> Iterator[Named]:
    yield from (("an instance" if files[1:] else "the instance", file) for file in files)
    yield from [("the matrix", problem.matrix), ("the config", config)]
    for file in settings.python_files:
        yield "a plugin" if file in settings.plugins else "the formulation", file


def refuse_overwriting(inputs: Iterable[Named], outputs: Iterable[Named]) -> None:
    from cvrp_pyomo.io.output import descriptor_of

    read = {_identity(0 if str(file) == "-" else file): role for role, file in inputs if file}
    written = {_identity(2): "standard error", _identity(1): "standard output"}
    named = [(role, file) for role, file in outputs if file]
    for role, file in sorted(named, key=lambda pair: descriptor_of(pair[1]) is None):
        if (identity := _identity(file)) is None:
            continue
        appends = descriptor_of(file) is not None  # several of these may share a file
        if other := read.get(identity) or (not appends and written.get(identity)):
            raise InputError(f"{role} {file} would replace {other}: name another file")
        written[identity] = f"the file of {role}"


def _identity(file: str | Path | int) -> Hashable:
    """The same for every name of one file. None for a pipe or a device, which hold nothing."""
    try:
        facts = os.stat(file)
    except (OSError, ValueError):
        if isinstance(file, int):
            return None
        real = os.path.realpath(file)  # it finds what the system does not, as `missing/../in.vrp`
        return _identity(real) if os.path.exists(real) else os.path.normcase(real)
    return (facts.st_dev, facts.st_ino) if stat.S_ISREG(facts.st_mode) else None
