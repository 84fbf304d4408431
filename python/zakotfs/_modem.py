"""Packets to samples and back, on NumPy arrays and with no flowgraph."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError
from ._link.link import Link
from ._link.options import MAX_ANTENNAS, MAX_PACKET_BYTES
from ._native import native
from ._results import PacketMeta
from ._stage_calls import receiver_stages, stages_on
from ._stages import Detector, Equalizer, Estimator, Stages
from .waveforms._registry import waveforms_among
from .waveforms._spec import require_link

Payload = bytes | bytearray | memoryview

# Samples converted and pushed at once, which bounds memory and lets Ctrl-C through.
_PIECE = 1 << 18


class Packet(NamedTuple):
    """A payload whose CRC passed, and what the receiver measured of its burst.

    Attributes:
        payload: the bytes.
        meta: a dictionary. `sequence`, `waveform`, `mcs`, `mcs_table`, `length` (bytes) and
            `frames` come from the header. `snr_db`, `cfo_hz` and `clock_ppm` are measured, and
            `sample` and `samples` are the burst's start and length in the input.

    Example:
        link = zakotfs.Link()
        for payload, meta in zakotfs.receive(link, zakotfs.transmit(link, [b"hello"])):
            print(meta["sequence"], payload)
    """

    payload: bytes
    meta: PacketMeta


def payload_array(payload: Payload) -> NDArray[np.uint8]:
    try:
        array = np.frombuffer(memoryview(payload).tobytes(), np.uint8)
    except TypeError:
        raise InputError(f"a payload must be bytes, not {type(payload).__name__}") from None
    if not 1 <= array.size <= MAX_PACKET_BYTES:
        raise InputError(f"a packet holds 1 to {MAX_PACKET_BYTES:,} bytes, not {array.size:,}")
    return array


def sample_array(samples: ArrayLike) -> np.ndarray:
    array = np.asarray(samples)
    if array.dtype.kind not in "cfiu" or array.size not in (*array.shape, 0):
        raise InputError(
            f"samples must be a row of complex numbers, not {array.dtype} {array.shape}"
        )
    return array.reshape(-1)


def antenna_array(samples: ArrayLike, antennas: int) -> np.ndarray:
    """Of shape (antennas, samples), or one row for one antenna."""
    if antennas > 1 and isinstance(samples, list | tuple) and len(samples) == antennas:
        lengths = [np.size(row) for row in samples]
        if min(lengths) < max(lengths):
            listed = " and ".join(f"{length:,}" for length in lengths)
            raise InputError(f"the antennas have {listed} samples; all need the same number")
    array = np.asarray(samples)
    if antennas == 1:
        if array.ndim == 2 and 1 < len(array) <= MAX_ANTENNAS < array.shape[1]:
            raise InputError(
                f"samples must be a row of complex numbers, not {array.dtype} {array.shape}; "
                f"for a row from each antenna, give the link antennas={len(array)}"
            )
        return sample_array(array)
    if array.size == 0:
        return np.zeros((antennas, 0), np.complex64)
    if array.dtype.kind not in "cfiu" or array.shape[:-1] != (antennas,):
        raise InputError(
            f"the link has {antennas} antennas, so samples must be complex numbers of shape "
            f"({antennas}, samples), not {array.dtype} {array.shape}"
        )
    return array


class Transmitter:
    """Modulates one packet at a time, with sequence numbers from `sequence` on, modulo 65,536.

    Example:
        transmitter = zakotfs.Transmitter(zakotfs.Link())
        bursts = [transmitter.burst(payload) for payload in (b"hello", b"world")]
    """

    def __init__(self, link: Link, sequence: int = 0) -> None:
        self._native = native.Transmitter(require_link(link))
        self._sequence = sequence
        self._lock = threading.Lock()

    def burst(self, payload: Payload) -> NDArray[np.complex64]:
        """The complex64 samples of the next burst, for a payload of 1 to 65,535 bytes."""
        array = payload_array(payload)
        with self._lock:
            samples = self._native.send(array, self._sequence % 65536)
            self._sequence += 1
        return samples


class Receiver:
    """Receives a stream that arrives in pieces of any size, and holds only a few frames of it.

    The samples and the three stages are as in `receive`. A stage that raises ends the stream.

    Example:
        link = zakotfs.Link()
        iq, receiver = zakotfs.transmit(link, [b"hello"]), zakotfs.Receiver(link)
        packets = receiver.push(iq[:1000]) + receiver.push(iq[1000:]) + receiver.finish()
    """

    def __init__(
        self,
        link: Link,
        estimator: Estimator | None = None,
        equalizer: Equalizer | None = None,
        detector: Detector | None = None,
    ) -> None:
        stages = stages_on(require_link(link), Stages.given(estimator, equalizer, detector))
        self._native = native.Receiver(link, receiver_stages(link, stages))
        self._antennas = link.antennas
        self._finished = self._has_failed = False
        self._lock = threading.Lock()

    def push(self, samples: ArrayLike) -> list[Packet]:
        """The packets that these samples complete. Several antennas bring a row each."""
        array = antenna_array(samples, self._antennas)
        with self._lock:
            if self._finished:
                raise InputError("this receiver's stream has ended; make another Receiver")
            return [
                Packet(*packet)
                for start in range(0, array.shape[-1], _PIECE)
                for packet in self._step(self._native.push, array[..., start : start + _PIECE])
            ]

    def finish(self) -> list[Packet]:
        """Ends the stream, and returns the packets that were still being decoded."""
        with self._lock:
            self._finished = True
            return [Packet(*packet) for packet in self._step(self._native.finish)]

    def counts(self) -> dict[str, int]:
        """samples, detections, header_failures, foreign, cut, crc_failures and packets so far."""
        with self._lock:
            return self._native.counts()

    def heard(self) -> list[str]:
        """The other waveforms whose headers it has read so far, by name."""
        with self._lock:
            return waveforms_among(self._native.foreign_waveforms())

    def _step(self, step: Callable[..., list[Any]], *samples: np.ndarray) -> list[Any]:
        """A stage that raises leaves its burst half decoded, so nothing may follow."""
        if self._has_failed:
            raise InputError("a stage of this receiver has failed; make another Receiver")
        try:
            return step(*samples)
        except Exception:
            self._has_failed = True
            raise


def transmit(link: Link, payloads: Iterable[Payload]) -> NDArray[np.complex64]:
    """Modulates packets, as one burst for each, back to back.

    Args:
        payloads: the packets, each of 1 to 65,535 bytes.

    Returns:
        Samples as complex64 at `link.sample_rate`, of shape (samples,), with a peak of at most 1.

    Example:
        iq = zakotfs.transmit(zakotfs.Link(mcs=4), [b"hello", b"world"])
    """
    if isinstance(payloads, Payload | str) or not isinstance(payloads, Iterable):
        raise InputError("payloads must be a list of bytes objects, such as [b'hello']")
    transmitter = Transmitter(link)
    return np.concatenate([np.empty(0, np.complex64), *map(transmitter.burst, payloads)])


def receive(
    link: Link,
    iq: ArrayLike,
    estimator: Estimator | None = None,
    equalizer: Equalizer | None = None,
    detector: Detector | None = None,
) -> list[Packet]:
    """Finds and decodes every burst in an array of samples.

    Args:
        iq: complex samples at `link.sample_rate` and at any gain. Their shape is (samples,), or
            (antennas, samples) on a link with several antennas.
        estimator: `f(frame)`, which returns the channel taps and the effective noise variance.
        equalizer: `f(frame, taps)`, which returns `link.data_symbols` unbiased symbols and their
            variances.
        detector: `f(frame, taps, qm)`, which returns `qm` LLRs for each symbol, positive for 0.
            Each of these three replaces the built-in stage, and may also be a class that is built
            with the link, or the text "FILE.py:FUNCTION".

    Returns:
        A list with a Packet for each burst whose CRC passed.

    Example:
        link = zakotfs.Link()
        (packet,) = zakotfs.receive(link, zakotfs.transmit(link, [b"hello"]))
        print(packet.payload, packet.meta["snr_db"])
    """
    receiver = Receiver(link, estimator, equalizer, detector)
    return receiver.push(iq) + receiver.finish()
