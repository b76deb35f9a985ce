"""What is to be solved."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cvrp_pyomo.common.errors import InputError

_SUFFIXES = (".vrp", ".vrp.gz")


@dataclass(frozen=True, kw_only=True)
class Job:
    """One solve. It holds only what JSON can, and `file` and `label` identify it in a run."""

    file: str
    problem: dict[str, Any] = field(default_factory=dict)
    """The options of `read`."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The keyword arguments of `solve`, `config` among them."""
    label: str = "default"
    """A name for the settings."""
    levels: bool = False
    """Whether L1, L2 and L3 are wanted too."""

    @property
    def key(self) -> tuple[str, str]:
        return self.file, self.label


def labelled(configs: Iterable[Path]) -> dict[str, Path]:
    """Config files by their stems, which must differ."""
    found: dict[str, Path] = {}
    for file in configs:
        if file.stem in found:
            raise InputError(f"{found[file.stem]} and {file} would share the label {file.stem!r}")
        found[file.stem] = file
    return found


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


def plain_flags(flags: dict[str, Any]) -> dict[str, Any]:
    """Those that were given, with paths as text."""
    return {name: _plain(value) for name, value in flags.items() if value is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    return str(value) if isinstance(value, Path) else value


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
