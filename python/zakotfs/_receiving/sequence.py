"""Missing packets, from the sequence numbers of those that arrive."""

from __future__ import annotations

import math
from collections.abc import Callable

MODULUS = 1 << 16
MAX_WARNINGS = 10
# A step of up to this across the wrap counts as a loss, not a restart, even if too few samples have
# passed for it, since the stream may have been cut.
_SHORT_GAP = 1024


class SequenceGaps:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self.missing = 0
        self.restarts = 0
        self._warn = warn
        self._gaps = 0
        self._expected: int | None = None
        self._end = 0  # the sample after the last packet

    def note(self, sequence: int, sample: int, samples: int) -> None:
        """Takes the next good packet, whose burst has `samples` and starts at `sample`."""
        if sequence != self._expected:
            self._note_jump(sequence, sample, samples)
        self._expected, self._end = (sequence + 1) % MODULUS, sample + samples

    def _note_jump(self, sequence: int, sample: int, samples: int) -> None:
        # How many bursts fit since the last, allowing that they were shorter than this one.
        room = 2 * (sample - self._end) / max(1, samples)
        lost = None if self._expected is None else (sequence - self._expected) % MODULUS
        if lost is None or not _is_loss(lost, sequence, room):
            # The sender began anew at 0, or had begun before we listened.
            self.restarts += lost is not None
            lost = sequence if sequence <= room else 0
        if lost:
            self._report(lost, sequence)

    def _report(self, lost: int, sequence: int) -> None:
        self.missing += lost
        self._gaps += 1
        if self._gaps <= MAX_WARNINGS:
            first, last = (sequence - lost) % MODULUS, (sequence - 1) % MODULUS
            which = f"packet {last} is" if lost == 1 else f"packets {first} to {last} are"
            more = "; further gaps are only counted" if self._gaps == MAX_WARNINGS else ""
            self._warn(f"a gap in the sequence: {which} missing{more}")


def _is_loss(step: int, sequence: int, room: float) -> bool:
    """Whether `step` numbers were skipped by packets that were lost, rather than by a restart."""
    if step > MODULUS // 2:
        # This is a step back, unless the time that has passed fits it closely.
        return math.isclose(room / 2, step, rel_tol=0.1)
    wrapped = step > sequence
    return not wrapped or step <= room or (step <= _SHORT_GAP and sequence > 0)
