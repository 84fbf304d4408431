"""What each user sends, and the check of what comes back."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
from collections.abc import Iterator

from .._errors import InputError
from .._io.captures.capture import caution
from .._receiving import traffic
from .._receiving.reception import Reception
from .._receiving.sequence import MODULUS
from .._transfer.sending import repaired_payloads
from .._users.numbering import COUNTS
from .band import PLACEHOLDER, Band, Data, Member, coding_data


class Traffic:
    """The file `source`, which may be each user's own, or else `usual` test packets."""

    def __init__(self, band: Band, source: str | None, values: Data, usual: int = 0) -> None:
        self._band, self._source, self._values, self._usual = band, source, values, usual
        self.files = [band.name_for(source, member) for member in band.members] if source else []
        # On the air a user's sequence number is modulo COUNTS, so after a long outage no more is
        # known.
        self.checkers = [traffic.Checker(COUNTS if band.users else MODULUS) for _ in band.members]
        if "repair" in values and source is None:
            raise InputError("--repair is for a file; name one with --input")
        is_stream = source == "-" or (
            source and os.path.exists(source) and not os.path.isfile(source)
        )
        if len(band.members) > 1 and is_stream and not os.path.isdir(self.files[0]):
            raise InputError(
                f"several users cannot all read the stream {source}; "
                f"name a file for each, as in in-{PLACEHOLDER}.bin, or pick one with --user"
            )

    @property
    def largest(self) -> int | None:
        return max(checker.largest for checker in self.checkers) or None

    def queues(
        self, files: contextlib.ExitStack, may_be_empty: bool = False
    ) -> dict[str, Iterator[bytes]]:
        """Each user's payloads. Among several, one may always have none."""
        may_be_empty |= bool(self._band.users)
        return {
            member.name: checker.noted(self._payloads(files, member, may_be_empty))
            for member, checker in zip(self._band.members, self.checkers, strict=True)
        }

    def check(self, receptions: list[Reception]) -> None:
        for reception, checker in zip(receptions, self.checkers, strict=True):
            reception.consumers.append(checker.check)

    def coding(self) -> list[Data]:
        pairs = zip(self._band.links, self.checkers, strict=True)
        return [coding_data(link, checker.largest or None) for link, checker in pairs]

    def delivered(self, heard: list[Data], air_time: float, cure: str) -> list[Data]:
        """Each receiver's counts, set against what was sent."""
        counts = []
        for member, checker, own in zip(self._band.members, self.checkers, heard, strict=True):
            lost = max(0, checker.packets - own["packets"])
            if lost and "output" in self._values and "repair" not in self._values:
                output = self._band.name_for(self._values["output"], member)
                caution(f"{output} lacks {lost:,} of the packets; {cure}")
            right = {"received": own["packets"] - checker.wrong, "wrong": checker.wrong}
            goodput = 8 * (own["bytes"] - checker.wrong_bytes) / (air_time or math.inf)
            counts.append(
                {"sent": checker.packets, **right, "goodput_bps": goodput, **own, "missing": lost}
            )
        return counts

    def _payloads(
        self, files: contextlib.ExitStack, member: Member, may_be_empty: bool
    ) -> Iterator[bytes]:
        size, count = member.link.packet_size, self._values.get("packets")
        if self._source is None:
            return traffic.test_payloads(count or self._usual, size, member.seed)
        name = self._band.name_for(self._source, member)
        if "repair" in self._values:
            repair, is_shared = self._values["repair"], bool(self._band.users)
            return itertools.islice(repaired_payloads(files, name, size, repair, is_shared), count)
        if count and name != "-" and os.path.isfile(name) and os.path.getsize(name) > count * size:
            caution(f"--packets {count:,} sends only the first {count * size:,} bytes of {name}")
        return itertools.islice(traffic.file_payloads(files, name, size, may_be_empty), count)
