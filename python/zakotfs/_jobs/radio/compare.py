"""Several waveforms through sweeps of MCS and SNR, on one radio or two."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

from ..._channel.channel import Channel
from ..._channel.options import CHANNEL_OPTIONS
from ..._channel.spreads import Spreads
from ..._errors import InputError
from ..._figures import command_line, figure_files, plot_files
from ..._files import check_outputs
from ..._link.link import Link, _profile_values
from ..._link.options import LINK_OPTIONS
from ..._options import Option, Role
from ..._stage_calls import warn_of_unequal_feedback
from ..._stages import Stages
from ..._study.comparison.tables import label
from ..._study.sweep import swept_values
from ..._units import format_quantity
from ..band import Band, Outcome
from ..chain import Chain
from ..request import Request, note
from .bursts import ComparisonBursts, coded
from .contenders import asks_for_equal_links, contenders, links_file, resources, served_by_stages
from .plot import draw_comparison
from .run import Patience, RadioRun, emulated_channel
from .schedule import Schedule
from .scores import Scores, best_of

_USUAL_MCS, _USUAL_ROUNDS = (0, 4, 8, 12, 16, 20, 24, 27), 20
_USUAL_FRAMES = 8
_MOST_SNRS = 24
_IDLE_SECONDS = 10  # beyond a round, before a receiver takes the sender for gone
_PLOT_NAME = "compare"

Channels = dict[tuple[str, float | None], Channel]


def compare(request: Request) -> Outcome:
    given, values = request.given, request.values
    role = values.get("role", "both")
    is_equal = asks_for_equal_links(request)
    profile = _profile_values(given.get("profile") or "paper")
    has_own_coding = (
        is_equal or "modulation" in given or (profile["modulation"] and "mcs" not in given)
    )
    mcs: list[Any] = sorted(_swept(given.get("mcs"), "mcs", LINK_OPTIONS) or _USUAL_MCS)
    snrs = _swept(given.get("snr"), "snr", CHANNEL_OPTIONS) or [None]
    if len(snrs) > _MOST_SNRS:
        raise InputError(f"--snr has {len(snrs)} values; the limit is {_MOST_SNRS}")
    if "packet_size" in given and "frames" in values:
        raise InputError("--frames and --packet-size both set a packet's length; give one")
    plots = plot_files(values["plot"], _PLOT_NAME) if "plot" in values else []
    check_outputs([*request.files, *links_file(request)], plots)
    links = contenders(request, None if has_own_coding else mcs[-1])
    names, mcs = [link.waveform for link in links], [None] if has_own_coding else mcs
    # Equal links were tuned for a block of one frame.
    usual_frames = 1 if is_equal else _USUAL_FRAMES
    frames = None if "packet_size" in given else values.get("frames", usual_frames)
    sizes = {link.waveform: _sizes(link, mcs, frames) for link in links}
    schedule = Schedule(
        tuple(names),
        tuple(mcs),
        tuple(None if snr == float("inf") else snr for snr in snrs),
        values.get("packets", _USUAL_ROUNDS),
        dict.fromkeys(names, min(sizes.values(), key=lambda s: s[None])) if is_equal else sizes,
        links[0].mcs_table,
    )
    served = served_by_stages(request, names)
    emulated = _channels(
        request, links, schedule
    ).values()  # refuses bad flags before a radio opens
    # A listener needs the sender's flags too, since it works the schedule out from them.
    roles = [Role.SENDER] if role == "tx" else [Role.SENDER, Role.RECEIVER]
    # `compare` took these as its terms.
    asked = request.but(bandwidth=None, frame_time=None) if is_equal else request
    asked.name_idle(roles, links, emulated, random_data=True, end=role)

    band = Band([member for link in links for member in Band.lone(link).members])
    run = RadioRun(request, band, sends=role != "rx", listens=role != "tx")
    channels = _channels(request, run.band.links, schedule)
    equal_mean = values.get("equal_power", "mean") == "mean"
    bursts = ComparisonBursts(
        run.radio, schedule, dict(zip(names, run.band.links, strict=True)), channels, equal_mean
    )
    air_time = bursts.air_time()
    round_seconds = len(schedule.snrs) * sum(air_time.values())
    note(f"{schedule.rounds:,} rounds take {schedule.rounds * round_seconds:.1f} s on the air")
    data: dict[str, Any] = {
        "links": {link.waveform: link.to_dict() for link in run.band.links},
        "channel": next(iter(channels.values())).to_dict() if channels else None,
        "bands": {link.waveform: resources(link) for link in run.band.links},
        **(Spreads.of(next(iter(channels.values())))._asdict() if channels else {}),
        "frames": frames,
        "equal_power": "mean" if equal_mean else "peak",
    }
    if role == "tx":
        run.send(bursts)
        sent = schedule.rounds * len(schedule.points)
        data = {"sent": sent, "received": None, "wrong": None, "goodput_bps": None} | data
        return run.outcome(data, [])

    scores = Scores(schedule, heard_all=role == "both")
    stages = [request.stages if name in served else Stages() for name in names]
    data |= request.stage_data | ({"stages_for": served} if request.stages else {})
    warn_of_unequal_feedback(zip(band.links, stages, strict=True))
    # Each MCS counts its own sequence numbers, so gaps in them mean nothing here.
    # There is no deadline, which would cost most the waveform whose feedback takes longest.
    chain = Chain(band, {}, quiet=True, stages=stages)
    for waveform, reception in zip(names, chain.receptions, strict=True):
        reception.consumers.append(functools.partial(scores.add, waveform))
    if role == "both":
        run.receive(chain, bursts)
    else:
        _listen(run, chain, scores, Patience(run, chain, values), round_seconds)
    points = scores.points(air_time)
    plots += figure_files(run.evidence.folder, _PLOT_NAME) if run.evidence else []
    if plots:
        command = command_line("radio compare", given)
        draw_comparison(points, _title(run, data, points), plots, command)
    if scores.is_empty:
        note("no packet: check the frequency, the gains, and that the link flags agree")
    data = (
        _totals(points) | {"wrong": scores.wrong, "best": best_of(points), "points": points} | data
    )
    return run.outcome(data, [("plot", str(path)) for path in plots[:1]])


def _swept(text: object, name: str, options: Iterable[Option]) -> list[Any]:
    parse = next(option.parse for option in options if option.name == name)
    values = [] if text is None else swept_values(name, text, parse) or [parse(text)]
    return list(dict.fromkeys(values))


def _sizes(link: Link, mcs: list[Any], frames: int | None) -> dict[int | None, int]:
    if frames is None:
        return dict.fromkeys(mcs, link.packet_size)
    return {index: coded(link, index).packet_capacity(frames) or 1 for index in mcs}


def _channels(request: Request, links: list[Link], schedule: Schedule) -> Channels:
    every = {
        (link.waveform, snr): emulated_channel(
            request.but(snr="off" if snr is None and "snr" in request.given else snr), link
        )
        for link in links
        for snr in schedule.snrs
    }
    return {key: channel for key, channel in every.items() if channel}


def _listen(
    run: RadioRun, chain: Chain, scores: Scores, patience: Patience, round_seconds: float
) -> None:
    def is_over() -> bool:
        if patience.idle is None and chain.packets:
            patience.idle = _IDLE_SECONDS + round_seconds
        return scores.ended or patience.has_run_out

    run.receive(chain, until=is_over)
    scores.warn_of_missed_rounds()


def _title(run: RadioRun, data: dict[str, Any], points: list[dict[str, Any]]) -> str:
    channel = data["channel"]
    sizes = {point["packet_size"] for point in points}
    length = f"{sizes.pop():,} bytes" if len(sizes) == 1 else f"{data['frames']} frames"
    facts = [f"packets of {length}", f"equal {data['equal_power']} power"]
    if channel and channel["channel"] not in ("none", "awgn"):
        model = channel["channel"] if isinstance(channel["channel"], str) else "listed paths"
        facts.append(f"emulated {model} to {format_quantity(channel['channel_doppler'], 'Hz')}")
    for role, name in data.get("stages", {}).items():
        facts.append(f"{role} {name} for {' and '.join(map(label, data['stages_for']))}")
    return "\n".join([str(run.radio), ", ".join(facts), *_fault_lines(run.counts)])


def _fault_lines(counts: dict[str, Any]) -> list[str]:
    """A figure travels without its report, so it says when the host lost packets."""
    names = ("overflows", "underruns", "late", "sequence_errors")
    faults = [f"{name.replace('_', ' ')} {counts[name]:,}" for name in names if counts[name]]
    return [f"may include losses to radio faults: {', '.join(faults)}"] * bool(faults)


def _totals(points: list[dict[str, Any]]) -> dict[str, Any]:
    sent, received = (sum(point[key] for point in points) for key in ("sent", "received"))
    seconds = sum(point["sent"] * point["burst_seconds"] for point in points)
    bits = sum(8 * point["packet_size"] * point["received"] for point in points)
    return {"sent": sent, "received": received, "goodput_bps": bits / seconds if seconds else 0.0}
