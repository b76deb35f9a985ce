"""`samples`: the files that the manual's examples read."""

import os
from pathlib import Path
from typing import Annotated

from cvrp_pyomo.cli.console import show
from cvrp_pyomo.cli.options import argument
from cvrp_pyomo.common.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_FOLDERS = {"instances": "_instances", "docs/examples": "_examples"}
"""Each folder of the checkout, with its name inside a wheel."""
_SUFFIXES = (".vrp", ".csv", ".xlsx", ".py", ".toml")


def samples(
    folder: Annotated[Path, argument("[FOLDER]", "Default: the current one.")] = Path(),
) -> None:
    """Copy the manual's files into instances/ and docs/examples/, overwriting nothing."""
    from cvrp_pyomo.io import write_atomically

    for name, packaged in _FOLDERS.items():
        try:
            (folder / name).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder / name}: {error.strerror}") from None
        origin = _PACKAGE / packaged if (_PACKAGE / packaged).is_dir() else _PACKAGE.parent / name
        for source in sorted(one for one in origin.iterdir() if one.suffix in _SUFFIXES):
            if not (kept := os.path.lexists(target := folder / name / source.name)):
                write_atomically(target, source.read_bytes())
            show(f"{'kept ' if kept else 'wrote'} {target}")
