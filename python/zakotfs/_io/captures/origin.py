"""A file or a pipe, before its container is known."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from ..._errors import InputError
from ..._files import PathLike
from .capture import Body, Capture, Choice, one_span
from .encodings import Encoding
from .streams import Pipe, Stream, open_file

_FILE_HEAD_BYTES = 1 << 16
# Enough for every container's signature, and little enough not to hold up a live pipe.
_PIPE_HEAD_BYTES = 512


class Origin:
    def __init__(self, source: PathLike, idle_timeout: float | None = None) -> None:
        self.path = Path(source)
        self.name = "standard input" if source == "-" else str(source)
        self.size: int | None = None  # of a file
        self._pipe: Pipe | None = None
        self._consumed = False
        try:
            status = os.fstat(0) if source == "-" else self.path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise InputError(f"{self.name} is a folder, not a capture")
            if source != "-" and stat.S_ISREG(status.st_mode):
                self.size = status.st_size
                with self.header() as stream:
                    self.head = stream.read(_FILE_HEAD_BYTES)
            else:
                descriptor = os.dup(0) if source == "-" else os.open(source, os.O_RDONLY)
                self._pipe = Pipe(descriptor, self.name, idle_timeout)
                self.head = self._pipe.read(_PIPE_HEAD_BYTES)
                self._pipe.put_back(self.head)
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}") from None
        if not self.head:
            raise InputError(f"{self.name} is empty")

    @contextlib.contextmanager
    def header(self) -> Iterator[Stream]:
        """The stream from its start. What is read of a pipe here is gone."""
        if self._pipe:
            yield self._pipe
        else:
            with contextlib.closing(open_file(self.path)) as stream:
                yield stream

    def open(self) -> Stream:
        if self._pipe is None:
            return open_file(self.path)
        if self._consumed:
            raise InputError(f"{self.name} can be read only once")
        self._consumed = True
        return self._pipe

    def require_file(self, kind: str) -> int:
        """The file's size."""
        if self.size is None:
            raise InputError(f"{kind} cannot be read from a pipe; give the file's name")
        return self.size

    def capture(
        self,
        container: str,
        encoding: Encoding,
        offset: int = 0,
        length: int | None = None,
        channels: int = 1,
        channel: Choice = 0,
    ) -> Capture:
        """The samples that follow a header of `offset` bytes, which `header` has read."""
        spans = one_span(0 if self._pipe else offset, length)
        body = Body(self.open, spans, encoding, channels, channel)
        capture = Capture(self.name, container, encoding.name, body, _encoding=encoding)
        if self.size is not None:
            stored = max(0, self.size - offset)
            stored = stored if length is None else min(stored, length)
            capture.samples = stored // (encoding.sample_bytes * channels)
        return capture
