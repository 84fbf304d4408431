"""Ends a command promptly on SIGINT, SIGTERM or SIGHUP, or once nobody reads its output.

Each raises KeyboardInterrupt in the main thread, so that files close as the stack unwinds. A long
compiled call puts that off, and a library may swallow it, so a second thread holds a deadline.
"""

from __future__ import annotations

import contextlib
import os
import select
import signal
import stat
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from traceback import walk_stack
from types import FrameType
from typing import Any, NoReturn

from .._files import discard_drafts
from .report import note

CLOSED_PIPE = "the program reading the output has closed the pipe"

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_DEADLINE_MS = 1200
_AGAIN_SECONDS = 0.05
# A reader may leave as soon as it has all that it wants, just before the command ends.
_READER_GRACE_MS = 200
_STDOUT, _STDERR = 1, 2
_SHOW_CURSOR = b"\x1b[?25h"


@dataclass
class _State:
    cause: str | None = None
    advice: str | None = None
    signal_is_expected: bool = False
    was_excused: bool = False
    is_closing: bool = False
    raised_for: int | None = None  # the signal whose KeyboardInterrupt is on its way


_state = _State()


def cause() -> str | None:
    """Why the command was told to stop, or None if a signal was its expected end."""
    return _state.cause


def was_signalled() -> bool:
    return _state.was_excused or _state.cause is not None


@contextlib.contextmanager
def watched() -> Iterator[None]:
    """For the main thread, around a whole command."""
    wakes, waker = os.pipe()
    os.set_blocking(waker, False)
    # Under nohup the command is meant to outlive its terminal.
    is_immune = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    handled = [number for number in _SIGNALS if not (is_immune and number == signal.SIGHUP)]
    for number in handled:
        signal.signal(number, _interrupt)
    sys.unraisablehook = _interrupt_again
    earlier = signal.set_wakeup_fd(waker)
    threading.Thread(target=_watch, args=(wakes,), daemon=True).start()
    try:
        yield
    finally:
        _state.is_closing = was_signalled()
        for number in () if _state.is_closing else handled:
            signal.signal(number, signal.SIG_DFL)
        signal.set_wakeup_fd(earlier)
        os.close(waker)


@contextlib.contextmanager
def ended_by_signal(expected: bool = True) -> Iterator[threading.Event]:
    """Where a signal is the `expected` way to end a run, the command goes on to its report.

    The event is set if one came. Only a second signal then starts the deadline.
    """
    stopped = threading.Event()
    _state.signal_is_expected = expected
    try:
        yield stopped
    except KeyboardInterrupt:
        if not expected or _state.cause == CLOSED_PIPE:
            raise
        stopped.set()
        said, _state.cause, _state.was_excused = _state.cause, None, True
        note(str(said))
    finally:
        # The watcher may not yet have seen the signal that ended the block.
        _state.signal_is_expected &= stopped.is_set()


@contextlib.contextmanager
def advising(advice: str) -> Iterator[None]:
    """`advice` is given if the command is stopped, or fails, within the block."""
    _state.advice = advice
    yield
    _state.advice = None


def leave(status: int, message: str | None = None) -> NoReturn:
    """Ends the process without waiting for threads that are still in a compiled call."""
    _state.is_closing = True
    discard_drafts()
    with contextlib.suppress(OSError):
        for line in filter(None, (_state.advice, message)):
            note(line)
    os._exit(status)


def _interrupt(number: int, frame: FrameType | None) -> None:
    if number == signal.SIGHUP and _state.raised_for:
        return  # A closed terminal sends it twice: through the kernel, and through the shell.
    if _state.cause != CLOSED_PIPE:
        _state.cause = _stopped_by(number)
    if _state.is_closing:
        return
    # A module that is interrupted as it loads may print a traceback, and carry on half made.
    if any("importlib._bootstrap" in each.f_code.co_filename for each, _ in walk_stack(frame)):
        leave(1, _state.cause)
    _state.raised_for = number
    raise KeyboardInterrupt


def _interrupt_again(unraisable: Any) -> None:
    """An exception cannot leave a finalizer, so a signal that lands in one must come again."""
    if unraisable.exc_type is not KeyboardInterrupt or not _state.raised_for:
        sys.__unraisablehook__(unraisable)
        return
    number, _state.raised_for = _state.raised_for, None
    threading.Timer(_AGAIN_SECONDS, _signal_main_thread, [number]).start()


def _signal_main_thread(number: int) -> None:
    signal.pthread_kill(threading.main_thread().ident or 0, number)


def _stopped_by(number: int) -> str:
    return f"stopped by {signal.Signals(number).name}"


def _watch(wakes: int) -> None:
    with open(wakes, "rb", buffering=0):
        reason = _await_stop(wakes)
        ending = select.poll()
        ending.register(wakes, select.POLLHUP)
        if reason and not ending.poll(_DEADLINE_MS):
            if os.isatty(_STDERR):
                os.write(_STDERR, _SHOW_CURSOR)  # which a progress bar may have hidden
            leave(1, reason)


def _await_stop(wakes: int) -> str | None:
    """The cause, or None if the command ends first."""
    events, excused = select.poll(), False
    events.register(wakes, select.POLLIN)
    if stat.S_ISFIFO(os.fstat(_STDOUT).st_mode):
        events.register(_STDOUT, select.POLLERR)
    while True:
        ready = dict(events.poll())
        if wakes not in ready:
            events.unregister(_STDOUT)
            if ready[_STDOUT] & select.POLLERR and not events.poll(_READER_GRACE_MS):
                _state.cause = CLOSED_PIPE
                _signal_main_thread(signal.SIGTERM)
                return CLOSED_PIPE
        elif not (number := os.read(wakes, 1)):
            return None
        elif number[0] in _SIGNALS and not (excused and number[0] == signal.SIGHUP):
            if excused or not _state.signal_is_expected:
                return _stopped_by(number[0])
            excused = True
