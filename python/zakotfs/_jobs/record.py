"""A radio or a stream to a capture that opens however the recording ends."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files import check_outputs
from .._io.captures.capture import caution
from .._io.captures.sigmf_meta import DATA_SUFFIX
from .._io.captures.writer import CaptureWriter
from .._io.radios.options import LISTENING_OPTIONS, RadioSettings
from .._io.radios.radio import open_radio
from .._io.radios.station import Station
from .._options import Option, Role, integer, needing, quantity
from .._receiving.radio_stream import as_tuned
from . import streams
from .band import Band, Outcome
from .radio.evidence import recorder
from .radio.run import at_radio_rate, note_coerced_rate
from .radio.source import radio_request
from .request import LINK_FLAGS, Request, note
from .stream_options import FORMAT, HOLDS_LINK, LISTEN_OPTIONS, RADIO, holds_metadata, stream_facts

_TUNES = replace(HOLDS_LINK, test=lambda use: use["metadata"] or use["stream"] == RADIO)
# A link also gives the rate, which a radio and --duration need.
_SETS_RATE = replace(
    _TUNES,
    test=lambda use: use["metadata"]
    or ("sample_rate" not in use["given"] and (_TUNES.test(use) or "duration" in use["given"])),
)
_OPTIONS = (
    Option(
        "samples",
        "Recording",
        integer(1, 1 << 62),
        "stop after this many samples (default: until Ctrl-C)",
    ),
    Option(
        "duration",
        "Recording",
        quantity("s", 1e-6, 1e9),
        "stop after this length of signal (default: until Ctrl-C)",
    ),
    Option(
        "freq",
        "Recording",
        quantity("Hz", 0, 1e12),
        "centre frequency, which a radio needs (default: from a stream's tags)",
        (_TUNES,),
    ),
)
_RADIO_OPTIONS = [option for option in LISTENING_OPTIONS if option.name != "freq"]
OPTIONS = (*_OPTIONS, FORMAT, *LISTEN_OPTIONS, *_RADIO_OPTIONS)
OPTIONS += tuple(needing(LINK_FLAGS, _SETS_RATE, but=["sample_rate", "antennas"]))


def record(request: Request, source: str, output: str) -> Outcome:
    output += DATA_SUFFIX * (
        output != "-" and not Path(output).suffix and not Path(output).exists()
    )
    if on_radio := radio_request(request, source, _RADIO_OPTIONS):
        return _record_radio(on_radio, output)
    return _record_stream(request, source, output)


def _record_radio(request: Request, output: str) -> Outcome:
    values, settings = request.values, RadioSettings.parse(request.given)
    link = request.link(sends=False)
    check_outputs(request.files, CaptureWriter(output, None, keep_partial=True).paths)
    request.name_idle([Role.RECORDING], [link], stream=RADIO, metadata=holds_metadata(output))
    # A rate with no link asks for the whole band as the radio gives it.
    is_raw = settings.rate_is_stated and not _has_link(request)
    width = None if is_raw else link.signal_bandwidth
    settings = replace(settings, antennas=link.antennas)
    radio = open_radio(settings, link.sample_rate, sends=False, listens=True, bandwidth=width)
    note_coerced_rate(link.sample_rate, radio)
    stored = at_radio_rate(Band.lone(link), radio) if _has_link(request) else None
    writer, station = recorder(output, radio, stored, values.get("format")), Station(radio, fill=0)
    with request.ending(True), writer, station:
        note(f"recording ({radio})")
        streams.copy_items(
            as_tuned(station.heard(), radio), writer, _sample_limit(values, radio.rate)
        )
    station.advise()
    counts = station.counts()
    data = {"samples": writer.samples, "sample_rate": radio.rate, "gaps": counts["overflows"]}
    remarks = [streams.samples_row(writer.samples, radio.rate), ("radio", str(radio))]
    return Outcome(data | counts, remarks=remarks)


def _has_link(request: Request) -> bool:
    return bool(request.of(LINK_FLAGS).keys() - {"sample_rate", "antennas"})


def _record_stream(request: Request, source: str, output: str) -> Outcome:
    values, rate, writer = request.values, None, None
    with streams.open_incoming(source, values, request.antennas) as incoming:
        # What cannot be written is refused before the wait for a sender.
        paths = CaptureWriter(output, None, keep_partial=True).paths
        check_outputs([source, *request.files, *incoming.files], paths or ["-"])
        if paths and not paths[0].parent.is_dir():
            raise InputError(f"cannot write {output}: its folder does not exist")
        links = [streams.link_for(request, incoming)] if _has_link(request) else []
        facts = stream_facts(values, source) | {"metadata": holds_metadata(output)}
        request.name_idle([Role.RECORDING], links, **facts)
        with request.ending(True):
            if incoming.await_samples():
                has_link = _has_link(request) or incoming.stored_link
                link = streams.link_for(request, incoming) if has_link else None
                rate = link.sample_rate if link else values.get("sample_rate", incoming.sample_rate)
                limit = _sample_limit(values, rate)
                frequency = values.get("freq", incoming.frequency)
                with CaptureWriter(
                    output, rate, link, frequency, keep_partial=True, antennas=incoming.antennas
                ) as writer:
                    streams.copy_items(incoming.items, writer, limit)
        samples, losses = writer.samples if writer else 0, incoming.losses()
    if not samples:
        caution(f"no samples came from {incoming.name}, so nothing was written")
    elif rate is None and len(paths) > 1:
        caution(
            "the stream does not say its rate, so neither does the recording (see --sample-rate)"
        )
    data = {"samples": samples, "sample_rate": rate} | losses
    return Outcome(data, remarks=[streams.samples_row(samples, rate)])


def _sample_limit(values: dict[str, Any], sample_rate: float | None) -> int | None:
    limits = [values["samples"]] if "samples" in values else []
    if "duration" in values:
        if sample_rate is None:
            raise InputError("--duration needs the stream's rate; give --sample-rate")
        limits.append(max(1, round(values["duration"] * sample_rate)))
    return min(limits, default=None)
