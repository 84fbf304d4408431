"""The options of the jobs on a radio, and those that each job refuses."""

from __future__ import annotations

from dataclasses import replace

from ..._channel.options import BUT_FREQ
from ..._io.radios.options import RADIO_OPTIONS, SENDING_OPTIONS
from ..._options import Need, Option, choice, integer, quantity
from ..._stages import STAGE_OPTIONS
from ..._study.comparison.plan import PAYLOAD_BITS, SE
from ..._transfer.sending import REPAIR
from ..band import USER_OPTIONS
from ..packets import packet_options
from ..request import LINK_FLAGS
from ..stream_options import text

_RUN, _COMPARE = "Run", "Compare"
_seconds = quantity("s", 1e-3, 1e9)
_PACKETS_HELP = "packets to send or wait for (default: 100 to send; 20 for each point of compare)"
_STAGES = tuple(option.name for option in STAGE_OPTIONS)
_HAS_STAGES = Need(
    lambda use: use["given"].keys() & _STAGES, "a run with no stage of yours", "see --equalizer"
)
_PAYLOADS = (
    replace(PAYLOAD_BITS, help="first tune equal links for this many bits a frame, as in compare"),
    replace(SE, help="--payload-bits as a spectral efficiency, in bit/s/Hz"),
)
_OPTIONS = (
    Option(
        "input",
        _RUN,
        text,
        "a file to send, or - for standard input (default: test packets)",
        metavar="FILE",
    ),
    Option(
        "evidence",
        _RUN,
        text,
        "a new folder for the link, the received samples, the packet log and the report",
        metavar="DIR",
    ),
    Option(
        "plot",
        _RUN,
        text,
        "a folder for pictures; for compare, also a .png, .svg or .pdf file",
        metavar="DIR",
    ),
    Option("duration", _RUN, _seconds, "time for which to listen (default: until Ctrl-C)"),
    Option("idle_timeout", _RUN, _seconds, "stop listening after this long without a packet"),
    REPAIR,
    *packet_options(_PACKETS_HELP),
    Option(
        "role",
        _COMPARE,
        choice("both", "tx", "rx"),
        "this host's part in a comparison: both, tx or rx (default: both)",
    ),
    Option(
        "frames",
        _COMPARE,
        integer(1, 1000),
        "frames that each packet fills, in place of --packet-size (default: 8; 1 for equal links)",
    ),
    Option(
        "links",
        _COMPARE,
        text,
        "the folder of `zakotfs compare`, whose tuned links are sent",
        metavar="DIR",
    ),
    *(replace(option, group=_COMPARE) for option in _PAYLOADS),
    Option(
        "equal_power",
        _COMPARE,
        choice("mean", "peak"),
        "which power is made equal for all waveforms: mean or peak (default: mean)",
    ),
    Option(
        "stages_for",
        _COMPARE,
        lambda value, _: str(value).strip().lower(),
        "the waveform whose receiver takes your stages, or all (default: the first)",
        (_HAS_STAGES,),
        metavar="NAME",
    ),
    *STAGE_OPTIONS,
    *USER_OPTIONS,
)

_COMPARING = ("role", "frames", "equal_power", "stages_for", "links", "payload_bits", "se")
_WAITING = ("duration", "idle_timeout")
_WRITING = ("output", "log", "pdus", "output_zmq")
_RECEIVING = ("rx_args", "rx_gain", "rx_antenna", "max_ppm")
_SENDING = ("input", "repair", *(option.name for option in (*SENDING_OPTIONS, *BUT_FREQ)))
REFUSED = {
    "loopback": (*_COMPARING, *_WAITING),
    "tx": ("plot", *_COMPARING, *_WAITING, *_WRITING, *_STAGES, *_RECEIVING),
    "rx": (*_COMPARING, *_SENDING, "rx_args"),
    "compare": (
        *_WRITING,
        "input",
        "repair",
        *(option.name for option in USER_OPTIONS),
    ),
}
_ENDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(_WAITING, ("rx",)),
    **dict.fromkeys(
        ("plot", "rx_gain", "rx_antenna", "max_ppm", "stages_for", *_STAGES), ("both", "rx")
    ),
    **dict.fromkeys((option.name for option in SENDING_OPTIONS), ("both", "tx")),
}


def _at_its_ends(option: Option) -> Option:
    """A comparison's two ends may be given the same flags, of which each uses only some."""
    ends = _ENDS.get(option.name, ("both", "tx", "rx"))
    return option.needing(Need(lambda use: use["end"] in ends, "role {end}", "see --role"))


OPTIONS = (*map(_at_its_ends, (*RADIO_OPTIONS, *_OPTIONS)), *LINK_FLAGS, *BUT_FREQ)
