"""Standard output and error that cannot end a run, whoever prints to them."""

import io
import os
from typing import Any, TextIO


class ForgivingStream:
    """Escapes what the encoding lacks, and keeps a failure to write for later."""

    def __init__(self, stream: TextIO | None) -> None:
        """Python has None for a stream that was closed before it started."""
        self._stream, self._closed = stream or io.StringIO(), stream is None
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        if self._closed and text:
            self.failure = OSError("it is closed")
        encoding = self._stream.encoding or "utf-8"
        try:
            self._stream.write(str.encode(text, encoding, "backslashreplace").decode(encoding))
        except OSError as error:
            self.failure = error
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self.failure = error

    def abandon_if_failed(self) -> None:
        """Python would try the buffered text again at exit, and then end with code 120."""
        if self.failure and not self._closed:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
