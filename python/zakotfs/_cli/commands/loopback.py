"""Sends packets through the transmitter, the channel emulator and the receiver, in one flowgraph.

  zakotfs loopback
  zakotfs loopback --waveform ofdm --snr 12 --cfo 5k --clock-ppm 20
  zakotfs loopback --input photo.jpg --output copy.jpg --channel awgn --snr 15

With no flags: 200 packets over Veh-A at 4.7 µs, 2 kHz and 20 dB. The receiver is told nothing of
the channel. Goodput is the payload that arrived right, over the air time of all that was sent.
"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import itertools
import math
import time
from collections.abc import Iterator
from typing import Any

from ..._channel.channel import Channel
from ..._channel.paths import PathList
from ..._channel.spreads import Spreads
from ..._link.link import Link
from ..._options import Option, Role
from ..._receiving import traffic
from ..._receiving.loopback import Loopback
from ..._receiving.reception import Reception
from ..._units import format_quantity
from ..._views.pictures import PLOT, Pictures, picture_paths
from .. import stream_flags as streams
from ..channel_flags import add_channel_flags, channel_from
from ..flags import add_link_flags, link_from, name_idle_flags
from ..link_facts import band_data, band_text, coding_data, coding_row
from ..overwrites import check_outputs
from ..packet_flags import PACKET_OPTIONS, open_consumers, output_names
from ..report import Report, note, table, warn
from ..user_flags import add_user_flags, has_users

_USUAL_PACKETS = 200
_OPTIONS = (
    Option("input", "Packets", streams.text, "a file to send, or - (default: test packets)"),
    *(
        dataclasses.replace(option, help=f"to send ({_USUAL_PACKETS}, or all of --input)")
        if option.name == "packets"
        else option
        for option in PACKET_OPTIONS
    ),
    PLOT,
)
_MODELS = {"none": "no paths", "veh-a": "Veh-A"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    streams.add_flags(parser, _OPTIONS)
    add_link_flags(parser)
    add_channel_flags(parser)
    add_user_flags(parser)


def run(args: argparse.Namespace) -> Report:
    values = streams.values_of(args, _OPTIONS)
    if has_users(args):
        from ..user_loopback import loopback as loopback_of_users

        return loopback_of_users(args, values, _USUAL_PACKETS)
    link = link_from(args)
    channel = channel_from(args, link)
    roles = [Role.SENDER, Role.RECEIVER]
    name_idle_flags(args, roles, [link], [channel], random_data="input" not in values)
    outputs = [*output_names(values), *picture_paths(args.plot)]
    check_outputs([args.input, args.profile, args.channel], outputs)
    checker, pictures = traffic.Checker(), Pictures(args.plot)
    with contextlib.ExitStack() as files:
        payloads = checker.noted(_payloads(files, values, channel))
        consumers = open_consumers(files, values, lambda: link.sample_rate, live=False)
        # What was sent is known here, so gaps need no warnings of their own.
        reception = Reception([checker.check, *consumers], warn=lambda _: None)
        loopback = Loopback(channel, reception)
        pictures.connect(loopback.graph, link, loopback.emulator, loopback.receiver, reception)
        began = time.monotonic()
        loopback.run(payloads)
        seconds = time.monotonic() - began
    counts = loopback.receiver.counts()
    air_time, lost = counts["samples"] / link.sample_rate, loopback.sent - reception.packets
    data: dict[str, Any] = {
        "sent": loopback.sent,
        "received": reception.packets - checker.wrong,
        "wrong": checker.wrong,
        "goodput_bps": 8 * (reception.payload_bytes - checker.wrong_bytes) / (air_time or math.inf),
        "air_time": air_time,
        "run_time": seconds,
    }
    if lost and "output" in values:
        warn(f"{values['output']} lacks {lost:,} of the packets; lower --mcs or raise --snr")
    if lost > loopback.sent / 2:
        data["hint"] = _hint(channel, counts)
        note(f"{'most' if reception.packets else 'all'} packets were lost; {data['hint']}")
    size = checker.largest or None
    rows = [("link", _link_text(link)), coding_row(link, size), ("channel", _channel_text(channel))]
    rows += _result_rows(data)
    data |= band_data(link) | coding_data(link, size) | Spreads.of(channel)._asdict()
    data |= reception.data(counts) | {"missing": lost}
    data |= {"link": link.to_dict(), "channel": channel.to_dict()}
    text = table(rows + reception.rows(counts)[1:] + pictures.save(loopback.sent))
    return Report(data, text, stdout_taken="-" in output_names(values))


def _payloads(
    files: contextlib.ExitStack, values: dict[str, Any], channel: Channel
) -> Iterator[bytes]:
    size = channel.link.packet_size
    if "input" not in values:
        return traffic.test_payloads(values.get("packets", _USUAL_PACKETS), size, channel.seed)
    payloads = traffic.file_payloads(files, values["input"], size, may_be_empty=True)
    return itertools.islice(payloads, values.get("packets"))


def _hint(channel: Channel, counts: dict[str, int]) -> str:
    """Where the channel is past what the link allows for, or else the likeliest cure."""
    link = channel.link
    limits = (
        ("carrier offset", abs(channel.cfo), "max-cfo", link.max_cfo, "Hz"),
        ("delay spread", channel.channel_delay_spread, "delay-spread", link.delay_spread, "s"),
        ("Doppler", channel.channel_doppler, "max-doppler", link.max_doppler, "Hz"),
    )
    past = [
        f"the channel's {name} of {format_quantity(value, unit)} is past the link's "
        f"--{flag} of {format_quantity(limit, unit)}"
        for name, value, flag, limit, unit in limits
        if value > limit
    ]
    if past:
        return ", and ".join(past)
    if not link.crystallized:
        return "the link does not hold its own spreads, and `zakotfs plan` chooses one for them"
    if counts["crc_failures"]:
        return "payloads failed their CRC, so lower --mcs or raise --snr"
    return "bursts were not found or their headers failed, so raise --snr"


def _link_text(link: Link) -> str:
    return f"{link._spec.label}, {link._spec.size_text}, {band_text(link)}, MCS {link.mcs}"


def _channel_text(channel: Channel) -> str:
    model = channel.channel
    parts = ["listed paths" if isinstance(model, PathList) else _MODELS.get(model, model.upper())]
    parts += Spreads.of(channel).words()
    figures = (("carrier", channel.cfo, "Hz"), ("clock", channel.clock_ppm, "ppm"))
    parts += [f"{name} {format_quantity(value, unit)}" for name, value, unit in figures if value]
    parts.append("no noise" if channel.snr == math.inf else f"SNR {channel.snr:g} dB")
    return ", ".join(parts)


def _result_rows(data: dict[str, Any]) -> list[tuple[str, str]]:
    share = f" ({100 * data['received'] / data['sent']:.4g} %)" if data["sent"] else ""
    packets = f"{data['sent']:,} sent, {data['received']:,} received{share}"
    times = (format_quantity(data[name], "s", 3) for name in ("air_time", "run_time"))
    goodput = f"{data['goodput_bps'] / 1e3:,.1f} kbit/s"
    return [
        ("packets", f"{packets}, {data['wrong']:,} wrong"),
        ("goodput", "{} over {} of air time, which took {}".format(goodput, *times)),
    ]
