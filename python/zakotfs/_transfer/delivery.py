"""Takes a receiver's payloads to its output: joined as they come, or as a repaired file."""

from __future__ import annotations

import contextlib
import io
import itertools
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from .._files import NamedOutput, blamed_on, require_writable
from .._receiving.outputs import open_output
from . import packet
from .assembly import Assembly


class _Unwanted(Exception):
    """Ends an output as an error would, so that it never takes its name."""


class Delivery:
    """A consumer of packets, within a `with`. The first packet shows which kind the sender sends.

    A repaired file grows under another name, and takes that of `output` only once its hash is
    right. With no `output` it is still assembled, to say whether it was complete.
    """

    def __init__(self, output: str | None, live: bool, warn: Callable[[str], None]) -> None:
        self.is_transfer = False
        self.complete: bool | None = None  # until a transfer has ended
        self._output, self._live, self._warn = output, live, warn
        self._files = contextlib.ExitStack()
        self._joined = self._files.enter_context(contextlib.ExitStack())  # holds the stream
        self._stream: Any = None
        self._is_pipe = output == "-" or bool(
            output and os.path.exists(output) and not os.path.isfile(output)
        )
        self._has_plain = False
        self._assembly: Assembly | None = None
        self._part: Path | None = None
        self._warned: set[str] = set()

    def __enter__(self) -> Delivery:
        # A live run writes in place, so it leaves an earlier file alone until it knows the kind.
        waits = self.is_transfer or (self._live and os.path.lexists(self._output or ""))
        if waits and self._output and not self._is_pipe:
            require_writable(self._output)
        else:
            self._open_stream()
        return self

    def _begin_transfer(self) -> None:
        """Takes back the file that was opened for plain packets."""
        self.is_transfer = True
        if self._output and self._stream is not None and not self._is_pipe:
            with contextlib.suppress(_Unwanted), self._joined:
                raise _Unwanted
            self._stream = None
            if self._live:
                os.unlink(self._output)

    def __exit__(self, kind: Any, error: Any, trace: Any) -> None:
        has_ended = kind is None or (self._live and issubclass(kind, KeyboardInterrupt))
        if not has_ended:
            if self._part and not self._live:
                self._part.unlink(missing_ok=True)
            self._files.__exit__(kind, error, trace)
            return
        with self._files:
            if not self.is_transfer:
                self._open_stream()
            elif self.complete is None:
                self._finish()

    def __call__(self, payload: bytes | None, _meta: dict[str, Any]) -> None:
        if payload is None:
            return
        version = packet.version_of(payload)
        if version is not None and not self._has_plain:
            self._begin_transfer()
            self._take(payload, version)
        elif self.is_transfer:
            self._warn_once("packets that are not part of the file were left out")
        else:
            if version is not None and self._output:
                self._warn_once(
                    "a file sent with --repair followed other packets, so it is written "
                    "undecoded; receive it on its own"
                )
            self._has_plain = True
            if self._open_stream():
                self._stream.write(payload)

    def data(self) -> dict[str, Any]:
        """The keys that a transfer adds to the report."""
        if not self.is_transfer:
            return {}
        assembly = self._assembly
        return {
            "complete": bool(self.complete),
            "file_bytes": assembly and assembly.plan.size,
            "missing_bytes": assembly and assembly.plan.size - assembly.known_bytes,
            "packets_short": assembly and assembly.needed,
            "partial_file": self._part and str(self._part),
        }

    def _take(self, payload: bytes, version: int) -> None:
        if version != packet.VERSION:
            self._warn_once(
                f"a file is being sent in format {version}, which needs a later release"
            )
        elif symbol := packet.unpacked(payload):
            if self._assembly is None:
                if not self._has_room(symbol.plan.size):
                    return
                self._file = self._files.enter_context(self._open_part())
                self._assembly = Assembly(symbol.plan, self._file)
            if symbol.plan != self._assembly.plan:
                self._warn_once("packets of a second file, or of other settings, were left out")
            elif self.complete is None:
                self._assembly.add(symbol)
                if not self._assembly.needed:
                    self._finish()

    def _has_room(self, size: int) -> bool:
        """One packet states the size, and some file systems fill a file up to the place written."""
        folder = tempfile.gettempdir()
        if self._output and self._stream is None:
            folder = os.path.dirname(os.path.realpath(self._output))
        fits = size <= shutil.disk_usage(folder).free
        if not fits:
            self._warn_once(
                f"a file is being sent that is larger than the free space in {folder}, so it was "
                "left out"
            )
        return fits

    def _open_stream(self) -> Any:
        if self._output and self._stream is None:
            self._stream = self._joined.enter_context(open_output(self._output, self._live))
        return self._stream

    def _open_part(self) -> BinaryIO:
        """An earlier attempt's part is never overwritten, since it may be the better one."""
        if self._output is None or self._stream is not None:
            return tempfile.TemporaryFile()
        stem = os.path.realpath(self._output) if os.path.islink(self._output) else self._output
        names = (f"{stem}{f'.{n}' * (n > 1)}.part" for n in itertools.count(1))
        name = next(itertools.filterfalse(os.path.lexists, names))
        file = io.BufferedRandom(NamedOutput(name, "xb+", name))
        self._part = Path(name)
        return file

    def _finish(self) -> None:
        self.complete = self._assembly is not None and self._assembly.finish()
        if self.complete and self._part and self._output:
            self._file.close()
            target = os.path.realpath(self._output)
            with blamed_on(self._output):
                if os.path.exists(target):
                    shutil.copymode(target, self._part)
                self._part.replace(target)
            self._part = None
        elif self.complete and self._stream is not None:
            self._file.seek(0)
            shutil.copyfileobj(self._file, self._stream)
        elif self._assembly and not self.complete:
            self._warn(_shortfall(self._assembly, self._part))

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(message)


def _shortfall(assembly: Assembly, part: Path | None) -> str:
    size, kept = assembly.plan.size, f"; what came is kept in {part}" if part else ""
    if not assembly.needed:
        return f"the file's hash is wrong, as when it changes while it is sent{kept}"
    missing = size - assembly.known_bytes
    return (
        f"the file is incomplete: {missing:,} of its {size:,} bytes ({100 * missing / size:.3g} %) "
        f"are missing, which takes at least {assembly.needed:,} more packets{kept}; send it "
        "again with more --repair or a lower --mcs"
    )
