"""Tar and zip archives, read where they lie. No member is ever written to disk."""

from __future__ import annotations

import contextlib
import functools
import gzip
import lzma
import posixpath
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._errors import InputError
from .origin import Origin
from .streams import DAMAGE, Stream, check_expansion

MAX_MEMBERS = 10_000
MAX_BYTES = 32 << 20  # of all headers
MAX_TAR_HEADER_BYTES = 1 << 16
MAX_XZ_MEMORY = 128 << 20

_GZIP, _XZ, _ZIP = b"\x1f\x8b\x08", b"\xfd7zXZ\0", b"PK\3\4"


@dataclass(frozen=True)
class Member:
    size: int
    open: Callable[[], Stream]


def is_archive(head: bytes) -> bool:
    # Three bytes could open a raw capture by chance, so gzip's flags and method must fit too.
    is_gzip = head.startswith(_GZIP) and head[3:4] < b"\x20" and head[8:9] in b"\0\2\4"
    return is_gzip or head.startswith((_XZ, _ZIP)) or _is_tar(head)


def members_of(origin: Origin) -> dict[str, Member]:
    origin.require_file("an archive")
    try:
        return _zip_members(origin) if origin.head.startswith(_ZIP) else _tar_members(origin)
    except InputError:
        raise
    except (*DAMAGE, tarfile.TarError, EOFError, ValueError, RuntimeError, OSError) as error:
        raise InputError(
            f"{origin.name} is not a whole archive ({error}); if it is a compressed "
            "capture, unpack it into a pipe and read that as -"
        ) from None


def _is_tar(head: bytes) -> bool:
    """By the header's checksum too, since Rohde & Schwarz writes the old form with no signature."""
    with contextlib.suppress(tarfile.HeaderError):
        return bool(tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "latin-1", "strict").name)
    return head[257:262] == b"ustar"


def _too_many(origin: Origin) -> InputError:
    return InputError(f"{origin.name} has more than {MAX_MEMBERS:,} members, the limit")


def _zip_members(origin: Origin) -> dict[str, Member]:
    with origin.path.open("rb") as file:
        entries = zipfile.ZipFile(_ShortReads(file, MAX_BYTES, origin.name)).infolist()
    if len(entries) > MAX_MEMBERS:
        raise _too_many(origin)
    check_expansion(origin.name, origin.size or 0, sum(entry.file_size for entry in entries))
    # All members share one directory, which closes its file when the last of them is dropped.
    opener = functools.partial(_open_zipped, origin, zipfile.ZipFile(origin.path))
    return {
        entry.filename: Member(entry.file_size, functools.partial(opener, entry))
        for entry in entries
    }


def _open_zipped(origin: Origin, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Stream:
    # Python inflates the other methods without a bound on memory.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{origin.name} uses a compression other than deflate; unpack it first")
    try:
        return Stream(archive.open(entry), origin.name)
    except (*DAMAGE, ValueError, RuntimeError, OSError) as error:
        raise InputError(f"{origin.name} is damaged or encrypted: {error!s:.160}") from None


class _ShortReads:
    """A file for tarfile and zipfile, which read whatever length a header states."""

    def __init__(self, file: Any, limit: int, name: str) -> None:
        self._file, self._limit, self._name = file, limit, name
        self._left = MAX_BYTES
        self.seek, self.tell = file.seek, file.tell

    def read(self, count: int = -1) -> bytes:
        if count > self._limit:
            raise InputError(f"{self._name} has a header past the limit of {self._limit:,} bytes")
        # zipfile reads "to the end" only within the last 64 kB and a record.
        data = self._file.read(1 << 17 if count < 0 else count)
        self._left -= len(data)
        if self._left < 0:
            raise InputError(f"{self._name} has headers past the limit of {MAX_BYTES >> 20} MB")
        return data


def _unpacked(origin: Origin) -> Any:
    if origin.head.startswith(_XZ):
        lzma.LZMADecompressor(memlimit=MAX_XZ_MEMORY).decompress(origin.head, 1)
        return lzma.open(origin.path)
    return gzip.open(origin.path) if origin.head.startswith(_GZIP) else origin.path.open("rb")


def _tar_members(origin: Origin) -> dict[str, Member]:
    members: dict[str, Member] = {}
    with _unpacked(origin) as file:
        guarded: Any = _ShortReads(file, MAX_TAR_HEADER_BYTES, origin.name)
        archive = tarfile.TarFile(fileobj=guarded)
        # What precedes a cut can still be read.
        with contextlib.suppress(tarfile.ReadError, EOFError):
            for count, entry in enumerate(archive):
                if count == MAX_MEMBERS:
                    raise _too_many(origin)
                if entry.size < 0:
                    raise InputError(f"{origin.name} has a member of negative size")
                check_expansion(origin.name, origin.size or 0, entry.offset_data + entry.size)
                entry.pax_headers = {}
                if entry.isreg() and not entry.issparse():
                    opener = functools.partial(_open_tarred, origin, entry)
                    members[posixpath.normpath(entry.name)] = Member(entry.size, opener)
    return members


def _open_tarred(origin: Origin, entry: tarfile.TarInfo) -> Stream:
    stream = Stream(_unpacked(origin), origin.name)
    stream.skip(entry.offset_data)
    return stream
