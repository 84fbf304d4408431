"""Consumers that write packets: their payloads, a log of them, or PDUs for GNU Radio."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pmt

from .._errors import InputError
from .._files import PathLike, require_writable, whole_file
from .._io.captures.streams import DirectOutput

# Called with each burst's payload, which is None if its CRC failed, and its metadata.
Consumer = Callable[[bytes | None, dict[str, Any]], None]
Write = Callable[[bytes], Any]

LOG_COLUMNS = ["time", "sample", "samples", "sequence", "ok", "bytes", "waveform", "mcs"]
LOG_COLUMNS += ["mcs_table", "frames", "snr_db", "cfo_hz", "clock_ppm"]


def open_output(path: PathLike, live: bool) -> contextlib.AbstractContextManager[Any]:
    """A live run's file grows as packets come. Any other appears only once it is complete."""
    if live or path == "-":
        return DirectOutput(path)
    require_writable(path)
    return whole_file(path)


def payload_writer(write: Write) -> Consumer:
    def consume(payload: bytes | None, _meta: dict[str, Any]) -> None:
        if payload is not None:
            write(payload)

    return consume


def pdu_writer(write: Write) -> Consumer:
    """Each packet as the serialised PDU that gr-zeromq's message sources read."""

    def consume(payload: bytes | None, meta: dict[str, Any]) -> None:
        if payload is not None:
            vector = pmt.init_u8vector(len(payload), list(payload))
            write(pmt.serialize_str(pmt.cons(pmt.to_pmt(meta), vector)))

    return consume


@dataclass(frozen=True)
class Lossy:
    """A consumer that drops packets rather than wait. `dropped` gives how many."""

    consume: Consumer
    dropped: Callable[[], int]

    def __call__(self, payload: bytes | None, meta: dict[str, Any]) -> None:
        self.consume(payload, meta)


def unsent(consumers: Iterable[Consumer]) -> int:
    """The packets that were dropped, by the output that dropped the most."""
    return max((each.dropped() for each in consumers if isinstance(each, Lossy)), default=0)


def log_writer(write: Write, path: PathLike, sample_rate: Callable[[], float]) -> Consumer:
    """One line for each burst with a good header: JSON if `path` ends in .jsonl, and else CSV."""
    as_json = Path(path).suffix.lower() in (".jsonl", ".ndjson")
    if not as_json:
        write(",".join(LOG_COLUMNS).encode() + b"\n")

    def consume(payload: bytes | None, meta: dict[str, Any]) -> None:
        known = {name: rounded(value) for name, value in meta.items()}
        # Where the rate changes, the burst comes with its time.
        seconds = meta.get("time", meta["sample"] / sample_rate())
        known |= {"time": round(seconds, 9), "ok": payload is not None}
        known |= {} if payload is None else {"bytes": len(payload)}
        row = {name: known.get(name) for name in LOG_COLUMNS}
        line = json.dumps(row) if as_json else ",".join(map(_cell, row.values()))
        write(line.encode() + b"\n")

    return consume


def check_log_name(path: PathLike) -> None:
    if Path(path).suffix.lower() == ".json":
        raise InputError(f"a log has one record a line; name it .jsonl or .csv, not {path}")


def rounded(value: Any) -> Any:
    """A measurement to three decimals, or None if it is not finite."""
    if not isinstance(value, float):
        return value
    return round(value, 3) if math.isfinite(value) else None


def _cell(value: Any) -> str:
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
