"""Runs the link over a USRP, through gr-uhd's own source and sink.

  zakotfs usrp loopback --args type=zakotfs_sim --freq 915M
  zakotfs usrp tx --args serial=31A4F2C --freq 915M --tx-gain 50 --input photo.jpg
  zakotfs usrp rx --args addr=192.168.10.2 --freq 915M --output photo.jpg
  zakotfs usrp compare --args type=b200 --freq 915M --channel veh-a --snr 10,20 --plot out

loopback sends and receives at once. compare alternates Zak-OTFS and CP-OFDM bursts through lists
of --mcs and --snr; on two hosts, give each end the same flags and its --role. A channel flag puts
the emulator before the radio. type=zakotfs_sim is a simulated radio.

On a cable, put at least 30 dB of attenuation before the receiver.
"""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from gnuradio import blocks

from ..._channel.block import channel_emulator
from ..._channel.channel import Channel
from ..._channel.options import CHANNEL_OPTIONS
from ..._channel.spreads import Spreads
from ..._errors import InputError
from ..._io.radios.options import RADIO_OPTIONS, SENDING_OPTIONS
from ..._jobs.radio.bursts import PacketBursts, chosen_scale, headroom
from ..._link.link import Link
from ..._options import Need, Option, Role, choice, integer, quantity
from ..._receiving import traffic
from ..._receiving.diagnosis import Setting, explain
from ..._receiving.reception import Reception
from ..._receiving.survey import Survey
from ..._views.pictures import picture_paths
from .. import stream_flags as streams
from ..channel_flags import add_channel_flags
from ..flags import add_link_flags, add_option_flags, link_from, name_idle_flags
from ..link_facts import band_data, coding_data, coding_row, link_row
from ..overwrites import check_outputs
from ..packet_flags import PACKET_OPTIONS, open_consumers, output_names
from ..radio_compare import compare
from ..radio_run import Patience, RadioRun, emulated_channel, radio_settings
from ..report import Report, note, warn

_USUAL_PACKETS = 100
_RUN, _COMPARE = "Run", "Compare"
_seconds = quantity("s", 1e-3, 1e9)
_PACKETS_HELP = "to send (100), to wait for, or for each point of a comparison (20)"
_OPTIONS = (
    Option("input", _RUN, streams.text, "a file to send, or - (default: test packets)"),
    Option("evidence", _RUN, streams.text, "a new folder for the link, IQ, packet log and counts"),
    Option("plot", _RUN, streams.text, "a folder for pictures; for compare, also a .png or .pdf"),
    Option("duration", _RUN, _seconds, "for which to listen"),
    Option("idle_timeout", _RUN, _seconds, "stop listening after so long without a packet"),
    *(
        dataclasses.replace(each, help=_PACKETS_HELP) if each.name == "packets" else each
        for each in PACKET_OPTIONS
    ),
    Option("role", _COMPARE, choice("both", "tx", "rx"), "both (the default), tx or rx"),
    Option("frames", _COMPARE, integer(1, 1000), "that each packet fills (8), or --packet-size"),
    Option("equal_power", _COMPARE, choice("mean", "peak"), "mean (the default) or peak"),
)

_COMPARING = ("role", "frames", "equal_power")
_WAITING = ("duration", "idle_timeout")
_WRITING = ("output", "log", "pdus", "output_zmq")
_SENDING = ("input", *(option.name for option in (*SENDING_OPTIONS, *CHANNEL_OPTIONS)))
_IDLE_FLAGS = {
    "loopback": (*_COMPARING, *_WAITING),
    "tx": ("plot", *_COMPARING, *_WAITING, *_WRITING, "rx_args", "rx_gain", "rx_antenna"),
    "rx": (*_COMPARING, *_SENDING, "rx_args"),
    "compare": (*_WRITING, "input", "waveform"),
}
_ENDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(_WAITING, ("rx",)),
    **dict.fromkeys(("plot", "rx_gain", "rx_antenna"), ("both", "rx")),
    **dict.fromkeys((option.name for option in SENDING_OPTIONS), ("both", "tx")),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", metavar="ACTION", help="loopback, tx, rx or compare")
    parser.add_argument("file", metavar="FILE", nargs="?", help="for --input; with rx, --output")
    add_option_flags(parser, map(_at_its_ends, (*RADIO_OPTIONS, *_OPTIONS)))
    add_link_flags(parser)
    add_channel_flags(parser)


def _at_its_ends(option: Option) -> Option:
    """A comparison's two ends may be given the same flags, of which each uses only some."""
    ends = _ENDS.get(option.name, ("both", "tx", "rx"))
    return option.needing(Need(lambda use: use["end"] in ends, "role {end}", "see --role"))


def run(args: argparse.Namespace) -> Report:
    action = choice(*_IDLE_FLAGS)(args.action, "action")
    if args.file is not None:
        flag = "output" if action == "rx" else "input"
        if getattr(args, flag) is not None:
            raise InputError(f"both {args.file} and --{flag} are given; give one")
        setattr(args, flag, args.file)
    for name in _IDLE_FLAGS[action]:
        if getattr(args, name) is not None:
            raise InputError(f"`usrp {action}` takes no --{name.replace('_', '-')}; see its --help")
    radio_settings(args)
    values = streams.values_of(args, _OPTIONS)
    outputs = [*output_names(values), *picture_paths(args.plot)]
    check_outputs([args.input, args.profile, args.channel], outputs)
    return {"loopback": _loopback, "tx": _tx, "rx": _rx, "compare": compare}[action](args, values)


def _loopback(args: argparse.Namespace, values: dict[str, Any]) -> Report:
    link, checker = link_from(args), traffic.Checker()
    channel = emulated_channel(args, link)
    roles = [Role.SENDER, Role.RECEIVER]
    name_idle_flags(args, roles, [link], [channel], random_data="input" not in values)
    with contextlib.ExitStack() as files:
        payloads = checker.noted(_payloads(files, args, values, link))
        run = RadioRun(args, [link], sends=True, listens=True, plot=args.plot)
        consumers = open_consumers(files, values, lambda: run.radio.rate, live=False)
        reception = Reception([checker.check, *consumers], warn=lambda _: None)
        bursts = PacketBursts(run.radio, run.links[0], payloads)
        run.receive([reception], bursts, _before_sink(run, channel))
    counts = run.receivers[0].counts()
    received, lost = reception.packets - checker.wrong, bursts.packets - reception.packets
    goodput = 8 * (reception.payload_bytes - checker.wrong_bytes) / bursts.seconds
    if not received:
        note("no packet came back: check the cable and antenna ports, then the gains and --mcs")
    elif lost > 0 and "output" in values:
        warn(f"{values['output']} lacks the {lost:,} packets that were lost")
    data = {"sent": bursts.packets, "received": received, "wrong": checker.wrong}
    rows = [
        ("packets", "{sent:,} sent, {received:,} received, {wrong:,} wrong".format(**data)),
        ("goodput", f"{goodput / 1e3:,.1f} kbit/s, {link.waveform} at MCS {link.mcs}"),
        *reception.rows(counts)[1:],
        link_row(link),
        coding_row(link, checker.largest),
    ]
    data |= coding_data(link, checker.largest)
    data |= {"goodput_bps": goodput} | reception.data(counts) | {"missing": max(0, lost)}
    return run.report(data | _stated(run, channel), rows, stdout_taken="-" in output_names(values))


def _tx(args: argparse.Namespace, values: dict[str, Any]) -> Report:
    link, checker = link_from(args), traffic.Checker()
    channel = emulated_channel(args, link)
    name_idle_flags(args, [Role.SENDER], [link], [channel], random_data="input" not in values)
    with contextlib.ExitStack() as files:
        payloads = checker.noted(_payloads(files, args, values, link))
        run = RadioRun(args, [link], sends=True, listens=False)
        bursts = PacketBursts(run.radio, run.links[0], payloads)
        run.send(bursts, _before_sink(run, channel))
    data = {"sent": bursts.packets, "received": None, "wrong": None, "goodput_bps": None}
    row = f"{bursts.packets:,} sent in {bursts.seconds:.3g} s, {link.waveform} at MCS {link.mcs}"
    rows = [("packets", row), link_row(link), coding_row(link, checker.largest)]
    return run.report(data | coding_data(link, checker.largest) | _stated(run, channel), rows)


def _rx(args: argparse.Namespace, values: dict[str, Any]) -> Report:
    link = link_from(args)
    name_idle_flags(args, [Role.RECEIVER], [link])
    run = RadioRun(args, [link], sends=False, listens=True, plot=args.plot)
    patience, survey = Patience(run, values.get("duration"), values.get("idle_timeout")), Survey()
    edges: list[int] = []

    def note_edges(_payload: bytes | None, meta: dict[str, Any]) -> None:
        edges[:] = edges[0] if edges else meta["sample"], meta["sample"] + meta["samples"]

    def is_over(samples: np.ndarray) -> bool:
        if not reception.packets and len(samples):
            survey.add(samples)
        return patience.has_run_out

    reception = Reception([patience.note_packet, note_edges], values.get("packets"), warn)
    with contextlib.ExitStack() as files:
        reception.consumers += open_consumers(files, values, lambda: run.radio.rate, live=True)
        stopped = run.receive([reception], until=is_over)
    counts = run.receivers[0].counts()
    seconds = (edges[1] - edges[0]) / run.radio.rate if edges else np.inf
    data: dict[str, Any] = {
        "sent": reception.packets + reception.gaps.missing,
        "received": reception.packets,
        "wrong": None,
        "goodput_bps": 8 * reception.payload_bytes / seconds,
    }
    if not reception.packets and survey.samples:
        data["hint"] = explain(survey, counts, Setting(run.links[0]), stopped)
        note(f"no packet: {data['hint']}")
    rows = [*reception.rows(counts), ("goodput", f"{data['goodput_bps'] / 1e3:,.1f} kbit/s")]
    rows.append(link_row(link))
    data |= reception.data(counts) | _stated(run, None)
    return run.report(data, rows, stdout_taken="-" in output_names(values))


def _payloads(
    files: contextlib.ExitStack, args: argparse.Namespace, values: dict[str, Any], link: Link
) -> Iterator[bytes]:
    name = values.get("input")
    if name is None:
        seed = streams.values_of(args, CHANNEL_OPTIONS).get("seed", 0)
        return traffic.test_payloads(values.get("packets", _USUAL_PACKETS), link.packet_size, seed)
    payloads = traffic.file_payloads(files, name, link.packet_size)
    return itertools.islice(payloads, values.get("packets"))


def _before_sink(run: RadioRun, channel: Channel | None) -> list[Any]:
    channel = channel and Channel(run.links[0], channel)
    scale = chosen_scale(run.radio, headroom(channel))
    chain = [channel_emulator(run.links[0], channel)] if channel else []
    return chain if scale == 1 else [*chain, blocks.multiply_const_cc(scale)]


def _stated(run: RadioRun, channel: Channel | None) -> dict[str, Any]:
    stated = {"link": run.links[0].to_dict(), "channel": channel and channel.to_dict()}
    return stated | band_data(run.links[0]) | (Spreads.of(channel)._asdict() if channel else {})
