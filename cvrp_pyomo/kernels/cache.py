"""The folders in which compiled kernels are kept: one for each version of a source file."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import time
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_OWN_IMPORT = re.compile(rb"^from cvrp_pyomo\.([\w.]+) import", re.MULTILINE)
_FINGERPRINT = re.compile(r"[0-9a-f]{16}")
_UNUSED_SECONDS = 30 * 24 * 3600


@cache
def folder_for(file: Path, chosen: str) -> Path | None:
    """The first place that can be written, marked as used now. `chosen` is numba's setting."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    for place in [*([Path(chosen)] if chosen else []), home, _PACKAGE / "__pycache__"]:
        if place is home and not home.is_absolute():  # this user has no home
            continue
        folder = place.absolute() / "cvrp-pyomo" / _fingerprint(file)
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            os.utime(folder)
            return folder
    return None


def remove_unused(root: Path) -> None:
    """Other installs may share the root, so age decides, and not whether the hash is ours."""
    for folder in root.glob("*"):
        with contextlib.suppress(OSError):
            unused = time.time() - folder.stat().st_mtime > _UNUSED_SECONDS
            if unused and _FINGERPRINT.fullmatch(folder.name):
                shutil.rmtree(folder)


@cache
def _fingerprint(file: Path) -> str:
    """A hash of a file and of the package's files that it imports.

    numba watches only a kernel's own file, and would run stale code after an edit to a callee.
    """
    source = file.read_bytes()
    digest = hashlib.sha256(source)
    for module in _OWN_IMPORT.findall(source):
        imported = _PACKAGE.joinpath(*module.decode().split(".")).with_suffix(".py")
        if imported.exists():
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
