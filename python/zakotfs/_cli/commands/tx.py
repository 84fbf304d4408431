"""Cuts a file into packets, and writes their bursts to a capture or a ZMQ endpoint.

  zakotfs tx photo.jpg air.sigmf-data --mcs 4
  zakotfs tx photo.jpg tcp://127.0.0.1:5555
  zakotfs tx --users cell.yml in-{user}.bin cell.sigmf-data

A SigMF output holds the link, so that rx needs no flags. Other names give raw IQ.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._io.captures.capture import CHUNK_SAMPLES
from ..._io.captures.writer import CaptureWriter
from ..._link.link import Link
from ..._modem import Transmitter
from ..._options import Option, Role, quantity
from ..._receiving.traffic import file_payloads
from ..._units import format_quantity
from .. import stream_flags as streams
from ..flags import add_link_flags, link_from, name_idle_flags
from ..link_facts import band_data, coding_data, coding_row, link_row
from ..overwrites import check_outputs
from ..report import Report, table
from ..sent_level import SentLevel
from ..stream_needs import HOLDS_FREQUENCY, holds_metadata, stream_facts
from ..tuning_flags import TUNING_OPTIONS
from ..user_flags import add_user_flags, has_users, name_idle_flags_of, users_from

_OPTIONS = (
    streams.FORMAT,
    *TUNING_OPTIONS,
    Option("gap", "Capture", quantity("s", 0, 3600), "silence between bursts"),
    Option(
        "freq",
        "Capture",
        quantity("Hz", 0, 1e12),
        "a centre frequency for the metadata",
        (HOLDS_FREQUENCY,),
    ),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="any file, or - for standard input")
    parser.add_argument("output", metavar="OUTPUT", help="a capture, -, or tcp://HOST:PORT")
    add_link_flags(parser)
    streams.add_flags(parser, _OPTIONS, streams.SEND_OPTIONS)
    add_user_flags(parser)


def run(args: argparse.Namespace) -> Report:
    values = streams.values_of(args, _OPTIONS, streams.SEND_OPTIONS)
    open_output = functools.partial(_open_output, args.output, values)
    metadata = not streams.is_endpoint(args.output) and holds_metadata(args.output)
    roles = [Role.SENDER, Role.RECORDING] if metadata else [Role.SENDER]
    stream = stream_facts(args, args.output) | {"metadata": metadata}
    if has_users(args):
        from ..user_sending import transmit

        if streams.values_of(args, TUNING_OPTIONS):
            raise InputError("--frequency-offset and --invert-spectrum are for a single link")
        users = users_from(args)
        name_idle_flags_of(args, roles, list(users), **stream)
        return transmit(args, values, users, open_output)
    link = link_from(args)
    name_idle_flags(args, roles, [link], **stream)
    inputs, facts = [args.input, args.profile], {"link": link, "signal_power": link._signal_power}
    transmitter, gap = Transmitter(link), round(values.get("gap", 0) * link.sample_rate)
    packets, size, level = 0, 0, SentLevel()
    place = _placer(values, link)
    with contextlib.ExitStack() as files:
        payloads = file_payloads(files, args.input, link.packet_size)
        output = files.enter_context(open_output(link.sample_rate, inputs, **facts))
        for payload in payloads:
            for silence in _silence(gap if packets else 0):
                output.write(silence)
            burst = transmitter.burst(payload)
            output.write(place(burst, output.samples))
            level.add(burst)
            packets, size = packets + 1, size + len(payload)
    data = {"packets": packets, "bytes": size, "samples": output.samples}
    largest = min(size, link.packet_size)
    data |= band_data(link) | coding_data(link, largest)
    rows = [
        ("packets", f"{packets:,} ({size:,} bytes), {link.waveform} at MCS {link.mcs}"),
        link_row(link),
        coding_row(link, largest),
        streams.samples_row(output.samples, link.sample_rate),
        level.row(),
    ]
    return Report(
        data | {"sample_rate": link.sample_rate, "papr_db": level.papr_db},
        table(rows),
        stdout_taken=args.output == "-",
    )


def _placer(values: dict[str, Any], link: Link) -> Callable[[np.ndarray, int], np.ndarray]:
    """What rx's tuner undoes, for a burst that begins at a given sample."""
    offset = values.get("frequency_offset", 0.0)
    room = (link.sample_rate - link.signal_bandwidth) / 2
    if abs(offset) > room:
        raise InputError(
            f"frequency-offset {format_quantity(offset, 'Hz')} is past the "
            f"{format_quantity(room, 'Hz')} that this rate leaves; raise --sample-rate"
        )

    def place(burst: np.ndarray, start: int) -> np.ndarray:
        if offset:
            turns = offset / link.sample_rate * np.arange(start, start + len(burst))
            burst = burst * np.exp(2j * np.pi * turns).astype(np.complex64)
        return burst.conj() if "invert_spectrum" in values else burst

    return place


def _open_output(
    name: str, values: dict[str, Any], rate: float, inputs: list[Any], **facts: Any
) -> Any:
    """`facts` are what a capture's metadata holds of the signal."""
    frequency = values.get("freq")
    if streams.is_endpoint(name):
        return streams.open_sample_sender(name, values, rate, frequency)
    writer = CaptureWriter(name, rate, frequency=frequency, format=values.get("format"), **facts)
    check_outputs(inputs, writer.paths or ["-"])
    return writer


def _silence(count: int) -> Iterator[np.ndarray]:
    for start in range(0, count, CHUNK_SAMPLES):
        yield np.zeros(min(CHUNK_SAMPLES, count - start), np.complex64)
