"""Puts each user's bursts in its region, and adds them up."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from .._channel.stream import ChannelStream
from .._columns import along_time, from_columns
from .._errors import InputError
from .._io.captures.capture import NOTHING
from .._modem import Payload, payload_array
from .._native import native
from .numbering import sequence_on_air
from .users import User, Users, require_users

MAX_SLOT_SAMPLES = 1 << 25


def carrier(cycles_per_sample: float, count: int) -> np.ndarray:
    return np.exp(2j * np.pi * cycles_per_sample * np.arange(count)).astype(np.complex64)


def levels(users: Iterable[User], snrs: list[float]) -> list[float]:
    """Each user's power density over the strongest's, such that one noise gives each its SNR."""
    if math.inf not in snrs:
        return [10 ** ((snr - max(snrs)) / 10) for snr in snrs]
    for user, snr in zip(users, snrs, strict=True):
        if snr != math.inf:
            raise InputError(
                f"user '{user.name}' has an SNR and another has none; "
                "all meet the same noise, so give snr to all or to none"
            )
    return [1.0] * len(snrs)


class _Sender:
    """One user's bursts, shifted to its offset. Lengths are in samples of the band."""

    def __init__(self, user: User, level: float, emulate: bool) -> None:
        link = user.link
        self.user, self.sent = user, 0
        burst = native.burst_format(link, link.packet_size)
        ratio = link.sample_rate / link.native_rate
        self.preamble = round(burst["first_frame"] * ratio)
        self.frames = math.ceil(burst["frames"] * link._layout.step * ratio - 1e-6)
        self.gain = math.sqrt(level * link.signal_bandwidth / link._signal_power)
        self._transmitter = native.Transmitter(link)
        self._channel = ChannelStream(user._own_channel(link, snr="off")) if emulate else None
        self._carrier: np.ndarray = NOTHING

    def burst(self, payload: Payload) -> np.ndarray:
        array = checked_payload(self.user, payload)
        samples = self._transmitter.send(array, sequence_on_air(self.user, self.sent))
        self.sent += 1
        if self._channel:
            samples = self._channel.burst(samples)
        if len(samples) > len(self._carrier):
            cycles = self.user._shift / self.user.link.sample_rate
            self._carrier = np.float32(self.gain) * carrier(cycles, len(samples))
        samples *= along_time(self._carrier[: len(samples)], samples)
        return samples


def checked_payload(user: User, payload: Payload) -> np.ndarray:
    array = payload_array(payload)
    if array.size > user.link.packet_size:
        raise InputError(
            f"a packet of {array.size:,} bytes does not fit the region of user '{user.name}', "
            f"whose packet-size is {user.link.packet_size:,}"
        )
    return array


class Multiplexer:
    """Makes the band's samples one slot after another. A user sends a burst in each of its slots.

    In a slot all preambles end together and all frames start together, so that no preamble meets a
    neighbour's frames and CP-OFDM's symbols line up. All users have one power density, and the
    peak stays within 1. With `emulate`, each crosses its own channel and arrives at its own SNR,
    and the samples have a column for each of several `antennas`.
    """

    def __init__(self, users: Users, emulate: bool = False) -> None:
        require_users(users)
        snrs = [user.channel.snr if emulate else math.inf for user in users]
        senders = [_Sender(*pair, emulate) for pair in zip(users, levels(users, snrs), strict=True)]
        self._senders = senders
        self._slots = [[s for s in senders if s.user.is_in(slot)] for slot in range(users.slots)]
        self._preambles = [max(sender.preamble for sender in slot) for slot in self._slots]
        self.slot_samples = [
            preamble + max(sender.frames for sender in slot)
            for preamble, slot in zip(self._preambles, self._slots, strict=True)
        ]
        if max(self.slot_samples) > MAX_SLOT_SAMPLES:
            longest = max(senders, key=lambda sender: sender.frames).user.name
            raise InputError(
                f"a burst of user '{longest}' is past the limit of {MAX_SLOT_SAMPLES:,} samples; "
                "lower its packet-size or raise its mcs"
            )
        scale = 1 / max(sum(sender.gain for sender in slot) for slot in self._slots)
        for sender in senders:
            sender.gain *= scale
        self.signal_power = max(
            sum(s.gain**2 * s.user.link._signal_power for s in slot) for slot in self._slots
        )
        self._noise = np.float32(scale * math.sqrt(users.sample_rate * 10 ** (-max(snrs) / 10)))
        self._seed = users[0].channel.seed
        self.antennas = users[0].link.antennas if emulate else 1
        self._tail = self._zeros(0)
        self._position = 0

    @property
    def sent(self) -> dict[str, int]:
        return {sender.user.name: sender.sent for sender in self._senders}

    def cycle(self, queues: Mapping[str, Iterator[Payload]]) -> Iterator[np.ndarray]:
        """Each slot in turn, with the next payload of each of its users that has one.

        Nothing comes if no user has any.
        """
        taken = [
            [next(queues.get(sender.user.name, iter(())), None) for sender in slot]
            for slot in self._slots
        ]
        if any(payload is not None for payloads in taken for payload in payloads):
            for slot, payloads in enumerate(taken):
                yield self._with_noise(self._slot(slot, payloads))

    def flush(self) -> np.ndarray:
        """What the last bursts leave after their slot: tails, and the zeros that pad them."""
        tail, self._tail = self._tail, self._zeros(0)
        return self._with_noise(tail)

    def stream(self, queues: Mapping[str, Iterator[Payload]]) -> Iterator[np.ndarray]:
        """All cycles, until every queue is empty."""
        before = -1
        while before < (before := sum(self.sent.values())):
            yield from self.cycle(queues)
        yield self.flush()

    def _slot(self, slot: int, payloads: list[Payload | None]) -> np.ndarray:
        parts = [(0, self._tail)]
        for sender, payload in zip(self._slots[slot], payloads, strict=True):
            if payload is not None:
                parts.append((self._preambles[slot] - sender.preamble, sender.burst(payload)))
        length = self.slot_samples[slot]
        total = self._zeros(max(length, *(start + len(part) for start, part in parts)))
        for start, part in parts:
            total[start : start + len(part)] += part
        self._tail = total[length:]
        return total[:length]

    def _zeros(self, count: int) -> np.ndarray:
        return np.zeros((count, self.antennas) if self.antennas > 1 else count, np.complex64)

    def _with_noise(self, samples: np.ndarray) -> np.ndarray:
        if self._noise and len(samples):
            noises = [
                native.gaussian_noise(len(samples), self._seed, (1 << 32) + n, self._position)
                for n in range(self.antennas)
            ]
            samples = samples + self._noise * from_columns(noises)
        self._position += len(samples)
        return samples
