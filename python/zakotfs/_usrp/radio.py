"""Opens a radio through gr-uhd, sets it up, and reads back what it really does."""

from __future__ import annotations

import contextlib
import math
import os
import time
import warnings
from collections.abc import Iterator
from typing import Any

from .._errors import InputError, LinkWarning, unknown_name
from .._units import format_quantity
from . import simulated
from .options import RadioSettings, address_fields

SIMULATED_NOTICE = "simulated radio: no hardware was used"

_LOCK_SECONDS = 5
_TUNING_TOLERANCE = 1e3  # Hz


class Radio:
    """gr-uhd's `sink`, `source` or both, ready to run. `rate` is the one that the device gives."""

    def __init__(self, settings: RadioSettings, rate: float, sends: bool, listens: bool) -> None:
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
            self._open(self._uhd.usrp_sink, settings.args, self._policy()) if sends else None
        )
        self.source: Any = self._open(self._uhd.usrp_source, rx_address, "") if listens else None
        sides = {"tx": self.sink, "rx": self.source}
        self._sides = {side: block for side, block in sides.items() if block is not None}
        with _uhd_errors():
            if self.sink is not None:
                self.sink.set_gain(self.sink.get_gain_range().start())
            # Both blocks of one radio share its clocks.
            for block in dict(zip(addresses, self._sides.values(), strict=True)).values():
                self._choose_references(block)
            for block in self._sides.values():
                if settings.subdev:
                    block.set_subdev_spec(settings.subdev)
                block.set_log_level("error")  # the command says it itself if the rate is coerced
                block.set_samp_rate(rate)
            self.rate = self._common_rate(rate)
            for side, block in self._sides.items():
                self._tune(block)
                _choose_antenna(block, side, getattr(settings, f"{side}_antenna"))
                _set_gain(block, side, getattr(settings, f"{side}_gain"))

    @property
    def frequency(self) -> float:
        return (self.source or self.sink).get_center_freq()

    def to_dict(self) -> dict[str, Any]:
        facts = {"args": self.settings.args, "sample_rate": self.rate, "freq": self.frequency}
        for side, block in self._sides.items():
            facts[f"{side}_device"] = block.get_usrp_info().get("mboard_id", "USRP")
            facts[f"{side}_gain"] = block.get_gain()
            facts[f"{side}_antenna"] = block.get_antenna()
        return facts

    def __str__(self) -> str:
        facts = self.to_dict()
        names = dict.fromkeys(facts[f"{side}_device"] for side in self._sides)
        gains = (f"{side} gain {facts[f'{side}_gain']:g} dB" for side in self._sides)
        return (
            f"{SIMULATED_NOTICE if self.simulated else ' to '.join(names)}; "
            f"{format_quantity(self.frequency, 'Hz', 9)}, {self.rate / 1e6:.7g} MS/s, "
            + ", ".join(gains)
        )

    def _policy(self) -> str:
        # What is left of a broken burst is of no use, and each packet of it would count as late.
        return "" if self.settings.mode == "continuous" else "underflow_policy=next_burst"

    def _open(self, make: Any, address: str, stream_args: str) -> Any:
        with _uhd_errors():
            try:
                return make(address, self._uhd.stream_args("fc32", args=stream_args, channels=[0]))
            except RuntimeError as error:
                if "No devices found" not in str(error):
                    raise
        raise InputError(
            f"no radio answers to {address!r:.100}; check its cable, power and address "
            "(uhd_find_devices lists those that answer)"
        )

    def _choose_references(self, block: Any) -> None:
        clock, pulse = self.settings.clock_source, self.settings.time_source
        if clock:
            block.set_clock_source(_among(block.get_clock_sources(0), clock, "clock source"), 0)
            deadline = time.monotonic() + _LOCK_SECONDS
            while not _is_locked(block):
                if time.monotonic() > deadline:
                    raise RuntimeError(
                        f"the radio does not lock to its {clock} clock; check the 10 MHz reference"
                    )
                time.sleep(0.1)
        if pulse:
            pulse = _among(block.get_time_sources(0), pulse, "time source")
            block.set_time_source(pulse, 0)
            if pulse not in ("internal", "none"):
                block.set_time_unknown_pps(self._uhd.time_spec(0.0))

    def _common_rate(self, wanted: float) -> float:
        rate, *other = (block.get_samp_rate() for block in self._sides.values())
        if other and not math.isclose(rate, other[0], rel_tol=1e-9):
            raise InputError(
                f"the radios give {rate / 1e6:.7g} and {other[0] / 1e6:.7g} MS/s; "
                "choose a --sample-rate that both make"
            )
        # A synthesizer's last digits are a clock offset, and not worth a resampler.
        return wanted if math.isclose(rate, wanted, rel_tol=1e-7) else rate

    def _tune(self, block: Any) -> None:
        wanted, offset = self.settings.freq, self.settings.lo_offset
        request = self._uhd.tune_request
        block.set_center_freq(request(wanted, offset) if offset else request(wanted))
        if abs(block.get_center_freq() - wanted) > _TUNING_TOLERANCE:
            span = block.get_freq_range()
            shown = [format_quantity(x, "Hz", 4) for x in (wanted, span.start(), span.stop())]
            if span.start() <= wanted <= span.stop() and offset:
                raise InputError(f"the radio cannot reach {shown[0]} with so large an --lo-offset")
            raise InputError("the radio cannot tune to {}; it covers {} to {}".format(*shown))


def _import_uhd() -> Any:
    # UHD's greeting would come before every message of ours.
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    from gnuradio import uhd

    return uhd


def _is_simulated(address: str) -> bool:
    return address_fields(address).get("type") == simulated.DEVICE_TYPE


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


def _is_locked(block: Any) -> bool:
    has_sensor = "ref_locked" in block.get_mboard_sensor_names(0)
    return not has_sensor or block.get_mboard_sensor("ref_locked", 0).to_bool()


def _among(names: list[str], name: str, kind: str) -> str:
    for known in names:
        if known.lower() == name.lower():
            return known
    raise unknown_name(kind, name, names)


def _choose_antenna(block: Any, side: str, name: str | None) -> None:
    usual = "TX/RX" if side == "tx" else "RX2"
    if name or usual in block.get_antennas():
        block.set_antenna(_among(block.get_antennas(), name or usual, f"{side} antenna"))


def _set_gain(block: Any, side: str, gain: float | None) -> None:
    span = block.get_gain_range()
    usual = span.start() if side == "tx" else (span.start() + span.stop()) / 2
    block.set_gain(usual if gain is None else gain)
    if gain is not None and abs(block.get_gain() - gain) > max(span.step(), 0.5):
        warnings.warn(
            f"--{side}-gain is {block.get_gain():g} dB, not {gain:g}: "
            f"the radio has {span.start():g} to {span.stop():g} dB",
            LinkWarning,
            stacklevel=2,
        )
