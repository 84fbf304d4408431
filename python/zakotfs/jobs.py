"""The commands as functions. `simulate`, `optimize`, `plan` and `dataset` are in `zakotfs` itself.

Each has the name of its command, takes the command's flags as keywords, and returns what `--json`
prints. `profile` may also be a Link, `channel` a Channel, `users` a Users and a stage a function.
Bad input raises InputError, a warning is a LinkWarning, and progress is logged to the logger
"gnuradio.zakotfs" at the level INFO. Ctrl-C ends a run that only listens, which then returns.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from . import _results as results
from ._doctor.checks import diagnose
from ._errors import unknown_name
from ._files import PathLike
from ._jobs import channel as _channel
from ._jobs import loopback as _loopback
from ._jobs import receive as _receive
from ._jobs import record as _record
from ._jobs import replay as _replay
from ._jobs import send as _send
from ._jobs import sense as _sense
from ._jobs import study as _study
from ._jobs.radio import jobs as _radio
from ._jobs.radio.options import OPTIONS as _RADIO_OPTIONS
from ._jobs.request import Request, note
from ._link.options import with_late_options
from ._options import Option
from ._study import conformance as _conformance
from .waveforms.generic._plugins import without_plugins

if TYPE_CHECKING:
    from ._keywords import (
        ConformanceKeywords,
        EmulateKeywords,
        LoopbackKeywords,
        RadioKeywords,
        RecordKeywords,
        ReplayKeywords,
        RxKeywords,
        SenseKeywords,
        StudyKeywords,
        TxKeywords,
        Unpack,
    )

__all__ = [
    "channel",
    "conformance",
    "doctor",
    "loopback",
    "radio_compare",
    "radio_loopback",
    "radio_rx",
    "radio_tx",
    "record",
    "replay",
    "rx",
    "sense",
    "study",
    "tx",
]


def loopback(**options: Unpack[LoopbackKeywords]) -> results.Loopback:
    """Sends packets through the transmitter, the channel emulator and the receiver."""
    return cast(results.Loopback, _loopback.loopback(_request(_loopback.OPTIONS, options)).data)


def tx(input: PathLike, output: PathLike, **options: Unpack[TxKeywords]) -> results.Sent:
    """Cuts the file `input` into packets, and writes their bursts to a capture or an endpoint."""
    outcome = _send.send(_request(_send.OPTIONS, options), os.fspath(input), os.fspath(output))
    return cast(results.Sent, outcome.data)


def rx(source: PathLike, **options: Unpack[RxKeywords]) -> results.Received:
    """Receives packets from a capture or an endpoint. `output` and `log` say where they go."""
    outcome = _receive.receive(_request(_receive.OPTIONS, options), os.fspath(source))
    return cast(results.Received, outcome.data)


def sense(source: PathLike, **options: Unpack[SenseKeywords]) -> results.Sensed:
    """Finds the paths of each burst that decodes, in a capture, an endpoint or the "radio"."""
    outcome, _ = _sense.sense(_request(_sense.OPTIONS, options), os.fspath(source))
    return cast(results.Sensed, outcome.data)


def channel(
    input: PathLike, output: PathLike, **options: Unpack[EmulateKeywords]
) -> results.Emulated:
    """Passes the capture `input` through the channel emulator, and writes it to `output`."""
    request = _request(_channel.OPTIONS, options)
    outcome = _channel.emulate(request, os.fspath(input), os.fspath(output))
    return cast(results.Emulated, outcome.data)


def record(
    source: PathLike, output: PathLike, **options: Unpack[RecordKeywords]
) -> results.Recorded:
    """Records "radio" or an endpoint, until `samples`, `duration`, `idle_timeout` or Ctrl-C."""
    request = _request(_record.OPTIONS, options)
    outcome = _record.record(request, os.fspath(source), os.fspath(output))
    return cast(results.Recorded, outcome.data)


def replay(capture: PathLike, endpoint: str, **options: Unpack[ReplayKeywords]) -> results.Replayed:
    """Plays a capture to a ZMQ endpoint."""
    outcome = _replay.replay(_request(_replay.OPTIONS, options), os.fspath(capture), endpoint)
    return cast(results.Replayed, outcome.data)


def radio_loopback(**options: Unpack[RadioKeywords]) -> results.RadioLoopback:
    """Sends and receives at once, on the radio that `args` names and at the frequency `freq`."""
    return cast(results.RadioLoopback, _on_radio("loopback", options))


def radio_tx(**options: Unpack[RadioKeywords]) -> results.RadioSent:
    """Sends the file `input`, or else test packets, on the radio `args` at `freq`."""
    return cast(results.RadioSent, _on_radio("tx", options))


def radio_rx(**options: Unpack[RadioKeywords]) -> results.RadioReceived:
    """Receives on the radio `args` at `freq`, until `packets`, `duration` or `idle_timeout`."""
    return cast(results.RadioReceived, _on_radio("rx", options))


def radio_compare(**options: Unpack[RadioKeywords]) -> results.RadioComparison:
    """Alternates Zak-OTFS and CP-OFDM bursts on a radio, through lists of `mcs` and `snr`."""
    return cast(results.RadioComparison, _on_radio("compare", options))


def study(output: PathLike, **options: Unpack[StudyKeywords]) -> results.Study:
    """The paper's comparison. It writes its report and figures to the folder `output`."""
    _require_known(_study.OPTIONS, given := without_plugins(options))
    made = _study.study(output, given, lambda text, _share: note(text) if text else None)
    return cast(results.Study, made)


def conformance(**options: Unpack[ConformanceKeywords]) -> results.Conformance:
    """The PUSCH requirements of TS 38.104, in simulation.

    `table`, `antennas` and `mcs` choose the cases. Each of "cases" has its "limit", the
    "required_snr" for 70 % of the peak throughput, and the "margin" between them, all in dB.
    """
    return cast(results.Conformance, _conformance.run_conformance(options, lambda *_: None))


def doctor() -> results.Diagnosis:
    """Checks the installation, and what a USRP needs of the host. It searches for no radio."""
    return diagnose()


def _on_radio(action: str, options: Mapping[str, Any]) -> dict[str, Any]:
    return _radio.run(_request(_RADIO_OPTIONS, options), action).data


def _request(known: Sequence[Option], options: Mapping[str, Any]) -> Request:
    options, known = without_plugins(options), with_late_options(known)
    _require_known(known, options)
    return Request(known, options)


def _require_known(known: Sequence[Option], options: Mapping[str, Any]) -> None:
    names = [option.name for option in known]
    for name in options:
        if name not in names:
            raise unknown_name("option", name, names)
