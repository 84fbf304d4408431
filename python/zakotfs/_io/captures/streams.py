"""Files, pipes and compressed members, all read forwards."""

from __future__ import annotations

import gzip
import lzma
import mmap
import os
import select
import time
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._files import STANDARD_OUTPUT, NamedOutput, PathLike
from .encodings import Buffer

POLL_SECONDS = 0.05
# Noise hardly compresses, but a transmitter's silence does.
FREE_EXPANSION_BYTES = 256 << 20
MAX_EXPANSION_RATIO = 100

DAMAGE = (zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)


class Stream:
    """A file object whose reads come up short at its end, wherever that is."""

    def __init__(self, file: Any, name: str) -> None:
        self.name = name
        self._file = file
        self._held = b""

    def put_back(self, data: bytes) -> None:
        """Makes the next reads, though not a skip, start with `data`."""
        self._held = data + self._held

    def read(self, count: int) -> bytes:
        parts = [self._take_held(count)] if self._held else []
        count -= sum(map(len, parts))
        while count > 0 and (part := self._guarded(self._file.read1, count)):
            parts.append(part)
            count -= len(part)
        return b"".join(parts)

    def read_ready(self, count: int) -> Buffer | None:
        """Like `read`, but a live stream gives what it has, and None if that is nothing yet."""
        return self.read(count)

    def read_ready_into(self, room: np.ndarray) -> Buffer | None:
        """Like `read_ready` for as many bytes as `room` holds. The result may be a view of it."""
        return self.read_ready(len(room))

    def skip(self, count: int) -> None:
        # A zip file's member seeks by reading too, and in far larger pieces.
        is_zipped = isinstance(self._file, zipfile.ZipExtFile)
        if count > 1 << 16 and not is_zipped and self._file.seekable():
            self._guarded(self._file.seek, min(count, 1 << 42), os.SEEK_CUR)
        else:
            self._discard(count)

    def close(self) -> None:
        self._file.close()

    def _take_held(self, count: int) -> bytes:
        part, self._held = self._held[:count], self._held[count:]
        return part

    def _discard(self, count: int) -> None:
        while count > 0 and (part := self.read(min(count, 1 << 18))):
            count -= len(part)

    def _guarded(self, action: Callable[..., Any], *arguments: int) -> Any:
        try:
            return action(*arguments)
        except EOFError:
            return b""
        except DAMAGE as error:
            raise InputError(f"{self.name} is damaged: {error}") from None


class _File(Stream):
    def read_ready(self, count: int) -> Buffer | None:
        # Zen 3 copies ten times slower to the place in a page where Python puts large bytes.
        room = np.empty(count + mmap.PAGESIZE, np.uint8)
        start = -room.ctypes.data % mmap.PAGESIZE
        return self.read_ready_into(room[start : start + count])

    def read_ready_into(self, room: np.ndarray) -> Buffer | None:
        if self._held:
            return self.read(len(room))
        return room.data[: self._file.readinto(room.data)]


class Pipe(Stream):
    """Standard input or a named pipe. Silence for `idle_timeout` seconds counts as its end."""

    def __init__(self, descriptor: int, name: str, idle_timeout: float | None) -> None:
        super().__init__(os.fdopen(descriptor, "rb", buffering=0), name)
        self._idle_timeout = idle_timeout
        self._waited = 0.0

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count and (part := self.read_ready(count - len(data))) != b"":
            data += part or b""
        return data

    def read_ready(self, count: int) -> bytes | None:
        if self._held:
            return self._take_held(count)
        if self._idle_timeout is not None and self._waited >= self._idle_timeout:
            return b""
        began = time.monotonic()
        if not select.select([self._file], [], [], POLL_SECONDS)[0]:
            self._waited += time.monotonic() - began
            return None
        self._waited = 0.0
        return self._file.read(count)

    def skip(self, count: int) -> None:
        self._discard(count)


class DirectOutput(NamedOutput):
    """A file, or standard output for "-", with no buffer that an exit would have to wait for."""

    def __init__(self, path: PathLike) -> None:
        if path == "-":
            super().__init__(os.dup(1), "wb", STANDARD_OUTPUT)
        else:
            super().__init__(path, "wb", path)

    def write(self, data: Any) -> int:
        left = memoryview(data)
        while left:
            select.select([], [self], [])
            left = left[super().write(left) or 0 :]
        return len(data)


def open_file(path: Path) -> Stream:
    try:
        return _File(path.open("rb"), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    limit = FREE_EXPANSION_BYTES + MAX_EXPANSION_RATIO * packed
    if unpacked > limit:
        raise InputError(
            f"{name} would expand from {packed:,} to {unpacked:,} bytes, past the limit of "
            f"{FREE_EXPANSION_BYTES >> 20} MB plus {MAX_EXPANSION_RATIO} times its size; "
            "save it uncompressed"
        )
