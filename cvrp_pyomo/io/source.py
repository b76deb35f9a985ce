"""From a path to bytes and to text, whatever the format inside, and errors that name the place."""

import gzip
import io
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from cvrp_pyomo.common.errors import InputError, log

PathLike = str | os.PathLike[str]

MAX_BYTES = 64 * 2**20
MAX_VERTICES = 100_000
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how such files begin

_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1251", "cp932"),
)
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][@-~\x80-\xff]*")
_PLAIN_FORMS = {
    "\r\r\n": "\n",  # CRLF that went through a second conversion
    "\r\n": "\n",
    "\r": "\n",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
    "\x1a": "",  # the end-of-file mark of DOS
}
_FILLED_LINE = re.compile(r"\S[^\n]*")
_CONTROLS = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x9f]")  # names get printed
_WHOLE = re.compile(r"([+-]?[0-9]{1,18})(\.0*)?")
_WHOLE_NAME = re.compile(r"0|-?[1-9][0-9]{0,17}")
_LISTED = 8


class FileError(InputError):
    """Its message starts with the file and the place in it."""

    flags = ""
    """Those that would mend it, for the command line to show in a whole command."""


@dataclass(frozen=True)
class Source:
    """A file's unpacked bytes. A place in it is a line's number, or words such as "cell B4"."""

    label: str
    stem: str = "instance"
    data: bytes = b""

    @cached_property
    def text(self) -> str:
        """Decoded, with every line ending in a plain newline."""
        text = self.data.decode(_encoding(self.data), errors="replace")
        if "\0" in text:
            raise self.error("this is not a text file, or its encoding is damaged")
        for form, plain in _PLAIN_FORMS.items():
            text = text.replace(form, plain)
        if not text or text.isspace():
            raise self.error("the file is empty")
        return text

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith((ZIP, OLD_EXCEL))

    def error(self, message: str, *place: int | str) -> FileError:
        parts = (f"line {one}" if isinstance(one, int) else one for one in place if one)
        return FileError(f"{', '.join([self.label, *parts])}: {message}")

    def warn(self, message: str, *place: int | str) -> None:
        log.warning("%s", self.error(message, *place))

    @contextmanager
    def blame(self, *place: int | str) -> Iterator[None]:
        """Gives this place to an error that has none yet."""
        try:
            yield
        except FileError:
            raise
        except InputError as error:
            raise self.error(str(error), *place) from None


def load(path: PathLike) -> Source:
    """Read a file, or standard input for "-", and unpack it if it is gzipped."""
    piped = str(path) == "-"
    label = "standard input" if piped else os.fspath(path)
    with attempt("read", label), nullcontext(sys.stdin.buffer) if piped else open(path, "rb") as f:
        data = f.read(MAX_BYTES + 1)
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise FileError(f"{label}: the gzip data is damaged ({error})") from None
    if len(data) > MAX_BYTES:
        raise FileError(f"{label}: too large; the limit is {MAX_BYTES >> 20} MiB, unpacked")
    return Source(label, "instance" if piped else Path(label.removesuffix(".gz")).stem, data)


def _encoding(data: bytes) -> str:
    is_wide = b"\0" in data
    if data.isascii() and not is_wide:
        return "ascii"
    import chardet

    # A table is nearly all digits and English titles, which would drown its few accents.
    words = (match[0] for match in islice(_FOREIGN_WORD.finditer(data), 10_000))
    sample = data if is_wide else b" ".join(words)
    return chardet.detect(sample, include_encodings=_ENCODINGS)["encoding"] or "utf-8"


@contextmanager
def attempt(verb: str, path: PathLike) -> Iterator[None]:
    """Passes on the operating system's complaint, without its number."""
    try:
        yield
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FileError(f"cannot {verb} {os.fspath(path)}: {cause}") from None


def filled_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number, one at a time."""
    number, position = first, 0
    for match in _FILLED_LINE.finditer(text):
        number += text.count("\n", position, match.start())
        position = match.end()
        yield number, match[0].rstrip()


def whole_number(word: str, what: str) -> int:
    if match := _WHOLE.fullmatch(word):
        return int(match[1])
    raise InputError(f"{quoted(word)} is not {what}")


def as_name(cell: object) -> int | str:
    """7, 7.0 and "7" are one name, and "007" keeps its zeros."""
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    text = unicodedata.normalize("NFC", " ".join(_CONTROLS.sub("", text).split()))
    return int(text) if _WHOLE_NAME.fullmatch(text) else text


def quoted(piece: object) -> str:
    """A piece of a file, short and printable enough for a message."""
    text = str(piece)
    return repr(text if len(text) <= 40 else text[:40] + "...")


def listing(names: Sequence[object], most: int = _LISTED) -> str:
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
