"""Packets from a capture, a pipe or a ZMQ endpoint."""

from __future__ import annotations

import contextlib
import warnings

from .._errors import InputError
from .._files import PathLike, check_outputs
from .._io.captures.encodings import from_name
from .._options import Option, Role, boolean
from .._receiving.annotations import Annotator
from .._receiving.diagnosis import Setting, explain_user
from .._stages import STAGE_OPTIONS
from .._units import format_quantity
from .._users.stored import users_in
from .._users.users import SHARED_OPTIONS
from .._views.pictures import PLOT
from .band import USER_OPTIONS, Band, Outcome, has_users
from .chain import Chain
from .packets import packet_options
from .request import LINK_FLAGS, Request
from .stream_options import (
    CAPTURE_OPTIONS,
    INTERLEAVED,
    LISTEN_OPTIONS,
    TUNING_OPTIONS,
    stream_facts,
)
from .streams import Incoming, link_for, open_incoming

OPTIONS = (
    *(
        *packet_options("stop after this many good packets (default: all)"),
        PLOT,
        *CAPTURE_OPTIONS,
        INTERLEAVED,
    ),
    *TUNING_OPTIONS,
    Option("annotate", "Capture", boolean, "add each burst to the capture's SigMF metadata"),
    *(*LISTEN_OPTIONS, *LINK_FLAGS, *USER_OPTIONS, *STAGE_OPTIONS),
)


def receive(request: Request, source: str) -> Outcome:
    values = request.values
    with open_incoming(source, values, _antennas(request)) as incoming:
        band, setting = tune_in(request, incoming)
        inputs: list[PathLike] = [source, *incoming.files, *request.files]
        chain = Chain(band, values, inputs, values.get("packets"), deadline=bool(incoming.listener))
        band.name_idle(request, [Role.RECEIVER], **stream_facts(values, source))
        annotator = _annotator(incoming, chain, setting) if "annotate" in values else None
        with request.ending(incoming.live) as stopped, contextlib.ExitStack() as files:
            chain.open_outputs(files, incoming.live)
            if incoming.tells_rate():
                chain.band, setting = band, _ = tune_in(request, incoming)
            for reception in chain.receptions:
                reception.place = incoming.placed
            chunks = chain.surveyed(incoming.chunks(band.sample_rate))
            fed = chain.fed()
            if incoming.capture:
                incoming.capture._read_into(fed.room)
            fed.play(map(setting.tuner(), chunks), incoming.live)
            # With no packet, the rate and format that would be written down may be wrong.
            if annotator and chain.packets:
                annotator.save()
        counts = chain.counts()
        data = chain.with_files(
            band.combined(counts, chain.hints(counts, setting, stopped.is_set()))
        )
        if band.users and not chain.packets:
            data["hint"] = explain_user(chain.survey, data, 0)
        full = all(reception.full for reception in chain.receptions)
        extent, row = incoming.extent(data["samples"], band.sample_rate, full)
    return Outcome(data | extent | request.stage_data, band, [row, *chain.save_pictures(counts)])


def _antennas(request: Request) -> int | None:
    """Those that the request asks for, if it says."""
    if "users" not in request.given:
        return request.antennas
    # Its warnings come when the band is made again, at the stream's rate.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        antennas = Band.asked(request, False).antennas
    return antennas if antennas > 1 else request.antennas


def tune_in(request: Request, incoming: Incoming) -> tuple[Band, Setting]:
    """The request over the stream's own link or users, at the stream's rate."""
    request = request.but(antennas=incoming.antennas)
    rate = {"sample_rate": incoming.sample_rate} if incoming.sample_rate else {}
    if incoming.stored_users is not None and "users" not in request.given:
        stated = rate | request.of(SHARED_OPTIONS)
        band = Band.picked(request, users_in(incoming.stored_users, incoming.name, **stated))
    elif has_users(request.given):
        band = Band.asked(request, False, **rate)
    else:
        band = Band.lone(link_for(request, incoming))
    offset = request.values.get("frequency_offset", 0.0)
    for member in band.members:
        if abs(offset + member.offset) > band.sample_rate / 2:
            place = f"puts user '{member.name}'" if band.users else "lies"
            raise InputError(
                f"frequency-offset {format_quantity(offset, 'Hz')} {place} outside a capture "
                f"sampled at {format_quantity(band.sample_rate, 'Hz')}; count it from the "
                "capture's centre, or give --sample-rate"
            )
    doubtful = incoming.capture._encoding if incoming.capture else from_name(incoming.format)
    invert = "invert_spectrum" in request.values
    others = bool(incoming.capture and incoming.capture._has_others)
    return band, Setting(band.links[0], invert, offset, doubtful, has_others=others)


def _annotator(incoming: Incoming, chain: Chain, setting: Setting) -> Annotator:
    if incoming.capture is None:
        raise InputError("--annotate needs a file; use --log for a stream")
    annotator = Annotator(incoming.capture, chain.band.sample_rate)
    check_outputs([], [annotator.path, *chain.written])
    sign = -1 if setting.invert else 1
    for member, reception in zip(chain.band.members, chain.receptions, strict=True):
        low, high = sorted(sign * (setting.offset + edge) for edge in member.edges)
        label = member.name if chain.band.users else None
        reception.consumers.append(annotator.consumer((low, high), label))
    return annotator
