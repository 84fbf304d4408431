"""A file, cut into packets, to a capture or a ZMQ endpoint."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from .._errors import InputError
from .._files import PathLike, check_outputs
from .._io.captures.capture import CHUNK_SAMPLES
from .._io.captures.writer import CaptureWriter
from .._link.link import Link
from .._modem import Transmitter
from .._options import Option, Role, quantity
from .._transfer.sending import REPAIR
from .._units import format_quantity
from .._users.multiplexer import Multiplexer
from .._users.stored import stored_users
from . import stream_options as flags
from .band import USER_OPTIONS, Band, Data, Outcome, has_users
from .request import LINK_FLAGS, Request
from .sent_level import SentLevel
from .streams import open_sample_sender, samples_row
from .traffic import Traffic

_FREQ = Option(
    "freq",
    "Capture",
    quantity("Hz", 0, 1e12),
    "centre frequency to note in the metadata (default: none)",
)
OPTIONS = (
    *(REPAIR, *LINK_FLAGS, flags.FORMAT, *flags.TUNING_OPTIONS),
    Option("gap", "Capture", quantity("s", 0, 3600), "extra silence between bursts (default: 0 s)"),
    *(_FREQ.needing(flags.HOLDS_FREQUENCY), *flags.SEND_OPTIONS, *USER_OPTIONS),
)


def send(request: Request, source: str, target: str) -> Outcome:
    values = request.values
    metadata = not flags.is_endpoint(target) and flags.holds_metadata(target)
    band = Band.asked(request) if has_users(request.given) else Band.lone(request.link())
    roles = [Role.SENDER, Role.RECORDING] if metadata else [Role.SENDER]
    stream = flags.stream_facts(values, target)
    band.name_idle(request, roles, metadata=metadata, only_sends=True, **stream)
    if band.users and "gap" in values:
        raise InputError("users keep to their slots, so there is no gap; leave out --gap")
    traffic, level, place = Traffic(band, source, values), SentLevel(), _placer(values, band)
    inputs, rate = [*traffic.files, *request.files, *band.files], band.sample_rate
    with contextlib.ExitStack() as files:
        queues, link = traffic.queues(files), band.links[0]
        if band.users:
            multiplexer = Multiplexer(band.users)
            facts: Data = {
                "users": stored_users(band.users),
                "signal_power": multiplexer.signal_power,
            }
            pieces = multiplexer.stream(queues)
        else:
            facts = {"link": link, "signal_power": link._signal_power}
            pieces = _bursts(link, queues[link.waveform], round(values.get("gap", 0) * rate))
        output = files.enter_context(_open_output(target, values, rate, inputs, **facts))
        for samples in pieces:
            output.write(place(samples, output.samples) if samples.any() else samples)
            level.add(samples)
        if not level.active:
            raise InputError(f"{source} is empty, so there is nothing to send")
    counts = [{"packets": each.packets, "bytes": each.size} for each in traffic.checkers]
    data = band.combined(counts, traffic.coding())
    data |= {"samples": output.samples, "sample_rate": rate, "papr_db": level.papr_db}
    return Outcome(data, band, [samples_row(output.samples, rate), level.row()], traffic.largest)


def _bursts(link: Link, payloads: Iterable[bytes], gap: int) -> Iterator[np.ndarray]:
    transmitter = Transmitter(link)
    for number, payload in enumerate(payloads):
        for start in range(0, gap if number else 0, CHUNK_SAMPLES):
            yield np.zeros(min(CHUNK_SAMPLES, gap - start), np.complex64)
        yield transmitter.burst(payload)


def _placer(values: Data, band: Band) -> Callable[[np.ndarray, int], np.ndarray]:
    """What a receiver's tuner undoes, for samples that begin at a given one."""
    offset, room = values.get("frequency_offset", 0.0), (band.sample_rate - band.width) / 2
    if abs(offset) > room:
        raise InputError(
            f"frequency-offset {format_quantity(offset, 'Hz')} exceeds the "
            f"{format_quantity(room, 'Hz')} that fit at this sample rate; raise --sample-rate"
        )

    def place(burst: np.ndarray, start: int) -> np.ndarray:
        if offset:
            turns = offset / band.sample_rate * np.arange(start, start + len(burst))
            burst = burst * np.exp(2j * np.pi * turns).astype(np.complex64)
        return burst.conj() if "invert_spectrum" in values else burst

    return place


def _open_output(name: str, values: Data, rate: float, inputs: list[PathLike], **facts: Any) -> Any:
    """`facts` are what a capture's metadata holds of the signal."""
    frequency = values.get("freq")
    if flags.is_endpoint(name):
        return open_sample_sender(name, values, rate, frequency)
    writer = CaptureWriter(name, rate, frequency=frequency, format=values.get("format"), **facts)
    check_outputs(inputs, writer.paths or ["-"])
    return writer
