"""Records a radio or a ZMQ stream as SigMF, or as raw IQ if the output is named so.

  zakotfs record usrp air.sigmf-data --args type=b200 --freq 915M --duration 10
  zakotfs record tcp://127.0.0.1:5555 air.sigmf-data --sample-rate 2M --duration 10

It runs until --samples, --duration, --idle-timeout or Ctrl-C, and the recording opens however it
ends. Link flags, if any are given, are kept in the metadata for rx.
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._errors import InputError
from ..._io.captures.sigmf_meta import DATA_SUFFIX
from ..._io.captures.writer import CaptureWriter
from ..._io.radios.options import LISTENING_OPTIONS, names_a_radio
from ..._link.options import LINK_OPTIONS
from ..._options import Option, Role, integer, quantity
from .. import stream_flags as streams
from ..flags import add_link_flags, given_options, link_from, name_idle_flags
from ..overwrites import check_outputs
from ..report import Report, note, table, warn
from ..stopping import ended_by_signal
from ..stream_needs import HOLDS_LINK, RADIO, holds_metadata, stream_facts

_TUNES = replace(HOLDS_LINK, test=lambda use: use["metadata"] or use["stream"] == RADIO)
# A link also gives the rate, which a radio and --duration need.
_SETS_RATE = replace(
    _TUNES,
    test=lambda use: use["metadata"]
    or ("sample_rate" not in use["given"] and (_TUNES.test(use) or "duration" in use["given"])),
)
_OPTIONS = (
    Option("samples", "Recording", integer(1, 1 << 62), "stop after so many samples"),
    Option("duration", "Recording", quantity("s", 1e-6, 1e9), "or after so much signal"),
    Option("freq", "Recording", quantity("Hz", 0, 1e12), "the centre frequency", (_TUNES,)),
)
_TABLES = (_OPTIONS, (streams.FORMAT,), streams.LISTEN_OPTIONS)
_RADIO_OPTIONS = [option for option in LISTENING_OPTIONS if option.name != "freq"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="usrp, an endpoint, or - for standard input"
    )
    parser.add_argument("output", metavar="OUTPUT", help="such as air.sigmf-data")
    streams.add_flags(parser, *_TABLES, _RADIO_OPTIONS)
    add_link_flags(parser, _SETS_RATE, but=["sample_rate"])


def run(args: argparse.Namespace) -> Report:
    values = streams.values_of(args, *_TABLES)
    bare = args.output != "-" and not Path(args.output).suffix and not Path(args.output).exists()
    output = args.output + DATA_SUFFIX * bare
    if args.source.lower() == "usrp":
        return _record_radio(args, values, output)
    if names_a_radio(args.source) and not Path(args.source).exists():
        args.args = args.args or args.source
        return _record_radio(args, values, output)
    if stray := given_options(args, _RADIO_OPTIONS):
        raise InputError(f"--{next(iter(stray)).replace('_', '-')} needs the source usrp")
    return _record_stream(args, values, output)


def _record_radio(args: argparse.Namespace, values: dict[str, Any], output: str) -> Report:
    from ..._io.radios.station import Station
    from ..._io.radios.uhd.radio import Radio
    from ..._jobs.radio.evidence import recorder
    from ..radio_run import at_radio_rate, note_coerced_rate, radio_rows, radio_settings

    settings, link = radio_settings(args), link_from(args) if _has_link(args) else None
    check_outputs([args.profile], CaptureWriter(output, None, keep_partial=True).paths)
    name_idle_flags(
        args, [Role.RECORDING], [link_from(args)], stream=RADIO, metadata=holds_metadata(output)
    )
    rate = streams.values_of(args, LINK_OPTIONS).get("sample_rate") or link_from(args).sample_rate
    radio = Radio(settings, rate, sends=False, listens=True)
    note_coerced_rate(rate, radio)
    writer = recorder(output, radio, link and at_radio_rate(link, radio), values.get("format"))
    station = Station(radio, fill=0)
    with ended_by_signal(), writer, station:
        note(f"recording ({radio})")
        streams.copy_items(station.heard(), writer, _sample_limit(values, radio.rate))
    station.advise()
    counts = station.counts()
    rows = [streams.samples_row(writer.samples, radio.rate), *radio_rows(radio, counts)]
    data = {"samples": writer.samples, "sample_rate": radio.rate, "gaps": counts["overflows"]}
    return Report(data | counts, table(rows), stdout_taken=output == "-")


def _has_link(args: argparse.Namespace) -> bool:
    return bool(args.profile or given_options(args, LINK_OPTIONS).keys() - {"sample_rate"})


def _record_stream(args: argparse.Namespace, values: dict[str, Any], output: str) -> Report:
    stated = streams.values_of(args, LINK_OPTIONS)
    samples, rate = 0, None
    with streams.open_incoming(args.source, values) as incoming:
        # What cannot be written is refused before the wait for a sender.
        paths = CaptureWriter(output, None, keep_partial=True).paths
        check_outputs([args.source, args.profile, *incoming.files], paths or ["-"])
        if paths and not paths[0].parent.is_dir():
            raise InputError(f"cannot write {output}: its folder does not exist")
        links = [streams.link_for(args, incoming)] if _has_link(args) else []
        facts = stream_facts(args, args.source) | {"metadata": holds_metadata(output)}
        name_idle_flags(args, [Role.RECORDING], links, **facts)
        writer = None
        with ended_by_signal():
            if incoming.await_samples():
                has_link = _has_link(args) or incoming.stored_link
                link = streams.link_for(args, incoming) if has_link else None
                rate = link.sample_rate if link else stated.get("sample_rate", incoming.sample_rate)
                limit = _sample_limit(values, rate)
                frequency = values.get("freq", incoming.frequency)
                with CaptureWriter(output, rate, link, frequency, keep_partial=True) as writer:
                    streams.copy_items(incoming.items, writer, limit)
        samples, losses = writer.samples if writer else 0, incoming.losses()
    if not samples:
        warn(f"no samples came from {incoming.name}, so nothing was written")
    elif rate is None and len(paths) > 1:
        warn("the stream does not say its rate, so neither does the recording (see --sample-rate)")
    rows = [streams.samples_row(samples, rate), *streams.loss_rows(losses)]
    data = {"samples": samples, "sample_rate": rate} | losses
    return Report(data, table(rows), stdout_taken=output == "-")


def _sample_limit(values: dict[str, Any], sample_rate: float | None) -> int | None:
    limits = [values["samples"]] if "samples" in values else []
    if "duration" in values:
        if sample_rate is None:
            raise InputError("--duration needs the stream's rate; give --sample-rate")
        limits.append(max(1, round(values["duration"] * sample_rate)))
    return min(limits, default=None)
