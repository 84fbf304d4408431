"""What a command has to say when it is done, and on the way."""

from __future__ import annotations

import errno
import logging
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from .._files import spelled_for


@dataclass(frozen=True)
class Report:
    data: dict[str, Any]  # printed under --json
    text: str  # printed otherwise
    status: int = 0
    stdout_taken: bool = False  # the command wrote its product there, so the text goes to stderr


def table(rows: Iterable[tuple[str, str]]) -> str:
    """Labels and values in two columns."""
    pairs = list(rows)
    width = max(len(label) for label, _ in pairs)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in pairs)


def columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def note(message: str) -> None:
    try:
        print(spelled_for(sys.stderr, f"zakotfs: {message}"), file=sys.stderr, flush=True)
    except OSError as error:
        # The terminal has closed, and the files must still be finished.
        if error.errno != errno.EIO:
            raise


def warn(message: str) -> None:
    note(f"warning: {message}")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(record.getMessage())


def show_notes() -> None:
    """Of the jobs, which only log them."""
    log = logging.getLogger("gnuradio.zakotfs")
    log.handlers, log.propagate = [_Notes()], False
    log.setLevel(logging.INFO)
