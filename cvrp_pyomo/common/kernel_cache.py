"""Compiled kernels on disk: one file for each source, signature, toolchain and processor.

numba's own cache goes by the install path, trusts a damaged file, and has an index that two
processes can spoil. Here a file's name says what it holds, and it is whole or it is ignored.
"""

import hashlib
import os
import platform
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, registry
from numba.core.runtime.nrt import rtsys
from platformdirs import user_cache_path

from cvrp_pyomo.common.kernel_bytes import LAYOUT, frozen, thawed

Types = tuple[Any, ...]
Cpu = tuple[str, str]
"""LLVM's name for it, and the features that differ from that name's."""

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
PORTABLE: Cpu = ("x86-64-v3" if _IS_X86 else "generic", "")
_X86_V3 = "cx16 sahf popcnt sse3 ssse3 sse4.1 sse4.2 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"

_PACKAGE = Path(__file__).parents[1]
# Compiled code sees only what a file imports at its top level. Parsing would slow every start.
_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*|.*)", re.MULTILINE)
_FINGERPRINT = re.compile(r"[0-9a-f]{16}")
_UNUSED_SECONDS = 30 * 24 * 3600
_SEAL_BYTES = 32

_config: Any = numba.config


class KernelCache(caching.NullCache):
    """That of one kernel, with the two methods that numba calls."""

    takes_portable = True
    """Whether portable code will do where there is none for this very processor."""

    def __init__(self, function: Callable[..., Any]) -> None:
        code = function.__code__
        self._folder = _fingerprint(Path(code.co_filename))
        self._name = f"{function.__name__}-{code.co_firstlineno}"
        self._module = function.__module__

    def entry(self, types: Types, cpu: Cpu) -> Path:
        """Relative to any place."""
        key = repr((self._module, [*map(str, types)], _toolchain(), cpu)).encode()
        return Path(self._folder, f"{self._name}-{hashlib.sha256(key).hexdigest()[:24]}.bin")

    def stored(self, types: Types, cpu: Cpu | None = None) -> bytes | None:
        """For that processor, or else the best that this one can run."""
        portable = [PORTABLE] if self.takes_portable and runs_portable(own_cpu()) else []
        for one in [cpu] if cpu else [own_cpu(), *portable]:
            entry = self.entry(types, one)
            for place in [*_places(), _PACKAGE / "kernels" / "compiled"]:
                with suppress(OSError):
                    data = (place / entry).read_bytes()
                    if data[:_SEAL_BYTES] == _seal(entry, data[_SEAL_BYTES:]):
                        _mark_used(place / self._folder)
                        return data[_SEAL_BYTES:]
        return None

    def load_overload(self, types: Types, context: Any) -> Any:
        """Refreshing the context imports the whole compiler: 0.2 s that a hit rarely needs."""
        if (data := self.stored(types)) is not None:
            for prepare in (rtsys.initialize, type(context).refresh):
                with suppress(Exception):  # these are numba's internals: any surprise is a miss
                    prepare(context)
                    return thawed(context, data)
        return None

    def save_overload(self, types: Types, compiled: Any) -> None:
        """A failure costs only the next run's time."""
        if (place := writable_place()) is None or compiled.library.has_dynamic_globals:
            return
        entry, data = self.entry(types, own_cpu()), frozen(compiled)
        scratch = place / entry.with_suffix(f".{os.urandom(6).hex()}.tmp")
        with suppress(OSError):
            scratch.parent.mkdir(parents=True, exist_ok=True)
            scratch.write_bytes(_seal(entry, data) + data)
            scratch.replace(place / entry)
        with suppress(OSError):
            scratch.unlink()


@cache
def own_cpu() -> Cpu:
    """The one that numba compiles for."""
    return _target()[1], _target()[2]


def runs_portable(cpu: Cpu) -> bool:
    return not _IS_X86 or {f"+{one}" for one in _X86_V3.split()} <= set(cpu[1].split(","))


@cache
def writable_place() -> Path | None:
    for place in _places():
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
            return place
    return None


def remove_unused(place: Path) -> None:
    """Other installs may share the place, so age decides, and not whether the hash is ours."""
    for folder in place.glob("*"):
        with suppress(OSError):
            unused = time.time() - folder.stat().st_mtime > _UNUSED_SECONDS
            if unused and _FINGERPRINT.fullmatch(folder.name):
                shutil.rmtree(folder)


@cache
def _places() -> list[Path]:
    places = [Path(_config.CACHE_DIR)] if _config.CACHE_DIR else []
    with suppress(RuntimeError):  # this user has no home
        places.append(user_cache_path())
    return [one.absolute() / "cvrp-pyomo" for one in (*places, _PACKAGE / "__pycache__")]


def _mark_used(folder: Path) -> None:
    if folder.parent in _places():
        with suppress(OSError):
            os.utime(folder)


def _seal(entry: Path, data: bytes) -> bytes:
    return hashlib.sha256(entry.as_posix().encode() + data).digest()


def _target() -> Any:
    target: Any = registry.cpu_target
    return target.target_context.codegen().magic_tuple()


@cache
def _toolchain() -> tuple[object, ...]:
    python = sys.implementation.cache_tag, getattr(sys, "abiflags", "")
    options = int(_config.OPT), bool(_config.BOUNDSCHECK)
    return LAYOUT, *python, numba.__version__, llvmlite.__version__, _target()[0], *options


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
