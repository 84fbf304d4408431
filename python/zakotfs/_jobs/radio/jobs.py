"""The jobs on a radio: the link sent, received or both at once, and the comparison."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gnuradio import blocks

from ..._channel.block import channel_emulator
from ..._channel.channel import Channel
from ..._channel.options import BUT_FREQ
from ..._errors import InputError
from ..._io.radios.options import RadioSettings
from ..._modem import Transmitter
from ..._options import Role
from ..._receiving.diagnosis import Setting
from ..._receiving.survey import occupied_band
from ..._users.multiplexer import Multiplexer
from ..band import Band, Data, Outcome, has_users, link_data
from ..chain import Chain, why_none
from ..request import Request, note
from ..traffic import Traffic
from .bursts import PaddedBursts, chosen_scale, cycles, headroom
from .compare import compare
from .options import REFUSED
from .run import Patience, RadioRun, emulated_channel

_USUAL_PACKETS = 100


def run(request: Request, action: str) -> Outcome:
    for name in REFUSED[action]:
        if name in request.given:
            raise InputError(
                f"`radio {action}` takes no --{name.replace('_', '-')}; see its --help"
            )
    RadioSettings.parse(request.given)
    return {"loopback": _loopback, "tx": _send, "rx": _receive, "compare": compare}[action](request)


def _loopback(request: Request) -> Outcome:
    band, traffic = _sender(request, [Role.SENDER, Role.RECEIVER])
    chain = Chain(band, request.values, [*traffic.files, *request.files], quiet=True, deadline=True)
    traffic.check(chain.receptions)
    with contextlib.ExitStack() as files:
        queues = traffic.queues(files)
        run = RadioRun(request, band, sends=True, listens=True)
        chain.open_outputs(files, live=False)
        bursts, through = _bursts(run, queues)
        run.receive(chain, bursts, through)
    counts = traffic.delivered(chain.counts(), bursts.seconds, "lower --mcs or check the gains")
    data = chain.with_files(_combined(run.band, counts, traffic.coding()))
    if not data["received"]:
        data["hint"] = _why_none_came_back(request, run, chain, data)
        note(f"no packet came back: {data['hint']}")
    return run.outcome(data | request.stage_data, chain.save_pictures(counts), traffic.largest)


def _why_none_came_back(request: Request, run: RadioRun, chain: Chain, counts: Data) -> str:
    if run.has_clipped:
        return "the receiver is overdriven; lower --tx-gain or --rx-gain, or add attenuation"
    if not counts["detections"] and occupied_band(chain.survey.piece()) is None:
        return "only noise was heard; check the cable and antenna ports, then the gains"
    used = Setting(run.band.links[0], on_radio=True)
    return why_none(request.stages, run.band, chain.survey, counts, 0, used, hurried=False)


def _send(request: Request) -> Outcome:
    band, traffic = _sender(request, [Role.SENDER])
    with contextlib.ExitStack() as files:
        queues = traffic.queues(files)
        run = RadioRun(request, band, sends=True, listens=False)
        bursts, through = _bursts(run, queues)
        run.send(bursts, through)
    unknown = dict.fromkeys(("received", "wrong", "goodput_bps"))
    counts = [{"sent": checker.packets} | unknown for checker in traffic.checkers]
    data = _combined(run.band, counts, traffic.coding())
    return run.outcome(data, [("air time", f"{bursts.seconds:.3g} s")], traffic.largest)


def _receive(request: Request) -> Outcome:
    values, band = (
        request.values,
        _shared(request, sends=False) or Band.lone(request.link(sends=False)),
    )
    chain = Chain(band, values, request.files, values.get("packets"), deadline=True)
    band.name_idle(request, [Role.RECEIVER])
    run = RadioRun(request, band, sends=False, listens=True)
    patience = Patience(run, chain, values)
    with contextlib.ExitStack() as files:
        chain.open_outputs(files, live=True)
        stopped = run.receive(chain, until=lambda: patience.has_run_out)
    counts = chain.counts()
    for own, reception in zip(counts, chain.receptions, strict=True):
        goodput = 8 * own["bytes"] * run.radio.rate / (reception.span or math.inf)
        own |= {"sent": own["packets"] + own["missing"], "received": own["packets"]}
        own |= {"wrong": None, "goodput_bps": goodput}
    used = Setting(run.band.links[0], on_radio=True)
    hints = chain.hints(counts, used, stopped) if chain.survey.samples else [{} for _ in counts]
    data = chain.with_files(_combined(run.band, counts, hints))
    return run.outcome(data | request.stage_data, chain.save_pictures(counts))


def _shared(request: Request, sends: bool = True) -> Band | None:
    if not has_users(request.given):
        return None
    if emulated := request.of(BUT_FREQ).keys() - {"seed"}:
        flag = min(emulated).replace("_", "-")
        raise InputError(
            f"on a radio only a single link can cross the emulator; leave out --{flag}"
        )
    band = Band.asked(request, sends)
    return replace(band, members=[replace(member, channel=None) for member in band.members])


def _sender(request: Request, roles: list[Role]) -> tuple[Band, Traffic]:
    values, band = request.values, _shared(request)
    if band is None:
        seed = request.parsed([o for o in BUT_FREQ if o.name == "seed"]).get("seed", 0)
        band = Band.lone(link := request.link(), emulated_channel(request, link), seed)
    band.name_idle(request, roles, random_data="input" not in values)
    return band, Traffic(band, values.get("input"), values, _USUAL_PACKETS)


def _bursts(run: RadioRun, queues: dict[str, Iterator[bytes]]) -> tuple[PaddedBursts, list[Any]]:
    """What is sent, and the blocks that it passes before the sink."""
    member, users = run.band.members[0], run.band.users
    channel = member.channel and Channel(member.link, member.channel)
    scale = chosen_scale(run.radio, headroom(channel))
    through = [channel_emulator(member.link._variant(antennas=1), channel)] if channel else []
    through += [blocks.multiply_const_cc(scale)] if scale != 1 else []
    if users:
        return PaddedBursts(run.radio, cycles(Multiplexer(users), queues)), through
    return PaddedBursts(
        run.radio, map(Transmitter(member.link).burst, queues[member.name])
    ), through


def _combined(band: Band, counts: list[Data], facts: list[Data]) -> Data:
    pairs = zip(band.members, facts, strict=True)
    return band.combined(counts, [stated | link_data(member) for member, stated in pairs])
