"""The user's own modules behind a plugin, found without running it."""

from __future__ import annotations

import ast
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path


def with_own_imports(files: Iterable[str]) -> set[Path]:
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
