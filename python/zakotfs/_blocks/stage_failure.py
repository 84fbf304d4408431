"""Carries the exception of a user's stage from a block's thread to whoever waits for its graph.

GNU Radio has no such way: a block that raises only logs a line, and `wait` returns as if all were
well. So the first block with a Python stage wraps `gr.top_block.wait`, which `run` calls too, and
the methods that start a flowgraph. They change nothing for one in which no stage has failed.
"""

from __future__ import annotations

import atexit
import functools
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr
from gnuradio.gr.gr_python import top_block_wait_unlocked

from .._errors import print_stage_error
from .._link.link import Link
from .._stage_calls import receiver_stages
from .._stages import Stages

# A GUI never calls `wait`, so an error that is not collected within this time is printed.
_POLLS, _POLL_SECONDS = 20, 0.05
_ALIAS_PREFIX = "python_stage_"

_waiting: list[gr.top_block] = []
# A block owns its failure, so that an uncollected one is freed with it.
_failures: weakref.WeakSet[_Failure] = weakref.WeakSet()
_started: weakref.WeakSet[gr.top_block] = weakref.WeakSet()
_lock = threading.Lock()


def block_with_stages(make: Callable[..., Any], link: Link, stages: Stages) -> Any:
    """The compiled block that `make` gives, which ends its flowgraph if a stage fails."""
    if not stages:
        return make(link)
    _wrap_top_block()
    failure = _Failure()
    block = make(link, receiver_stages(link, stages, failure.report))
    # GNU Radio's own aliases are used again once a block is freed.
    failure.block = f"{_ALIAS_PREFIX}{block.name()}({block.unique_id()})"
    block.set_block_alias(failure.block)
    return block


class _Failure:
    def __init__(self) -> None:
        self.block = ""  # as a flowgraph's list of edges names it
        self.errors: list[BaseException] = []

    def report(self, error: BaseException) -> None:
        with _lock:
            self.errors[:] = [error]
            _failures.add(self)
        threading.Thread(target=self._deliver, args=(error,)).start()

    def is_in(self, graph: gr.top_block) -> bool:
        return self.block in vars(graph).get("_zakotfs_edges", "")

    def _deliver(self, error: BaseException) -> None:
        """Stops the whole flowgraph, since its other branches might run for ever."""
        for _ in range(_POLLS):
            time.sleep(_POLL_SECONDS)
            if not self.errors:
                return
            for graph in filter(self.is_in, list(_waiting)):
                graph.stop()
                return
        print_stage_error(error)


@functools.cache
def _wrap_top_block() -> None:
    plain_wait = gr.top_block.wait

    @functools.wraps(plain_wait)
    def wait(graph: gr.top_block) -> None:
        _waiting.append(graph)
        try:
            if _failed_in(graph):
                graph.stop()
            plain_wait(graph)
        finally:
            _waiting.remove(graph)
        errors = [error for failure in _failed_in(graph) for error in _taken(failure)]
        if errors:
            raise errors[0]

    @atexit.register
    def stop_all() -> None:
        """A thread that calls a stage while Python shuts down aborts the process."""
        for graph in list(_started):
            graph.stop()
            top_block_wait_unlocked(graph._impl)

    gr.top_block.wait = wait
    gr.top_block.start = _noting_edges(gr.top_block.start)
    gr.top_block.unlock = _noting_edges(gr.top_block.unlock)


def _noting_edges(begin: Callable[..., None]) -> Callable[..., None]:
    """A flowgraph forgets its blocks when it is stopped, which may be before it is waited for."""

    @functools.wraps(begin)
    def noting(graph: gr.top_block, *arguments: Any, **options: Any) -> None:
        begin(graph, *arguments, **options)
        vars(graph)["_zakotfs_edges"] = edges = graph.edge_list()
        if _ALIAS_PREFIX in edges:
            _started.add(graph)

    return noting


def _failed_in(graph: gr.top_block) -> list[_Failure]:
    with _lock:
        failures = list(_failures)
    return [failure for failure in failures if failure.errors and failure.is_in(graph)]


def _taken(failure: _Failure) -> list[BaseException]:
    with _lock:
        errors, failure.errors = failure.errors, []
    return errors
