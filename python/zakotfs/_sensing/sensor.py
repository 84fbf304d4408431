"""From a stream of samples to the paths of each burst that decodes."""

from __future__ import annotations

import collections
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._link.link import Link
from .._modem import Packet, Receiver, payload_array, sample_array
from .._native import native
from .._option_help import lists_options
from .._results import SensedBurst as Burst
from .._results import SensedPath
from .._stages import STAGE_OPTIONS
from ..waveforms._spec import require_link
from .burst_channel import BurstChannel, burst_channel
from .history import History
from .known_payloads import KnownPayloads, holds_payload
from .options import SENSING_OPTIONS, SOUNDING_PATHS, search_for
from .pursuit import Pursuit
from .scene import OVERSAMPLING, SETTLING, Scene, Window

if TYPE_CHECKING:
    from .._keywords import SensingKeywords, Unpack

# Only the end of a longer burst is used. That bounds work and memory, and a real path keeps its
# delay and Doppler for only so long.
MOST_FRAMES, _MOST_SAMPLES, _MOST_MAP_CELLS = 20, 1 << 16, 1 << 21
# The receiver's estimate of a long burst's clock is good to this fraction.
_CLOCK_DOUBT = 1e-5
# Of the zeros that end every burst, so many need not have arrived.
_SPARE_ZEROS = 48
_LEAST_SILENCE = 48
# A burst that is reported at a stream's first sample may have begun so long before it.
_MISSED_BINS = 64
_PIECE = 1 << 15


class Picture(NamedTuple):
    """A burst's cross-ambiguity less its paths' sidelobes, by Doppler and delay."""

    power: np.ndarray
    delays: np.ndarray  # s, from the strongest path
    dopplers: np.ndarray  # Hz, likewise


class _Stretch(NamedTuple):
    """What is to be sensed of a burst, in samples of the history."""

    packet: Packet
    start: int
    stop: int
    skipped: float  # from the burst's first sample to `start`
    window: Window
    decoded: bool = True  # if not, the packet's payload is a guess


class Sensor:
    """Takes a stream in pieces of any size, and holds only a bounded stretch of it.

    `on_picture` is given each burst's map before that burst is handed out.
    """

    def __init__(
        self, link: Link, on_picture: Callable[[Picture], None] | None = None, **options: Any
    ) -> None:
        stages = {option.name: options.pop(option.name, None) for option in STAGE_OPTIONS}
        self.search = search_for(require_link(link), options)
        self._sounding_paths = self.search.max_paths if options.get("max_paths") else SOUNDING_PATHS
        link = link._variant(antennas=1)  # it senses one antenna's channel
        self._link, self._on_picture = link, on_picture
        self._receiver = Receiver(link, **stages)
        # Is asked, with a burst's sequence number, whether that one is to be sensed.
        self.admits: Callable[[int], bool] = lambda _: True
        self._known: KnownPayloads | None = None
        self._on_channel: Callable[[Burst, BurstChannel], None] | None = None
        self._rate = min(link.sample_rate, link.native_rate)
        self._resampler = None
        if self._rate < link.sample_rate:
            band = 1.2 * link.signal_bandwidth + 2 * link.max_cfo
            self._resampler = native.Resampler(link.sample_rate, self._rate, band)
        self._span = self._longest_span()
        lateness = native.burst_format(link, 1)["samples"] + 4 * link._layout.window
        self._history = History(2 * (self._span + lateness + _PIECE))
        self._waiting: collections.deque[_Stretch] = collections.deque()
        self._transmitter: tuple[tuple[int, int], Any] | None = None
        self._next_time = 0.0
        self._sensed = 0
        self._bursts_left, self._step = math.inf, _PIECE

    def push(self, samples: ArrayLike) -> Iterator[Burst]:
        """The bursts that these samples complete. Nothing happens until they are asked for."""
        array = sample_array(samples)
        for start in range(0, len(array), _PIECE):
            piece = array[start : start + _PIECE].astype(np.complex64)
            self._history.append(self._resampler.process(piece) if self._resampler else piece)
            for first in range(0, len(piece), self._step):
                if self._bursts_left > 0:
                    self._admit(self._receiver.push(piece[first : first + self._step]))
            while self._waiting and self._waiting[0].stop <= self._history.end:
                yield from self._sense(self._waiting.popleft())

    def finish(self) -> Iterator[Burst]:
        """Ends the stream, and gives what was still on its way."""
        if self._bursts_left > 0:
            self._admit(self._receiver.finish())
        while self._waiting:
            yield from self._sense(self._waiting.popleft())

    def sound(
        self, known: KnownPayloads, on_channel: Callable[[Burst, BurstChannel], None]
    ) -> None:
        """Gives `on_channel` each burst's whole channel, and senses failed test packets too."""
        self._known, self._on_channel = known, on_channel
        self.search = self.search._replace(max_paths=self._sounding_paths)
        self._receiver._native.keep_failures()

    def stop_after(self, bursts: int) -> None:
        """The receiver then takes nothing past the last of so many, and so counts nothing there."""
        link = self._link
        self._bursts_left = bursts
        # Too few samples to hold the end of one burst and the header of the next.
        preamble = native.burst_format(link, 1)["first_frame"] * link.sample_rate / link.native_rate
        self._step = math.ceil(preamble / 2)

    def counts(self) -> dict[str, int]:
        return self._receiver.counts() | {"sensed": self._sensed}

    def _longest_span(self) -> int:
        link, search = self._link, self.search
        scene_rate = OVERSAMPLING * link.signal_bandwidth
        # The map's first stage has a row for each block and a column for each lag.
        cells_a_second = 6 * search.search_doppler * 2 * search.search_delay * scene_rate
        seconds = min(
            max(MOST_FRAMES * link._layout.step, 1 << 13) / link.native_rate,
            _MOST_SAMPLES / scene_rate,
            max(_MOST_MAP_CELLS / max(cells_a_second, 1), 2 * search.search_delay),
        )
        return math.ceil(seconds * self._rate)

    def _admit(self, packets: list[Packet]) -> None:
        for packet in packets:
            time = packet.meta["sample"] / self._link.sample_rate
            if (payload := self._payload_to_sense(packet)) and time >= self._next_time:
                self._next_time = time + self.search.interval
                self._bursts_left -= 1
                stretch = self._stretch_of(Packet(payload, packet.meta))
                self._waiting.append(stretch._replace(decoded=bool(packet.payload)))

    def _payload_to_sense(self, packet: Packet) -> bytes:
        """Empty where the burst is another's, or its payload is unknown."""
        sequence = packet.meta["sequence"]
        if not packet.payload:
            return self._known.guess(sequence, packet.meta["length"]) if self._known else b""
        if not self.admits(sequence):
            return b""
        if self._known:
            self._known.learn(sequence, packet.payload)
        return packet.payload

    def _stretch_of(self, packet: Packet) -> _Stretch:
        link, meta, rate = self._link, packet.meta, self._rate
        first = meta["sample"] * rate / link.sample_rate
        length = meta["samples"] * rate / link.sample_rate / (1 + 1e-6 * meta["clock_ppm"])
        doubt = _CLOCK_DOUBT * length / rate
        latest = self.search.search_delay + 2 / link.signal_bandwidth + doubt
        earliest = min(link.delay_spread + 6 / link.signal_bandwidth + doubt, latest)
        if meta["sample"] == 0:
            earliest += _MISSED_BINS / link.signal_bandwidth
        margin = (latest + SETTLING / link.signal_bandwidth) * rate
        stop = first + length - _SPARE_ZEROS - doubt * rate
        start = math.floor(max(first, stop - self._span) - margin)
        window = Window(-earliest, latest, self.search.search_doppler)
        return _Stretch(packet, start, math.floor(stop), start - first, window)

    def _rebuilt(self, packet: Packet) -> np.ndarray:
        """The burst as it was sent, from nothing but its header and payload."""
        scheme = packet.meta["mcs_table"], packet.meta["mcs"]
        if self._transmitter is None or self._transmitter[0] != scheme:
            link = self._link._at_mcs(scheme[1], scheme[0])._variant(sample_rate=self._rate)
            self._transmitter = scheme, native.Transmitter(link)
        return self._transmitter[1].send(payload_array(packet.payload), packet.meta["sequence"])

    def _scene_of(self, stretch: _Stretch) -> Scene:
        meta = stretch.packet.meta
        clock = 1e-6 * meta["clock_ppm"]
        first = round(stretch.skipped * (1 + clock))
        count = round((stretch.stop - stretch.start) * (1 + clock))
        sent = self._rebuilt(stretch.packet)
        return Scene(
            self._history.between(stretch.start, stretch.stop),
            np.pad(sent[max(first, 0) : first + count], (max(-first, 0), 0)),
            rate=self._rate,
            bandwidth=self._link.signal_bandwidth,
            window=stretch.window,
            carrier=meta["cfo_hz"],
            clock=clock,
            preamble=_preamble_end(sent) - first,
        )

    def _decoy_of(self, stretch: _Stretch) -> Scene:
        """The same stretch, had another payload been sent."""
        other = np.random.default_rng(0).bytes(len(stretch.packet.payload))
        return self._scene_of(stretch._replace(packet=stretch.packet._replace(payload=other)))

    def _sense(self, stretch: _Stretch) -> Iterator[Burst]:
        """Gives nothing for a burst whose payload was guessed wrong."""
        scene, meta = self._scene_of(stretch), stretch.packet.meta
        pursuit = Pursuit(scene, self.search)
        fit = pursuit.run()
        if not stretch.decoded and not holds_payload(fit, self._decoy_of(stretch)):
            self._bursts_left += 1
            return
        strongest = np.argmax(fit.energies)
        delays, dopplers = fit.guess.delays / scene.rate, fit.guess.dopplers * scene.rate
        gains_db = 20 * np.log10(np.abs(fit.gains) / np.abs(fit.gains[strongest]))
        paths: list[SensedPath] = [
            {
                "delay": float(delays[path] - delays[strongest]),
                "doppler": float(dopplers[path] - dopplers[strongest]),
                "gain_db": float(gains_db[path]),
            }
            for path in np.argsort(-gains_db)
            if gains_db[path] >= -self.search.dynamic_range
        ]
        if self._on_picture:
            ambiguity = pursuit.ambiguity
            power = ambiguity.main_lobes(fit.guess.delays, fit.guess.dopplers, fit.energies)
            power += ambiguity.of(fit.residual)
            axes = ambiguity.delays / scene.rate, ambiguity.dopplers * scene.rate
            self._on_picture(
                Picture(power, axes[0] - delays[strongest], axes[1] - dopplers[strongest])
            )
        self._sensed += 1
        floor_db = 10 * math.log10(pursuit.floor(fit) / fit.energies[strongest])
        burst: Burst = {
            "sequence": meta["sequence"],
            "decoded": stretch.decoded,
            "sample": meta["sample"],
            "time": meta["sample"] / self._link.sample_rate,
            "duration": scene.length / scene.rate,
            "snr_db": meta["snr_db"],
            "cfo_hz": meta["cfo_hz"] + float(dopplers[strongest]),
            "clock_ppm": 1e6 * fit.guess.clock,
            "floor_db": max(floor_db, -self.search.dynamic_range),
            "residual_db": pursuit.residual_db(fit),
            "paths": paths,
        }
        if self._on_channel:
            self._on_channel(burst, burst_channel(pursuit, fit, meta["cfo_hz"]))
        yield burst


def _preamble_end(sent: np.ndarray) -> int:
    """The middle of a burst's first silence, which parts the preamble from the frames."""
    loud = np.flatnonzero(np.abs(sent) > 0.01 * np.abs(sent).max())
    gaps = np.flatnonzero(np.diff(loud) > _LEAST_SILENCE)
    return int(loud[gaps[0] : gaps[0] + 2].mean()) if len(gaps) else 0


@lists_options(SENSING_OPTIONS)
def sense(link: Link, iq: ArrayLike, **options: Unpack[SensingKeywords]) -> list[Burst]:
    """Estimates the propagation paths of each burst that decodes.

    `iq` and the stages `estimator`, `equalizer` and `detector` are as in `receive`.

    Returns:
        A list with a dictionary for each burst. Its `paths`, strongest first, have `delay` (s),
        `doppler` (Hz) and `gain_db`, all relative to the strongest. It also has `sequence`,
        `sample`, `time` (s), `snr_db`, `cfo_hz`, `clock_ppm`, `floor_db` and `residual_db`.

    Example:
        link = zakotfs.Link()
        sent = zakotfs.transmit(link, [bytes(100)])
        iq = zakotfs.emulate(link, sent, [(1, 0, 0), (0.4j, 2.1e-6, 730)], snr=25)
        print(zakotfs.sense(link, iq)[0]["paths"])
    """
    sensor = Sensor(link, None, **options)
    return [*sensor.push(iq), *sensor.finish()]
