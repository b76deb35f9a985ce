"""Checks of the names of picture and report files, cheap enough to run before a search."""

from pathlib import Path

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.io import PathLike, ensure_writable


def picture_format(path: PathLike) -> str:
    """Either "png" or "svg", for a file that can be written."""
    return _checked(path, "a picture", (".png", ".svg"))


def check_report_file(path: PathLike) -> None:
    _checked(path, "a report", (".html", ".htm"))


def _checked(path: PathLike, what: str, suffixes: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"cannot write {path}: the name of {what} ends in {' or '.join(suffixes)}")
    ensure_writable(path)
    return suffix[1:]
