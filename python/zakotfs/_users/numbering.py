"""Whose burst is whose. The top bits of a header's sequence number are the sender's place in the
list of users. The header's CRC covers them, and the payload is scrambled by them."""

from __future__ import annotations

from typing import Any

from .._receiving.sequence import MODULUS
from .users import User
from .users_file import MAX_USERS

COUNTS = MODULUS // MAX_USERS


def sequence_on_air(user: User, count: int) -> int:
    return user.index * COUNTS + count % COUNTS


class OwnBursts:
    """Picks one user's bursts from all that its receiver decodes.

    A neighbour in another slot may have the very same link, and one in frequency may alias in.
    """

    def __init__(self, user: User) -> None:
        self._user = user
        self._sequence = 0
        self._counts = {"packets": 0, "crc_failures": 0, "feedback_skipped": 0}
        self._neighbours = 0

    def claim(self, on_air: int, is_good: bool, skipped: bool = False) -> dict[str, Any] | None:
        """What to change in the burst's metadata, or None if it is a neighbour's."""
        index, count = divmod(on_air, COUNTS)
        if index != self._user.index:
            self._neighbours += 1
            return None
        self._counts["packets" if is_good else "crc_failures"] += 1
        self._counts["feedback_skipped"] += skipped
        step = (count - self._sequence) % COUNTS
        # A long step onto a low count is a sender that began anew.
        is_restart = step > COUNTS // 2 and count < step
        sequence = count if is_restart else (self._sequence + step) % MODULUS
        if is_good:
            self._sequence = sequence
        return {"user": self._user.name, "sequence": sequence}

    def counts(self, heard: dict[str, int]) -> dict[str, int]:
        """The receiver's counts, with neighbours' bursts among the foreign ones."""
        return heard | self._counts | {"foreign": heard["foreign"] + self._neighbours}
