"""Keeps a block that is written in Python alive for as long as a flowgraph uses it."""

from __future__ import annotations

from typing import Any

from .._native import native

# A flowgraph owns only the C++ half of a Python block, and crashes if the other half is freed.
_connected: dict[int, Held] = {}


class Held:
    """Comes before the GNU Radio class among the bases of every Python block that does work.

    Nothing tells a block that its last flowgraph is gone, so that is checked when the next is made.
    """

    gateway: Any
    _unconnected_owners: int

    def __new__(cls, *_args: Any, **_options: Any) -> Any:
        for key, block in list(_connected.items()):
            if block._owners() <= block._unconnected_owners:
                _connected.pop(key, None)
        return super().__new__(cls)

    def to_basic_block(self) -> Any:
        """GNU Radio calls this to make each connection."""
        vars(self).setdefault("_unconnected_owners", self._owners())
        _connected[id(self)] = self
        return self.gateway.to_basic_block()

    def start(self) -> bool:
        native.keep_buffer_sizes(self.gateway)
        return True

    def _owners(self) -> int:
        return native.owners(self.gateway)
