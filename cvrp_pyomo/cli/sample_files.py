"""The files that the manual's examples read."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from cvrp_pyomo.common.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_FOLDERS = {
    "instances": ("_instances", (".vrp", ".csv")),
    "docs/examples": ("_examples", (".py", ".toml")),
}
"""Each folder of the checkout, with its name inside a wheel and the suffixes of its samples."""


def copy_samples(folder: Path) -> Iterator[tuple[Path, bool]]:
    """Yield each target, and whether it was written. A file that exists is left alone."""
    for name, (packaged, suffixes) in _FOLDERS.items():
        origin = _PACKAGE / packaged if (_PACKAGE / packaged).is_dir() else _PACKAGE.parent / name
        for source in sorted(one for one in origin.iterdir() if one.suffix in suffixes):
            target = folder / name / source.name
            yield target, not os.path.lexists(target) and _copy(source, target)


def _copy(source: Path, target: Path) -> bool:
    from cvrp_pyomo.io import write_atomically

    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {target.parent}: {error.strerror}") from None
    write_atomically(target, source.read_text("utf-8"))
    return True
