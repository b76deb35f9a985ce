"""`samples`."""

from pathlib import Path
from typing import Annotated

from typer import Argument


def samples(
    folder: Annotated[
        Path, Argument(metavar="[FOLDER]", help="Default: the current one.", show_default=False)
    ] = Path(),
) -> None:
    """Copy the manual's files into instances/ and docs/examples/, overwriting nothing."""
    from cvrp_pyomo.cli.sample_files import copy_samples

    for file, written in copy_samples(folder):
        print(f"{'wrote' if written else 'kept '} {file}")
