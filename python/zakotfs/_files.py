"""Output files that are written atomically, and whose errors name the file."""

from __future__ import annotations

import contextlib
import io
import itertools
import math
import os
import secrets
import shutil
import sys
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from ._errors import InputError

PathLike = str | os.PathLike[str]

STANDARD_OUTPUT = "standard output"

_IN_ASCII = {"µ": "u", "μ": "u", "−": "-", "–": "-", "×": "x", "±": "+/-", "°": " deg", "…": "..."}
_IN_ASCII |= {"≤": "<=", "≥": ">=", "→": "->", "τ": "tau", "ν": "nu", "·": "*"}

_drafts: set[Path] = set()
_reserved: list[TextIO] = []


@contextlib.contextmanager
def blamed_on(name: PathLike) -> Iterator[None]:
    """Gives an OSError the name that the user knows, since a failed write has none."""
    try:
        yield
    except OSError as error:
        error.filename = os.fspath(name)
        raise


class NamedOutput(io.FileIO):
    """An unbuffered file whose failed writes are blamed on `shown`."""

    def __init__(self, file: PathLike | int, mode: str, shown: PathLike) -> None:
        self._shown = shown
        try:
            super().__init__(file, mode)
        except OSError as error:
            raise InputError(f"cannot write {shown}: {error.strerror}") from None

    def write(self, data: Any) -> int:
        with blamed_on(self._shown):
            return super().write(data)


@contextlib.contextmanager
def whole_file(path: PathLike) -> Iterator[BinaryIO]:
    """A stream that takes the name `path` only if the block ends without an error.

    A device or a named pipe is written directly, since it cannot be replaced.
    """
    if Path(path).exists() and not Path(path).is_file():
        with _buffered(NamedOutput(path, "wb", path)) as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:99]}.{secrets.token_hex(4)}")
    _drafts.add(draft)
    try:
        with _buffered(NamedOutput(draft, "xb", path)) as stream:
            yield stream
        with blamed_on(path):
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        _discard(draft)


@contextlib.contextmanager
def _buffered(file: NamedOutput) -> Iterator[BinaryIO]:
    # After an error the buffer is dropped: writing it could block, or hide the first cause.
    with file:
        stream = io.BufferedWriter(file)
        yield stream
        with blamed_on(file._shown):
            stream.close()


def _discard(draft: Path) -> None:
    with contextlib.suppress(OSError):
        draft.unlink()
    _drafts.discard(draft)


def discard_drafts() -> None:
    """Removes what `whole_file` has begun, for a process that ends without unwinding."""
    for draft in list(_drafts):
        _discard(draft)


def write_text(path: PathLike, text: str) -> None:
    with whole_file(path) as stream:
        stream.write(text.encode(errors="surrogateescape"))


def write_product(path: PathLike, text: str) -> None:
    """Lines of text to a file, or to standard output for "-"."""
    if path == "-":
        print_out(text.removesuffix("\n"))
    else:
        write_text(path, text)


def finite(value: Any) -> Any:
    """`value` with null for each NaN or infinity, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_out(text: str) -> None:
    stream = _reserved[0] if _reserved else sys.stdout
    with blamed_on(STANDARD_OUTPUT):
        print(spelled_for(stream, text), file=stream, flush=True)


@contextlib.contextmanager
def reserved_stdout() -> Iterator[None]:
    """What a user's code prints goes to standard error, and so not into a report or into data."""
    _reserved.append(sys.stdout)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _reserved.pop()


def spelled_for(stream: Any, text: str) -> str:
    """`text` in the characters that the stream's locale has: 4.7 µs becomes 4.7 us in ASCII."""
    encoding = getattr(stream, "encoding", None) or "utf-8"

    def spelled(character: str) -> str:
        if character.encode(encoding, errors="ignore"):
            return character
        bare = unicodedata.normalize("NFKD", character).encode("ascii", errors="ignore").decode()
        return _IN_ASCII.get(character, bare or "?" * (not unicodedata.combining(character)))

    return text if text.isascii() else "".join(map(spelled, text))


def as_on_disk(path: PathLike) -> Path:
    """`path` with its accents composed or decomposed, if only that form names a file."""
    return Path(next(filter(os.path.exists, accent_forms(os.fspath(path))), path))


def accent_forms(name: str) -> tuple[str, str, str]:
    """As given, composed, and decomposed, which is how macOS writes the names of files."""
    return name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)


def make_folder(folder: PathLike) -> None:
    """Refuses, before any long work, a folder that cannot be made or can take nothing."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    _try_writing(Path(folder), folder)


def require_writable(path: PathLike) -> None:
    """The same for a file that will be written whole."""
    if not Path(path).parent.is_dir() or Path(path).is_dir():
        raise InputError(f"cannot write {path}: name a file in a folder that exists")
    if Path(path).is_file() or not Path(path).exists():
        _try_writing(Path(os.path.realpath(path)).parent, path)


def _try_writing(folder: Path, shown: PathLike) -> None:
    with contextlib.ExitStack() as files:
        try:
            trial = files.enter_context(tempfile.TemporaryFile(buffering=0, dir=folder))
        except OSError as error:
            raise InputError(f"cannot write {shown}: {error.strerror}") from None
        with blamed_on(shown):
            trial.write(b"\0")


def check_outputs(inputs: Iterable[PathLike | None], outputs: Iterable[PathLike | None]) -> None:
    """Refuses an output that is an input or another output. "-" is the file behind the stream."""
    sources = ["/dev/stdin" if source == "-" else source for source in inputs if source]
    # The readers of link, path and users files expand a leading ~ themselves.
    sources += [os.path.expanduser(source) for source in sources]
    names = [str(name) for name in outputs if name]
    for source, name in itertools.product(filter(os.path.isfile, sources), names):
        target = "/dev/stdout" if name == "-" else name
        if os.path.exists(target) and os.path.samefile(source, target):
            raise InputError(f"the output {target} is also the input; choose another name")
    places = [name if name == "-" or "://" in name else os.path.realpath(name) for name in names]
    for name, place in zip(names, places, strict=True):
        if places.count(place) > 1 and place != os.devnull:
            raise InputError(f"two outputs are both {name}; give each its own")
