"""The commands as functions. Those that only simulate are in `zakotfs` itself.

Each function takes its command's flags as keywords, and returns what `--json` prints. Its own
options are listed with it. It also takes `profile` and the options of Link, and those of Channel
where it has an emulator. With `users`, the result holds the totals, and each user's keys under
"users". A mean over no packets is NaN.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from . import _results as results
from ._channel.options import CHANNEL_OPTIONS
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
from ._jobs.request import LINK_FLAGS, Request, note
from ._link.options import with_late_options
from ._option_help import lists_options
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


def _own(options: Sequence[Option]) -> list[Option]:
    """Without those that Link and Channel list."""
    shared = {(option.name, option.help) for option in (*LINK_FLAGS, *CHANNEL_OPTIONS)}
    return [option for option in options if (option.name, option.help) not in shared]


@lists_options(_own(_loopback.OPTIONS))
def loopback(**options: Unpack[LoopbackKeywords]) -> results.Loopback:
    """Sends packets through the transmitter, the channel emulator and the receiver.

    Returns:
        sent, received, wrong: packets sent, delivered, and delivered with other bytes.
        goodput_bps: the correct payload in bit/s of air time.
        air_time, run_time: in seconds.

    The result also has the keys of `rx`.

    Example:
        print(zakotfs.jobs.loopback(packets=5, waveform="ofdm", snr=15)["received"])
    """
    return cast(results.Loopback, _loopback.loopback(_request(_loopback.OPTIONS, options)).data)


@lists_options(_own(_send.OPTIONS))
def tx(input: PathLike, output: PathLike, **options: Unpack[TxKeywords]) -> results.Sent:
    """Cuts the file `input` into packets, and writes their bursts to a capture or an endpoint.

    Returns:
        packets, bytes: what was sent.
        samples, sample_rate, papr_db: the signal's length, rate in Hz and peak-to-average ratio.
        packet_frames, code_rate: the frames of the largest packet, and its true code rate.
        signal_bandwidth, frame_period: in Hz and seconds.

    Example:
        Path("message.txt").write_text("hello")
        zakotfs.jobs.tx("message.txt", "air.sigmf-data", mcs=4)
    """
    outcome = _send.send(_request(_send.OPTIONS, options), os.fspath(input), os.fspath(output))
    return cast(results.Sent, outcome.data)


@lists_options(_own(_receive.OPTIONS))
def rx(source: PathLike, **options: Unpack[RxKeywords]) -> results.Received:
    """Receives packets from a capture or an endpoint.

    Returns:
        packets, bytes: what was delivered with a good CRC.
        missing, restarts: sequence numbers that were skipped, and times that they began anew.
        detections, header_failures, foreign, cut, crc_failures: bursts found, and how they failed.
        snr_db, cfo_hz, clock_ppm: means over the packets.
        samples, sample_rate, gaps, lost_samples: the stream, and the gaps in it.
        complete: whether a file that was sent with `repair` arrived in full.
        hint: if no packet arrived, the likely reason.

    Example, with a capture:
        print(zakotfs.jobs.rx("air.sigmf-data", output="copy.txt")["packets"])
    """
    outcome = _receive.receive(_request(_receive.OPTIONS, options), os.fspath(source))
    return cast(results.Received, outcome.data)


@lists_options(_own(_sense.OPTIONS))
def sense(source: PathLike, **options: Unpack[SenseKeywords]) -> results.Sensed:
    """Estimates the paths of each burst that decodes, from a capture, an endpoint or a radio.

    Returns:
        sensed: the number of bursts that were sensed.
        bursts: a dictionary for each, as `zakotfs.sense` gives it.
        chosen: the index in `bursts` of the one that `output` and `plot` show.

    Example, with a capture:
        zakotfs.jobs.sense("air.sigmf-data", output="paths.csv", plot="map.png")
    """
    outcome, _ = _sense.sense(_request(_sense.OPTIONS, options), os.fspath(source))
    return cast(results.Sensed, outcome.data)


@lists_options(_own(_channel.OPTIONS))
def channel(
    input: PathLike, output: PathLike, **options: Unpack[EmulateKeywords]
) -> results.Emulated:
    """Passes the capture `input` through the channel emulator, and writes it to `output`.

    Returns:
        samples, sample_rate: the output's length, and its rate in Hz.
        signal_power, signal_bandwidth: the power and the band in Hz to which the SNR refers.
        last_delay, rms_delay_spread, largest_doppler: the channel's spreads, in seconds and Hz.

    Example, with a capture:
        zakotfs.jobs.channel("air.sigmf-data", "faded.sigmf-data", snr=15, cfo="3kHz")
    """
    request = _request(_channel.OPTIONS, options)
    outcome = _channel.emulate(request, os.fspath(input), os.fspath(output))
    return cast(results.Emulated, outcome.data)


@lists_options(_own(_record.OPTIONS))
def record(
    source: PathLike, output: PathLike, **options: Unpack[RecordKeywords]
) -> results.Recorded:
    """Records "radio" or an endpoint, until `samples`, `duration`, `idle_timeout` or Ctrl-C.

    Returns:
        samples, sample_rate, gaps: the recording's length, its rate in Hz and the gaps in it.

    Example, with a radio:
        zakotfs.jobs.record("radio", "air.sigmf-data", args="type=b200", freq=915e6, duration=1)
    """
    request = _request(_record.OPTIONS, options)
    outcome = _record.record(request, os.fspath(source), os.fspath(output))
    return cast(results.Recorded, outcome.data)


@lists_options(_own(_replay.OPTIONS))
def replay(capture: PathLike, endpoint: str, **options: Unpack[ReplayKeywords]) -> results.Replayed:
    """Plays a capture to a ZMQ endpoint.

    Returns:
        samples, sample_rate: the number of samples sent, and their rate in Hz if it is known.

    Example, with a capture and a receiver:
        zakotfs.jobs.replay("air.sigmf-data", "tcp://127.0.0.1:5555")
    """
    outcome = _replay.replay(_request(_replay.OPTIONS, options), os.fspath(capture), endpoint)
    return cast(results.Replayed, outcome.data)


@lists_options(_own(_RADIO_OPTIONS))
def radio_loopback(**options: Unpack[RadioKeywords]) -> results.RadioLoopback:
    """Sends and receives at once, on the radio that `args` names and at the frequency `freq`.

    Returns:
        sent, received, wrong, goodput_bps: as in `loopback`.
        overflows, underruns, late, sequence_errors: faults, or None where they are unknown.
        rx_peak_dbfs, rx_clipped, tx_clipped: the received peak, and the samples at full scale.
        retuned_hz: the carrier offset that was found beyond `max_cfo`, or 0.
        simulated: whether the radio was a simulated one.

    Example, with the simulated radio:
        print(zakotfs.jobs.radio_loopback(args="type=zakotfs_sim", freq=915e6)["received"])
    """
    return cast(results.RadioLoopback, _on_radio("loopback", options))


def radio_tx(**options: Unpack[RadioKeywords]) -> results.RadioSent:
    """Sends the file `input`, or else test packets, on the radio `args` at `freq`.

    The options and the result are those of `radio_loopback` that concern a transmitter.

    Example, with a radio:
        zakotfs.jobs.radio_tx(args="type=b200", freq=915e6, input="photo.jpg", repair="25%")
    """
    return cast(results.RadioSent, _on_radio("tx", options))


def radio_rx(**options: Unpack[RadioKeywords]) -> results.RadioReceived:
    """Receives on the radio `args` at `freq`, until `packets`, `duration` or `idle_timeout`.

    The options and the result are those of `radio_loopback` that concern a receiver.

    Example, with a radio:
        zakotfs.jobs.radio_rx(args="driver=rtlsdr", freq=915e6, output="copy.jpg")
    """
    return cast(results.RadioReceived, _on_radio("rx", options))


def radio_compare(**options: Unpack[RadioKeywords]) -> results.RadioComparison:
    """Alternates the bursts of several waveforms on a radio, through lists of `mcs` and `snr`.

    `waveform` lists them; the default is Zak-OTFS and CP-OFDM. The options are listed under
    `radio_loopback`.

    Returns:
        points: for each waveform, MCS and SNR, `per`, its `per_interval` and `goodput_bps`.
        best: for each waveform and SNR, the `highest_mcs` with a packet error rate of at most 0.1.

    Example, with the simulated radio:
        result = zakotfs.jobs.radio_compare(args="type=zakotfs_sim", freq=915e6, mcs=[4, 12])
    """
    return cast(results.RadioComparison, _on_radio("compare", options))


@lists_options(_own(_study.OPTIONS))
def study(output: PathLike, **options: Unpack[StudyKeywords]) -> results.Study:
    """Runs the comparison of arXiv 2601.15602, and writes its report to the folder `output`.

    It also compares the waveforms on equal terms, as `compare` does. `part` selects either half.

    Returns:
        cells: for each `delay_spread` and `max_doppler`, the spectral efficiency in bit/s/Hz of
            `zak` and `ofdm`, and their `ratio`.
        equal: the points of the comparison on equal terms, under "cells" and "channels".
        report: the path of the HTML report.

    Example, which takes minutes:
        zakotfs.jobs.study("study", quick=True)
    """
    _require_known(_study.OPTIONS, given := without_plugins(options))
    made = _study.study(output, given, lambda text, _share: note(text) if text else None)
    return cast(results.Study, made)


def conformance(**options: Unpack[ConformanceKeywords]) -> results.Conformance:
    """The PUSCH requirements of TS 38.104, in simulation.

    `table`, `antennas` and `mcs` choose the cases. Each of "cases" has its "limit", the
    "required_snr" for 70 % of the peak throughput, and the "margin" between them, all in dB.

    Example, which takes minutes:
        print([case["margin"] for case in zakotfs.jobs.conformance(antennas=2)["cases"]])
    """
    return cast(results.Conformance, _conformance.run_conformance(options, lambda *_: None))


def doctor() -> results.Diagnosis:
    """Checks the installation, and what a USRP needs of the host. It searches for no radio.

    Returns:
        healthy: whether there is no fault.
        findings, radio_host: each check, with its `status`, `detail` and `cure`.

    Example, which takes some seconds:
        assert zakotfs.jobs.doctor()["healthy"]
    """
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
