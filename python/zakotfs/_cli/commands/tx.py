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
import math
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

from ..._captures.capture import CHUNK_SAMPLES
from ..._captures.writer import CaptureWriter
from ..._errors import InputError
from ..._modem import Transmitter
from ..._options import Option, quantity
from .. import stream_flags as streams
from ..flags import add_link_flags, link_from
from ..report import Report, table
from ..user_flags import add_user_flags, has_users

_OPTIONS = (
    streams.FORMAT,
    Option("gap", "Capture", quantity("s", 0, 3600), "silence between bursts"),
    Option("freq", "Capture", quantity("Hz", 0, 1e12), "a centre frequency for the metadata"),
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
    if has_users(args):
        from ..user_commands import transmit

        return transmit(args, values, open_output)
    link = link_from(args)
    inputs, facts = [args.input, args.profile], {"link": link, "signal_power": link._signal_power}
    transmitter, gap = Transmitter(link), round(values.get("gap", 0) * link.sample_rate)
    packets, size, active, energy, peak = 0, 0, 0, 0.0, 0.0
    with (
        _open_input(args.input) as source,
        open_output(link.sample_rate, inputs, **facts) as output,
    ):
        while payload := source.read(link.packet_size):
            for silence in _silence(gap if packets else 0):
                output.write(silence)
            burst = transmitter.burst(payload)
            output.write(burst)
            power = burst.real**2 + burst.imag**2
            packets, size, active = (
                packets + 1,
                size + len(payload),
                active + np.count_nonzero(power),
            )
            energy, peak = energy + float(power.sum()), max(peak, float(power.max()))
        if not packets:
            name = "standard input" if args.input == "-" else args.input
            raise InputError(f"{name} is empty, so there is nothing to send")
    papr_db = 10 * math.log10(peak * active / energy)
    data = {"packets": packets, "bytes": size, "samples": output.samples}
    rows = [
        ("packets", f"{packets:,} ({size:,} bytes), {link.waveform} at MCS {link.mcs}"),
        streams.samples_row(output.samples, link.sample_rate),
        ("peak", f"{math.sqrt(peak):.2f} of full scale, PAPR {papr_db:.1f} dB"),
    ]
    return Report(
        data | {"sample_rate": link.sample_rate, "papr_db": papr_db},
        table(rows),
        stdout_taken=args.output == "-",
    )


def _open_input(name: str) -> contextlib.AbstractContextManager[BinaryIO]:
    try:
        return contextlib.nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb")
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None


def _open_output(
    name: str, values: dict[str, Any], rate: float, inputs: list[Any], **facts: Any
) -> Any:
    """`facts` are what a capture's metadata holds of the signal."""
    frequency = values.get("freq")
    if streams.is_endpoint(name):
        return streams.open_sample_sender(name, values, rate, frequency)
    writer = CaptureWriter(name, rate, frequency=frequency, format=values.get("format"), **facts)
    streams.check_outputs(inputs, writer.paths)
    return writer


def _silence(count: int) -> Iterator[np.ndarray]:
    for start in range(0, count, CHUNK_SAMPLES):
        yield np.zeros(min(CHUNK_SAMPLES, count - start), np.complex64)
