"""Lets the thread that feeds a radio run before the host's other work."""

from __future__ import annotations

import contextlib
import os
import time
from pathlib import Path
from typing import Any

_PATIENCE_SECONDS = 0.5
_NAME_LENGTH = 15  # that Linux keeps


def hasten(block: Any) -> bool:
    """Gives a running block's thread the lowest real-time priority, if the user may."""
    # GNU Radio's own set_thread_priority keeps the policy, under which a priority has no effect.
    name = f"{block.name()}{block.unique_id()}"[:_NAME_LENGTH]
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline and hasattr(os, "sched_setscheduler"):
        for task in Path("/proc/self/task").glob("*"):
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                if (task / "comm").read_bytes().strip() == name.encode():
                    return _make_real_time(int(task.name))
        time.sleep(0.005)
    return False


def _make_real_time(thread: int) -> bool:
    try:
        os.sched_setscheduler(thread, os.SCHED_RR, os.sched_param(1))
    except OSError:
        return False
    return True
