"""Endpoints as people type them."""

from __future__ import annotations

import os
import re

import zmq

from ..._errors import InputError

_LOCAL = "127.0.0.1"


def normalized(endpoint: str, bind: bool) -> str:
    """`endpoint` as ZMQ takes it. With no host it stays on this machine."""
    scheme, _, address = endpoint.strip().partition("://")
    if scheme.lower() == "ipc" and address:
        return f"ipc://{address}"
    match = re.fullmatch(r"(?:([\w.*-]*|\[[0-9a-fA-F:]+\]):)?(\d{1,5}|\*)/?", address, re.ASCII)
    if scheme.lower() != "tcp" or not match or (match[2] != "*" and int(match[2]) > 65535):
        raise InputError(f"{endpoint!r:.80} is not an endpoint such as tcp://{_LOCAL}:5555")
    host = _LOCAL if (match[1] or "localhost").lower() == "localhost" else match[1]
    if not bind and (host == "*" or match[2] == "*" or int(match[2]) == 0):
        raise InputError(f"cannot connect to {endpoint}; name one host and one port")
    return f"tcp://{host}:{match[2]}"


def attach(socket: zmq.Socket, endpoint: str, bind: bool) -> str:
    """Binds or connects, and gives the address with its port filled in."""
    socket.ipv6 = "[" in endpoint
    try:
        (socket.bind if bind else socket.connect)(endpoint)
    except zmq.ZMQError as error:
        if error.errno == zmq.EADDRINUSE:
            raise InputError(
                f"the port of {endpoint} is already in use; stop what holds it, or choose another"
            ) from None
        verb = "bind" if bind else "connect to"
        raise InputError(f"cannot {verb} {endpoint}: {os.strerror(error.errno)}") from None
    return socket.last_endpoint.decode() if bind else endpoint
