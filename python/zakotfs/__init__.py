"""Zak-OTFS and CP-OFDM packet links for GNU Radio.

The names in `__all__` are the public interface. Modules that start with an underscore are private.
"""

from __future__ import annotations

import importlib
from typing import Any

from ._io.radios.soapy import simulated as _simulated_soapy
from ._io.radios.uhd import simulated as _simulated_usrp

__version__ = "1.0.0"

# Names load on first use, so that `zakotfs doctor` runs even if the C++ extension fails to load.
_HOMES = {
    "Link": "_link.link",
    "Channel": "_channel.channel",
    "emulate": "_channel.stream",
    "channel_emulator": "_channel.block",
    "LinkWarning": "_errors",
    "InputError": "_errors",
    "simulate": "_study.simulate",
    "optimize": "_study.simulate",
    "compare": "_study.comparison.compare",
    "frames": "_study.frames",
    "LabelledFrame": "_study.frames",
    "dataset": "_study.dataset",
    "plan": "_study.plan",
    "dzt": "waveforms.zak._frame",
    "idzt": "waveforms.zak._frame",
    "ZakFrame": "waveforms.zak._frame",
    "OfdmFrame": "waveforms.ofdm._frame",
    "Waveform": "waveforms.generic._waveform",
    "Parameter": "waveforms.generic._waveform",
    "LinearFrame": "waveforms.generic._tables",
    "transmit": "_modem",
    "receive": "_modem",
    "Packet": "_modem",
    "Transmitter": "_modem",
    "Receiver": "_modem",
    "packet_encoder": "_blocks.compiled",
    "zak_modulator": "_blocks.compiled",
    "ofdm_framer": "_blocks.compiled",
    "burst_builder": "_blocks.compiled",
    "burst_sync": "_blocks.compiled",
    "zak_demodulator": "_blocks.compiled",
    "ofdm_deframer": "_blocks.compiled",
    "linear_modulator": "_blocks.compiled",
    "linear_demodulator": "_blocks.compiled",
    "packet_decoder": "_blocks.compiled",
    "port_lengths": "_blocks.compiled",
    "pilot_acquisition": "_blocks.equalization",
    "lsmr_equalizer": "_blocks.equalization",
    "Frame": "_stages",
    "Feedback": "_stages",
    "transmitter": "_blocks.transmitter",
    "receiver": "_blocks.receiver",
    "sense": "_sensing.sensor",
    "channel_sensor": "_sensing.block",
    "channel_view": "_views.live",
    "constellation_view": "_views.live",
    "spectrum_view": "_views.live",
    "packet_view": "_views.live",
    "Users": "_users.users",
    "transmit_users": "_users.modem",
    "receive_users": "_users.modem",
    "simulate_users": "_users.simulation",
    "users_transmitter": "_users.blocks",
    "user_receiver": "_users.blocks",
    "open_capture": "_io.captures.reader",
    "capture_source": "_io.captures.source",
    "zmq_source": "_io.zmq.source",
    "burst_pacer": "_io.radios.blocks",
    "radio_monitor": "_io.radios.blocks",
}

__all__ = sorted(_HOMES)

_simulated_soapy.announce()
_simulated_usrp.announce()


def __getattr__(name: str) -> Any:
    if name in ("jobs", "nr", "waveforms", "_grc"):
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
