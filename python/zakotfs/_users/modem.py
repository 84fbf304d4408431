"""Several users' packets to samples and back, on NumPy arrays and with no flowgraph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._columns import as_rows
from .._errors import InputError
from .._io.captures.capture import CHUNK_SAMPLES
from .._modem import Packet, Payload, Receiver, antenna_array
from .._receiving.tuner import Tuner
from .._results import PacketMeta
from .._stages import Detector, Equalizer, Estimator, Stages
from .multiplexer import Multiplexer
from .numbering import OwnBursts
from .users import User, Users, require_users


def transmit_users(
    users: Users, payloads: Mapping[str, Iterable[Payload]], emulate: bool = False
) -> NDArray[np.complex64]:
    """One capture, at `users.sample_rate`, with a burst for each payload under each user's name.

    A user who is left out is silent, and the others keep their places and levels. With `emulate`
    each user crosses its own channel, and noise is added; several antennas then give a row each.

    Example:
        users = zakotfs.Users([{"name": "a"}, {"name": "b"}])
        iq = zakotfs.transmit_users(users, {"a": [b"one", b"two"], "b": [b"three"]})
    """
    multiplexer = Multiplexer(users, emulate)
    if not isinstance(payloads, Mapping) or any(
        isinstance(listed, bytes | bytearray | str) for listed in payloads.values()
    ):
        example = f"{{'{users[0].name}': [b'hello']}}"
        raise InputError(f"payloads must give a list of bytes for each name, such as {example}")
    queues = {users[name].name: iter(listed) for name, listed in payloads.items()}
    return as_rows(np.concatenate(list(multiplexer.stream(queues))))


def receive_users(
    users: Users,
    iq: ArrayLike,
    estimator: Estimator | None = None,
    equalizer: Equalizer | None = None,
    detector: Detector | None = None,
) -> dict[str, list[Packet]]:
    """Each user's good packets in `iq`, which is at `users.sample_rate` and of any gain.

    `estimator`, `equalizer` and `detector` are as in `receiver`, and serve every user.

    Returns:
        A dictionary with a list of Packets under each user's name.

    Example:
        users = zakotfs.Users([{"name": "a"}, {"name": "b"}])
        packets = zakotfs.receive_users(users, zakotfs.transmit_users(users, {"a": [b"one"]}))["a"]
    """
    stages = Stages.given(estimator, equalizer, detector)
    require_users(users)
    samples = antenna_array(iq, users[0].link.antennas).T
    return {user.name: _packets(user, samples, stages) for user in users}


def tuner_for(user: User) -> Tuner:
    return Tuner(offset=user._shift / user.link.sample_rate)


def _packets(user: User, samples: np.ndarray, stages: Stages) -> list[Packet]:
    receiver, tune, own = Receiver(user.link, **stages.keywords), tuner_for(user), OwnBursts(user)
    heard = []
    for start in range(0, len(samples), CHUNK_SAMPLES):
        heard += receiver.push(tune(samples[start : start + CHUNK_SAMPLES]).T)
    return [
        Packet(payload, cast(PacketMeta, meta | changes))
        for payload, meta in heard + receiver.finish()
        if (changes := own.claim(meta["sequence"], is_good=True))
    ]
