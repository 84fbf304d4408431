"""A capture to a ZMQ endpoint."""

from __future__ import annotations

import dataclasses
import itertools

from .._errors import InputError
from .._io.captures.capture import caution
from .._link.options import ANTENNAS
from .._options import Option, boolean, integer, without
from . import stream_options as flags
from . import streams
from .band import Outcome
from .request import Request

OPTIONS = (
    *flags.CAPTURE_OPTIONS,
    flags.SAMPLE_RATE,
    dataclasses.replace(
        ANTENNAS, group="Capture", help="channels to send as one vector (default: 1)"
    ),
    flags.INTERLEAVED,
    Option(
        "loop", "Replay", boolean, "start again at the end, until stopped", (without("repeat"),)
    ),
    Option(
        "repeat", "Replay", integer(1, 1 << 62), "number of times to play the capture (default: 1)"
    ),
    *flags.SEND_OPTIONS,
)


def replay(request: Request, source: str, endpoint: str) -> Outcome:
    values = request.values
    # The messages hold cf32, whatever the capture's format.
    sending = {name: value for name, value in values.items() if name != "format"}
    if flags.is_endpoint(source):
        raise InputError(f"the capture comes first and the endpoint second, not {source}")
    capture = streams.capture_from(source, values, request.antennas)
    given = values.get("sample_rate")
    rate = given or capture.sample_rate
    varies = capture._changes_rate and not given
    if varies and not sending.get("zmq_tags"):
        caution(f"{capture.name} changes its sample rate; only --zmq-tags tells a receiver so")
    if rate is None and streams.is_paced(sending):
        raise InputError(
            f"{capture.name} does not say its rate; give --sample-rate to pace it, or --full-speed"
        )
    endless = "loop" in values and "repeat" not in values
    if not capture._is_file and (endless or values.get("repeat", 1) > 1):
        raise InputError(f"{capture.name} can be played only once; save it to a file to loop it")
    request.name_idle(**flags.stream_facts(values, endpoint) | {"capture": True})
    with (
        request.ending(endless or not capture._is_file),
        streams.open_sample_sender(endpoint, sending, rate, capture.frequency) as sender,
    ):
        for _ in itertools.count() if endless else range(values.get("repeat", 1)):
            streams.copy_items(streams.at_rate(capture._with_marks(), given), sender)
            if not sender.samples:
                raise InputError(f"{capture.name} is empty: it holds no whole sample")
    data = {"samples": sender.samples, "sample_rate": rate}
    return Outcome(data, remarks=[streams.samples_row(sender.samples, None if varies else rate)])
