"""Live receivers on the simulated USRP, at an SNR where many packets need feedback."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .._io.radios.controls import SIMULATED
from .._io.radios.options import RadioSettings
from .._io.radios.radio import open_radio
from .._io.radios.uhd.simulated import load
from .._link.link import Link
from .command import Figures, run_command
from .workload import LOADED_MCS, bursts_at, endless_source

_SNR_DB, _FREQUENCY = 16, 915e6
_RADIO = f"type={SIMULATED},rx_buffer=0.3"
# Per second of `--seconds`.
_PACKETS, _SECONDS_ON_AIR = 1000, 4
_ROUNDS = (8, 0)
_SENT_BUFFER_SAMPLES = 1 << 17  # GNU Radio's default would wake two threads every 0.13 ms
_KEYS = ("received", "crc_failures", "feedback_skipped", "overflows")


def _usrp(action: str, radio: str, profile: str, rounds: int, *flags: object) -> Figures:
    link = ("--profile", profile, "--feedback-rounds", rounds)
    report = run_command("usrp", action, "--args", radio, "--freq", _FREQUENCY, *link, *flags)[0]
    return {"profile": profile, "feedback_rounds": rounds} | {key: report[key] for key in _KEYS}


@contextlib.contextmanager
def _repeating(samples: NDArray[np.complex64], rate: float, radio: str) -> Iterator[None]:
    """Sends them again and again, which costs far less than making them."""
    settings = RadioSettings(radio, _FREQUENCY, mode="continuous")
    sender = open_radio(settings, rate, sends=True, listens=False)
    graph = gr.top_block()
    with endless_source(samples / np.abs(samples).max()) as source:
        source.set_min_output_buffer(0, _SENT_BUFFER_SAMPLES)
        graph.connect(source, sender.sink)
        graph.start()
        try:
            yield
        finally:
            graph.stop()
            graph.wait()


def time_live(seconds: float) -> list[Figures]:
    """Each case with and without feedback. Empty where the simulated USRP was not built."""
    if not load():
        return []
    channel = ("--channel", "veh-a", "--snr", _SNR_DB)
    sender = ("--mcs", LOADED_MCS, "--packets", round(_PACKETS * seconds), *channel)
    rows = [_usrp("loopback", _RADIO, "5mhz", rounds, *sender) for rounds in _ROUNDS]
    link, duration = Link._untested("20mhz", mcs=LOADED_MCS), _SECONDS_ON_AIR * seconds
    with tempfile.TemporaryDirectory() as folder:
        radio = f"{_RADIO},air={folder}/air"
        with _repeating(bursts_at(link, _SNR_DB), link.sample_rate, f"{radio},tx_buffer=0.2"):
            rows += [
                _usrp("rx", radio, "20mhz", rounds, "--duration", duration) for rounds in _ROUNDS
            ]
    return rows
