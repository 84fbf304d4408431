"""`usrp compare`: both waveforms through a sweep of MCS, on one radio or two."""

from __future__ import annotations

import argparse
import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._channel.channel import Channel
from .._channel.options import CHANNEL_OPTIONS
from .._channel.spreads import Spreads
from .._errors import InputError
from .._files import make_folder
from .._jobs.radio.bursts import ComparisonBursts
from .._jobs.radio.schedule import Schedule
from .._jobs.radio.scores import NAMES, WORKING_PER, Scores, best_of
from .._link.link import Link
from .._link.options import LINK_OPTIONS
from .._options import Option, Role
from .._receiving.reception import Reception
from .._study.sweep import swept_values
from .._units import format_quantity
from .flags import link_from, name_idle_flags
from .link_facts import band_data, link_row
from .overwrites import check_outputs
from .radio_run import Patience, RadioRun, emulated_channel
from .report import Report, note

_USUAL_MCS, _USUAL_ROUNDS = (0, 4, 8, 12, 16, 20, 24, 27), 20
_USUAL_FRAMES = 8
_MOST_SNRS = 24
_IDLE_SECONDS = 10  # beyond a round, before a receiver takes the sender for gone
_PLOT_NAME, _PLOT_SUFFIXES = "compare.png", (".png", ".svg", ".pdf")

Channels = dict[tuple[str, float | None], Channel]


def compare(args: argparse.Namespace, values: dict[str, Any]) -> Report:
    role = values.get("role", "both")
    mcs = sorted(_swept(args.mcs, "mcs", LINK_OPTIONS) or _USUAL_MCS)
    snrs = _swept(args.snr, "snr", CHANNEL_OPTIONS) or [None]
    if len(snrs) > _MOST_SNRS:
        raise InputError(f"--snr has {len(snrs)} values; the limit is {_MOST_SNRS}")
    links = [link_from(_with(args, waveform=name, mcs=mcs[-1])) for name in NAMES]
    if args.packet_size and "frames" in values:
        raise InputError("--frames and --packet-size both set a packet's length; give one")
    frames = None if args.packet_size else values.get("frames", _USUAL_FRAMES)
    schedule = Schedule(
        tuple(NAMES),
        tuple(mcs),
        tuple(None if snr == float("inf") else snr for snr in snrs),
        values.get("packets", _USUAL_ROUNDS),
        {link.waveform: _sizes(link, mcs, frames) for link in links},
        links[0].mcs_table,
    )
    plots = [_plot_path(values["plot"])] if "plot" in values else []
    check_outputs([args.profile, args.channel], plots)
    emulated = _channels(args, links, schedule).values()  # refuses bad flags before a radio opens
    # A listener needs the sender's flags too, since it works the schedule out from them.
    roles = [Role.SENDER] if role == "tx" else [Role.SENDER, Role.RECEIVER]
    name_idle_flags(args, roles, links, emulated, random_data=True, end=role)

    run = RadioRun(args, links, sends=role != "rx", listens=role != "tx")
    channels = _channels(args, run.links, schedule)
    equal_mean = values.get("equal_power", "mean") == "mean"
    bursts = ComparisonBursts(
        run.radio, schedule, dict(zip(NAMES, run.links, strict=True)), channels, equal_mean
    )
    air_time = bursts.air_time()
    round_seconds = len(schedule.snrs) * sum(air_time.values())
    note(f"{schedule.rounds:,} rounds take {schedule.rounds * round_seconds:.1f} s on the air")
    data: dict[str, Any] = {
        "links": {link.waveform: link.to_dict() for link in run.links},
        "channel": next(iter(channels.values())).to_dict() if channels else None,
        "bands": {link.waveform: band_data(link) for link in run.links},
        **(Spreads.of(next(iter(channels.values())))._asdict() if channels else {}),
        "frames": frames,
        "equal_power": "mean" if equal_mean else "peak",
    }
    if role == "tx":
        run.send(bursts)
        sent = schedule.rounds * len(schedule.points)
        data = {"sent": sent, "received": None, "wrong": None, "goodput_bps": None} | data
        return run.report(data, [("packets", f"{sent:,} sent"), *map(link_row, run.links)])

    scores = Scores(schedule, heard_all=role == "both")
    receptions = [_reception(scores, waveform) for waveform in NAMES]
    if role == "both":
        run.receive(receptions, bursts)
    else:
        _listen(run, receptions, scores, values, round_seconds)
    points = scores.points(air_time)
    plots += [run.evidence.folder / _PLOT_NAME] if run.evidence else []
    _draw(points, _title(run, data), plots)
    return _report(run, scores, points, data, plots)


def _with(args: argparse.Namespace, **changes: Any) -> argparse.Namespace:
    return argparse.Namespace(**vars(args) | changes)


def _swept(text: str | None, name: str, options: Iterable[Option]) -> list[Any]:
    parse = next(option.parse for option in options if option.name == name)
    values = [] if text is None else swept_values(name, text, parse) or [parse(text)]
    return list(dict.fromkeys(values))


def _sizes(link: Link, mcs: list[int], frames: int | None) -> dict[int, int]:
    if frames is None:
        return dict.fromkeys(mcs, link.packet_size)
    return {index: link._variant(mcs=index).packet_capacity(frames) or 1 for index in mcs}


def _channels(args: argparse.Namespace, links: list[Link], schedule: Schedule) -> Channels:
    every = {
        (link.waveform, snr): emulated_channel(
            _with(args, snr="off" if snr is None and args.snr else snr), link
        )
        for link in links
        for snr in schedule.snrs
    }
    return {key: channel for key, channel in every.items() if channel}


def _plot_path(name: str) -> Path:
    """A file, by its suffix, or else a folder."""
    path = Path(name)
    if path.is_dir() or not path.suffix:
        path /= _PLOT_NAME
    elif path.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot {name} must be a folder, or end in .png, .svg or .pdf")
    make_folder(path.parent)
    return path


def _reception(scores: Scores, waveform: str) -> Reception:
    # Each MCS counts its own sequence numbers, so gaps in them mean nothing here.
    return Reception([functools.partial(scores.add, waveform)], warn=lambda _: None)


def _listen(
    run: RadioRun,
    receptions: list[Reception],
    scores: Scores,
    values: dict[str, Any],
    round_seconds: float,
) -> None:
    patience = Patience(run, values.get("duration"), values.get("idle_timeout"))
    for reception in receptions:
        reception.consumers.append(patience.note_packet)

    def is_over(_samples: object) -> bool:
        if patience.idle is None and any(reception.packets for reception in receptions):
            patience.idle = _IDLE_SECONDS + round_seconds
        return scores.ended or patience.has_run_out

    run.receive(receptions, until=is_over)
    scores.warn_of_missed_rounds()


def _title(run: RadioRun, data: dict[str, Any]) -> str:
    channel = data["channel"]
    length = f"{data['frames']} frames" if data["frames"] else f"{run.links[0].packet_size:,} bytes"
    facts = [f"packets of {length}", f"equal {data['equal_power']} power"]
    if channel and channel["channel"] not in ("none", "awgn"):
        model = channel["channel"] if isinstance(channel["channel"], str) else "listed paths"
        facts.append(f"emulated {model} to {format_quantity(channel['channel_doppler'], 'Hz')}")
    return f"{run.radio}\n{', '.join(facts)}"


def _draw(points: list[dict[str, Any]], title: str, paths: list[Path]) -> None:
    for path in paths:
        from .._jobs.radio.plot import draw_comparison

        draw_comparison(points, title, path)


def _report(
    run: RadioRun,
    scores: Scores,
    points: list[dict[str, Any]],
    data: dict[str, Any],
    plots: list[Path],
) -> Report:
    sent, received = (sum(point[key] for point in points) for key in ("sent", "received"))
    seconds = sum(point["sent"] * point["burst_seconds"] for point in points)
    bits = sum(8 * point["packet_size"] * point["received"] for point in points)
    goodput = bits / seconds if seconds else 0.0
    totals = {"sent": sent, "received": received, "wrong": scores.wrong, "goodput_bps": goodput}
    best = best_of(points)
    rows = [("packets", f"{sent:,} sent, {received:,} received, {scores.wrong:,} wrong")]
    rows += map(link_row, run.links)
    rows += [("plot", str(path)) for path in plots[:1]]
    if scores.is_empty:
        note("no packet: check the frequency, the gains, and that the link flags agree")
    tables = (_table(snr, points, best) for snr in scores.schedule.snrs if sent)
    data = totals | {"best": best, "points": points} | data
    return run.report(data, rows, "".join(f"\n\n{text}" for text in tables))


def _table(snr: float | None, points: list[dict[str, Any]], best: list[dict[str, Any]]) -> str:
    cells: dict[int, str] = {}
    for point in (point for point in points if point["snr"] == snr):
        cell = f"{point['per']:>12.3f}{point['goodput_bps'] / 1e3:>9,.0f}"
        cells[point["mcs"]] = cells.get(point["mcs"], "") + cell
    found = {NAMES[each["waveform"]]: each["highest_mcs"] for each in best if each["snr"] == snr}
    highest = ", ".join(f"{name} {'none' if mcs is None else mcs}" for name, mcs in found.items())
    lines = [] if snr is None else [f"emulated SNR {snr:g} dB"]
    lines.append("   " + "".join(f"{name:>21}" for name in NAMES.values()))
    lines.append("MCS" + f"{'PER':>12}{'kbit/s':>9}" * len(NAMES))
    lines += [f"{mcs:>3}{text}" for mcs, text in cells.items()]
    return "\n".join([*lines, f"highest MCS with PER ≤ {WORKING_PER}: {highest}"])
