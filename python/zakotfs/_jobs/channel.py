"""A capture through the channel emulator."""

from __future__ import annotations

import collections
import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._channel.channel import Channel
from .._channel.faults import needs_carrier
from .._channel.options import CHANNEL_OPTIONS
from .._channel.paths import PathList
from .._channel.spreads import Spreads
from .._channel.stream import ChannelStream
from .._errors import InputError
from .._files import check_outputs, require_writable
from .._io.captures.capture import CHUNK_SAMPLES, Segment, caution
from .._io.captures.power import active_power, frame_power
from .._io.captures.source import Item
from .._io.captures.writer import CaptureWriter
from .._link.link import Link
from .._link.options import LINK_OPTIONS, PROFILES
from .._options import Need, Option, Role, Use, quantity, without
from .._study.faults import fault_words
from .._units import format_quantity
from . import streams
from .band import Outcome
from .request import LINK_FLAGS, Request
from .stream_options import CAPTURE_OPTIONS, holds_metadata, text

_CAPTURE = "Capture"
_OPTIONS = (
    Option(
        "output_format",
        _CAPTURE,
        text,
        "sample format of the output, with the names of --format (default: by its suffix, "
        "otherwise cf32)",
        metavar="NAME",
    ),
    Option(
        "signal_power",
        _CAPTURE,
        quantity("", 1e-30, 1e15),
        "mean signal power to which the SNR refers (default: from the metadata, otherwise "
        "measured)",
    ),
    Option(
        "signal_bandwidth",
        _CAPTURE,
        quantity("Hz", 1e3, 1e9),
        "bandwidth to which the SNR refers, for another system's signal (default: the link's)",
    ),
)
# The link's spreads, and the channel's that follow them.
_SPREADS = {"delay_spread": "channel_delay_spread", "max_doppler": "channel_doppler"}
_HEAD_SAMPLES = 1 << 20
_WIDEST_SHARE = 1 / 1.0501  # of the sample rate, that a link may fill


def _as_used_here(option: Option) -> Option:
    if option.name not in _SPREADS:
        is_general = option.name in ("sample_rate", "antennas")
        return option if is_general else option.needing(without("signal_bandwidth"))
    own = _SPREADS[option.name]

    def is_used(use: Use) -> bool:
        scales = use["channel"]._follows_link(option.name) and own not in use["given"]
        return scales or use["stores_spreads"]

    return option.needing(Need(is_used, "{model}", f"see --{own.replace('_', '-')}"))


OPTIONS = (*CHANNEL_OPTIONS, *CAPTURE_OPTIONS, *_OPTIONS, *map(_as_used_here, LINK_FLAGS))


def emulate(typed: Request, source: str, target: str) -> Outcome:
    request, values = typed, typed.values
    capture = streams.capture_from(source, values)
    incoming = streams.Incoming.of(capture)
    incoming.sample_rate = capture.sample_rate
    incoming.items = streams.at_rate(incoming.items, values.get("sample_rate"))
    spreads = {}
    if incoming.stored_link and "profile" not in values:
        # A recorded link cannot change, so its spreads go to the channel.
        spreads = {own: typed.parsed(LINK_OPTIONS).get(name) for name, own in _SPREADS.items()}
        request = typed.but(**dict.fromkeys(_SPREADS))
    link, is_known = _link(request, incoming)
    carrier = {"freq": capture.frequency or None} if needs_carrier(request.given) else {}
    channel = request.channel(link, **carrier)
    followed = {
        own: spreads.get(own) for name, own in _SPREADS.items() if channel._follows_link(name)
    }
    channel = request.channel(link, **carrier, **followed)
    inputs = [source, *request.files, *incoming.files]
    paths = CaptureWriter(target, None).paths
    check_outputs(inputs, paths or ["-"])
    for path in paths:
        require_writable(path)
    stores = is_known and holds_metadata(target)
    roles = [Role.EMULATOR, Role.RECORDING] if stores else [Role.EMULATOR]
    typed.name_idle(roles, [link], [channel], stores_spreads=stores and not spreads)
    if not (incoming.sample_rate or "sample_rate" in values or is_known) and holds_metadata(target):
        rate = format_quantity(link.sample_rate, "S/s")
        caution(
            f"{capture.name} does not say its rate, so {target} states {rate}; see --sample-rate"
        )
    power = values.get("signal_power") or capture.signal_power or _measured_power(incoming, link)
    if not power and math.isfinite(channel.snr):
        raise InputError(f"{capture.name} is silent, so an SNR needs --signal-power")

    def channel_at(rate: float) -> Channel:
        return Channel(_link(request, dataclasses.replace(incoming, sample_rate=rate))[0], channel)

    emulation = _Emulation(channel, channel_at, power or 1.0)
    with CaptureWriter(
        target,
        link.sample_rate,
        link if is_known else None,
        capture.frequency,
        format=values.get("output_format"),
        signal_power=power * 10 ** (channel.channel_gain / 10) or None,
        users=incoming.stored_users,
        antennas=link.antennas,
    ) as writer:
        streams.copy_items(emulation.items(incoming.items), writer)
    model = "listed paths" if isinstance(channel.channel, PathList) else str(channel.channel)
    band = format_quantity(link.signal_bandwidth, "Hz")
    noise = f"SNR {channel.snr:g} dB in {band}" if math.isfinite(channel.snr) else "no noise"
    used = Spreads.of(channel)
    parts = [model, *used.words(), *fault_words(channel.to_dict()), noise]
    rows = [
        streams.samples_row(writer.samples, None if emulation.restarts else link.sample_rate),
        ("channel", ", ".join([*parts, f"signal power {power:.3g}"])),
    ]
    data: dict[str, Any] = {
        "samples": writer.samples,
        "sample_rate": link.sample_rate,
        "signal_power": power,
        **used._asdict(),
    }
    data |= {"signal_bandwidth": link.signal_bandwidth, "channel": channel.to_dict()}
    return Outcome(data, remarks=rows)


def _link(request: Request, incoming: streams.Incoming) -> tuple[Link, bool]:
    """A link for the emulator's rate, band and spreads, and whether it is the signal's own."""
    stated = request.parsed(LINK_OPTIONS)
    spreads = {name: stated.pop(name) for name in _SPREADS if name in stated}
    rate = stated.pop("sample_rate", incoming.sample_rate)
    array = {"antennas": stated.pop("antennas", None)}
    is_known = bool("profile" in request.given or stated or incoming.stored_link)
    width = request.values.get("signal_bandwidth")
    if width is None and not is_known and rate and rate * _WIDEST_SHARE < Link().bandwidth:
        width = rate
    if width is None:
        return streams.link_for(request, incoming), is_known
    if rate is None:
        raise InputError(f"{incoming.name} does not say its rate; give --sample-rate")
    band = {"bandwidth": min(width, rate * _WIDEST_SHARE), "sample_rate": rate}
    return Link._quietly(
        PROFILES["paper"], {"grid": "1024x1", "pilot": "none"} | band | spreads | array
    ), False


def _measured_power(incoming: streams.Incoming, link: Link) -> float:
    """Of the link's frames, or else over all of a file or the start of a pipe."""
    head: list[Item] = []
    count = 0
    capture = None if incoming.live else incoming.capture
    for item in capture._with_marks() if capture else incoming.items:
        head.append(item)
        if (count := count + (len(item) if isinstance(item, np.ndarray) else 0)) >= _HEAD_SAMPLES:
            break
    if capture is None:
        incoming.items = itertools.chain(head, incoming.items)
    chunks = [item for item in head if isinstance(item, np.ndarray) and len(item)]
    whole = filter(len, capture._read(CHUNK_SAMPLES)) if capture else chunks
    return frame_power(link._variant(antennas=1), chunks) or active_power(whole)


class _Emulation:
    """The channel over a capture, with each gap and each change of tuning kept at its sample."""

    def __init__(
        self, channel: Channel, channel_at: Callable[[float], Channel], power: float
    ) -> None:
        self._channel_at, self._power = channel_at, power
        self._marks: collections.deque[tuple[int, Item]] = collections.deque()
        self.restarts = 0
        self._begin(channel)

    def items(self, items: Iterator[Item]) -> Iterator[Item]:
        for item in items:
            if isinstance(item, np.ndarray):
                self._taken += len(item)
                yield from self._marked(self._stream.process(item))
                continue
            rate = item.sample_rate if isinstance(item, Segment) else None
            if rate and rate != self._channel.link.sample_rate:
                yield from self._finished()
                self.restarts += 1
                # The same seed would repeat the first segment's draws and noise.
                seed = (self._channel.seed + 1) % 2**64
                self._begin(self._channel_at(rate).replace(seed=seed))
            # The emulator holds a few samples back, and a clock offset moves them all.
            self._marks.append((round(self._taken / (1 + 1e-6 * self._channel.clock_ppm)), item))
        yield from self._finished()

    def _begin(self, channel: Channel) -> None:
        self._channel, self._stream = channel, ChannelStream(channel, self._power)
        self._taken = self._given = 0

    def _marked(self, samples: np.ndarray) -> Iterator[Item]:
        while self._marks and (due := self._marks[0][0] - self._given) <= len(samples):
            due = max(0, due)
            yield samples[:due]
            yield self._marks.popleft()[1]
            samples, self._given = samples[due:], self._given + due
        self._given += len(samples)
        yield samples

    def _finished(self) -> Iterator[Item]:
        yield from self._marked(self._stream.flush())
        while self._marks:
            yield self._marks.popleft()[1]
