"""Opens a radio through gr-soapy, sets it up, and reads back what it really does."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...._doctor.soapy_drivers import installed_drivers
from ...._errors import InputError
from ...captures.capture import caution
from .. import controls
from ..controls import SIMULATED, among, hertz
from ..duties import HostDuties
from ..options import RadioSettings, address_fields
from . import layout, simulated
from .habits import driver_meant, habits_of

_GAIN_TOLERANCE = 2  # dB; the coarsest step of these radios
_SOURCE_SAMPLES = 1 << 19
_USUAL_PORTS = ("LNAW", "BAND1")  # of a LimeSDR, whose first is NONE


class SoapyRadio:
    """A `Radio` of gr-soapy's sink and source, on one device.

    It always sends continuously. gr-soapy cannot time a burst, and drivers differ in whether the
    end of one flushes their buffers, but all of them play an endless stream.
    """

    times_bursts = False

    def __init__(
        self,
        settings: RadioSettings,
        rate: float,
        sends: bool,
        listens: bool,
        bandwidth: float | None = None,
    ) -> None:
        self.settings = replace(settings, mode="continuous")
        self._soapy = _import_soapy()
        fields = address_fields(settings.args)
        self._driver = fields["driver"] = _installed(fields["driver"])
        self._address = ",".join(f"{key}={text}" for key, text in fields.items())
        self.simulated = self._driver == SIMULATED
        model = fields.get("model", simulated.USUAL_MODEL)
        self._habits = habits = habits_of(model if self.simulated else self._driver)
        self.faults = habits.faults
        if sends and listens and habits.is_half_duplex:
            raise InputError(
                f"a {habits.name} cannot send and receive at once; name a second radio that "
                "receives with --rx-args, or run `radio tx` and `radio rx` on two radios"
            )
        # A stream's arguments are given as it opens, and its queue depends on the rate.
        queue = habits.tx_queue(rate)
        length = f"{habits.length_key}={queue}" if habits.length_key else ""
        self.sink: Any = self._open("tx", length) if sends else None
        self.source: Any = self._open("rx", "") if listens else None
        sides = {"tx": self.sink, "rx": self.source}
        self._sides = {side: block for side, block in sides.items() if block is not None}
        with self._errors():
            self._set_up(rate, bandwidth or 0)
        if self.source is not None:
            # So that it can empty its driver while the blocks after it wait for the processor.
            self.source.set_min_output_buffer(0, _SOURCE_SAMPLES)
        self.duties = HostDuties(
            tx_shift=-self._lo_offset,
            rx_shift=-self._lo_offset,
            tx_queue=queue if habits.length_key else habits.tx_queue(self.rate),
            small_reads=True,
        )

    @property
    def frequency(self) -> float:
        return (self.source or self.sink).get_frequency(0) - self._lo_offset

    def retune(self, frequency: float) -> None:
        with self._errors():
            self.source.set_frequency(0, frequency + self._lo_offset)

    def report_faults(self, graph: Any, pacer: Any) -> None:
        """gr-soapy's sink never asks the driver what became of its samples."""

    def to_dict(self) -> dict[str, Any]:
        facts = {"args": self.settings.args, "sample_rate": self.rate, "freq": self.frequency}
        for side, block in self._sides.items():
            facts[f"{side}_driver"] = self._driver
            facts[f"{side}_device"] = self._habits.name
            facts[f"{side}_lo_offset"] = self._lo_offset
            facts[f"{side}_gain"] = block.get_gain(0)
            facts[f"{side}_antenna"] = block.get_antenna(0)
        return facts

    def __str__(self) -> str:
        return controls.described(self.to_dict(), self.simulated)

    def _open(self, side: str, stream_args: str) -> Any:
        make = self._soapy.sink if side == "tx" else self._soapy.source
        try:
            block = make(self._address, "fc32", 1, "", stream_args, [""], [""])
        except (RuntimeError, ValueError) as error:
            raise InputError(self._why_closed(side, " ".join(str(error).split()))) from None
        # A sink warns each time that a slow radio's buffers are still full after 0.1 s.
        block.set_log_level("error")
        return block

    def _why_closed(self, side: str, error: str) -> str:
        name = self._habits.name
        if "Unsupported number of channels" not in error:
            absent = (
                f"no {name} opens as {self._address!r:.100} ({error}); check its cable and that no "
                f'other program has it (SoapySDRUtil --find="driver={self._driver}" lists them)'
            )
            return error if self.simulated else absent
        if side == "tx":
            return (
                f"the {name} only receives; use it with `radio rx` or as --rx-args, and send with "
                "another radio, such as a HackRF"
            )
        return f"the {name} only sends; receive with another radio"

    def _set_up(self, wanted: float, bandwidth: float) -> None:
        settings, first = self.settings, next(iter(self._sides.values()))
        if self.sink is not None:
            self.sink.set_gain(0, self.sink.get_gain_range(0).minimum())
        if name := settings.clock_source:
            first.set_clock_source(among(first.list_clock_sources(), name, "clock source"))
        if name := settings.time_source:
            first.set_time_source(among(first.list_time_sources(), name, "time source"))
        # A radio that hears itself has one crystal.
        search = settings.search_range if self.sink is None and bandwidth else 0
        rates = _spans(first.get_sample_rate_range(0))
        chosen = layout.choose_layout(rates, self._habits, settings, wanted, bandwidth, search)
        self.room, self._lo_offset = chosen.room, self._reachable(first, chosen.lo_offset)
        for block in self._sides.values():
            block.set_sample_rate(0, chosen.rate)
        rate = first.get_sample_rate(0)
        # A synthesizer's last digits are a clock offset, and not worth a resampler.
        self.rate = chosen.rate if math.isclose(rate, chosen.rate, rel_tol=2e-6) else rate
        for side, block in self._sides.items():
            block.set_frequency(0, settings.freq + self._lo_offset)
            if widths := _spans(block.get_bandwidth_range(0)):
                block.set_bandwidth(0, layout.at_least(widths, layout.FLAT_SHARE * self.rate))
            _choose_antenna(block, side, getattr(settings, f"{side}_antenna"))
            _set_gain(block, side, getattr(settings, f"{side}_gain"))
        if bandwidth and not self._lo_offset and settings.lo_offset is None:
            caution(
                f"{self.rate / 1e6:.7g} MS/s leaves no room beside the {self._habits.name}'s DC "
                "spike, so the signal is centred on it; --lo-offset 0 accepts that"
            )
        if self.rate > self._habits.steady_rate:
            caution(
                f"above {self._habits.steady_rate / 1e6:g} MS/s the {self._habits.name} may lose "
                "samples without saying so"
            )

    def _reachable(self, block: Any, offset: float) -> float:
        """`offset`, or where it was not asked for and the LO cannot go there, its mirror image."""
        frequency, spans = self.settings.freq, _spans(block.get_frequency_range(0))
        for tried in [offset, -offset] if self.settings.lo_offset is None else [offset]:
            if not spans or any(low <= frequency + tried <= high for low, high in spans):
                return tried
        covered = " and ".join(f"{hertz(low)} to {hertz(high)}" for low, high in spans)
        with_offset = " with that --lo-offset" * bool(self.settings.lo_offset)
        raise InputError(
            f"the {self._habits.name} cannot tune to {hertz(frequency)}{with_offset}; "
            f"it covers {covered}"
        )

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:
            raise RuntimeError(f"the {self._habits.name} refused a setting: {error}") from None


def _import_soapy() -> Any:
    # Drivers announce their buffers and formats, which would come before every message of ours.
    os.environ.setdefault("SOAPY_SDR_LOG_LEVEL", "WARNING")
    try:
        from gnuradio import soapy
    except ImportError:
        raise InputError(
            "this GNU Radio was built without gr-soapy, which driver= needs; install one with it"
        ) from None
    return soapy


def _installed(driver: str) -> str:
    """The driver's name as SoapySDR spells it. No device is searched for."""
    if driver.lower() == SIMULATED:
        if not simulated.load():
            raise RuntimeError(
                "the simulated radio was not built; install SoapySDR's headers and rebuild"
            )
        return SIMULATED
    names = [name for name in installed_drivers() if name != SIMULATED]
    for name in names:
        if name.lower() in (driver.lower(), driver_meant(driver)):
            return name
    cure = habits_of(driver).install or "`apt-cache search soapysdr-module` lists Debian's"
    raise InputError(
        f"the SoapySDR driver {driver!r:.60} is not installed (there are: "
        f"{', '.join(names) or 'none'}); {cure}"
    )


def _spans(ranges: Any) -> list[tuple[float, float]]:
    return [(span.minimum(), span.maximum()) for span in ranges]


def _choose_antenna(block: Any, side: str, name: str | None) -> None:
    names = block.list_antennas(0)
    if name is None and block.get_antenna(0) == "NONE":
        name = next((port for port in names if port in _USUAL_PORTS), None)
    if name:
        block.set_antenna(0, among(names, name, f"{side} antenna"))


def _set_gain(block: Any, side: str, gain: float | None) -> None:
    [(lowest, highest)] = _spans([block.get_gain_range(0)])
    if block.has_gain_mode(0):
        block.set_gain_mode(0, False)  # an AGC would change the gain in the middle of a burst
    wanted = controls.usual_gain(side, lowest, highest) if gain is None else gain
    # gr-soapy ignores a gain that is out of range.
    block.set_gain(0, min(max(wanted, lowest), highest))
    if gain is not None and abs(block.get_gain(0) - gain) > _GAIN_TOLERANCE:
        controls.warn_of_gain(side, gain, block.get_gain(0), lowest, highest)
