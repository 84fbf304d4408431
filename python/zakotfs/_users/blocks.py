"""The blocks of a shared band: one transmitter for all users, and a receiver for each."""

from __future__ import annotations

import collections
import functools
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .._blocks.held import Held
from .._blocks.hier import connect_antennas, expose_messages, frames_signature, samples_signature
from .._blocks.receiver import receiver
from .._errors import InputError
from .._io.captures.capture import CHUNK_SAMPLES, NOTHING
from .._io.captures.source import ChunkSource
from .._modem import Payload
from .._native import native
from .._stages import Detector, Equalizer, Estimator
from .modem import tuner_for
from .multiplexer import Multiplexer, checked_payload
from .numbering import OwnBursts
from .users import User, Users, require_users

MAX_WAITING = 4096  # packets of each user
_IDLE_SECONDS = 0.005
_PORTS = ("pdus", "failures")
_BURSTS = pmt.intern("bursts")


class users_transmitter(gr.hier_block2):
    """PDUs in; out comes the whole band at `users.sample_rate`, with a peak of at most 1.

    `pdus0`, `pdus1` and so on take each user's PDUs, in the order of `users`. `pdus` takes those
    whose dictionary names a `user`, and else the first user's. No samples flow while no user has a
    packet. With `emulate`, each user crosses its own channel and noise is added, and there is an
    output for each antenna.

    Example:
        transmitter = zakotfs.users_transmitter(zakotfs.Users([{"name": "a"}, {"name": "b"}]))
    """

    def __init__(self, users: Users, emulate: bool = False) -> None:
        multiplexer = Multiplexer(users, emulate)
        outputs = samples_signature(multiplexer.antennas)
        gr.hier_block2.__init__(self, "users_transmitter", samples_signature(0), outputs)
        self._queues = _Queues(users, multiplexer)
        self._source = ChunkSource("users_source", self._queues.samples(), multiplexer.antennas)
        self._inbox = _Inbox(users, self._queues)
        for antenna in range(multiplexer.antennas):
            self.connect((self._source, antenna), native.stream_keeper(), (self, antenna))
        for port in self._inbox.ports:
            expose_messages(self, self._inbox, port, output=False)

    def send(self, user: str | int, payload: Payload) -> None:
        """Queues one packet, of at most that user's packet size."""
        self._queues.put(user, payload)

    def pending(self) -> int:
        """Packets queued and not yet begun, of the user who has the most."""
        return max(map(len, self._queues.waiting.values()))

    def dropped(self) -> int:
        """PDUs that were refused, or that found 4,096 others of their user waiting."""
        return self._queues.dropped

    def finish(self) -> None:
        """Ends the stream after the packets queued so far."""
        self._queues.finished = True
        self._queues.changed.set()


class _Queues:
    def __init__(self, users: Users, multiplexer: Multiplexer) -> None:
        self.waiting = {user.name: collections.deque[bytes]() for user in users}
        self.changed = threading.Event()
        self.finished = False
        self.dropped = 0
        self._users, self._multiplexer = users, multiplexer

    def put(self, name: str | int, payload: Payload) -> None:
        user = self._users[name]
        packet = checked_payload(user, payload).tobytes()
        if len(self.waiting[user.name]) >= MAX_WAITING:
            self.dropped += 1
        else:
            self.waiting[user.name].append(packet)
            self.changed.set()

    def samples(self) -> Iterator[np.ndarray]:
        while True:
            self.changed.clear()
            finished = self.finished
            if any(self.waiting.values()):
                queues = {name: _Draining(waiting) for name, waiting in self.waiting.items()}
                yield from self._multiplexer.stream(queues)
            elif finished:
                return
            elif not self.changed.wait(_IDLE_SECONDS):
                yield NOTHING


class _Draining(Iterator[bytes]):
    """Unlike a generator, it goes on once an empty queue has been filled again."""

    def __init__(self, waiting: collections.deque[bytes]) -> None:
        self._waiting = waiting

    def __next__(self) -> bytes:
        if not self._waiting:
            raise StopIteration
        return self._waiting.popleft()


class _Inbox(Held, gr.basic_block):
    def __init__(self, users: Users, queues: _Queues) -> None:
        gr.basic_block.__init__(self, "users_inbox", None, None)
        self._queues = queues
        self.ports: dict[str, int | None] = {f"pdus{user.index}": user.index for user in users}
        self.ports["pdus"] = None
        for port, index in self.ports.items():
            # GNU Radio calls a handler by its name on the block.
            handler: Any = functools.partial(_take_pdu, queues, index)
            handler.__name__ = f"take_{port}"
            setattr(self, handler.__name__, handler)
            self.message_port_register_in(pmt.intern(port))
            self.set_msg_handler(pmt.intern(port), handler)


def _take_pdu(queues: _Queues, index: int | None, message: Any) -> None:
    try:
        if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
            raise InputError("a PDU must be a pair of a dictionary and a vector of bytes")
        user: str | int = index or 0
        if index is None and pmt.is_dict(pmt.car(message)):
            named = pmt.dict_ref(pmt.car(message), pmt.intern("user"), pmt.PMT_NIL)
            user = 0 if pmt.is_null(named) else str(named)
        queues.put(user, bytes(pmt.u8vector_elements(pmt.cdr(message))))
    except InputError as error:
        queues.dropped += 1
        gr.logger("users_transmitter").warn(f"PDU dropped: {error}")


class user_receiver(gr.hier_block2):
    """The whole band in, at `users.sample_rate`; one user's packets out on `pdus`.

    `user` is a name, or a place from 0. The ports, stages and `live` are those of `receiver`.
    Each dictionary also has `user`. A neighbour's burst leaves by neither message port, though the
    two streams for views show the frames of one that has this user's band and another slot.

    Example:
        receiver = zakotfs.user_receiver(zakotfs.Users([{"name": "a"}, {"name": "b"}]), "b")
    """

    def __init__(
        self,
        users: Users,
        user: str | int,
        estimator: Estimator | None = None,
        equalizer: Equalizer | None = None,
        detector: Detector | None = None,
        *,
        live: bool = False,
    ) -> None:
        require_users(users)
        outputs = frames_signature(users[user].link, "taps", "symbols")
        antennas = users[user].link.antennas
        gr.hier_block2.__init__(self, "user_receiver", samples_signature(antennas), outputs)
        self._tuning = _Tuning(users[user])
        self._receiver = receiver(users[user].link, estimator, equalizer, detector, live=live)
        self._gate = _Gate(users[user])
        connect_antennas(self, antennas, self, self._tuning, self._receiver)
        for stream in range(2):
            self.connect((self._receiver, stream), (self, stream))
        for port in _PORTS:
            self.msg_connect(self._receiver, port, self._gate, "bursts")
            expose_messages(self, self._gate, port, output=True)

    def counts(self) -> dict[str, int]:
        """As `receiver`'s. Neighbours' bursts are among the detections, and count as foreign."""
        return self._gate.own.counts(self._receiver.counts())

    def _counts_after(self, sample: int) -> dict[str, int]:
        return self._receiver._counts_after(sample)


class _Tuning(Held, gr.sync_block):
    def __init__(self, user: User) -> None:
        ports = [np.complex64] * user.link.antennas
        gr.sync_block.__init__(self, "user_tuning", ports, ports)
        for port in range(len(ports)):
            self.set_min_output_buffer(port, 2 * CHUNK_SAMPLES)
        self._tuners = [tuner_for(user) for _ in ports]

    def work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = len(outputs[0])
        for tune, samples, tuned in zip(self._tuners, inputs, outputs, strict=True):
            tuned[:] = tune(samples[:count])
        return count


class _Gate(Held, gr.basic_block):
    def __init__(self, user: User) -> None:
        gr.basic_block.__init__(self, "user_gate", None, None)
        self.own = OwnBursts(user)
        for port in _PORTS:
            self.message_port_register_out(pmt.intern(port))
        self.message_port_register_in(_BURSTS)
        self.set_msg_handler(_BURSTS, self.sort)

    def sort(self, message: Any) -> None:
        is_good = pmt.is_u8vector(pmt.cdr(message))
        meta = pmt.car(message) if is_good else message
        on_air = pmt.to_python(pmt.dict_ref(meta, pmt.intern("sequence"), pmt.PMT_NIL))
        skipped = pmt.dict_has_key(meta, pmt.intern("feedback_skipped"))
        if changes := self.own.claim(on_air, is_good, skipped):
            for key, value in changes.items():
                meta = pmt.dict_add(meta, pmt.intern(key), pmt.to_pmt(value))
            passed = pmt.cons(meta, pmt.cdr(message)) if is_good else meta
            self.message_port_pub(pmt.intern("pdus" if is_good else "failures"), passed)

    def stop(self) -> bool:
        # A block ends on its sender's "done", whatever is still queued for it.
        for _ in range(self.nmsgs(_BURSTS)):
            self.sort(self.delete_head_nowait(_BURSTS))
        return True
