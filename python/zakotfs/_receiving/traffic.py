"""Payloads to send, and the check of those that come back."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from .._errors import InputError
from .sequence import MODULUS


def test_payload(number: int, size: int, seed: int) -> bytes:
    return hashlib.shake_128(b"%d %d" % (seed, number)).digest(size)


def test_payloads(count: int, size: int, seed: int) -> Iterator[bytes]:
    return (test_payload(number, size, seed) for number in range(count))


def file_payloads(
    files: contextlib.ExitStack, name: str, size: int, may_be_empty: bool = False
) -> Iterator[bytes]:
    """A file, or standard input for "-", in pieces of `size`. It closes with `files`."""
    try:
        # Unbuffered, so that closing it does not wait for a thread that is reading it.
        stream = files.enter_context(open(0 if name == "-" else name, "rb", buffering=0))  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None

    def read() -> bytes:
        payload = b""
        while len(payload) < size and (more := stream.read(size - len(payload))):
            payload += more
        return payload

    if may_be_empty:
        return iter(read, b"")
    if not (first := read()):
        shown = "standard input" if name == "-" else name
        raise InputError(f"{shown} is empty, so there is nothing to send")
    return itertools.chain([first], iter(read, b""))


class Checker:
    """Counts the packets that come back unlike those sent under their sequence numbers."""

    def __init__(self, modulus: int = MODULUS) -> None:
        self._modulus = modulus
        self.packets = self.size = self.wrong = self.wrong_bytes = 0
        self.largest = 0  # of the payloads that were sent, in bytes
        self._hashes: dict[int, int] = {}

    def noted(self, payloads: Iterable[bytes]) -> Iterator[bytes]:
        for payload in payloads:
            self._hashes[self.packets % self._modulus] = hash(payload)
            self.packets, self.size = self.packets + 1, self.size + len(payload)
            self.largest = max(self.largest, len(payload))
            yield payload

    def check(self, payload: bytes | None, meta: dict[str, Any]) -> None:
        number = meta["sequence"] % self._modulus
        if payload is not None and self._hashes.pop(number, None) != hash(payload):
            self.wrong += 1
            self.wrong_bytes += len(payload)
