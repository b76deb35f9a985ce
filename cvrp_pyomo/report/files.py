"""Checks of the names of picture and report files, cheap enough to run before a search."""

from __future__ import annotations

import os
from pathlib import Path

from cvrp_pyomo.errors import InputError
from cvrp_pyomo.io import ensure_writable

File = str | os.PathLike[str]


def picture_format(path: File) -> str:
    """Either "png" or "svg", for a file that can be written."""
    return _checked(path, "a picture", (".png", ".svg"))


def check_report_file(path: File) -> None:
    _checked(path, "a report", (".html", ".htm"))


def _checked(path: File, what: str, suffixes: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"cannot write {path}: the name of {what} ends in {' or '.join(suffixes)}")
    ensure_writable(path)
    return suffix[1:]
