"""From a path to bytes and to text, whatever the format inside."""

from __future__ import annotations

import gzip
import io
import logging
import os
import re
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from cvrp_pyomo.common.errors import InputError

PathLike = str | os.PathLike[str]

MAX_BYTES = 64 * 2**20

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

_log = logging.getLogger("cvrp_pyomo")


@dataclass(frozen=True)
class Source:
    """A file's unpacked bytes, and the way to speak about it."""

    label: str
    stem: str
    data: bytes

    def text(self) -> str:
        """Decoded, with every line ending in a plain newline."""
        text = self.data.decode(self._encoding, errors="replace")
        if "\0" in text:
            raise self.error("this is not a text file, or its encoding is damaged")
        for form, plain in _PLAIN_FORMS.items():
            text = text.replace(form, plain)
        if not text or text.isspace():
            raise self.error("the file is empty")
        return text

    @cached_property
    def _encoding(self) -> str:
        is_wide = b"\0" in self.data
        if self.data.isascii() and not is_wide:
            return "ascii"
        import chardet

        # A table is nearly all digits and English titles, which would drown its few accents.
        words = (match[0] for match in islice(_FOREIGN_WORD.finditer(self.data), 10_000))
        sample = self.data if is_wide else b" ".join(words)
        return chardet.detect(sample, include_encodings=_ENCODINGS)["encoding"] or "utf-8"

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self._place(line)}: {message}")

    def warn(self, message: str, line: int | None = None) -> None:
        _log.warning("%s: %s", self._place(line), message)

    def _place(self, line: int | None) -> str:
        return self.label if line is None else f"{self.label}, line {line}"


def load(path: PathLike) -> Source:
    """Read a file, or standard input for "-", and unpack it if it is gzipped."""
    piped = path == "-" or path == Path("-")
    label = "standard input" if piped else os.fspath(path)
    try:
        if piped:
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {label}: {cause(error)}") from None
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{label}: the gzip data is damaged ({error})") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{label}: too large; the limit is {MAX_BYTES >> 20} MiB, unpacked")
    return Source(label, "instance" if piped else Path(label.removesuffix(".gz")).stem, data)


def cause(error: Exception) -> str:
    """An operating system's complaint, without its number and path."""
    return getattr(error, "strerror", None) or str(error)


def filled_lines(text: str, first: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number, one at a time."""
    number, position = first, 0
    for match in _FILLED_LINE.finditer(text):
        number += text.count("\n", position, match.start())
        position = match.end()
        yield number, match[0].rstrip()


def quoted(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "...")
