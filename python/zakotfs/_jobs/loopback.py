"""Packets through the transmitter, the channel emulator and the receiver."""

from __future__ import annotations

import contextlib
import time

from .._channel.channel import Channel
from .._channel.options import CHANNEL_OPTIONS
from .._channel.spreads import warn_of_own_spreads
from .._options import Option, Role
from .._receiving.loopback import Loopback
from .._stages import STAGE_OPTIONS
from .._transfer.sending import REPAIR
from .._units import format_quantity
from .._users.multiplexer import Multiplexer
from .._views.pictures import PLOT
from .band import USER_OPTIONS, Band, Data, Outcome, has_users, link_data
from .chain import Chain, stage_hint
from .packets import packet_options
from .request import LINK_FLAGS, Request, note
from .stream_options import text
from .traffic import Traffic

_USUAL_PACKETS = 200
OPTIONS = (
    Option(
        "input",
        "Packets",
        text,
        "a file to send, or - for standard input (default: test packets)",
        metavar="FILE",
    ),
    REPAIR,
    *packet_options(f"packets to send (default: {_USUAL_PACKETS}, or all of --input)"),
    *(PLOT, *LINK_FLAGS, *CHANNEL_OPTIONS, *USER_OPTIONS, *STAGE_OPTIONS),
)


def loopback(request: Request) -> Outcome:
    values = request.values
    if has_users(request.given):
        band = Band.asked(request)
    else:
        channel = request.channel(request.link())
        band = Band.lone(channel.link, channel, channel.seed)
    traffic = Traffic(band, values.get("input"), values, _USUAL_PACKETS)
    chain = Chain(band, values, [*traffic.files, *request.files], quiet=True)
    band.name_idle(request, [Role.SENDER, Role.RECEIVER], random_data="input" not in values)
    for member in band.members:
        if member.channel:
            warn_of_own_spreads(member.channel)
    traffic.check(chain.receptions)
    with contextlib.ExitStack() as files:
        queues = traffic.queues(files, may_be_empty=True)
        chain.open_outputs(files, live=False)
        began = time.monotonic()
        if band.users:
            chain.fed().play(Multiplexer(band.users, emulate=True).stream(queues))
        else:
            loop = Loopback(channel, chain.receptions[0])
            chain.connect(loop.graph, loop.emulator)
            began = time.monotonic()
            loop.run(*queues.values())
        seconds = time.monotonic() - began
    heard = chain.counts()
    air_time = max(own["samples"] for own in heard) / band.sample_rate
    counts, facts = (
        traffic.delivered(heard, air_time, "lower --mcs or raise --snr"),
        traffic.coding(),
    )
    for member, own, stated in zip(band.members, counts, facts, strict=True):
        stated |= link_data(member)
        if member.channel and own["missing"] > own["sent"] / 2:
            stated["hint"] = hint = stage_hint(request.stages, own) or _hint(member.channel, own)
            share = "most" if own["packets"] else "all"
            note(band.about(member, f"{share} packets were lost; {hint}"))
    data = chain.with_files(band.combined(counts, facts)) | {
        "air_time": air_time,
        "run_time": seconds,
    }
    return Outcome(data | request.stage_data, band, chain.save_pictures(counts), traffic.largest)


def _hint(channel: Channel, counts: Data) -> str:
    """Where the channel is past what the link allows for, or else the likeliest cure."""
    link = channel.link
    limits = (
        ("carrier offset", abs(channel.cfo), "max-cfo", link.max_cfo, "Hz"),
        ("delay spread", channel.channel_delay_spread, "delay-spread", link.delay_spread, "s"),
        ("Doppler", channel.channel_doppler, "max-doppler", link.max_doppler, "Hz"),
    )
    past = [
        f"the channel's {name} of {format_quantity(value, unit)} exceeds the link's "
        f"--{flag} of {format_quantity(limit, unit)}"
        for name, value, flag, limit, unit in limits
        if value > limit
    ]
    if past:
        return ", and ".join(past)
    if not link.crystallized:
        return (
            "the link does not fit its delay spread and Doppler; `zakotfs plan` finds one that does"
        )
    if counts["crc_failures"]:
        return "payloads failed their CRC, so lower --mcs or raise --snr"
    return "bursts were not found or their headers failed, so raise --snr"
