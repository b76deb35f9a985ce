"""Refuses, before any work, an output that cannot be written or would replace a file in use."""

import os
import stat
from collections.abc import Hashable, Iterable, Iterator
from pathlib import Path

import cvrp_pyomo
from cvrp_pyomo.cli.options import ProblemFlags
from cvrp_pyomo.common.errors import InputError

Named = tuple[str, str | Path | None]
"""What a file is to the command, and its name if one was given."""
Output = tuple[str, str, Path | None]
"""Its flag, its kind unless any name will do, and its name."""

_MAY_REPLACE = {"-o": "the initial solution", "--checkpoint": "the checkpoint to resume"}


def problem_files(files: list[str], problem: ProblemFlags) -> Iterator[Named]:
    yield from (("an instance" if files[1:] else "the instance", file) for file in files)
    yield "the matrix", problem.matrix
    yield "the travel times", problem.times
    yield "the fleet table", problem.fleet


def inputs_of(
    files: list[str], problem: ProblemFlags, config: Path | None, settings: "cvrp_pyomo.Settings"
) -> Iterator[Named]:
    yield from problem_files(files, problem)
    yield "the config", config
    for file in settings.python_files:
        yield "a plugin" if file in settings.plugins else "the formulation", file


def check_outputs(inputs: Iterable[Named], outputs: Iterable[Output]) -> None:
    from cvrp_pyomo.io.output import checked_suffix, descriptor_of, ensure_writable

    read = [(_identity(0 if str(file) == "-" else file), role) for role, file in inputs if file]
    written = {_identity(2): "standard error", _identity(1): "standard output"}
    named = [(flag, kind, file) for flag, kind, file in outputs if file]
    for flag, _, file in sorted(named, key=lambda one: descriptor_of(one[2]) is None):
        if (identity := _identity(file)) is None:
            continue
        others = [role for one, role in read if one == identity and role != _MAY_REPLACE.get(flag)]
        if identity in written and descriptor_of(file) is None:  # those that append may share
            others.append(written[identity])
        if others:
            raise InputError(f"{flag} {file} would replace {others[0]}: name another file")
        written[identity] = f"the file of {flag}"
    for _, kind, file in named:
        if kind:
            checked_suffix(file, kind)
        ensure_writable(file)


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
