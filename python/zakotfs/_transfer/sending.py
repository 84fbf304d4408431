"""Cuts a file into packets, and adds repair packets to them."""

from __future__ import annotations

import contextlib
import math
import os
import random
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO

from .._errors import InputError
from .._options import Option
from .._units import parse_quantity
from .packet import HEADER_BYTES, MOST_BYTES, MOST_SYMBOLS, Plan, Symbol, coder, digest_of

_MOST_REPAIR = 10


def _share(value: object, name: str) -> float:
    text = str(value).strip()
    number = parse_quantity(text.removesuffix("%").strip(), "", name)
    if number >= 1 and not text.endswith("%"):
        raise InputError(f"{name} {text} may be a percentage or a ratio; write it as {text}%")
    share = number / 100 if text.endswith("%") else number
    if not 0 <= share <= _MOST_REPAIR:
        raise InputError(f"{name} {text} is outside 0% to {100 * _MOST_REPAIR}%")
    return share


REPAIR = Option(
    "repair",
    "Packets",
    _share,
    "share of erasure-coded packets to add to a file, such as 25% or 0.25 (default: none, "
    "and no hash)",
    metavar="SHARE",
)


def repaired_payloads(
    files: contextlib.ExitStack,
    name: str,
    packet_size: int,
    repair: float,
    may_be_empty: bool = False,
) -> Iterator[bytes]:
    """Of a file, or of standard input for "-". It closes with `files`."""
    if packet_size <= HEADER_BYTES:
        raise InputError(
            f"--repair takes {HEADER_BYTES} bytes of each packet; raise --packet-size above that"
        )
    file = _seekable(files, name)
    size = file.seek(0, os.SEEK_END)
    if size > MOST_BYTES:
        raise InputError(f"{name} is past the limit of {MOST_BYTES >> 30} GiB for --repair")
    if not size and may_be_empty:
        return iter(())
    if not size:
        shown = "standard input" if name == "-" else name
        raise InputError(f"{shown} is empty, so there is nothing to send")
    share = Fraction(repair).limit_denominator(10**6)
    longest = min(MOST_SYMBOLS - 1, math.floor(MOST_SYMBOLS / (1 + share)))
    plan = Plan(digest_of(file), size, min(size, packet_size - HEADER_BYTES), longest)
    if plan.blocks >= 1 << 32:
        raise InputError(f"{name} needs too many packets of this size; raise --packet-size")
    coder("Encoder", plan.block(0)[1])  # a missing library is found before the radio starts
    return (symbol.packed() for symbol in _symbols(file, plan, share))


def _seekable(files: contextlib.ExitStack, name: str) -> BinaryIO:
    """A stream is first copied to a temporary file, since every packet holds the hash of all."""
    try:
        file = files.enter_context(open(0 if name == "-" else name, "rb", closefd=name != "-"))  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    if name != "-" and os.path.isfile(name):
        return file
    copy = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while copy.tell() <= MOST_BYTES and (piece := file.read(1 << 20)):
        copy.write(piece)
    return copy


def _symbols(file: BinaryIO, plan: Plan, share: Fraction) -> Iterator[Symbol]:
    """One symbol of each block in turn, so that a fade or a late start costs all blocks alike.

    Each round begins at another block, or a loss with the period of a round would ruin one block.
    """
    starts, size = random.Random(0), plan.symbol_size
    for place in range(math.ceil(plan.block(0)[1] * (1 + share))):
        start = int(starts.random() * plan.blocks)
        for step in range(plan.blocks):
            block = (start + step) % plan.blocks
            first, length = plan.block(block)
            if place < length:
                yield Symbol(plan, block, place, _read(file, first + place * size, size))
            elif place < math.ceil(length * (1 + share)):
                data = _read(file, first, length * size)
                own = [data[n * size : (n + 1) * size] for n in range(length)]
                yield Symbol(plan, block, place, coder("Encoder", length).encode(own, [place])[0])


def _read(file: BinaryIO, start: int, count: int) -> bytes:
    return os.pread(file.fileno(), count, start).ljust(count, b"\0")
