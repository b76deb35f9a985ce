"""Writing a file so that a crash leaves either the old one or the new one."""

import csv
import errno
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cvrp_pyomo.common.errors import InputError
from cvrp_pyomo.common.escape import no_formula
from cvrp_pyomo.io.source import PathLike, attempt

_MOST_LINKS = 40
_SUFFIXES = {
    "an instance": (".vrp",),
    "a solution": (".sol", ".json", ".csv", ".xlsx", ".geojson"),
    "a model": (".lp", ".mps", ".tex"),
    "a picture": (".png", ".svg"),
    "a report": (".html", ".htm"),
    "a table": (".csv", ".md"),
}


def ensure_writable(path: PathLike) -> None:
    """Fail now, not after a long search, if `write_atomically` would. Nothing is left behind."""
    with attempt("write", path):
        if (descriptor := descriptor_of(path)) is not None:
            os.fstat(descriptor)
        elif (target := _replaceable(path)) is not None:
            with _scratch_beside(target):
                pass


def write_atomically(path: PathLike, text: str | bytes) -> None:
    """Write UTF-8 text. A link keeps pointing to the file, and the file keeps its permissions."""
    data = text if isinstance(text, bytes) else text.encode("utf-8", errors="replace")
    with attempt("write", path):
        if (descriptor := descriptor_of(path)) is not None:
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif (target := _replaceable(path)) is None:
            Path(path).write_bytes(data)
        else:
            with _scratch_beside(target) as scratch:
                with scratch.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                if target.exists():
                    shutil.copymode(target, scratch)
                scratch.replace(target)


def is_stream(path: PathLike) -> bool:
    """Whether writing adds to it, as with a pipe, a device or /dev/stdout, and replaces nothing."""
    return descriptor_of(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def descriptor_of(path: PathLike) -> int | None:
    """1 for /dev/stdout, and so on. Going by the name would replace the file behind `>> log`."""
    link = Path(path)
    for _ in range(_MOST_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) == os.path.realpath("/dev/fd"):
            return int(link.name)
        if not os.path.islink(link):
            break
        link = link.parent / link.readlink()
    return None


def checked_suffix(path: PathLike, kind: str) -> str:
    """Another suffix promises a format that the file would not have. CVRPLIB's text needs none."""
    suffix, known = Path(path).suffix.lower(), _SUFFIXES[kind]
    is_plain = kind in ("an instance", "a solution") and (suffix in ("", ".txt") or is_stream(path))
    if suffix not in known and not is_plain:
        raise InputError(f"cannot write {path}: the name of {kind} ends in {' or '.join(known)}")
    return suffix


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Text stays text in a spreadsheet."""
    out = io.StringIO()
    cells = ([no_formula(one) if isinstance(one, str) else one for one in row] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(cells)
    return out.getvalue()


def _replaceable(path: PathLike) -> Path | None:
    """The real file to replace; None for a pipe or a device, which is written in place."""
    given = Path(path)
    if given.is_dir() or os.fspath(path).endswith(os.sep):
        raise OSError(errno.EISDIR, "it is a folder")
    if given.exists():
        if not os.access(given, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        if not given.is_file():
            return None
    target = Path(os.path.realpath(given))
    if not target.parent.is_dir():
        raise OSError(errno.ENOENT, f"the folder {given.parent} does not exist")
    return target


@contextmanager
def _scratch_beside(target: Path) -> Iterator[Path]:
    """In the same folder, since a rename is atomic only within one file system."""
    scratch = target.with_name(f".cvrp-pyomo-{secrets.token_hex(6)}.tmp")
    scratch.touch(exist_ok=False)
    try:
        yield scratch
    finally:
        scratch.unlink(missing_ok=True)
