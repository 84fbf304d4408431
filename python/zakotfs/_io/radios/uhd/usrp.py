"""Opens a radio through gr-uhd, sets it up, and reads back what it really does."""

from __future__ import annotations

import contextlib
import math
import os
import time
from collections.abc import Iterator
from typing import Any

from ...._doctor.radio_host import examine_radio_host
from ...._errors import InputError
from .. import controls
from ..controls import among
from ..duties import HostDuties
from ..options import RadioSettings, address_fields
from . import simulated, tuning

_LOCK_SECONDS = 5
_RECEIVED_SECONDS = 5e-3  # at a time
# UHD's 16 frames each way hold 24 ms at 1.344 MS/s. These stay within Linux's 16 MB for USB.
_USB_FRAMES = {"num_send_frames": 256, "num_recv_frames": 768}


class Usrp:
    """A `Radio` of gr-uhd's sink and source."""

    faults = frozenset({"overflows", "underruns", "late", "sequence_errors", "lost_samples"})
    times_bursts = True
    duties = HostDuties()

    def __init__(
        self,
        settings: RadioSettings,
        rate: float,
        sends: bool,
        listens: bool,
        bandwidth: float | None = None,
    ) -> None:
        self.settings = settings
        self._uhd = _import_uhd()
        rx_address = settings.rx_args or settings.args
        addresses = [settings.args] * sends + [rx_address] * listens
        self.simulated = any(map(_is_simulated, addresses))
        if self.simulated and not simulated.load():
            raise RuntimeError(
                "the simulated radio was not built; install UHD's headers and rebuild"
            )
        self.sink: Any = (
            self._open(self._uhd.usrp_sink, settings.args, self._policy(), 1) if sends else None
        )
        # gr-uhd starts several channels at a set time, which is what aligns them.
        self._channels = {"tx": range(1), "rx": range(settings.antennas)}
        self.source: Any = (
            self._open(self._uhd.usrp_source, rx_address, "", settings.antennas)
            if listens
            else None
        )
        sides = {"tx": self.sink, "rx": self.source}
        self._sides = {side: block for side, block in sides.items() if block is not None}
        with _uhd_errors():
            if self.sink is not None:
                self.sink.set_gain(self.sink.get_gain_range().start())
            # Both blocks of one radio share its clocks.
            radios = dict(zip(addresses, self._sides.values(), strict=True))
            for block in radios.values():
                self._choose_references(block)
            if settings.subdev:
                for block in self._sides.values():
                    block.set_subdev_spec(settings.subdev)
            if self.source is not None and settings.antennas > 1:
                tuning.require_channels(self.source, settings.antennas, rate)
            self.rate = self._set_rate(radios, rate, bandwidth or 0)
            self._width = bandwidth or self.rate
            self.room = max(0.0, (controls.CLEAN_SHARE * self.rate - self._width) / 2)
            if self.source is not None:
                # Otherwise each of the radio's packets is a call of every block downstream.
                self.source.set_recv_timeout(0.1, False)
                read = math.ceil(_RECEIVED_SECONDS * self.rate)
                self.source.set_max_noutput_items(read)
                # A call fills at most half of the buffer, which by default holds 8,192 samples.
                for channel in self._channels["rx"]:
                    self.source.set_min_output_buffer(channel, 8192 * math.ceil(4 * read / 8192))
            for side, block in self._sides.items():
                self._tune(side, settings.freq)
                for channel in self._channels[side]:
                    _choose_antenna(block, side, getattr(settings, f"{side}_antenna"), channel)
                    _set_gain(block, side, getattr(settings, f"{side}_gain"), channel)

    @property
    def frequency(self) -> float:
        return (self.source or self.sink).get_center_freq()

    def retune(self, frequency: float) -> None:
        with _uhd_errors():
            self._tune("rx", frequency)

    def report_faults(self, graph: Any, pacer: Any) -> None:
        graph.msg_connect(self.sink, "async_msgs", pacer, "async_msgs")

    def to_dict(self) -> dict[str, Any]:
        facts = {"args": self.settings.args, "sample_rate": self.rate, "freq": self.frequency}
        facts["uhd_version"] = self._uhd.get_version_string()
        for side, block in self._sides.items():
            facts[f"{side}_master_clock"] = block.get_clock_rate()
            facts[f"{side}_device"] = block.get_usrp_info().get("mboard_id", "USRP")
            facts[f"{side}_gain"] = block.get_gain()
            facts[f"{side}_antenna"] = block.get_antenna()
        return facts

    def __str__(self) -> str:
        return controls.described(self.to_dict(), self.simulated)

    def _tune(self, side: str, frequency: float) -> None:
        offset = self.settings.lo_offset or 0.0
        block, request = self._sides[side], self._uhd.tune_request
        for channel in self._channels[side]:
            tuning.tune(block, request, frequency, offset, self._width, channel)

    def _policy(self) -> str:
        # What is left of a broken burst is of no use, and each packet of it would count as late.
        return "" if self.settings.mode == "continuous" else "underflow_policy=next_burst"

    def _open(self, make: Any, address: str, stream_args: str, channels: int) -> Any:
        with _uhd_errors():
            try:
                stream = self._uhd.stream_args(
                    "fc32", args=stream_args, channels=[*range(channels)]
                )
                return make(_with_usb_frames(address), stream)
            except RuntimeError as error:
                if channels > 1 and "out of range" in str(error):
                    raise tuning.too_few_channels(channels) from None
                if "No devices found" not in str(error):
                    raise
        host = (
            f"{found.detail} (cure: {found.cure})" if found.cure else found.detail
            for found in examine_radio_host()
        )
        raise InputError(
            f"no radio answers to {address!r:.100}; check its cable, power and address "
            f"(uhd_find_devices lists those that answer). On this host, {'; '.join(host)}"
        )

    def _choose_references(self, block: Any) -> None:
        clock, pulse = self.settings.clock_source, self.settings.time_source
        if clock:
            clock = among(block.get_clock_sources(0), clock, "clock source")
            block.set_clock_source(clock, 0)
            deadline = time.monotonic() + _LOCK_SECONDS
            while not _is_locked(block, clock):
                if time.monotonic() > deadline:
                    raise RuntimeError(
                        f"the radio does not lock to its {clock} clock; check the reference's cable"
                    )
                time.sleep(0.1)
        if pulse:
            pulse = among(block.get_time_sources(0), pulse, "time source")
            block.set_time_source(pulse, 0)
            if pulse not in ("internal", "none"):
                block.set_time_unknown_pps(self._uhd.time_spec(0.0))

    def _set_rate(self, radios: dict[str, Any], wanted: float, bandwidth: float) -> float:
        fixed = [
            block for name, block in radios.items() if not tuning.clock_follows_rate(block, name)
        ]
        asked = tuning.even_rate(fixed[0], wanted, bandwidth) if fixed else wanted
        for block in self._sides.values():
            block.set_log_level("error")  # the command says it itself if the rate is coerced
            block.set_samp_rate(asked)
        rate, *other = (block.get_samp_rate() for block in self._sides.values())
        # A B2xx rounds its rate to 1 Hz.
        if other and not math.isclose(rate, other[0], abs_tol=1):
            raise InputError(
                f"the radios give {rate / 1e6:.7g} and {other[0] / 1e6:.7g} MS/s; "
                "choose a --sample-rate that both make"
            )
        # A synthesizer's last digits are a clock offset, and not worth a resampler.
        return wanted if math.isclose(rate, wanted, rel_tol=1e-7) else rate


def _import_uhd() -> Any:
    # UHD's greeting would come before every message of ours.
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    from gnuradio import uhd

    return uhd


def _with_usb_frames(address: str) -> str:
    """Deepens the transport of what may be a B2xx, where the user has not sized it."""
    fields = address_fields(address)
    elsewhere = any(key.startswith(("addr", "mgmt_addr", "resource")) for key in fields)
    if elsewhere or fields.get("type", "b200") not in ("b200", controls.SIMULATED):
        return address
    more = (f"{key}={count}" for key, count in _USB_FRAMES.items() if key not in fields)
    return ",".join([address, *more])


def _is_simulated(address: str) -> bool:
    return address_fields(address).get("type") == controls.SIMULATED


@contextlib.contextmanager
def _uhd_errors() -> Iterator[None]:
    """UHD's errors all arrive as RuntimeError, on several lines, with their kind in front."""
    try:
        yield
    except RuntimeError as error:
        text = " ".join(str(error).split())
        kind, _, cause = text.partition(": ")
        if kind in ("ValueError", "LookupError"):
            raise InputError(cause) from None
        raise RuntimeError(text) from None


def _is_locked(block: Any, clock: str) -> bool:
    # A B2xx's ref_locked watches the external reference's PLL, which is off on the internal clock.
    sensor = {"internal": None, "mimo": "mimo_locked"}.get(clock, "ref_locked")
    has_sensor = sensor in block.get_mboard_sensor_names(0)
    return not has_sensor or block.get_mboard_sensor(sensor, 0).to_bool()


def _choose_antenna(block: Any, side: str, name: str | None, channel: int) -> None:
    usual = "TX/RX" if side == "tx" else "RX2"
    if name or usual in block.get_antennas():
        block.set_antenna(among(block.get_antennas(), name or usual, f"{side} antenna"), channel)


def _set_gain(block: Any, side: str, gain: float | None, channel: int) -> None:
    span = block.get_gain_range()
    usual = controls.usual_gain(side, span.start(), span.stop())
    block.set_gain(usual if gain is None else gain, channel)
    if channel == 0 and gain is not None and abs(block.get_gain() - gain) > max(span.step(), 0.5):
        controls.warn_of_gain(side, gain, block.get_gain(), span.start(), span.stop())
