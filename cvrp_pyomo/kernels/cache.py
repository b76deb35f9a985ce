"""The folders in which compiled kernels are kept: one for each version of a source file."""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import time
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).parents[1]
# Compiled code sees only what a file imports at its top level. Parsing would slow every start.
_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*|.*)", re.MULTILINE)
_FINGERPRINT = re.compile(r"[0-9a-f]{16}")
_UNUSED_SECONDS = 30 * 24 * 3600


@cache
def folder_for(file: Path, chosen: str) -> Path | None:
    """The first place that can be written, marked as used now. `chosen` is numba's setting."""
    places = [Path(chosen)] if chosen else []
    with contextlib.suppress(RuntimeError):  # this user has no home
        places.append(user_cache_path())
    for place in [*places, _PACKAGE / "__pycache__"]:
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


def _fingerprint(file: Path) -> str:
    """A hash of a file and of the package's files that it imports, directly or not.

    numba watches only a kernel's own file, and would run stale code after an edit to a callee.
    """
    files, digest = [file], hashlib.sha256()
    for one in files:
        own, imported = _read(one)
        digest.update(own)
        files += [other for other in imported if other not in files]
    return digest.hexdigest()[:16]


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """The hash of a file, and the files that its imports name."""
    source, imported = file.read_bytes(), []
    for origin, names in _IMPORT.findall(source.decode(errors="replace")):
        for module in [origin] if origin else re.findall(r"[\w.]+", names):
            top, *parts = module.split(".")
            if top == "cvrp_pyomo" and (path := _PACKAGE.joinpath(*parts)).is_dir():
                inside = "__init__", *re.findall(r"\w+", names)
                imported += [path / f"{name}.py" for name in inside]
            elif top == "cvrp_pyomo":
                imported.append(path.with_suffix(".py"))
    return hashlib.sha256(source).digest(), [path for path in imported if path.exists()]
